/* encsimctl: sends commands to a running encsimd. control/client.h has the protocol. */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/minmax.h"
#include "base/number.h"
#include "control/run_program.h"
#include "control/screen.h"
#include "control/socket_path.h"
#include "formats/text.h"
#include "script/words.h"

static const char usage[] =
    "Usage: encsimctl [-s PATH] [--json] COMMAND...\n"
    "Sends one command to a running encsimd and waits for its end. With none, reads commands from standard "
    "input.\n"
    "\n"
    "  -s, --socket PATH  the daemon's control socket, or its first bus: vcan0, 28600. The default is\n"
    "                     $ENCSIM_CONTROL, or else the one daemon that runs\n"
    "      --json         print JSON\n"
    "\n"
    "Examples:\n"
    "  encsimctl status\n"
    "  encsimctl watch                      status, kept live until q; an interval may follow\n"
    "  encsimctl shaft main spin 60rpm\n"
    "  encsimctl node 1 fault mute for 2s\n"
    "  encsimctl node 1 get 6004:0\n"
    "  encsimctl run candump can0           any program, with the buses as its SocketCAN interfaces\n"
    "  encsimctl help                       all commands; more in: man encsim-commands\n";

struct ctl_session {
    FILE *to;
    FILE *from;
    bool json;
    bool is_lost;
};

static bool fail(const struct problem *problem)
{
    fprintf(stderr, problem->located ? "%s\n" : "encsimctl: %s\n", problem->text);
    return false;
}

/* Reads one command's answer. What it prints goes to `out`, or with NULL to standard output. */
static bool await(struct ctl_session *session, struct strbuf *out)
{
    fflush(session->to);
    struct problem problem;
    problem_set(&problem, "the daemon has closed the connection");
    char *line = NULL;
    size_t capacity = 0;
    while (!(session->is_lost = getline(&line, &capacity, session->from) < 0) &&
           (strncmp(line, "out ", 4) == 0 || strncmp(line, "warning ", 8) == 0)) {
        if (*line == 'w')
            fputs(line + 8, stderr);
        else if (out)
            strbuf_add(out, line + 4);
        else if (fputs(line + 4, stdout) < 0 || fflush(stdout) != 0)
            exit(errno == EPIPE ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    bool good = !session->is_lost && strcmp(line, "ok\n") == 0;
    if (!session->is_lost && !good) {
        const char *reason = line + (strncmp(line, "error ", 6) == 0 ? 6 : 0);
        problem_set(&problem, "%.*s", (int)strcspn(reason, "\n"), reason);
        problem.located = strncmp(reason, "stdin:", 6) == 0;
    }
    free(line);
    return good || fail(&problem);
}

/* The shell has taken the quotes off a word that needs them; a command given as one word stays as it is. */
static bool run_arguments(struct ctl_session *session, int count, char *const words[])
{
    struct strbuf line = {0};
    for (int i = 0; i < count; i++) {
        bool is_value = i >= 3 && (!*words[i] || strpbrk(words[i], " \t#;"));
        const char *quote = !is_value ? "" : strchr(words[i], '"') ? "'" : "\"";
        strbuf_addf(&line, " %s%s%s", quote, words[i], quote);
    }
    struct problem problem;
    bool good = !strchr(strbuf_text(&line), '\n') ||
                problem_set(&problem, "a command is one line; give several on standard input") ||
                fail(&problem);
    if (good)
        fprintf(session->to, "%s\n", strbuf_text(&line));
    strbuf_free(&line);
    return good && await(session, NULL);
}

static void prompt(bool is_typed, int depth)
{
    if (is_typed)
        fputs(depth > 0 ? "...> " : "encsim> ", stderr);
}

/* A file is checked whole before any of it runs. From a pipe or a terminal, each command runs as it comes. */
static bool run_input(struct ctl_session *session)
{
    struct stat status;
    bool is_file = fstat(STDIN_FILENO, &status) == 0 && S_ISREG(status.st_mode);
    bool is_typed = isatty(STDIN_FILENO);
    struct problem problem;
    prompt(is_typed, 0);
    struct text_stream *input = text_stream_open("-", COMMAND_LINE_MAX, &problem);
    if (!input)
        return fail(&problem);
    bool good = true;
    bool is_open = false;
    int depth = 0;
    char *line;
    size_t length;
    enum text_step step = TEXT_END;
    while ((good || is_typed) && !session->is_lost &&
           (step = text_stream_next(input, &line, &length, &problem)) == TEXT_LINE) {
        if (!is_open)
            fprintf(session->to, "@begin %u\n", text_stream_line_number(input));
        fprintf(session->to, "%s%s\n", *line == '@' ? " " : "", line);
        depth = (int)max_i64(depth + words_nesting_change(line), 0);
        if (!(is_open = is_file || depth > 0)) {
            fputs("@end\n", session->to);
            good = await(session, NULL);
        }
        prompt(is_typed, depth);
    }
    text_stream_close(input);
    if (step == TEXT_FAILED)
        return fail(&problem);
    if (is_open)
        fputs("@end\n", session->to);
    return is_open ? await(session, NULL) : good;
}

static bool watch(struct ctl_session *session, int count, char *const words[])
{
    nanos interval = 200 * MILLISECOND;
    struct problem problem;
    problem_set(&problem, "watch takes only an interval of 10ms or more, such as 1s");
    if (count > 1 ||
        (count && (!number_parse_duration(words[0], &interval, &problem) || interval < 10 * MILLISECOND)))
        return fail(&problem);
    screen_begin();
    struct strbuf text = {0};
    while (fputs("status\n", session->to) >= 0 && await(session, &text)) {
        if (isatty(STDOUT_FILENO) && !session->json)
            screen_draw(strbuf_text(&text));
        else
            printf("%s%s", strbuf_text(&text), session->json ? "" : "\n");
        strbuf_free(&text);
        if (fflush(stdout) != 0)
            return errno == EPIPE;
        if (!screen_pause(interval))
            return true;
    }
    strbuf_free(&text);
    return false;
}

static bool converse(int fd, bool json, int count, char *const words[])
{
    struct ctl_session session = {fdopen(fd, "w"), fdopen(dup(fd), "r"), json, false};
    if (!session.to || !session.from)
        abort();
    char *folder = get_current_dir_name();
    if (folder && !strchr(folder, '\n'))
        fprintf(session.to, "@folder %s\n", folder);
    free(folder);
    fputs(json ? "@warnings\n@json\n" : "@warnings\n", session.to);
    bool good = !count                               ? run_input(&session)
                : strcasecmp(words[0], "watch") == 0 ? watch(&session, count - 1, words + 1)
                                                     : run_arguments(&session, count, words);
    fclose(session.to);
    fclose(session.from);
    return good;
}

int main(int argc, char *argv[])
{
    static const struct option options[] = {{"socket", required_argument, NULL, 's'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {0}};
    const char *wanted = getenv("ENCSIM_CONTROL");
    bool json = false;
    /* The + leaves a command's own words alone, such as -60rpm. */
    for (int option; (option = getopt_long(argc, argv, "+s:h", options, NULL)) != -1;) {
        if (option == 's') {
            wanted = optarg;
        } else if (option == 'j') {
            json = true;
        } else {
            fputs(option == 'V' ? "encsimctl " ENCSIM_VERSION "\n" : usage, option == '?' ? stderr : stdout);
            return option == '?' ? EXIT_FAILURE : EXIT_SUCCESS;
        }
    }
    if (argc > optind && strcasecmp(argv[optind], "run") == 0)
        return run_program(wanted && *wanted ? wanted : NULL, argv + optind + 1);
    if (argc > optind && strcmp(argv[argc - 1], "--json") == 0) {
        json = true;
        argc--;
    }
    signal(SIGPIPE, SIG_IGN);
    struct problem problem;
    int fd = control_find(wanted && *wanted ? wanted : NULL, &problem);
    bool good = fd >= 0 ? converse(fd, json, argc - optind, argv + optind) : fail(&problem);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
