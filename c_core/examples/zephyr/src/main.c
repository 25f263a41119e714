/* Watches one ADC channel and prints each alarm. First put a model beside this file:
 *     edgelex export ward.elx --c-header ward.h --name ward */
#include <edgelex.h>
#include <math.h>
#include <zephyr/drivers/adc.h>
#include <zephyr/kernel.h>

#include "ward.h"

static const struct adc_dt_spec sensor = ADC_DT_SPEC_GET(DT_PATH(zephyr_user));
static uint64_t memory[WARD_RAM_BYTES / 8 + 1];
K_TIMER_DEFINE(pace, NULL, NULL);

static float read_sensor(void) {
    int16_t count;
    struct adc_sequence sequence = {.buffer = &count, .buffer_size = sizeof count};
    adc_sequence_init_dt(&sensor, &sequence);
    return adc_read(sensor.dev, &sequence) == 0 ? (float)count : NAN;
}

static void watch(elx_monitor *monitor, float sample) {
    static elx_event events[32];
    elx_outbox outbox = {events, 32, 0, 0};
    elx_monitor_push(monitor, &sample, &outbox);
    for (uint32_t i = 0; i < outbox.count; i++) {
        if (events[i].type == ELX_EVENT_ALARM) {
            printk("%s %s\n", elx_condition_describe(events[i].condition)->name,
                   events[i].active ? "raised" : "cleared");
        }
    }
}

int main(void) {
    elx_model model;
    if (elx_model_open(&model, ward, sizeof ward) != ELX_OK || model.stream.channels != 1 ||
        !(model.stream.rate_hz > 0.0F) || adc_channel_setup_dt(&sensor) != 0) {
        printk("The ADC failed, or the model lacks one channel and a rate.\n");
        return 1;
    }
    /* A period is whole ticks of the kernel, and the monitor is told the rate that this makes. */
    const float ticks_hz = CONFIG_SYS_CLOCK_TICKS_PER_SEC;
    const int ticks = MAX((int)(ticks_hz / model.stream.rate_hz + 0.5F), 1);
    const elx_monitor_config config = {.rate_hz = ticks_hz / (float)ticks, .without_scores = 1};
    elx_monitor *monitor = elx_monitor_init(memory, sizeof memory, &model, &config);
    k_timer_start(&pace, K_TICKS(ticks), K_TICKS(ticks));
    while (monitor) {
        for (uint32_t due = k_timer_status_sync(&pace); due > 0; due--) {
            watch(monitor, due > 1 ? NAN : read_sensor());
        }
    }
    printk("The monitor needs more memory at this rate.\n");
    return 1;
}
