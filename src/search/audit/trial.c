#include "search/audit/trial.h"

#include <math.h>
#include <string.h>

#include "rig/rig_shaft.h"

enum {
    VALUES_IN_A_MARK = 12,
};

/* A run watches for this much longer than the limit, which covers a node's boot time. */
#define MARGIN (300 * MILLISECOND)

struct trial_writer {
    const struct model *model;
    struct strbuf *out;
    bool has_marks;
    bool lets_sleep;    /* a master that is silent may only be waiting to try again */
    size_t setup_lines; /* that have been written */
    bool has_fault;     /* likewise */
};

bool trial_has(const struct trial *trial, unsigned traits)
{
    for (size_t i = 0; i < trial->count; i++)
        if (trial->steps[i].fault->traits & traits)
            return true;
    return false;
}

bool trial_is_harmless(const struct trial *trial)
{
    for (size_t i = 0; i < trial->count; i++)
        if (!(trial->steps[i].fault->traits & IS_HARMLESS))
            return false;
    return true;
}

void trial_add_words(const struct model *model, const struct trial *trial, struct strbuf *out)
{
    for (size_t i = 0; i < trial->count; i++) {
        const struct trial_step *step = &trial->steps[i];
        strbuf_add(out, i ? ", and then " : "");
        audit_fault_expand(model, step->fault->words, &step->target, out);
        if (step->fault->phase == PHASE_START_UP)
            strbuf_add(out, *step->instant.frame ? " during the start-up" : " at the start");
    }
    if (!trial->count)
        strbuf_add(out, "there is no fault");
}

void trial_add_instant(const struct trial_step *step, struct strbuf *out)
{
    const struct audit_instant *instant = &step->instant;
    if (!*instant->frame) {
        strbuf_add(out, step->fault->phase == PHASE_RUNNING ? "once it runs" : "at the start");
        return;
    }
    strbuf_addf(out, "just %s frame %s", instant->is_before ? "before" : "after", instant->frame);
    if (instant->number > 1)
        strbuf_addf(out, " number %u", instant->number);
}

void trial_add_fault_end(const struct model *model, const struct trial_step *step, struct strbuf *out)
{
    const char *lines = step->fault->lines;
    const char *end = step->fault->traits & IS_TEMPORARY ? ""
                      : strstr(lines, "$node power off") ? "node $node power on\n"
                      : strstr(lines, "$node fault")     ? "node $node clear\n"
                      : strstr(lines, "$bus fault")      ? "bus $bus clear\n"
                                                         : "";
    audit_fault_expand(model, end, &step->target, out);
}

const char *trial_stopped(const struct model *model)
{
    return model->has_program ? "not running or program ended" : "not running";
}

nanos trial_start_limit(const struct model *model)
{
    return (2 * model->start / SECOND + 5) * SECOND;
}

nanos trial_fall_limit(const struct model *model)
{
    return later(50 * MILLISECOND, 3 * model->cycle / MILLISECOND * MILLISECOND);
}

bool trial_add_held(const struct model *model, const struct model_node *drive, struct strbuf *out)
{
    const char *shaft = rig_shaft_name(device_shaft(drive->device));
    if (!drive->is_drive || !audit_scenario_has_shaft_line(model->scenario, shaft, "brake") ||
        !audit_scenario_has_shaft_line(model->scenario, shaft, "load"))
        return false;
    strbuf_addf(out, "shaft %s braked or node %s drive enabled", shaft, drive->name);
    return true;
}

static void add_lines(const struct trial_writer *writer, const char *lines)
{
    while (*lines) {
        size_t length = strcspn(lines, "\n");
        strbuf_addf(writer->out, "  %.*s\n", (int)length, lines);
        lines += length + (lines[length] != '\0');
    }
}

static void add_wait(const struct trial_writer *writer, nanos time)
{
    strbuf_addf(writer->out, "  wait %s\n", time_text_for_command(time).text);
}

/* `limit_words` are "within" or "at most". */
static void add_wait_until(const struct trial_writer *writer, const char *condition, const char *limit_words,
                           nanos time)
{
    strbuf_addf(writer->out, "  wait until %s %s %s\n", condition, limit_words,
                time_text_for_command(time).text);
}

static void add_mark(const struct trial_writer *writer, const char *name, size_t number)
{
    if (writer->has_marks)
        strbuf_addf(writer->out, "  print \"@%s %zu\"\n", name, number);
}

static void add_started_nodes(const struct model *model, struct strbuf *out)
{
    size_t count = 0;
    for (size_t i = 0; i < model->node_count; i++)
        if (model->nodes[i].is_started)
            strbuf_addf(out, count++ ? ",%s" : " and node %s", model->nodes[i].name);
    strbuf_add(out, count ? " state operational" : "");
}

/* A PLC is not restarted for each run, so at first its frames may still say that it runs. */
static void add_runs(const struct model *model, struct strbuf *out)
{
    strbuf_add(out, "running");
    if (!model->has_program)
        add_started_nodes(model, out);
}

static void watch_values(const struct trial_writer *writer, size_t number)
{
    const struct model_node *node = &writer->model->nodes[number];
    for (size_t first = 0; first < node->write_count; first += VALUES_IN_A_MARK) {
        strbuf_addf(writer->out, "  when %snode %s state %s do print \"@values %zu %zu\"",
                    model_can_stop(writer->model) ? "running and " : "", node->name,
                    model_working_state(writer->model, node), number, first);
        for (size_t i = first; i < node->write_count && i < first + VALUES_IN_A_MARK; i++)
            strbuf_addf(writer->out, " node %s %04X:%X", node->name, node->writes[i].index,
                        node->writes[i].sub);
        strbuf_add(writer->out, "\n");
    }
}

static void watch_shaft(const struct trial_writer *writer, size_t number)
{
    const struct model_node *node = &writer->model->nodes[number];
    const char *shaft = rig_shaft_name(device_shaft(node->device));
    struct strbuf held = {0};
    if (node->is_drive)
        strbuf_addf(writer->out, "  when node %s drive enabled do print \"@enabled %zu\"\n", node->name,
                    number);
    strbuf_addf(writer->out, "  when shaft %s crashed do print \"@crashed %zu\"\n", shaft, number);
    strbuf_addf(writer->out, "  when shaft %s falling longer than %s do print \"@falling %zu\"\n", shaft,
                time_text_for_command(trial_fall_limit(writer->model)).text, number);
    if (trial_add_held(writer->model, node, &held))
        strbuf_addf(writer->out,
                    "  when %s do print \"@held %zu\"\n  when not (%s) do print \"@loose %zu\"\n", held.data,
                    number, held.data, number);
    strbuf_free(&held);
}

/* The position has wrapped if it is near both ends of its range within a short time. */
static void watch_wrap(const struct trial_writer *writer, const struct model_node *node)
{
    const struct model_wrap *wrap = &node->wrap;
    int64_t near = 2 + (int64_t)fabs(audit_wrap_speed(node) * 0.01 / wrap->turns_per_count);
    strbuf_addf(writer->out, "  when node %s 6004:0 < %jd do print \"@end low\"\n", node->name,
                (intmax_t)(wrap->lowest + near));
    strbuf_addf(writer->out, "  when node %s 6004:0 > %jd do print \"@end high\"\n", node->name,
                (intmax_t)(wrap->highest - near));
}

static void watch(const struct trial_writer *writer, const struct trial *trial)
{
    const struct model *model = writer->model;
    if (model->has_program)
        add_lines(writer, "when program ended do print \"@ended\"");
    for (size_t i = 0; i < model->node_count; i++)
        if (model->nodes[i].watches_shaft)
            watch_shaft(writer, i);
    if (model->running_source == RUNNING_UNKNOWN)
        return;
    strbuf_add(writer->out, "  when ");
    add_runs(model, writer->out);
    strbuf_addf(writer->out, "%s do print \"@running\"\n  when %s do print \"@stopped\"\n",
                model->has_program ? " and not program ended" : "", trial_stopped(model));
    for (size_t i = 0; i < model->node_count; i++)
        watch_values(writer, i);
    if (trial->count && trial->steps[0].fault->cause == CAUSE_WRAP)
        watch_wrap(writer, &model->nodes[trial->steps[0].target.node]);
}

static void add_setup(struct trial_writer *writer, size_t count)
{
    const struct model *model = writer->model;
    for (; writer->setup_lines < count; writer->setup_lines++) {
        const struct audit_setup_line *line = &model->scenario->setup[writer->setup_lines];
        if (line->trigger_length && writer->has_marks)
            strbuf_addf(writer->out, "  %.*s do print \"@expects %zu\"\n", (int)line->trigger_length,
                        line->text, writer->setup_lines);
        if (!writer->has_fault)
            add_lines(writer, line->text);
        else if (line->after_fault && line->is_wait_until)
            strbuf_addf(writer->out, "  %s at most %s\n", line->after_fault,
                        time_text_for_command(trial_start_limit(model)).text);
        else if (line->after_fault)
            add_lines(writer, line->after_fault);
        if (!writer->has_fault && line->waits)
            add_mark(writer, "setup", writer->setup_lines);
    }
}

/* After a fault at the start-up, the waits at the end of the setup have nothing to wait for. */
static size_t count_needed_setup_lines(const struct audit_scenario *scenario)
{
    size_t count = scenario->setup_count;
    while (count && (scenario->setup[count - 1].waits || !scenario->setup[count - 1].after_fault) &&
           !strchr(scenario->setup[count - 1].text, '\n'))
        count--;
    return count;
}

static size_t count_instant_setup_lines(const struct audit_scenario *scenario)
{
    size_t count = 0;
    while (count < scenario->setup_count && !scenario->setup[count].waits)
        count++;
    return count;
}

static void add_fault(const struct trial_writer *writer, const struct trial_step *step)
{
    struct strbuf lines = {0};
    audit_fault_expand(writer->model, step->fault->lines, &step->target, &lines);
    char *first = lines.data;
    for (unsigned line = 1; line < step->only_line; line++)
        first += strcspn(first, "\n") + 1;
    if (step->only_line)
        first[strcspn(first, "\n")] = '\0';
    add_lines(writer, first ? first : "");
    strbuf_free(&lines);
}

static void begin(struct trial_writer *writer, const struct trial *trial, const char *title,
                  const char *first)
{
    const struct model *model = writer->model;
    strbuf_add(writer->out, strbuf_text(&model->scenario->definitions));
    strbuf_add(writer->out, model->running_lines ? model->running_lines : "");
    strbuf_addf(writer->out, "%stest \"%s\"\n", writer->out->length ? "\n" : "", title);
    if (trial->count && trial->steps[0].fault->phase == PHASE_UPTIME)
        add_fault(writer, &trial->steps[0]);
    add_lines(writer, "rig reset");
    if (model->has_program && writer->lets_sleep)
        add_lines(writer, "program may-sleep");
    if (writer->has_marks)
        watch(writer, trial);
    add_setup(writer, count_instant_setup_lines(model->scenario));
    add_lines(writer, first);
}

static void wait_for_instant(struct trial_writer *writer, const struct trial *trial, size_t number)
{
    const struct model *model = writer->model;
    const struct trial_step *step = &trial->steps[number];
    bool is_running = step->fault->phase == PHASE_RUNNING;
    nanos limit = trial_start_limit(model) + (number ? model->retry_time / SECOND * SECOND : 0);
    struct strbuf words = {0};
    add_setup(writer, is_running ? model->scenario->setup_count : step->instant.setup_lines);
    if (is_running && (!number || trial->steps[0].fault->phase != PHASE_RUNNING)) {
        add_runs(model, &words);
        add_wait_until(writer, words.data, "within", limit);
        if (model->settle)
            add_wait(writer, model->settle);
        strbuf_clear(&words);
    }
    if (*step->instant.frame && step->fault->phase != PHASE_UPTIME) {
        trial_add_instant(step, &words);
        bool is_plain = !step->instant.is_before && step->instant.number == 1;
        add_wait_until(writer, words.data + (is_plain ? strlen("just after ") : 0), "within", limit);
    }
    strbuf_free(&words);
}

static void add_steps(struct trial_writer *writer, const struct trial *trial, const char *before_last)
{
    for (size_t i = 0; i < trial->count; i++) {
        const struct trial_step *step = &trial->steps[i];
        if (step->fault->phase != PHASE_UPTIME)
            wait_for_instant(writer, trial, i);
        if (i + 1 == trial->count)
            add_lines(writer, before_last);
        add_mark(writer, "fault", i);
        if (step->fault->phase != PHASE_UPTIME)
            add_fault(writer, step);
        add_mark(writer, "done", i);
        writer->has_fault = true;
    }
    const struct audit_scenario *scenario = writer->model->scenario;
    add_setup(writer, trial->count ? count_needed_setup_lines(scenario) : scenario->setup_count);
}

void trial_write_plain_run(const struct model *model, const char *first, const char *lines,
                           struct strbuf *out)
{
    struct trial_writer writer = {model, out, .has_marks = true, .lets_sleep = true};
    begin(&writer, &(struct trial){0}, "the reference run", first);
    writer.has_fault = *first;
    add_setup(&writer, model->scenario->setup_count);
    add_lines(&writer, lines);
    strbuf_add(out, "end\n");
}

static void wait_for_stop(const struct trial_writer *writer, nanos time)
{
    if (model_can_stop(writer->model))
        add_wait_until(writer, trial_stopped(writer->model), "at most", time);
    else
        add_wait(writer, time);
}

static void wait_for_start(const struct trial_writer *writer, nanos time)
{
    struct strbuf runs = {0};
    add_runs(writer->model, &runs);
    strbuf_add(&runs, writer->model->has_program ? " or program ended" : "");
    add_wait_until(writer, runs.data, "at most", time);
    strbuf_free(&runs);
}

static void print_travel(const struct trial_writer *writer, const struct model_node *node, unsigned number)
{
    strbuf_addf(writer->out, "  print \"@shaft %u\" shaft %s position\n", number,
                rig_shaft_name(device_shaft(node->device)));
}

/* Waits for the stop, sees whether it lasts, ends the fault, and waits for a restart. */
static void watch_running_fault(const struct trial_writer *writer, const struct trial *trial, nanos limit)
{
    const struct model *model = writer->model;
    const struct trial_step *step = trial_last(trial);
    const struct model_node *node = &model->nodes[step->target.node];
    if (step->fault->traits & NEEDS_SECOND_SENSOR && model_second_sensor(model, node)) {
        print_travel(writer, node, 0);
        wait_for_stop(writer, SECOND_SENSOR_TIME);
        print_travel(writer, node, 1);
    }
    wait_for_stop(writer, limit);
    if (step->fault->traits & IS_HARMLESS) {
        add_wait(writer, MARGIN / 3);
        return;
    }
    if (step->fault->traits & IS_BUSY || node->is_drive)
        add_wait(writer, node->is_drive ? limit : 2 * SECOND);
    if (!(step->fault->traits & (IS_HIDDEN | STOP_IS_OPTIONAL | HITS_PROGRAM)) && model_can_stop(model)) {
        wait_for_start(writer, MARGIN);
        wait_for_stop(writer, limit);
    }
    add_mark(writer, "clear", 0);
    struct strbuf end = {0};
    trial_add_fault_end(model, step, &end);
    add_lines(writer, strbuf_text(&end));
    strbuf_free(&end);
    wait_for_start(writer, trial->waits_for_restart ? model->retry_time + model->start : MARGIN);
    /* It may run again with a configuration that the fault has undone. */
    wait_for_stop(writer,
                  step->fault->family == FAMILY_REBOOT || !model_can_stop(model) ? limit : MARGIN / 3);
}

void trial_write_run(const struct model *model, const struct trial *trial, struct strbuf *out)
{
    struct trial_writer writer = {model, out, .has_marks = true, .lets_sleep = true};
    const struct trial_step *step = trial_last(trial);
    nanos limit = model_node_limit(model, &model->nodes[step->target.node]) + MARGIN;
    begin(&writer, trial, "a run of the audit", "");
    add_steps(&writer, trial, "");
    add_mark(&writer, "watch", 0);
    if (step->fault->phase == PHASE_RUNNING) {
        watch_running_fault(&writer, trial, limit);
    } else {
        bool may_start = step->fault->traits & (IS_TEMPORARY | IS_HARMLESS) || trial->count > 1;
        wait_for_start(&writer, model->start + later(may_start ? model->retry_time : 2 * SECOND, limit));
        limit += step->fault->phase == PHASE_LONG_RUN ? SHORT_CLOCK_WRAP : 0;
        bool comes_later = step->fault->phase == PHASE_UPTIME || step->fault->cause == CAUSE_WRAP;
        wait_for_stop(&writer,
                      limit + (comes_later ? model->steady - model->start + model->longest_cycle : 0));
        add_wait(&writer, MARGIN / 3);
    }
    add_mark(&writer, "over", 0);
    strbuf_add(out, "end\n");
}

void trial_write_test(const struct model *model, const struct trial *trial, const char *title,
                      const struct trial_checks *checks, struct strbuf *out)
{
    bool is_brief = trial->count == 1 && trial->steps[0].fault->phase == PHASE_RUNNING && !*checks->first &&
                    strchr(checks->after, '\n') == strrchr(checks->after, '\n');
    struct trial_writer writer = {model, out, .lets_sleep = trial->count && !is_brief};
    begin(&writer, trial, title, checks->first);
    add_steps(&writer, trial, checks->before);
    add_lines(&writer, checks->after);
    strbuf_add(out, "end\n");
}
