/* The check `crash`: the master dies, spins, hangs or floods the bus. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rig/bus.h"
#include "search/audit/symptom.h"

#define FLOOD_WINDOW SECOND

enum {
    SIGNAL_STATUS = 128, /* a shell adds this to the number of a signal */
};

static bool check_death(const struct judged_run *run)
{
    const struct program_end *end = &run->record->test->program;
    if (end->fate != PROGRAM_KILLED && end->fate != PROGRAM_STUCK)
        return false;
    int number = end->fate == PROGRAM_KILLED ? end->status - SIGNAL_STATUS : 0;
    run->symptom->detail = (unsigned)number * AUDIT_FAMILIES + run->fault->family;
    symptom_set_first(run, NO_CRASH);
    symptom_wait_beyond(run, end->time);
    if (end->fate == PROGRAM_STUCK)
        return symptom_found(run, CAUSE_SPIN, "spins, or blocks so that no time can pass");
    const char *name = sigabbrev_np(number);
    return symptom_found(run, CAUSE_SIGNAL, "dies of SIG%s", name ? name : "NAL");
}

void symptom_of_timeout(const struct trial *trial, struct symptom *symptom)
{
    *symptom = (struct symptom){.cause = CAUSE_SPIN, .is_uncertain = true};
    symptom->detail = trial->count ? trial_last(trial)->fault->family : 0;
    snprintf(symptom->what, sizeof symptom->what,
             "computes so much that the run took too long and was ended");
}

static nanos last_frame_of_master(const struct record *record)
{
    for (size_t i = record->frame_count; i--;)
        if (record_is_from_master(&record->frames[i]))
            return record->frames[i].time;
    return 0;
}

/* A silent master hangs if its last frame said "run". After "stop", it may stay silent for ever. */
static bool check_hang(const struct judged_run *run)
{
    const struct model *model = run->model;
    const struct record *record = run->record;
    nanos last = last_frame_of_master(record);
    nanos longest = later(model->limit, 10 * model->cycle);
    if (!model->cycle || record->end - last <= longest || !record_running_at(record, record->end) ||
        record->test->program.fate == PROGRAM_EXITED ||
        (trial_has(run->trial, HITS_PROGRAM) && last < run->watch + longest))
        return false;
    struct strbuf line = {0};
    strbuf_addf(&line, "always %s or frame ", trial_stopped(model));
    model_add_id(model, model->cyclic.bus, model->cyclic.frame.id, &line);
    strbuf_addf(&line, " age < %s", time_text_for_command(longest).text);
    symptom_add_check(run, NEVER, "wait until running%s at most %jds",
                      model->has_program ? " or program ended" : "",
                      (intmax_t)(trial_start_limit(model) / SECOND));
    if (run->fault->phase == PHASE_RUNNING)
        *run->symptom->checks.after = '\0';
    symptom_add_check(run, NEVER, "%s", line.data);
    symptom_wait_beyond(run, last + longest);
    strbuf_free(&line);
    run->symptom->detail = run->fault->family;
    run->symptom->is_uncertain = !model_can_stop(model);
    return symptom_found(run, CAUSE_HANG,
                         model_can_stop(model) ? "sends nothing more, and has not said that it stops"
                                               : "sends nothing more");
}

static size_t count_frames(const struct record *record, const struct record_frame *like,
                           struct time_span span)
{
    size_t count = 0;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++)
        count += heard->time > span.from && heard->time <= span.to && heard->frame.id == like->frame.id &&
                 heard->bus == like->bus;
    return count;
}

/* The master's frames, and the replies to them, fill most of the bus for a whole second. */
static bool check_flood_until(const struct judged_run *run, nanos end)
{
    const struct record *record = run->record;
    struct time_span window = {end - FLOOD_WINDOW, end};
    double own = 0;
    double all = 0;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++)
        if (heard->time > window.from && heard->time <= window.to &&
            heard->bus == run->model->nodes[run->node].bus) {
            all += heard->sender == TIMELINE_FROM_RIG ? 0 : frame_bits(&heard->frame);
            own += record_is_from_master(heard) ? frame_bits(&heard->frame) : 0;
        }
    double bits = bus_load(device_bus(run->model->nodes[run->node].device), 0).bitrate;
    if (window.from < run->first_time || own < 0.3 * bits || all < (run->model->load / 2 + 0.55) * bits)
        return false;
    size_t count;
    size_t most = 0;
    const struct record_frame *worst = NULL;
    const struct record_frame **ids = record_list_ids(record, window.from, &count);
    for (size_t i = 0; i < count; i++)
        if (record_is_from_master(ids[i]) && count_frames(record, ids[i], window) > most)
            most = count_frames(record, worst = ids[i], window);
    free(ids);
    if (!worst)
        return false;
    struct strbuf id = {0};
    model_add_id(run->model, worst->bus, worst->frame.id, &id);
    symptom_set_first(run, run->model->has_program ? NO_CRASH : "");
    symptom_wait_until(run, end);
    size_t total = count_frames(record, worst, (struct time_span){0, end});
    symptom_add_check(run, NEVER, "expect frame %s count < %zu", id.data, (total - most / 2) / 10 * 10);
    symptom_found(run, CAUSE_FLOOD, "floods the bus with %zu frames %s a second", most, id.data);
    strbuf_free(&id);
    return true;
}

static bool check_flood(const struct judged_run *run)
{
    if (trial_has(run->trial, IS_BUSY) || !run->trial->count)
        return false;
    /* What has queued up during a fault of the program may come in a burst. */
    if (trial_has(run->trial, HITS_PROGRAM))
        return run->record->end > run->watch + 3 * FLOOD_WINDOW / 2 &&
               check_flood_until(run, run->record->end);
    return check_flood_until(run, run->clear) || check_flood_until(run, run->record->end);
}

bool symptom_check_crash(const struct judged_run *run)
{
    return check_death(run) || check_hang(run) || check_flood(run);
}
