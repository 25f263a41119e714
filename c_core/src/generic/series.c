#include "generic/series.h"

#include "base/maths.h"

#define LONGEST_BLOCK 32U
#define MOST_COUNTED (1U << 24)
#define MOST_SAVED 1e17F
/* The usual length moves this share of the way to each spell's, so about seven spells count... */
#define SPELL_SHARE 0.25F
/* ...and one spell counts for at most this many of training's: it has a bound of its own. */
#define LONGEST_SPELL 3.0F

void elx_series_init(elx_series *series, const elx_bounds_series *plan) {
    *series = (elx_series){.usual = {plan->usual_off, plan->usual_on}};
    elx_series_restart(series);
}

void elx_series_restart(elx_series *series) {
    for (uint32_t i = 0; i < ELX_STATISTICS; i++) {
        series->statistics[i] = NAN;
    }
    for (uint32_t i = 0; i < ELX_SERIES_RUNGS; i++) {
        series->values[i] = series->changes[i] = (elx_rung){.blocks = {NAN, NAN, NAN, NAN}};
    }
    series->seen = series->phase = series->spell = 0;
    series->previous = NAN;
    series->saw_switch = false;
}

/* Closes the open block, and returns the mean of the last four. */
static float close_block(elx_rung *rung, uint32_t block) {
    float sum = 0.0F;
    for (uint32_t i = 0; i < 4; i++) {
        rung->blocks[i] = i < 3 ? rung->blocks[i + 1] : rung->sum / (float)block;
        sum += rung->blocks[i];
    }
    rung->sum = 0.0F;
    return sum / 4.0F;
}

static void push_rungs(elx_series *series, const elx_bounds_series *plan, float value,
                       float change) {
    float *statistics = series->statistics;
    series->phase = (series->phase + 1) % LONGEST_BLOCK;
    for (uint32_t i = 0, block = 2; i < ELX_SERIES_RUNGS; i++, block *= 4) {
        elx_rung *values = &series->values[i];
        elx_rung *changes = &series->changes[i];
        values->sum += i ? elx_clampf(value, plan->low, plan->high) : value;
        changes->sum += i ? elx_minf(change, plan->high - plan->low) : change;
        if (series->phase % block) {
            continue;
        }
        const float mean = close_block(values, block);
        const float latest = i ? values->blocks[3] : mean;
        statistics[ELX_STATISTIC_HIGH_8 + 2 * i] = elx_minf(latest, mean);
        statistics[ELX_STATISTIC_LOW_8 + 2 * i] = elx_minf(-latest, -mean);
        const float sign = ELX_STATISTIC_ROUGH_8 + i == ELX_STATISTIC_STILL_128 ? -1.0F : 1.0F;
        const float rough = sign * close_block(changes, block);
        statistics[ELX_STATISTIC_ROUGH_8 + i] =
            elx_minf(i ? sign * changes->blocks[3] : rough, rough);
    }
}

static void push_spell(elx_series *series, const elx_bounds_series *plan, float value) {
    const bool is_on = series->is_on ? value >= plan->off : value > plan->on;
    if (is_on != series->is_on && series->spell > 0) {
        if (series->saw_switch) {
            const float longest = LONGEST_SPELL * (is_on ? plan->usual_off : plan->usual_on);
            float *usual = &series->usual[series->is_on];
            *usual += SPELL_SHARE * (elx_minf((float)series->spell, longest) - *usual);
        }
        series->saw_switch = true;
        series->spell = 0;
    }
    series->is_on = is_on;
    series->spell = elx_min_u32(series->spell + 1, MOST_COUNTED);
    float *statistics = series->statistics;
    statistics[ELX_STATISTIC_ON] = is_on ? (float)series->spell : 0.0F;
    statistics[ELX_STATISTIC_OFF] = is_on ? 0.0F : (float)series->spell;
    statistics[ELX_STATISTIC_LONG_ON] = series->usual[1];
    statistics[ELX_STATISTIC_SHORT_ON] = -series->usual[1];
    statistics[ELX_STATISTIC_LONG_OFF] = series->usual[0];
    statistics[ELX_STATISTIC_SHORT_OFF] = -series->usual[0];
}

/* Like a running median, the baseline is not dragged by a gross fault, and moves to it at once when
 * it has lasted for half of what the baseline remembers. A mean would hold the alarm long after. */
static void follow_freely(elx_series *series, const elx_bounds_series *plan, float value,
                          float follow) {
    const float apart = value - series->baseline;
    series->far = elx_in_range(apart, plan->low, plan->high) ? 0 : series->far + 1;
    if (series->far == ELX_RECENT_SAMPLES / 2) {
        series->seen = 1;
    }
    if (series->far == 0 || series->seen == 1) {
        series->far = 0;
        series->baseline += elx_maxf(follow, 1.0F / (float)series->seen) * apart;
    }
}

/* In an alarm the baseline may only go back towards training's mean: it must not take in the fault,
 * nor hold the alarm against a signal that is as it was in training. A fault's first sample comes
 * before its alarm, so its pull is limited. */
static void follow_within_reach(elx_series *series, const elx_bounds_series *plan, float value,
                                bool is_alarmed) {
    const float pull = plan->follow * elx_clampf(value - series->baseline, plan->low, plan->high);
    const float least = is_alarmed ? elx_minf(series->held, 0.0F) : -plan->reach;
    const float most = is_alarmed ? elx_maxf(series->held, 0.0F) : plan->reach;
    series->baseline = elx_clampf(series->baseline + pull, least, most);
    if (!is_alarmed) {
        series->held = series->baseline;
    }
}

void elx_series_push(elx_series *series, const elx_bounds_series *plan, float value,
                     bool is_alarmed) {
    const float change = isnan(series->previous) ? 0.0F : fabsf(value - series->previous);
    series->previous = value;
    series->seen = elx_min_u32(series->seen + 1, MOST_COUNTED);
    if (plan->is_on_trial && elx_trial_push(&series->trial, value, is_alarmed)) {
        series->baseline = series->trial.recent;
    }
    const bool has_drifted = elx_trial_is_over(&series->trial);
    if (has_drifted || plan->reach == 0.0F) {
        follow_freely(series, plan, value, has_drifted ? 1.0F / ELX_RECENT_SAMPLES : plan->follow);
    } else {
        follow_within_reach(series, plan, value, is_alarmed);
    }
    series->statistics[ELX_STATISTIC_HIGH] = value - series->baseline;
    series->statistics[ELX_STATISTIC_LOW] = series->baseline - value;
    series->statistics[ELX_STATISTIC_JUMP] = change;
    push_rungs(series, plan, value - series->baseline, change);
    for (uint32_t i = ELX_STATISTIC_HIGH_32; has_drifted && i <= ELX_STATISTIC_LOW_128; i++) {
        series->statistics[i] = NAN;
    }
    if (plan->on > plan->off) {
        push_spell(series, plan, value);
    }
}

void elx_series_save(const elx_series *series, elx_writer *writer) {
    elx_write_f32(writer, series->baseline);
    elx_write(writer, series->usual, sizeof series->usual);
    elx_trial_save(&series->trial, writer);
}

bool elx_series_load(elx_series *series, elx_reader *reader) {
    series->held = series->baseline = elx_read_f32(reader);
    elx_read_floats(reader, series->usual, 2);
    return elx_trial_load(&series->trial, reader) && fabsf(series->baseline) <= MOST_SAVED &&
           elx_in_range(series->usual[0], 0.0F, MOST_SAVED) &&
           elx_in_range(series->usual[1], 0.0F, MOST_SAVED);
}
