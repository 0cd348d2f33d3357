#include "control/client.h"

#include <errno.h>
#include <ev.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/json.h"
#include "base/minmax.h"
#include "control/loader.h"
#include "control/peer.h"
#include "formats/scenario.h"
#include "formats/text.h"
#include "report/console.h"

/* Seconds between looks at whether a client that has stopped sending is still there. */
#define HANGUP_CHECK 1.0

enum {
    OUTPUT_MAX = 8 << 20,
    LINES_IN_A_TURN = 256,
};

struct control_client {
    struct live *live;
    ev_io reading;
    ev_io writing;
    ev_idle backlog; /* lines are waiting: one command runs in each turn of the loop, and frames go between */
    ev_timer hangup;
    char input[COMMAND_LINE_MAX + 2];
    size_t input_size;
    struct strbuf output;
    size_t sent;
    bool has_ended; /* its input */
    bool is_broken;

    bool json;
    bool wants_warnings;
    char *folder;
    bool in_block;
    unsigned first_line; /* 0 for a single command */
    struct strbuf text;
    struct included_text included;
    struct loader *loader;
    struct script *script;
    bool is_busy;
    bool is_running;         /* its script */
    size_t title_width;      /* of the script's tests */
    struct test_result test; /* the one in progress */
    size_t passed;
    size_t failed;
};

static void answer(struct control_client *client, const struct problem *failure)
{
    strbuf_add(&client->output, failure ? "error " : "ok");
    if (failure)
        strbuf_add_printable(&client->output, failure->text);
    strbuf_add(&client->output, "\n");
    client->is_busy = false;
}

static void set_running(struct control_client *client, bool is_running)
{
    if (is_running != client->is_running)
        live_count_commands(client->live, is_running);
    client->is_running = is_running;
}

static void on_print(void *context, const char *text)
{
    struct control_client *client = context;
    for (size_t length; *text && !client->is_broken; text += length + 1) {
        length = strcspn(text, "\n");
        strbuf_addf(&client->output, "out %.*s\n", (int)length, text);
        client->is_broken = client->output.length > OUTPUT_MAX;
    }
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    (void)now;
    struct control_client *client = context;
    struct problem summary;
    set_running(client, false);
    problem_set(&summary, "%zu passed, %zu failed", client->passed, client->failed);
    if (client->passed && !client->failed && !client->json)
        strbuf_addf(&client->output, "out %s\n", summary.text);
    answer(client, failure || !client->failed ? failure : &summary);
}

static void warn(struct control_client *client, enum severity severity, const char *line)
{
    report(rig_reporter(live_rig(client->live)), severity, "%s", line);
    if (!client->wants_warnings || client->output.length > OUTPUT_MAX)
        return;
    strbuf_add(&client->output, "warning ");
    strbuf_add_printable(&client->output, line);
    strbuf_add(&client->output, "\n");
}

static void on_line(void *context, const struct line_report *line)
{
    struct control_client *client = context;
    if (line->name && line->stage == LINE_MET)
        test_result_note_time(&client->test, line->name, line->measured, line->limit);
}

static void on_test_ends(void *context, const struct verdict *verdict)
{
    struct control_client *client = context;
    struct strbuf line = {0};
    ++*(verdict->failure ? &client->failed : &client->passed);
    if (client->json) {
        json_t *reaction =
            verdict->reaction == NEVER ? json_null() : json_decimals((double)verdict->reaction / SECOND, 6);
        json_append(&line, json_pack("{so so so}", "test", json_text(verdict->title), "reaction", reaction,
                                     "failure", json_text(verdict->failure ? verdict->failure->text : NULL)));
        strbuf_add(&line, "\n");
    } else {
        client->test.title = xstrdup(verdict->title);
        test_result_set_verdict(&client->test, verdict);
        console_add_verdict(&client->test, client->title_width, &line);
    }
    on_print(client, strbuf_text(&line));
    strbuf_free(&line);
    test_result_clear(&client->test);
    for (size_t i = 0; i < verdict->warning_count; i++)
        warn(client, SEVERITY_WARNING, verdict->warnings[i]);
}

static void on_warning(void *context, enum severity severity, const char *line)
{
    struct control_client *client = context;
    /* A text that plays a recording is parsed twice, and the second time gives the same warnings. */
    if (!loader_has_read(client->loader))
        warn(client, severity, line);
}

/* Virtual time keeps running between two calls from outside, so a missed deadline can look as if it was met.
 */
static void warn_of_running_clock(struct control_client *client, const struct command_list *list)
{
    if (live_is_virtual(client->live) && !live_is_lockstep(client->live) &&
        command_list_begins_with_timed_wait(list) && !control_peer_is_descendant(client->reading.fd))
        warn(
            client, SEVERITY_WARNING,
            "warning: virtual time runs on between two calls of encsimctl, so this wait may begin much later "
            "than the command before it; start encsimd with --lockstep");
}

static void start_script(struct control_client *client, struct command_list *list, nanos now)
{
    struct rig *rig = live_rig(client->live);
    client->title_width = client->passed = client->failed = 0;
    for (size_t i = 0; i < command_list_test_count(list); i++)
        client->title_width =
            max_size(client->title_width, verdict_title_width(command_list_test_title(list, i)));
    warn_of_running_clock(client, list);
    set_running(client, true);
    client->script = script_start(rig, now, list,
                                  &(struct script_sink){.print = on_print,
                                                        .done = on_done,
                                                        .line = on_line,
                                                        .test_ends = on_test_ends,
                                                        .context = client,
                                                        .json = client->json,
                                                        .is_paced = !live_is_lockstep(client->live)});
    rig_run_commands(rig, now);
}

/* It is called again once the recordings that the commands need have been read. */
static void start(void *context)
{
    struct control_client *client = context;
    struct rig *rig = live_rig(client->live);
    nanos now = live_wake(client->live);
    struct command_source source = {.text = strbuf_text(&client->text),
                                    .file = client->first_line ? LOADER_CLIENT_FILE : NULL,
                                    .first_line = client->first_line,
                                    .load = loader_load,
                                    .context = client->loader,
                                    .warnings = &(struct reporter){on_warning, client}};
    struct problem problem;
    /* The second parse must see the same lines as the first. */
    bool good = loader_has_read(client->loader) ||
                scenario_include(&source, client->folder ? client->folder : ".", &client->included, &problem);
    included_text_apply(&client->included, &source);
    struct command_list *list = good ? command_list_parse(rig, &source, &problem) : NULL;
    if (list && loader_has_requests(client->loader)) {
        command_list_free(list);
        if (loader_start(client->loader, client->live, start, client, &problem))
            return;
        list = NULL;
    }
    loader_free(client->loader);
    client->loader = NULL;
    strbuf_free(&client->text);
    included_text_clear(&client->included);
    if (list)
        start_script(client, list, now);
    else
        answer(client, &problem);
}

static void run(struct control_client *client)
{
    script_free(client->script);
    client->script = NULL;
    client->is_busy = true;
    client->loader = loader_new(client->folder);
    start(client);
}

static void refuse(struct control_client *client, const char *reason)
{
    struct problem problem;
    problem_set(&problem, "%s", reason);
    answer(client, &problem);
    client->has_ended = true;
    client->in_block = false;
    client->input_size = 0;
}

static const char *argument_of(const char *line, const char *word)
{
    return strncmp(line, word, strlen(word)) == 0 ? line + strlen(word) : NULL;
}

/* Returns whether it has started a command. */
static bool take_line(struct control_client *client, const char *line)
{
    const char *argument;
    if (client->in_block && strcmp(line, "@end") == 0) {
        client->in_block = false;
    } else if (client->in_block || *line != '@') {
        strbuf_addf(&client->text, "%s\n", line);
        client->first_line = client->in_block ? client->first_line : 0;
    } else if (strcmp(line, "@json") == 0) {
        client->json = true;
        return false;
    } else if (strcmp(line, "@warnings") == 0) {
        client->wants_warnings = true;
        return false;
    } else if ((argument = argument_of(line, "@folder "))) {
        free(client->folder);
        client->folder = xstrdup(argument);
        return false;
    } else if ((argument = argument_of(line, "@begin "))) {
        client->in_block = true;
        client->first_line = (unsigned)max_i64(min_i64(strtol(argument, NULL, 10), INT32_MAX), 1);
    } else {
        strbuf_addf(&client->text, "%s\n", line);
    }
    if (client->text.length > TEXT_FILE_MAX)
        refuse(client, "the commands are too long: the limit is 16 MiB");
    else if (!client->in_block)
        run(client);
    return !client->in_block;
}

static bool has_line(const struct control_client *client)
{
    return memchr(client->input, '\n', client->input_size) || client->input_size == sizeof client->input ||
           (client->has_ended && client->input_size);
}

static bool takes_lines(const struct control_client *client)
{
    return !client->is_busy && !client->output.length && has_line(client) &&
           live_takes_commands(client->live);
}

static void take_lines(struct control_client *client)
{
    for (int lines = 0; lines < LINES_IN_A_TURN && takes_lines(client); lines++) {
        const char *newline = memchr(client->input, '\n', client->input_size);
        size_t length = newline ? (size_t)(newline - client->input) : client->input_size;
        if (length > COMMAND_LINE_MAX || memchr(client->input, '\0', length)) {
            refuse(client, length > COMMAND_LINE_MAX ? "the line is too long: the limit is 4096 bytes"
                                                     : "the line is not text");
            return;
        }
        char *line = xmemdup(client->input, length);
        client->input_size -= length + (newline != NULL);
        memmove(client->input, client->input + length + (newline != NULL), client->input_size);
        bool has_started = take_line(client, line);
        free(line);
        if (has_started)
            return;
    }
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct control_client *client = watcher->data;
    ssize_t size =
        read(watcher->fd, client->input + client->input_size, sizeof client->input - client->input_size);
    if (size > 0)
        client->input_size += (size_t)size;
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        client->has_ended = true;
    take_lines(client);
}

static void on_backlog(struct ev_loop *loop, ev_idle *watcher, int events)
{
    (void)loop, (void)events;
    take_lines(watcher->data);
}

/* These two only wake the loop: the flush does the work. */
static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
}

static void on_hangup_check(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
}

struct control_client *control_client_new(struct live *live, int fd)
{
    struct control_client *client = xcalloc(1, sizeof *client);
    client->live = live;
    ev_io_init(&client->reading, on_readable, fd, EV_READ);
    ev_io_init(&client->writing, on_writable, fd, EV_WRITE);
    ev_idle_init(&client->backlog, on_backlog);
    ev_set_priority(&client->backlog, EV_MAXPRI); /* or it would wait for a turn with no other event */
    ev_timer_init(&client->hangup, on_hangup_check, HANGUP_CHECK, HANGUP_CHECK);
    client->reading.data = client->backlog.data = client;
    ev_io_start(live_loop(live), &client->reading);
    return client;
}

static void send_output(struct control_client *client)
{
    if (!client->output.length)
        return;
    ssize_t size = send(client->writing.fd, client->output.data + client->sent,
                        client->output.length - client->sent, MSG_NOSIGNAL);
    if (size < 0)
        client->is_broken |= errno != EAGAIN && errno != EINTR;
    else if ((client->sent += (size_t)size) == client->output.length) {
        strbuf_free(&client->output);
        client->sent = 0;
    }
}

/* A client that has only shut down its sending side still waits for its answers. */
static bool has_hung_up(const struct control_client *client)
{
    struct pollfd peer = {.fd = client->reading.fd};
    return poll(&peer, 1, 0) > 0;
}

bool control_client_flush(struct control_client *client)
{
    struct ev_loop *loop = live_loop(client->live);
    send_output(client);
    bool reads = !client->has_ended && client->input_size < sizeof client->input;
    (reads ? ev_io_start : ev_io_stop)(loop, &client->reading);
    (client->output.length ? ev_io_start : ev_io_stop)(loop, &client->writing);
    (takes_lines(client) ? ev_idle_start : ev_idle_stop)(loop, &client->backlog);
    (!reads && client->is_busy ? ev_timer_start : ev_timer_stop)(loop, &client->hangup);
    if (client->is_broken || (!reads && client->is_busy && has_hung_up(client)))
        return false;
    return !client->has_ended || client->is_busy || client->output.length || has_line(client);
}

void control_client_free(struct control_client *client)
{
    struct ev_loop *loop = live_loop(client->live);
    ev_io_stop(loop, &client->reading);
    ev_io_stop(loop, &client->writing);
    ev_idle_stop(loop, &client->backlog);
    ev_timer_stop(loop, &client->hangup);
    close(client->reading.fd);
    /* A test that loses its client must not leave its faults behind. */
    if (client->script)
        script_fail_test(client->script, rig_now(live_rig(client->live)), "the client has gone");
    script_free(client->script);
    set_running(client, false);
    loader_free(client->loader);
    strbuf_free(&client->text);
    included_text_clear(&client->included);
    strbuf_free(&client->output);
    free(client->folder);
    free(client);
}
