name: edgelex
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
