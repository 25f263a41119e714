#include "generic/episodes.h"

#include "base/maths.h"
#include "base/stage.h"

/* These were chosen on ectopic heartbeats, where the span must take in the odd beat and leave
 * out normal ones less than a window away, and on level shifts, which must stay in one piece. */
#define BLAME_SHARE 0.6F  /* of the highest evidence nearby */
#define BRIDGE_CELLS 6U   /* a shorter pause never ends an episode */
#define VALLEY_SHARE 0.3F /* of the lower side: a deeper valley parts two episodes... */
#define HIGH_VALLEY 1.2F  /* ...unless it is itself clearly abnormal */
#define NORMAL_LEVEL 0.7F /* below the threshold, so that a faint fault does not flicker */

/* Each report of a lasting fault waits this many times longer than the last, up to a limit. */
#define REPORT_GROWTH 4U
#define MAX_REPORT_GROWTH 64U

void elx_episodes_init(elx_episodes *episodes, const elx_plan_header *header) {
    *episodes = (elx_episodes){.cell_samples = header->cell_samples,
                               .first_report_cells = header->report_cells,
                               .steps_to_judge = ELX_EPISODES_REACH};
}

static void start_part(elx_episodes *episodes, uint64_t frame) {
    episodes->anomaly = (elx_event){.type = ELX_EVENT_ANOMALY, .sample = frame, .end = frame};
}

static void note_rare_terms(elx_episodes *episodes) {
    elx_event *anomaly = &episodes->anomaly;
    if (anomaly->end > anomaly->sample && episodes->rare_start < anomaly->end &&
        episodes->rare_end > anomaly->sample) {
        anomaly->reasons |= ELX_REASON_RARE_TERM;
    }
}

void elx_episodes_mark_rare(elx_episodes *episodes, uint64_t start, uint64_t end) {
    if (start != episodes->rare_end) {
        episodes->rare_start = start;
    }
    episodes->rare_end = end;
    note_rare_terms(episodes);
}

static bool report(elx_episodes *episodes, elx_outbox *outbox) {
    if (episodes->anomaly.end == episodes->anomaly.sample) {
        return false;
    }
    elx_emit(outbox, &episodes->anomaly);
    start_part(episodes, episodes->anomaly.end);
    return true;
}

static void close_episode(elx_episodes *episodes, elx_outbox *outbox) {
    report(episodes, outbox);
    episodes->is_open = false;
}

static bool is_blamed(const elx_episodes *episodes) {
    float level = episodes->recent[ELX_EPISODES_REACH].weight.level;
    bool blamed = level >= 1.0F;
    for (uint32_t i = 0; blamed && i < ELX_EPISODES_CELLS; i++) {
        blamed = level >= BLAME_SHARE * episodes->recent[i].weight.level;
    }
    return blamed || episodes->recent[ELX_EPISODES_REACH].weight.narrow >= 1.0F;
}

/* Whether the open episode would take in a cell of this level that starts at `frame`. */
static bool reaches(const elx_episodes *episodes, uint64_t frame, float level) {
    float lower_side = elx_minf(episodes->last_level, level);
    return frame - episodes->anomaly.end <= (uint64_t)BRIDGE_CELLS * episodes->cell_samples ||
           episodes->valley >= elx_clampf(VALLEY_SHARE * lower_side, NORMAL_LEVEL, HIGH_VALLEY);
}

static void blame(elx_episodes *episodes, const elx_moment *moment, uint64_t frame) {
    elx_event *anomaly = &episodes->anomaly;
    if (!episodes->is_open) {
        episodes->is_open = true;
        episodes->report_cells = episodes->first_report_cells;
        start_part(episodes, frame);
    }
    anomaly->end = frame + episodes->cell_samples;
    anomaly->reasons |= moment->weight.reasons;
    if (moment->weight.level > anomaly->score) {
        anomaly->score = moment->weight.level;
        anomaly->peak = frame + moment->worst_frame;
    }
    episodes->last_level = moment->weight.level;
    episodes->valley = FLT_MAX;
    note_rare_terms(episodes);
}

static void judge(elx_episodes *episodes, uint64_t cell, elx_outbox *outbox) {
    const elx_moment *moment = &episodes->recent[ELX_EPISODES_REACH];
    uint64_t frame = cell * episodes->cell_samples;
    uint64_t end = frame + episodes->cell_samples;
    if (is_blamed(episodes)) {
        if (episodes->is_open && !reaches(episodes, frame, moment->weight.level)) {
            close_episode(episodes, outbox);
        }
        blame(episodes, moment, frame);
    } else if (episodes->is_open) {
        episodes->valley = elx_minf(episodes->valley, moment->weight.local);
        if (!reaches(episodes, end, 0.0F)) {
            close_episode(episodes, outbox);
        }
    }
    uint64_t longest = (uint64_t)episodes->report_cells * episodes->cell_samples;
    if (episodes->is_open && end - episodes->anomaly.sample >= longest &&
        report(episodes, outbox)) {
        episodes->report_cells = elx_min_u32(REPORT_GROWTH * episodes->report_cells,
                                             MAX_REPORT_GROWTH * episodes->first_report_cells);
    }
}

/* Moves every cell one place towards the past, and judges the one that reaches the middle. */
static void advance(elx_episodes *episodes, elx_moment newest, elx_outbox *outbox) {
    for (uint32_t i = 1; i < ELX_EPISODES_CELLS; i++) {
        episodes->recent[i - 1] = episodes->recent[i];
    }
    episodes->recent[ELX_EPISODES_CELLS - 1] = newest;
    if (episodes->steps_to_judge > 0) {
        episodes->steps_to_judge--;
    } else {
        judge(episodes, episodes->judged++, outbox);
    }
}

void elx_episodes_add(elx_episodes *episodes, elx_moment moment, elx_outbox *outbox) {
    if (!elx_is_finite(moment.weight.level)) {
        moment.weight = (elx_weight){0};
    }
    episodes->added++;
    advance(episodes, moment, outbox);
}

void elx_episodes_flush(elx_episodes *episodes, elx_outbox *outbox) {
    while (episodes->judged < episodes->added) {
        advance(episodes, (elx_moment){0}, outbox);
    }
    close_episode(episodes, outbox);
    episodes->steps_to_judge = ELX_EPISODES_REACH;
}
