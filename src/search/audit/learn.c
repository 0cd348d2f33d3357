/* The runs before the search: the reference run, and those that show what the master reacts to. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/text.h"
#include "can/candump.h"
#include "rig/rig_shaft.h"
#include "search/audit/running.h"
#include "search/audit/state.h"

#define FIRST_RUN_TIME (10 * SECOND)
#define SLOW_START_TIME (60 * SECOND)
#define STEADY_TIME \
    (5 * SECOND) /* plus the limit, so that the run shows a stop that could pass for a reaction */
#define NEVER_RUNS "without any fault, the master never runs: it starts no node, and reads no process data"
#define COMES_BACK                                                                                        \
    "Each run opens the bus again, so a client of the built-in bus must connect again by itself. If the " \
    "master keeps a stop, acknowledge that in the \"setup\" of a scenario"
#define RETRY_TIME_MIN (3 * SECOND)

static void write_timed_run(const struct model *model, const char *first, const char *lines, nanos time,
                            struct strbuf *out)
{
    char *all = xasprintf("%swait %s", lines, time_text_for_command(time).text);
    trial_write_plain_run(model, first, all, out);
    free(all);
}

static nanos setup_end(const struct model *model)
{
    return model->setup_ends[model->scenario->setup_count];
}

static const struct record_frame *first_of_master(const struct record *record)
{
    for (size_t i = 0; i < record->frame_count; i++)
        if (record_is_from_master(&record->frames[i]))
            return &record->frames[i];
    return NULL;
}

static bool fail_with_output(struct audit *audit, const struct kept_run *run, const char *what,
                             const char *advice)
{
    struct strbuf output = {0};
    if (run->last_line) {
        strbuf_add(&output, "; its last line was \"");
        strbuf_add_printable(&output, run->last_line);
        strbuf_add(&output, "\"");
    }
    audit_fail(audit, "%s%s%s%s", what, strbuf_text(&output), *advice ? ". " : "", advice);
    strbuf_free(&output);
    return false;
}

/* The test's failure without its file and line. */
static const char *reason_of(const struct test_result *test)
{
    const char *reason = strstr(test->failure, ": ");
    return reason ? reason + 2 : test->failure;
}

/* What goes wrong without a fault is a finding too, but no fault can be judged after it. */
static bool check_reference(struct audit *audit, const struct kept_run *run)
{
    const struct test_result *test = run->record.test;
    struct run_judgement judgement;
    symptom_judge(&audit->model, &(struct trial){0}, &run->record, &judgement);
    const struct symptom *symptom = &judgement.symptom;
    bool is_broken = symptom->cause && (!symptom->is_uncertain || symptom->cause == CAUSE_HANG);
    if (is_broken &&
        finding_list_add(&audit->findings, &audit->model, &(struct trial){0}, symptom)->is_allowed &&
        test->state == TEST_PASSED && test->program.fate == PROGRAM_ALIVE)
        return true;
    char *what = NULL;
    const char *advice = "";
    if (is_broken && symptom->cause == CAUSE_USER_LINE) {
        what = xasprintf("without any fault, the master %s: %s", symptom->what, reason_of(test));
        if (strstr(test->failure, " has no value"))
            advice = "Before its first frame, a signal makes every comparison false; write \"not run == 1\" "
                     "for \"run == 0\"";
    } else if (is_broken) {
        what = xasprintf("without any fault, the master %s", symptom->what);
    } else if (test->program.fate != PROGRAM_ALIVE) {
        what = xasprintf("without any fault, %s after %s", test->program.reason,
                         time_text_rounded(test->program.time).text);
        advice = test->program.status ? "" : "If it is meant to end, write --exec \"./PROGRAM && sleep 1h\"";
    } else if (test->state != TEST_PASSED) {
        what = xasprintf("without any fault, the line \"%s\" fails: %s", text_or_empty(test->failed_command),
                         reason_of(test));
    } else if (!first_of_master(&run->record)) {
        what = xasprintf("the master has sent no frame in %s", time_text_rounded(run->record.end).text);
        advice = audit->model.has_program || run != &audit->reference
                     ? "Check the name of its interface, and see with --trace what it does without --audit"
                     : COMES_BACK;
    }
    bool good = !what || fail_with_output(audit, run, what, advice);
    free(what);
    return good;
}

/* If the master stops sending early in the run, with cyclic data as its last frame, returns when; else 0. */
static nanos find_silence(const struct record *record)
{
    struct record active = *record;
    const struct record_frame *last = record->frames + record->frame_count - 1;
    while (!record_is_from_master(last))
        last--;
    active.end = last->time;
    bool was_cyclic = record_id_is_for_data(last->frame.id) && record_period(&active, last, 0);
    return was_cyclic && last->time < record->end / 4 * 3 ? last->time : 0;
}

/* A silent master may simply have nothing to send. It hangs only if it does not read frames either. */
static bool check_silence(struct audit *audit, const struct record *first)
{
    nanos silence = audit->model.has_program ? find_silence(first) : 0;
    struct symptom symptom = {CAUSE_HANG, .checks.first = NO_CRASH};
    struct strbuf text = {0};
    struct kept_run run = {0};
    if (!silence)
        return true;
    snprintf(symptom.what, sizeof symptom.what, "neither reads nor sends after %s",
             time_text_rounded(silence).text);
    snprintf(symptom.checks.after, sizeof symptom.checks.after, "wait %jds", (intmax_t)(first->end / SECOND));
    trial_write_test(&audit->model, &(struct trial){0}, "it does not hang", &symptom.checks, &text);
    if (audit_keep_runs(audit, &text, 1, TIMELINE_STORY, &run) &&
        run.record.test->program.fate == PROGRAM_HUNG) {
        finding_list_add(&audit->findings, &audit->model, &(struct trial){0}, &symptom);
        audit_fail(audit, "without any fault, the master %s", symptom.what);
    }
    audit_clear_run(&run);
    return audit_can_go_on(audit);
}

static bool has_begun(const struct model *model, const struct record *record)
{
    bool has_drive = false;
    for (size_t i = 0; i < model->node_count; i++) {
        if (record_find_mark(record, "@enabled %zu", i))
            return true;
        has_drive |= model->nodes[i].is_drive;
    }
    const struct record_frame *first = first_of_master(record);
    return !has_drive && first && first->time < record->end / 2;
}

static bool make_first_run(struct audit *audit, struct kept_run *run)
{
    struct strbuf text = {0};
    write_timed_run(&audit->model, "", "", FIRST_RUN_TIME, &text);
    if (!audit_keep_runs(audit, &text, 1, TIMELINE_FRAMES, run))
        return false;
    const struct test_result *test = run->record.test;
    if (!has_begun(&audit->model, &run->record) && test->state == TEST_PASSED &&
        test->program.fate == PROGRAM_ALIVE && !run->record.timeline->dropped) {
        write_timed_run(&audit->model, "", "", SLOW_START_TIME, &text);
        if (!audit_keep_runs(audit, &text, 1, TIMELINE_FRAMES, run))
            return false;
    }
    model_learn_writes(&audit->model, &run->record);
    return check_reference(audit, run) && check_silence(audit, &run->record);
}

/* With its nodes off, the master shows how often it tries again, and whether it waits for their boot-up. */
static void learn_retry_time(struct model *model, const struct record *first, const struct record *dead)
{
    const struct record_frame *usual = first_of_master(first);
    const struct record_frame *alone = first_of_master(dead);
    model->hears_boot_up = !alone || alone->time > usual->time + MILLISECOND;
    nanos longest = 0;
    nanos last = NEVER;
    for (const struct record_frame *heard = dead->frames; heard < dead->frames + dead->frame_count; heard++)
        if (record_is_from_master(heard) &&
            (heard->frame.id == COB_NMT || (heard->frame.id & ~0x7FU) == COB_SDO_REQUEST)) {
            longest = last == NEVER ? 0 : later(longest, heard->time - last);
            last = heard->time;
        }
    model->retry_time = RETRY_TIME_MIN + 2 * longest / SECOND * SECOND;
}

static bool try_stops(struct audit *audit, struct running_evidence evidence, struct running_guess *guess)
{
    static const char *const faults[] = {"node all power off", "node all fault emcy 0x5000"};
    struct strbuf texts[COUNT_OF(faults)] = {0};
    struct kept_run runs[COUNT_OF(faults)] = {0};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        char *lines =
            xasprintf("wait %s\n%s\n",
                      time_text_for_command(evidence.fault_time - setup_end(&audit->model)).text, faults[i]);
        write_timed_run(&audit->model, "", lines, evidence.window, &texts[i]);
        free(lines);
        evidence.stops[i] = &runs[i].record;
    }
    bool good = audit_keep_runs(audit, texts, COUNT_OF(faults), TIMELINE_FRAMES, runs);
    if (good && !audit->model.has_program && !first_of_master(&runs[0].record))
        good = audit_fail(
            audit, "the master has sent frames in the first run, but none in a later one. " COMES_BACK);
    if (good)
        running_improve_guess(&evidence, guess);
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        audit_clear_run(&runs[i]);
    return good;
}

static bool fail_for_no_start(struct audit *audit, const struct record *first)
{
    const struct timeline_entry *refusal = NULL;
    for (size_t i = 0; i < first->timeline->entry_count; i++)
        refusal =
            first->timeline->entries[i].kind == TIMELINE_REFUSAL ? &first->timeline->entries[i] : refusal;
    if (refusal)
        return audit_fail(audit, NEVER_RUNS ". The last request that %s has refused: %s", refusal->subject,
                          refusal->text);
    return audit_fail(audit, NEVER_RUNS ". See with --trace what it does without --audit");
}

static bool learn_running(struct audit *audit, const struct record *first, const struct record *dead)
{
    struct model *model = &audit->model;
    struct running_guess guess = {0};
    if (audit->scenario.defines_running) {
        model->running_source = RUNNING_GIVEN;
        return true;
    }
    if (running_take_drives(model, first))
        return true;
    /* The second attempt is for a master that stops by itself soon after its start. */
    for (int is_early = 0; is_early < 2 && !guess.is_sure; is_early++) {
        struct running_evidence evidence = {first, dead,
                                            .fault_time = running_fault_time(model, first, is_early)};
        evidence.window =
            is_early ? 400 * MILLISECOND
                     : earlier(later(2 * model->limit, 2 * SECOND), first->end - evidence.fault_time);
        if (evidence.window > 0 && !try_stops(audit, evidence, &guess))
            return false;
    }
    return running_take_guess(model, &guess) || running_take_none(model) || fail_for_no_start(audit, first);
}

static void log_running(const struct audit *audit)
{
    static const char advice[] = "give a scenario with \"condition running = ...\"";
    const struct model *model = &audit->model;
    struct strbuf *line = model->running_source == RUNNING_GIVEN ? NULL : logger_begin_line(audit->logger);
    if (model->running_source == RUNNING_NONE)
        strbuf_addf(line,
                    "nothing in the master's frames shows whether it runs, so some checks are left out (for "
                    "them, %s)",
                    advice);
    else if (line)
        strbuf_addf(line, "running means: %s (to change this, %s)", model->running, advice);
    logger_flush(audit->logger);
}

static char *describe_frame(const struct record *record, size_t place)
{
    const struct record_frame *heard = &record->frames[place];
    return place == record->frame_count
               ? xstrdup("nothing")
               : xasprintf("%s at %.6f s", candump_text(&heard->frame).text, (double)heard->time / SECOND);
}

static void compare_runs(struct audit *audit, const struct record *a, const struct record *b)
{
    nanos end = earlier(a->end, b->end) - MILLISECOND;
    size_t i = 0;
    while (i < a->frame_count && i < b->frame_count && a->frames[i].time == b->frames[i].time &&
           a->frames[i].frame.id == b->frames[i].frame.id &&
           a->frames[i].frame.length == b->frames[i].frame.length &&
           memcmp(a->frames[i].frame.data, b->frames[i].frame.data, a->frames[i].frame.length) == 0)
        i++;
    if ((i == a->frame_count || a->frames[i].time >= end) &&
        (i == b->frame_count || b->frames[i].time >= end))
        return;
    char *frames[] = {describe_frame(a, i), describe_frame(b, i)};
    audit->repeat_note =
        xasprintf("the master does not repeat: without a fault, one run has %s and another %s. Threads "
                  "that race, random numbers and process ids cause this. A finding may not repeat either",
                  frames[0], frames[1]);
    free(frames[0]);
    free(frames[1]);
}

static bool make_reference(struct audit *audit, const struct record *first)
{
    struct model *model = &audit->model;
    struct strbuf lines = {0};
    struct strbuf text = {0};
    strbuf_add(&lines, "wait until running at most 60s\nwait 100ms\n");
    for (size_t i = 0; i < model->node_count; i++)
        strbuf_addf(&lines, "print \"@speed %zu\" shaft %s speed\n", i,
                    rig_shaft_name(device_shaft(model->nodes[i].device)));
    write_timed_run(model, "", lines.data, STEADY_TIME + later(model->limit, SECOND), &text);
    strbuf_free(&lines);
    const struct record *record = &audit->reference.record;
    if (!audit_keep_runs(audit, &text, 1, TIMELINE_FULL, &audit->reference))
        return false;
    if (model->has_program)
        compare_runs(audit, first, record);
    if (record->running_count)
        model_learn_cycle(model, record);
    if (!check_reference(audit, &audit->reference))
        return false;
    audit_note_empty_checks(audit, NULL, record);
    if (record->running_count)
        return true;
    if (audit->repeat_note && model->running_source != RUNNING_GIVEN)
        return audit_fail(audit, "%s", audit->repeat_note);
    return fail_with_output(audit, &audit->reference,
                            "without any fault, the master never runs: \"running\" has not held in 60 s",
                            model->has_program
                                ? "If it needs a start command, give that in the \"setup\" of a scenario"
                                : "If it needs a start command, or keeps the stop of an earlier run, send "
                                  "the start or the acknowledgement in the \"setup\" of a scenario");
}

struct probe {
    struct trial trial;
    bool *finding; /* is set if the master stops */
};

struct probe_list {
    struct audit *audit;
    struct probe *items;
    size_t count;
};

static void add_probe(struct probe_list *list, size_t node, const char *fault, enum audit_phase phase,
                      bool *finding)
{
    struct trial_step step = {audit_catalog_find(&list->audit->catalog, fault, phase), .target.node = node};
    struct probe *probe = ARRAY_APPEND(list->items, list->count);
    probe->trial = (struct trial){{step}, .count = 1};
    probe->finding = finding;
}

static void take_probe(void *context, size_t place, struct run_outcome *outcome)
{
    const struct probe_list *list = context;
    const struct probe *probe = &list->items[place];
    struct record record;
    struct run_judgement judgement;
    if (outcome->ending == RUN_TIMED_OUT)
        return;
    record_read(&record, &outcome->result.tests[0], list->audit->model.rig);
    symptom_judge(&list->audit->model, &probe->trial, &record, &judgement);
    *probe->finding |= judgement.reaction != NEVER || (judgement.is_complete && !record.running_count);
    record_clear(&record);
}

static void list_probes(struct probe_list *list, size_t number)
{
    const struct model *model = &list->audit->model;
    struct model_node *node = &model->nodes[number];
    if (model->node_count > 1) {
        node->is_needed = false;
        add_probe(list, number, "power off", PHASE_RUNNING, &node->is_needed);
        add_probe(list, number, "emcy", PHASE_RUNNING, &node->is_needed);
        add_probe(list, number, "mute", PHASE_START_UP, &node->is_needed);
    }
    if (node->periods[DATA_PDO] && !node->is_used[DATA_PDO])
        add_probe(list, number, "pdo-drop", PHASE_RUNNING, &node->is_used[DATA_PDO]);
    if (node->periods[DATA_SRDO] && !node->is_used[DATA_SRDO])
        add_probe(list, number, "srdo-missing", PHASE_RUNNING, &node->is_used[DATA_SRDO]);
}

/* Finds out which nodes the master depends on, and on which of their data. */
static bool probe_nodes(struct audit *audit)
{
    struct model *model = &audit->model;
    struct probe_list list = {.audit = audit};
    for (size_t i = 0; i < model->node_count; i++) {
        if (list.count < audit->budget / 4 && model_can_stop(model))
            list_probes(&list, i);
        else if (model->node_count > 1)
            model->nodes[i].is_needed = model->nodes[i].write_count > 0;
    }
    struct strbuf *texts = xcalloc(list.count + 1, sizeof *texts);
    for (size_t i = 0; i < list.count; i++)
        trial_write_run(model, &list.items[i].trial, &texts[i]);
    bool good = audit_run_scenarios(audit, texts, list.count, TIMELINE_FRAMES, take_probe, &list);
    for (struct model_node *node = model->nodes; node < model->nodes + model->node_count; node++)
        node->is_used[DATA_POLL] |= node->periods[DATA_POLL] && node->is_encoder && !model_uses_data(node);
    free(texts);
    free(list.items);
    return good;
}

bool audit_learn(struct audit *audit)
{
    struct kept_run first = {0};
    struct kept_run dead = {0};
    struct strbuf text = {0};
    bool good = make_first_run(audit, &first);
    if (good) {
        write_timed_run(&audit->model, "node all power off", "", first.record.end - setup_end(&audit->model),
                        &text);
        good = audit_keep_runs(audit, &text, 1, TIMELINE_FRAMES, &dead);
    }
    if (good)
        learn_retry_time(&audit->model, &first.record, &dead.record);
    good = good && learn_running(audit, &first.record, &dead.record);
    if (good)
        log_running(audit);
    good = good && make_reference(audit, &first.record) && probe_nodes(audit);
    /* A broken rule may be the reason why the master never runs. */
    const struct record *plain = audit->reference.record.test ? &audit->reference.record : &first.record;
    if (plain->test)
        audit_note_violations(audit, &(struct trial){0}, plain);
    char *failure = audit->failure;
    audit->failure = NULL;
    audit_confirm(audit);
    if (failure)
        free(audit->failure);
    audit->failure = failure ? failure : audit->failure;
    audit_clear_run(&first);
    audit_clear_run(&dead);
    return good;
}
