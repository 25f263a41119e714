// Watches pin A0, prints each alarm and lights the LED while one is active. It needs a 32-bit board.
// First put a model beside this file:
//     edgelex export ward.elx --c-header ward.h --name ward
#include <Arduino.h>
#include <edgelex.h>

#include "ward.h"

static uint64_t memory[WARD_RAM_BYTES / 8 + 1];
static elx_monitor *monitor;
static uint32_t period_us, due_us;

void setup() {
    Serial.begin(115200);
    pinMode(LED_BUILTIN, OUTPUT);
    elx_model model;
    elx_monitor_config config = {};
    config.without_scores = 1;
    if (elx_model_open(&model, ward, sizeof ward) == ELX_OK && model.stream.channels == 1 &&
        model.stream.rate_hz > 0) {
        monitor = elx_monitor_init(memory, sizeof memory, &model, &config);
        period_us = (uint32_t)(1e6F / model.stream.rate_hz + 0.5F);
    }
    due_us = micros();
}

void loop() {
    if (!monitor) {
        Serial.println("The model needs one channel and a rate.");
        delay(1000);
        return;
    }
    if ((int32_t)(micros() - due_us) < 0) {
        return;
    }
    // A sample whose time has passed is missing, not late.
    const float sample = micros() - due_us < period_us ? (float)analogRead(A0) : NAN;
    due_us += period_us;
    static elx_event events[32];
    elx_outbox outbox = {events, 32, 0, 0};
    elx_monitor_push(monitor, &sample, &outbox);
    for (uint32_t i = 0; i < outbox.count; i++) {
        if (events[i].type == ELX_EVENT_ALARM) {
            Serial.print(elx_condition_describe(events[i].condition)->name);
            Serial.println(events[i].active ? " raised" : " cleared");
        }
    }
    digitalWrite(LED_BUILTIN, elx_monitor_read_counters(monitor)->alarms ? HIGH : LOW);
}
