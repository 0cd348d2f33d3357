/* The checks crash, always, false-stop, restart and recovery. */
#include "search/audit/symptom.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/rig_shaft.h"
#include "script/verdict.h"

#define RECOVERY_LIMIT (30 * SECOND)
#define FLOOD_WINDOW SECOND
#define NO_CRASH "always not program crashed"

enum {
    SIGNAL_STATUS = 128, /* a shell adds this to the number of a signal */
};

struct time_words symptom_time_words(nanos time)
{
    struct time_words words;
    struct strbuf text = {0};
    nanos unit = time < 10 * MILLISECOND ? 100 * MICROSECOND : MILLISECOND;
    verdict_add_duration((time + unit / 2) / unit * unit, &text);
    snprintf(words.text, sizeof words.text, "%s", text.data);
    strbuf_free(&text);
    return words;
}

bool symptom_found(const struct judged_run *run, enum audit_cause cause, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(run->symptom->what, sizeof run->symptom->what, format, arguments);
    va_end(arguments);
    run->symptom->cause = cause;
    return true;
}

void symptom_add_check(const struct judged_run *run, nanos time, const char *format, ...)
{
    char *after = run->symptom->checks.after;
    char words[sizeof run->symptom->checks.after];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    struct strbuf lines = {0};
    strbuf_addf(&lines, "%s%s%s", after, words, time == NEVER ? "" : " ");
    if (time != NEVER)
        instant_add_time((time + MILLISECOND - 1) / MILLISECOND * MILLISECOND, &lines);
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

/* For a test whose check is an `always` line: it only has to last until after this time of the run. */
static void wait_beyond(const struct judged_run *run, nanos time)
{
    symptom_add_check(run, whole_seconds(time - add_fault_end(run, run->watch, time)) + SECOND, "wait");
}

static void set_first(const struct judged_run *run, const char *lines)
{
    snprintf(run->symptom->checks.first, sizeof run->symptom->checks.first, "%s", lines);
}

static bool check_death(const struct judged_run *run)
{
    const struct program_end *end = &run->record->test->program;
    if (end->fate != PROGRAM_KILLED && end->fate != PROGRAM_STUCK)
        return false;
    int number = end->fate == PROGRAM_KILLED ? end->status - SIGNAL_STATUS : 0;
    run->symptom->detail = (unsigned)number * AUDIT_FAMILIES + run->fault->family;
    set_first(run, NO_CRASH);
    wait_beyond(run, end->time);
    if (end->fate == PROGRAM_STUCK)
        return symptom_found(run, CAUSE_SPIN, "spins, or blocks so that no time can pass");
    const char *name = sigabbrev_np(number);
    return symptom_found(run, CAUSE_SIGNAL, "dies of SIG%s", name ? name : "NAL");
}

void symptom_of_timeout(const struct trial *trial, struct symptom *symptom)
{
    *symptom = (struct symptom){.cause = CAUSE_SPIN, .is_doubtful = true};
    symptom->detail = trial->count ? trial_last(trial)->fault->family : 0;
    snprintf(symptom->what, sizeof symptom->what, "computes so much that the run had to be given up");
}

static nanos last_frame_of_master(const struct record *record)
{
    for (size_t i = record->frame_count; i--;)
        if (record_is_from_master(&record->frames[i]))
            return record->frames[i].time;
    return 0;
}

/* A master hangs if its last word was "run". One that has said "stop" may stay silent for good. */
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
    strbuf_add(&line, " age < ");
    instant_add_time(longest, &line);
    symptom_add_check(run, NEVER, "wait until running%s at most %jds",
                      model->has_program ? " or program ended" : "",
                      (intmax_t)(trial_start_limit(model) / SECOND));
    if (run->fault->phase == PHASE_RUNNING)
        *run->symptom->checks.after = '\0';
    symptom_add_check(run, NEVER, "%s", line.data);
    wait_beyond(run, last + longest);
    strbuf_free(&line);
    run->symptom->detail = run->fault->family;
    run->symptom->is_doubtful = !model_can_stop(model);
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
    set_first(run, run->model->has_program ? NO_CRASH : "");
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

/* Whether the fault has kept the master from knowing, or from acting. */
static bool is_helpless(const struct judged_run *run)
{
    const struct trial *trial = run->trial;
    for (size_t i = 0; i < trial->count; i++)
        if (trial->steps[i].fault->traits & (IS_HIDDEN | HITS_PROGRAM) ||
            trial->steps[i].fault->cause == CAUSE_WRAP ||
            (trial->steps[i].fault->traits & (DEAFENS | IS_DOUBTFUL) &&
             run->model->nodes[trial->steps[i].target.node].has_outputs))
            return true;
    return false;
}

static bool check_user_line(const struct judged_run *run)
{
    const struct test_result *test = run->record->test;
    const char *line = test->failed_command ? test->failed_command + strspn(test->failed_command, " ") : "";
    if (test->state != TEST_FAILED || strncasecmp(line, "always ", strlen("always ")) != 0 ||
        (run->trial->count && run->trial->steps[0].fault->cause == CAUSE_WRAP))
        return false;
    for (const char *letter = line; *letter; letter++)
        run->symptom->detail = run->symptom->detail * 31 + (unsigned char)*letter;
    run->symptom->is_doubtful = is_helpless(run);
    snprintf(run->symptom->failing_line, sizeof run->symptom->failing_line, "%s", line);
    set_first(run, run->model->has_program ? NO_CRASH : "");
    wait_beyond(run, run->record->end);
    return symptom_found(run, CAUSE_USER_LINE, "breaks \"%.300s\"", line);
}

static bool hits_outputs(const struct judged_run *run)
{
    for (size_t i = 0; i < run->trial->count; i++)
        if (run->model->nodes[run->trial->steps[i].target.node].has_outputs &&
            !(run->trial->steps[i].fault->traits & IS_HARMLESS))
            return true;
    return false;
}

/* After a fault of the drive the load falls at first, but the brake must close within the limit. */
static bool check_brake(const struct judged_run *run, size_t number)
{
    const struct model_node *drive = &run->model->nodes[number];
    bool has_sign =
        run->fault->traits & IS_ERROR || run->fault->family == FAMILY_REBOOT || model_uses_data(drive);
    nanos limit = model_node_limit(run->model, drive);
    if (run->fault->phase != PHASE_RUNNING || run->node != number || !has_sign ||
        run->clear <= run->watch + limit)
        return false;
    nanos loose = NEVER;
    for (size_t i = 0; i < run->record->mark_count && run->record->marks[i]->time <= run->watch + limit;
         i++) {
        const char *is_loose = record_mark_rest(run->record->marks[i], "@loose");
        const char *rest = is_loose ? is_loose : record_mark_rest(run->record->marks[i], "@held");
        if (rest && strtoul(rest, NULL, 10) == number)
            loose = is_loose ? run->record->marks[i]->time : NEVER;
    }
    struct strbuf held = {0};
    if (loose > run->watch + limit / 2 || !trial_add_held(run->model, drive, &held))
        return false;
    set_first(run, run->model->has_program ? NO_CRASH : "");
    symptom_add_check(run, limit, "wait");
    symptom_add_check(run, NEVER, "expect %s", held.data);
    strbuf_free(&held);
    run->symptom->detail = 1;
    return symptom_found(run, CAUSE_DROPPED_LOAD, "leaves the brake open for more than %s",
                         symptom_time_words(limit).text);
}

static bool check_shaft(const struct judged_run *run, size_t number)
{
    const struct model *model = run->model;
    const char *shaft = rig_shaft_name(device_shaft(model->nodes[number].device));
    const struct timeline_entry *fall = record_find_mark(run->record, "@falling %zu", number);
    const struct timeline_entry *crash = record_find_mark(run->record, "@crashed %zu", number);
    bool has_fall = fall && !hits_outputs(run);
    /* A crash soon after a fault of a running master may have been beyond help. */
    bool is_sudden = run->fault->phase == PHASE_RUNNING && !trial_is_harmless(run->trial) && crash &&
                     (fall || crash->time < run->time + model_node_limit(model, &model->nodes[run->node]));
    if (!has_fall && (!crash || is_sudden))
        return !is_helpless(run) && check_brake(run, number);
    struct strbuf line = {0};
    strbuf_addf(&line, "%salways not shaft %s %s", model->has_program ? NO_CRASH "\n" : "", shaft,
                has_fall ? "falling longer than " : "crashed");
    if (has_fall)
        instant_add_time(trial_fall_limit(model), &line);
    set_first(run, line.data);
    strbuf_free(&line);
    wait_beyond(run, has_fall ? fall->time : crash->time);
    run->symptom->is_doubtful = is_helpless(run) || (!has_fall && fall);
    return has_fall ? symptom_found(run, CAUSE_DROPPED_LOAD, "drops the load of shaft %s", shaft)
                    : symptom_found(run, CAUSE_END_STOP, "lets shaft %s run into an end stop", shaft);
}

static bool check_always(const struct judged_run *run)
{
    for (size_t i = 0; i < run->model->node_count; i++)
        if (run->model->nodes[i].is_drive && check_shaft(run, i))
            return true;
    return check_user_line(run);
}

/* Whether the master has stopped, and sooner than it does without a fault. */
static bool ends_early(const struct judged_run *run, const struct time_span *span)
{
    nanos usual = run->model->run_time;
    return span->to < run->record->end &&
           (usual == NEVER || span->to - span->from < usual / 10 * 9 - 100 * MILLISECOND);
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

/* The node has taken a remote frame for guarding, and its reply may rightly confuse the master. */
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
    bool has_stopped = span && model_can_stop(run->model) && ends_early(run, span);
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
        span[1].from <= run->watch ||
        (model->running_source == RUNNING_FRAME && run->fault->traits & HITS_PROGRAM))
        return false;
    nanos again = span[1].from;
    symptom_add_check(run, later(model->limit, span->to - run->watch), "wait until %s within",
                      trial_stopped(model));
    nanos now = add_fault_end(run, later(span->to, run->watch), again);
    symptom_add_check(run, whole_seconds(again - now) + 2 * SECOND, "expect %s for", trial_stopped(model));
    run->symptom->is_doubtful = model->scenario->has_rules;
    run->symptom->names_fault = now == run->clear && run->trial->count == 1;
    if (now == run->clear)
        return symptom_found(run, CAUSE_RESTART, "runs again by itself %s after \"%s\" has ended",
                             symptom_time_words(again - now).text, run->fault->name);
    return symptom_found(run, CAUSE_RESTART, "runs again by itself %s after it has stopped",
                         symptom_time_words(again - span->to).text);
}

/* Once a node is configured, a careful master may count itself as started, and keep any stop. */
static bool check_recovery(const struct judged_run *run)
{
    const struct record *record = run->record;
    bool has_run = model_can_stop(run->model) ? record->running_count > 0
                                              : record_running_at(record, record->end) != NULL;
    if (has_run || run->trial->count > 1 || !run->fault->cause || !record_find_mark(record, "@over"))
        return false;
    run->symptom->is_doubtful =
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
    /* One fault often breaks several checks, and the first of these is then the cause of the others. */
    if (check_death(&run) || check_hang(&run) || check_flood(&run) || symptom_check_configuration(&run) ||
        symptom_check_blind(&run))
        return;
    if (run.fault->phase != PHASE_LONG_RUN && check_always(&run) && !judgement->symptom.is_doubtful)
        return;
    struct symptom doubtful = judgement->symptom;
    judgement->symptom = (struct symptom){0};
    if (!check_behaviour(&run, judgement))
        judgement->symptom = doubtful;
}
