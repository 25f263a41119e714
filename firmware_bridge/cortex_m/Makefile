# Builds the reference firmware; `make run` also starts it under QEMU. See docs/firmware.md.
PROFILES ?= ecg
RATE ?= 360
CHANNELS ?= 1
FORECAST ?= 1
QUIET ?= 0
QUIET_BYTES ?= $(if $(filter 0,$(QUIET)),0,9216)
MODEL ?=
KEY_FILE ?=
SIGNAL ?=
BOARD ?= board_qemu.c
CPU ?= -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16
BUILD ?= ../../build/firmware
PYTHON ?= python3
CORE := ../../c_core

# A board may bring its own addresses and settings, in files of its name.
MEMORY := $(firstword $(wildcard $(BOARD:.c=.ld)) memory.ld)
-include $(BOARD:.c=.mk)

ifeq ($(PROFILES),ecg)
CODE_BYTES ?= 81920+$(if $(filter 0,$(QUIET)),0,2048)
RAM_BYTES ?= 24576+$(QUIET_BYTES)
MONITOR_BYTES ?= 17408
STACK_BYTES ?= 2816
SLOT_BYTES ?= 65536
# Room for every one-lead model that an earlier firmware took.
WORK_LIMIT ?= 3200
DEFINES := -DELX_WITHOUT_GENERIC= -DELX_WITHOUT_STATES=
else ifeq ($(PROFILES),all)
CODE_BYTES ?= 131072
RAM_BYTES ?= 131072
MONITOR_BYTES ?= $(if $(filter 0,$(QUIET)),114688,106496)
STACK_BYTES ?= 4096
SLOT_BYTES ?= 131072
# All that the emulated part can do in the time of one sample.
WORK_LIMIT ?= 2400000/$(RATE)
else
$(error PROFILES is ecg (which includes ppg) or all)
endif

DEFINES += $(if $(filter 0,$(FORECAST)),-DELX_WITHOUT_FORECAST=)

SOURCES := $(filter-out $(CORE)/src/host/%,$(shell find $(CORE)/src -name '*.c'))
OBJECTS := $(SOURCES:$(CORE)/src/%.c=$(BUILD)/core/%.o)
OBJECTS += $(patsubst %.c,$(BUILD)/%.o,main.c memory.c sample_queue.c startup.c $(BOARD) $(EXTRA_SOURCES))

# The inner loops are built for speed, and everything else for size.
HOT := heart/network dictionary/nearest lexicon/mdtw base/crc32 link/frame
COMPILE := arm-none-eabi-gcc $(CPU) -mthumb -std=c11 -Os -g -ffp-contract=off -fno-math-errno \
	-ffunction-sections -fdata-sections -Wall -Wextra -Wconversion -Wdouble-promotion \
	-I$(CORE)/include -I$(CORE)/src $(DEFINES)
SETTINGS := -I. -I$(BUILD) -DSENSOR_RATE_HZ=$(RATE) -DSENSOR_CHANNELS=$(CHANNELS) \
	-DQUIET_S=$(QUIET) -DQUIET_BYTES=$(QUIET_BYTES) \
	-DMONITOR_BYTES=$(MONITOR_BYTES) -DWORK_LIMIT=$(WORK_LIMIT) -DSLOT_BYTES=$(SLOT_BYTES) \
	$(if $(MODEL),-DBUILT_IN_MODEL) $(if $(KEY_FILE),-DDEVICE_KEY) $(BOARD_DEFINES)
# A built-in model is not code, so its room is added to the budget.
LAYOUT := --defsym=CODE_BYTES=$(CODE_BYTES)+$(if $(MODEL),$(SLOT_BYTES),0),$\
	--defsym=RAM_BYTES=$(RAM_BYTES),--defsym=STACK_BYTES=$(STACK_BYTES)

.PHONY: all run always
.DELETE_ON_ERROR:

all: $(BUILD)/firmware.elf

run: all
	@exec $(PYTHON) emulator.py $(BUILD)/firmware.elf --rate $(RATE) --channels $(CHANNELS) \
		$(if $(SIGNAL),--signal "$(SIGNAL)")

$(BUILD)/firmware.elf: $(OBJECTS) firmware.ld $(MEMORY) $(BUILD)/settings.flags
	@arm-none-eabi-gcc $(CPU) -mthumb -nostartfiles --specs=nano.specs -Wl,$(LAYOUT) \
		-T $(MEMORY) -T firmware.ld -Wl,--gc-sections,-Map=$(BUILD)/firmware.map $(LDFLAGS) $(OBJECTS) -lm -o $@
	@arm-none-eabi-size $@ >&2

$(BUILD)/core/%.o: $(CORE)/src/%.c $(BUILD)/core.flags
	@mkdir -p $(@D)
	@$(COMPILE) $(if $(filter $(HOT),$*),-O2) -MMD -MP -c $< -o $@

$(BUILD)/%.o: %.c $(BUILD)/core.flags $(BUILD)/settings.flags
	@$(COMPILE) $(SETTINGS) -MMD -MP -c $< -o $@

ifneq ($(MODEL),)
$(BUILD)/main.o: $(BUILD)/built_in_model.h
$(BUILD)/built_in_model.h: always | $(BUILD)/core.flags
	@$(PYTHON) -m edgelex_tools export "$(MODEL)" --c-header $@
endif

ifneq ($(KEY_FILE),)
$(BUILD)/main.o: $(BUILD)/device_key.inc
$(BUILD)/device_key.inc: always | $(BUILD)/core.flags
	@umask 077; $(PYTHON) -c 'import sys; from edgelex.provisioning import read_key; \
		print(*read_key(sys.argv[1]), sep=",")' "$(KEY_FILE)" > $@
endif

# Rewritten only when they change, so that a new setting rebuilds what it touches.
$(BUILD)/core.flags: FLAGS := $(COMPILE) $(HOT)
$(BUILD)/settings.flags: FLAGS := $(BOARD) $(SETTINGS) $(LAYOUT) $(LDFLAGS)
$(BUILD)/core.flags $(BUILD)/settings.flags: always
	@mkdir -p $(@D)
	@echo '$(FLAGS)' | cmp -s - $@ || echo '$(FLAGS)' > $@

-include $(OBJECTS:.o=.d)
