#include "panel/session.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/minmax.h"
#include "script/script.h"

enum {
    SCENARIO_MAX = 15 << 20, /* with a last command and remark, still a file that encsimd loads */
};

static const char heading[] =
    "# What was done on encsim's front panel. To repeat it, add --scenario and this file to the same\n"
    "# encsimd command. The first wait counts from power-on.\n";

void session_clear(struct panel_session *session)
{
    strbuf_free(&session->scenario);
    *session = (struct panel_session){0};
}

static void record(struct panel_session *session, nanos time, const char *command)
{
    if (session->full)
        return;
    int64_t microseconds = (time - session->last_command) / MICROSECOND;
    if (microseconds)
        strbuf_addf(&session->scenario, "wait %" PRId64 ".%06" PRId64 "s\n", microseconds / 1000000,
                    microseconds % 1000000);
    strbuf_add(&session->scenario, command);
    session->last_command = time;
    session->commands++;
    session->full = session->scenario.length >= SCENARIO_MAX;
    if (session->full)
        strbuf_add(&session->scenario, "# The recording ends here, at 15 MiB.\n");
}

struct session_outcome {
    struct strbuf *output;
    struct problem *problem;
    bool succeeded;
};

static void on_print(void *context, const char *text)
{
    struct session_outcome *outcome = context;
    strbuf_add(outcome->output, text);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    struct session_outcome *outcome = context;
    (void)now;
    outcome->succeeded = !failure;
    if (failure)
        *outcome->problem = *failure;
}

/* A control character would reach the scenario, and from there someone's terminal. Tabs do no harm. */
static bool check_characters(const char *text, size_t length, struct problem *problem)
{
    for (size_t i = 0, step; i < length; i += step) {
        if (!(step = utf8_length(text + i, length - i)))
            return problem_set(problem, "the command is not UTF-8 text");
        struct strbuf shown = {0};
        strbuf_add_printable_bytes(&shown, text + i, step);
        bool is_control = shown.length != step && text[i] != '\t';
        if (is_control)
            problem_set(problem, "the command has a control character, %s", shown.data);
        strbuf_free(&shown);
        if (is_control)
            return false;
    }
    return true;
}

/* Waiting, repeating and quitting belong to scenarios. Gives the command with one newline after it. */
static bool check_line(const struct strbuf *line, struct strbuf *command, struct problem *problem)
{
    const char *text = strbuf_text(line);
    size_t length = strcspn(text, "\r\n");
    if (length + strspn(text + length, "\r\n") != line->length)
        return problem_set(problem, "the panel takes one line of text at a time");
    if (!check_characters(text, length, problem))
        return false;
    char word[8] = "";
    sscanf(text, "%7s", word);
    static const char *const verbs[] = {"shaft", "node", "bus", "send", NULL};
    if (!ascii_equals_any(word, strlen(word), verbs))
        return problem_set(
            problem, "the panel takes commands that begin with \"shaft\", \"node\", \"bus\" or \"send\"; "
                     "encsimctl takes the others");
    strbuf_add_bytes(command, text, length);
    strbuf_add(command, "\n");
    return true;
}

static bool run(struct rig *rig, nanos time, const char *command, struct session_outcome *outcome)
{
    /* With no loader, no command can name a file. */
    const struct command_source source = {.text = command, .first_line = 1};
    struct command_list *list = command_list_parse(rig, &source, outcome->problem);
    if (!list)
        return false;
    problem_set(outcome->problem, "the rig has stopped");
    const struct script_sink sink = {.print = on_print, .done = on_done, .context = outcome};
    struct script *script = script_start(rig, time, list, &sink);
    rig_run_commands(rig, time);
    script_free(script);
    return outcome->succeeded;
}

bool session_run(struct panel_session *session, struct rig *rig, const struct strbuf *line,
                 struct strbuf *output, struct problem *problem)
{
    /* The next whole microsecond: the scenario can name it exactly, and nothing has run at it yet. */
    nanos time = (rig_now(rig) / MICROSECOND + 1) * MICROSECOND;
    struct strbuf command = {0};
    struct session_outcome outcome = {.output = output, .problem = problem};
    size_t printed = output->length;
    bool succeeded = check_line(line, &command, problem) && run(rig, time, command.data, &outcome);
    bool only_read = output->length > printed;
    if (succeeded && !only_read)
        record(session, time, command.data);
    strbuf_free(&command);
    return succeeded;
}

struct session_reader {
    const struct panel_session *session;
    bool begun;
    size_t offset;
    size_t end;
};

static ssize_t read_scenario(void *state, char *block)
{
    struct session_reader *reader = state;
    if (!reader->begun) {
        reader->begun = true;
        return snprintf(block, HTTP_BLOCK, "%s", heading);
    }
    size_t size = min_size(reader->end - reader->offset, HTTP_BLOCK);
    memcpy(block, strbuf_text(&reader->session->scenario) + reader->offset, size);
    reader->offset += size;
    return (ssize_t)size;
}

struct http_download session_download(const struct panel_session *session)
{
    struct session_reader *reader = xcalloc(1, sizeof *reader);
    *reader = (struct session_reader){.session = session, .end = session->scenario.length};
    return (struct http_download){.filename = "panel.scenario", .read = read_scenario, .state = reader};
}
