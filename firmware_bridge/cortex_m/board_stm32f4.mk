# An erase stalls the flash for up to 2.6 s. The queue holds 2.8 s at 360 Hz, and the line's ring
# what one channel of that becomes. At a higher rate the rest is reported as a gap.
QUEUE_FRAMES ?= 1024
BOARD_DEFINES := -DRUNS_FROM_RAM -DSAMPLE_QUEUE_FRAMES=$(QUEUE_FRAMES)U -DUART_SEND_BYTES=8192
# An F401xE's. The F411xE and the F446xE have 131072, and room for a larger monitor.
RAM_BYTES ?= 98304
ifeq ($(PROFILES),all)
MONITOR_BYTES ?= 49152
WORK_LIMIT ?= 1200000/$(RATE)
endif
# The handlers share RAM with the data, which newer linkers remark on.
LDFLAGS += $(if $(findstring rwx,$(shell arm-none-eabi-ld --help)),-Xlinker --no-warn-rwx-segments)
