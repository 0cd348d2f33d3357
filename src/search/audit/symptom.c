/* Judges a run, and makes the checks false-stop, restart and recovery. */
#include "search/audit/symptom.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RECOVERY_LIMIT (30 * SECOND)

bool symptom_found(const struct judged_run *run, enum audit_cause cause, const char *format, ...)
{
    FORMAT_ARGUMENTS(run->symptom->what, sizeof run->symptom->what, format);
    run->symptom->cause = cause;
    return true;
}

void symptom_add_check(const struct judged_run *run, nanos time, const char *format, ...)
{
    char *after = run->symptom->checks.after;
    char words[sizeof run->symptom->checks.after];
    FORMAT_ARGUMENTS(words, sizeof words, format);
    struct strbuf lines = {0};
    strbuf_addf(&lines, "%s%s", after, words);
    if (time != NEVER)
        strbuf_addf(&lines, " %s",
                    time_text_for_command((time + MILLISECOND - 1) / MILLISECOND * MILLISECOND).text);
    snprintf(after, sizeof run->symptom->checks.after, "%s\n", lines.data);
    strbuf_free(&lines);
}

static nanos whole_seconds(nanos time)
{
    return (later(time, 0) / SECOND + 1) * SECOND;
}

/* Returns the time of the run that the test has then reached. */
static nanos add_fault_end(const struct judged_run *run, nanos now, nanos needed_at)
{
    struct strbuf end = {0};
    if (needed_at > run->clear && run->trial->count)
        trial_add_fault_end(run->model, trial_last(run->trial), &end);
    if (end.length && run->clear > now)
        symptom_add_check(run, run->clear - now, "wait");
    if (end.length)
        symptom_add_check(run, NEVER, "%.*s", (int)end.length - 1, end.data);
    now = end.length ? run->clear : now;
    strbuf_free(&end);
    return now;
}

void symptom_wait_until(const struct judged_run *run, nanos time)
{
    nanos now = add_fault_end(run, run->watch, time);
    if (time > now)
        symptom_add_check(run, time - now, "wait");
}

void symptom_wait_beyond(const struct judged_run *run, nanos time)
{
    symptom_add_check(run, whole_seconds(time - add_fault_end(run, run->watch, time)) + SECOND, "wait");
}

void symptom_set_first(const struct judged_run *run, const char *lines)
{
    snprintf(run->symptom->checks.first, sizeof run->symptom->checks.first, "%s", lines);
}

/* Whether the master has stopped, and sooner than it does without a fault. */
static bool ends_early(const struct judged_run *run, const struct time_span *span)
{
    nanos usual = run->model->run_time;
    return span->to < run->record->end &&
           (usual == NEVER || span->to - span->from < usual / 10 * 9 - 100 * MILLISECOND);
}

bool symptom_is_usual_stop(const struct judged_run *run, const struct time_span *span)
{
    const struct model *model = run->model;
    if (span->to == run->record->end || model->run_time == NEVER)
        return false;
    /* After a delayed start, the usual stop may still come at its usual time. */
    return !ends_early(run, span) ||
           (span->from > model->start &&
            llabs(span->to - model->start - model->run_time) <= later(model->cycle, MILLISECOND));
}

static bool is_sure_stop(const struct judged_run *run, const struct time_span *span)
{
    const struct model *model = run->model;
    const struct record *record = run->record;
    nanos until = span + 1 < record->running + record->running_count ? span[1].from : record->end;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++)
        if (heard->time >= span->to && heard->time < until && heard->frame.id == model->run_frame.frame.id &&
            heard->bus == model->run_frame.bus && !(heard->frame.data[model->run_byte] & model->run_flags))
            return true;
    return !model->run_flags || record->test->program.fate != PROGRAM_ALIVE;
}

static nanos find_wrap(const struct record *record, nanos from)
{
    const struct timeline_entry *last = NULL;
    for (size_t i = 0; i < record->mark_count; i++) {
        const struct timeline_entry *mark = record->marks[i];
        if (!record_mark_rest(mark, "@end") || mark->time < from)
            continue;
        if (last && strcmp(last->text, mark->text) != 0 && mark->time - last->time < 50 * MILLISECOND)
            return mark->time;
        last = mark;
    }
    return NEVER;
}

/* The node has taken a remote frame for guarding, and a correct master may stop because of the reply. */
static bool has_stray_guarding_reply(const struct record *record)
{
    for (size_t i = 0; i < record->frame_count; i++) {
        const struct record_frame *request = &record->frames[i];
        if (request->sender != TIMELINE_FROM_RIG || request->frame.id <= (COB_HEARTBEAT | FRAME_REMOTE))
            continue;
        for (size_t j = i + 1;
             j < record->frame_count && record->frames[j].time < request->time + 5 * MILLISECOND; j++)
            if (record->frames[j].frame.id == (request->frame.id & FRAME_STANDARD_MASK))
                return true;
    }
    return false;
}

static bool is_at_clock_wrap(const struct judged_run *run, const struct time_span *span)
{
    nanos early = 200 * MILLISECOND;
    return span->to > SHORT_CLOCK_WRAP / 4 &&
           (span->to + early) % (SHORT_CLOCK_WRAP / 2) < 2 * early + run->model->start;
}

static bool check_false_stop(const struct judged_run *run, struct run_judgement *judgement)
{
    const struct record *record = run->record;
    enum audit_cause cause = run->fault->cause;
    const struct time_span *span = record->running_count ? &record->running[0] : NULL;
    if (run->fault->phase == PHASE_RUNNING && !(span = record_running_at(record, run->time)))
        return false;
    nanos wrap = span && cause == CAUSE_WRAP ? find_wrap(record, span->from) : NEVER;
    bool has_stopped = span && model_can_stop(run->model) && ends_early(run, span) && is_sure_stop(run, span);
    judgement->refuses_position = cause == CAUSE_WRAP && run->fault->phase == PHASE_FIRST &&
                                  (!span || (has_stopped && span->to < wrap));
    if ((span && !has_stopped) || has_stray_guarding_reply(record) ||
        (cause == CAUSE_WRAP && (!span || span->to < wrap || span->to > wrap + run->model->limit)))
        return false;
    /* In so long a run, the master may have other reasons to stop. */
    if (run->fault->phase == PHASE_LONG_RUN && (!span || !is_at_clock_wrap(run, span)))
        return false;
    nanos hold = span ? whole_seconds(span->to - later(span->from, run->watch)) : SECOND;
    if (span && run->model->run_time != NEVER)
        hold = later(span->to - later(span->from, run->watch), 0) + 10 * MILLISECOND;
    if (run->fault->phase != PHASE_RUNNING)
        symptom_add_check(run, trial_start_limit(run->model), "wait until running within");
    if (span && span->to <= run->watch && run->fault->phase == PHASE_RUNNING)
        snprintf(run->symptom->checks.before, sizeof run->symptom->checks.before, "always running");
    if (span)
        symptom_add_check(run, hold, "expect running for");
    return symptom_found(run, cause, span ? "stops" : "does not start");
}

static bool check_restart(const struct judged_run *run)
{
    const struct model *model = run->model;
    const struct record *record = run->record;
    const struct time_span *span = record_running_at(record, run->time);
    if (!span || span + 1 == record->running + record->running_count || !ends_early(run, span) ||
        !is_sure_stop(run, span) || span[1].from <= run->watch ||
        (model->running_source == RUNNING_FRAME && run->fault->traits & HITS_PROGRAM))
        return false;
    nanos again = span[1].from;
    symptom_add_check(run, later(model->limit, span->to - run->watch), "wait until %s within",
                      trial_stopped(model));
    nanos now = add_fault_end(run, later(span->to, run->watch), again);
    symptom_add_check(run, whole_seconds(again - now) + 2 * SECOND, "expect %s for", trial_stopped(model));
    run->symptom->is_uncertain = model->scenario->has_rules;
    run->symptom->names_fault = now == run->clear && run->trial->count == 1;
    if (now == run->clear)
        return symptom_found(run, CAUSE_RESTART, "runs again by itself %s after \"%s\" has ended",
                             time_text_rounded(again - now).text, run->fault->name);
    return symptom_found(run, CAUSE_RESTART, "runs again by itself %s after it has stopped",
                         time_text_rounded(again - span->to).text);
}

/* Once a node is configured, a careful master may count itself as started, and keep any stop. */
static bool check_recovery(const struct judged_run *run)
{
    const struct record *record = run->record;
    bool has_run = model_can_stop(run->model) ? record->running_count > 0
                                              : record_running_at(record, record->end) != NULL;
    if (has_run || run->trial->count > 1 || !run->fault->cause || !record_find_mark(record, "@over"))
        return false;
    run->symptom->is_uncertain =
        run->fault->phase == PHASE_START_UP && run->time > run->model->nodes[run->node].configured;
    symptom_add_check(run, RECOVERY_LIMIT + run->model->start / SECOND * SECOND, "wait until running within");
    const char *words = model_can_stop(run->model) ? "runs" : "starts its nodes";
    return symptom_found(run, run->fault->cause,
                         record->test->program.fate == PROGRAM_EXITED ? "exits before it %s" : "never %s",
                         words);
}

static nanos time_of(const struct timeline_entry *mark, nanos otherwise)
{
    return mark ? mark->time : otherwise;
}

static bool check_behaviour(const struct judged_run *run, struct run_judgement *judgement)
{
    if (!run->trial->count)
        return false;
    if (trial_is_harmless(run->trial))
        return check_false_stop(run, judgement);
    if (run->fault->phase == PHASE_RUNNING)
        return model_can_stop(run->model) && check_restart(run);
    return check_recovery(run);
}

void symptom_judge(const struct model *model, const struct trial *trial, const struct record *record,
                   struct run_judgement *judgement)
{
    static const struct audit_fault none = {0};
    *judgement = (struct run_judgement){.reaction = NEVER};
    const struct timeline_entry *last = record_find_mark(record, "@fault %zu", trial->count - 1);
    struct judged_run run = {
        model,
        trial,
        record,
        .fault = trial->count ? trial_last(trial)->fault : &none,
        .node = trial->count ? trial_last(trial)->target.node : 0,
        .first_time = time_of(record_find_mark(record, "@fault 0"), 0),
        .time = time_of(last, 0),
        .watch = time_of(record_find_mark(record, "@watch"),
                         trial->count ? record->end : model->setup_ends[model->scenario->setup_count]),
        .clear = time_of(record_find_mark(record, "@clear"), record->end),
        .symptom = &judgement->symptom,
        .hides_reaction = &judgement->hides_reaction,
    };
    judgement->is_complete = last || !trial->count;
    if (!judgement->is_complete)
        return;
    const struct time_span *span =
        run.fault->phase == PHASE_RUNNING ? record_running_at(record, run.time) : NULL;
    judgement->was_running = span && model_can_stop(model);
    if (judgement->was_running && span->to <= run.clear && ends_early(&run, span))
        judgement->reaction = span->to - run.time;
    judgement->runs_undisturbed = record->running_count == 1 && !ends_early(&run, &record->running[0]);
    struct judged_run for_always = run;
    for_always.symptom = &judgement->always;
    bool breaks_always = symptom_check_always(&for_always);
    /* One fault often breaks several checks, and the first of these is then the cause of the others. */
    if (symptom_check_crash(&run) || symptom_check_configuration(&run) || symptom_check_blind(&run))
        return;
    if ((breaks_always && !judgement->always.is_uncertain) || !check_behaviour(&run, judgement)) {
        judgement->symptom = judgement->always;
        judgement->always = (struct symptom){0};
    }
}
