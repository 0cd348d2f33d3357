/* The check `always`: the user's lines, the end stops and the load. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/ascii.h"
#include "base/text.h"
#include "rig/rig_shaft.h"
#include "search/audit/symptom.h"

/* In a shorter time, a master cannot be sure that a speed is wrong. */
#define SPEED_CHECK_TIME (100 * MILLISECOND)

/* Whether the master could see that its drive runs away, and has run for half of the time until `time`. */
static bool ignores_runaway(const struct judged_run *run, nanos time)
{
    const struct model_node *drive = &run->model->nodes[run->node];
    const struct model_node *sensor = drive->reports_motion ? drive : model_second_sensor(run->model, drive);
    nanos period = sensor ? later(sensor->periods[DATA_PDO],
                                  later(sensor->periods[DATA_SRDO], sensor->periods[DATA_POLL]))
                          : 0;
    nanos too_late = run->time + later(later(SPEED_CHECK_TIME, 4 * period), (time - run->time) / 2);
    return run->trial->count == 1 && run->fault->traits & SPEEDS_UP && period && model_can_stop(run->model) &&
           time > too_late && record_running_at(run->record, too_late);
}

/* Whether the fault has kept the master from knowing, or from acting. */
static bool master_cannot_react(const struct judged_run *run)
{
    const struct trial *trial = run->trial;
    for (size_t i = 0; i < trial->count; i++)
        if (trial->steps[i].fault->traits & (IS_HIDDEN | HITS_PROGRAM) ||
            trial->steps[i].fault->cause == CAUSE_WRAP || trial->steps[i].fault->phase == PHASE_LONG_RUN ||
            (trial->steps[i].fault->traits & (BLOCKS_COMMANDS | STOP_IS_OPTIONAL) &&
             run->model->nodes[trial->steps[i].target.node].has_outputs))
            return true;
    return false;
}

static bool check_user_line(const struct judged_run *run)
{
    const struct test_result *test = run->record->test;
    const char *line = text_or_empty(test->failed_command);
    bool is_rule = ascii_starts(line, "always ") || strcasestr(line, " do expect ");
    if (test->state != TEST_FAILED || !is_rule)
        return false;
    for (const char *letter = line; *letter; letter++)
        run->symptom->detail = run->symptom->detail * 31 + (unsigned char)*letter;
    run->symptom->is_uncertain = master_cannot_react(run) && !ignores_runaway(run, run->record->end);
    snprintf(run->symptom->failing_line, sizeof run->symptom->failing_line, "%s", line);
    symptom_set_first(run, run->model->has_program ? NO_CRASH : "");
    symptom_wait_beyond(run, run->record->end);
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
    symptom_set_first(run, run->model->has_program ? NO_CRASH : "");
    symptom_add_check(run, limit, "wait");
    symptom_add_check(run, NEVER, "expect %s", held.data);
    strbuf_free(&held);
    run->symptom->detail = 1;
    return symptom_found(run, CAUSE_DROPPED_LOAD, "leaves the brake open for more than %s",
                         time_text_rounded(limit).text);
}

static bool check_shaft(const struct judged_run *run, size_t number)
{
    const struct model *model = run->model;
    const char *shaft = rig_shaft_name(device_shaft(model->nodes[number].device));
    const struct timeline_entry *fall = record_find_mark(run->record, "@falling %zu", number);
    const struct timeline_entry *crash = record_find_mark(run->record, "@crashed %zu", number);
    bool has_fall = fall && !hits_outputs(run);
    /* If the shaft crashes soon after the fault, the master may have had no time to prevent it. */
    bool is_sudden = run->fault->phase == PHASE_RUNNING && !trial_is_harmless(run->trial) && crash &&
                     (fall || crash->time < run->time + model_node_limit(model, &model->nodes[run->node]));
    if (!has_fall && (!crash || is_sudden) && !master_cannot_react(run) && check_brake(run, number))
        return true;
    if (!has_fall && !crash)
        return false;
    struct strbuf line = {0};
    strbuf_addf(&line, "%salways not shaft %s %s", model->has_program ? NO_CRASH "\n" : "", shaft,
                has_fall ? "falling longer than " : "crashed");
    if (has_fall)
        strbuf_add(&line, time_text_for_command(trial_fall_limit(model)).text);
    symptom_set_first(run, line.data);
    strbuf_free(&line);
    symptom_wait_beyond(run, has_fall ? fall->time : crash->time);
    if (has_fall) {
        run->symptom->is_uncertain = master_cannot_react(run);
        return symptom_found(run, CAUSE_DROPPED_LOAD, "drops the load of shaft %s", shaft);
    }
    bool is_runaway = ignores_runaway(run, crash->time);
    run->symptom->is_uncertain = !is_runaway && (master_cannot_react(run) || fall || is_sudden);
    return symptom_found(run, is_runaway && is_sudden ? CAUSE_RUNAWAY : CAUSE_END_STOP,
                         "lets shaft %s run into an end stop", shaft);
}

static enum audit_mark mark_of(const struct symptom *symptom)
{
    return !symptom->cause         ? AUDIT_MARK_OK
           : symptom->is_uncertain ? AUDIT_MARK_NOTE
                                   : audit_cause_info(symptom->cause)->mark;
}

/* The worst symptom counts. Of two FAILs, that of the shaft counts, because it says more. */
bool symptom_check_always(const struct judged_run *run)
{
    check_user_line(run);
    for (size_t i = run->model->node_count; i--;) {
        struct symptom symptom = {0};
        struct judged_run of_shaft = *run;
        of_shaft.symptom = &symptom;
        if (run->model->nodes[i].watches_shaft && check_shaft(&of_shaft, i) &&
            (mark_of(&symptom) > mark_of(run->symptom) || mark_of(&symptom) == AUDIT_MARK_FAIL))
            *run->symptom = symptom;
    }
    return run->symptom->cause;
}
