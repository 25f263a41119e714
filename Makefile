# Targets that need Python set up .venv first, unless a virtual environment is already active.
ifdef VIRTUAL_ENV
BIN := $(VIRTUAL_ENV)/bin
else
BIN := .venv/bin
RUNTIME := .venv/.runtime
TOOLS := .venv/.tools
endif

CORE := $(shell find c_core/include c_core/src -name '*.[ch]')
C_FILES = $(shell git ls-files '*.c' '*.h')
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: renode firmware lint-node demo test test-c core lint format bench lint-python lint-c fuzz surface

demo: $(RUNTIME)
	$(BIN)/edgelex demo

test: $(TOOLS) core
	$(BIN)/python -m pytest -n auto --dist loadfile --durations=10

# One of them: make test-c ONLY=test_tree
test-c:
	cmake -S . -B build/sanitized -DELX_TESTS=ON -DCMAKE_C_FLAGS="$(SANITIZE)" >/dev/null
	cmake --build build/sanitized $(if $(ONLY),--target $(ONLY)) -- -s
	ctest --test-dir build/sanitized --output-on-failure $(if $(ONLY),-R '^$(ONLY)$$')

core: $(TOOLS)
	$(BIN)/python setup.py -q build_ext --inplace

# Adds new public names to tests/promises/surface.txt. It never removes one.
surface: $(TOOLS)
	PYTHONPATH=tests $(BIN)/python -m promises.surface

lint: lint-c lint-python lint-node

lint-python: $(TOOLS)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-c:
	clang-format --dry-run -Werror $(C_FILES)
	printf '%s\n' $(filter %.c,$(CORE)) | \
		xargs -P2 -I{} clang-tidy --quiet {} -- -std=c11 -Ic_core/include -Ic_core/src

fuzz:
	python3 tests/fuzz/fuzzers.py

format: $(TOOLS)
	$(BIN)/ruff check --fix --select I
	$(BIN)/ruff format
	clang-format -i $(C_FILES)

bench: $(RUNTIME)
	$(BIN)/pip install -q -e ".[bench]"
	$(BIN)/edgelex bench

# Builds the Cortex-M firmware and starts it under QEMU. docs/firmware.md lists its settings.
from_here = $(if $(filter /%,$(firstword $(1))),,$(CURDIR)/)$(1)
firmware: $(RUNTIME)
	@exec $(MAKE) -sC firmware_bridge/cortex_m run PYTHON="$(call from_here,$(BIN))/python" \
		$(foreach file,MODEL KEY_FILE SIGNAL,$(if $($(file)),$(file)="$(call from_here,$($(file)))"))

# For the tests of the STM32F4 and the nRF52840, which are skipped without it.
renode: build/renode/bin/renode

build/renode/bin/renode:
	micromamba create -qy -p $(CURDIR)/build/renode -c conda-forge renode-cli=1.16.1

# MicroPython's stubs stand for a standard library of their own, so they are kept apart.
lint-node: $(TOOLS) build/micropython-stubs
	$(BIN)/mypy --config-file firmware_bridge/micropython/mypy.ini

build/micropython-stubs:
	$(BIN)/pip install -q --target $@ "micropython-rp2-stubs==1.29.*"

.venv/bin/python:
	python3 -m venv .venv

.venv/.runtime: pyproject.toml $(CORE) | .venv/bin/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.tools: pyproject.toml | .venv/bin/python
	$(BIN)/pip install -q -e ".[dev,laptop,mqtt,fleet]"
	touch $@
