#include "search/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "io/clock.h"

/* How long to wait for a run to end after SIGTERM, and again after SIGKILL. */
#define ENDING_GRACE (5 * SECOND)

/* Returns the environment with `variable` in front, and without NOTIFY_SOCKET. Free the array. */
static char **environment_of_run(char *variable)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **entries = xcalloc(count + 2, sizeof *entries);
    entries[0] = variable;
    for (size_t i = 0, kept = 1; i < count; i++)
        if (strncmp(environ[i], "NOTIFY_SOCKET=", strlen("NOTIFY_SOCKET=")) != 0)
            entries[kept++] = environ[i];
    return entries;
}

/* Returns an errno, or 0. The run has its own process group, so that Ctrl-C reaches only the runner. */
static int spawn(struct child *child, const char *program, char *const argv[],
                 const int writers[CHILD_STREAMS])
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, writers[0], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, writers[1], STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, child->file, ORDER_DESCRIPTOR);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    char variable[] = ORDER_VARIABLE "=1";
    char **environment = environment_of_run(variable);
    int error = posix_spawn(&child->pid, program, &actions, &attributes, argv, environment);
    free(environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static void close_descriptor(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

static void release(struct child *child)
{
    close_descriptor(&child->file);
    for (size_t i = 0; i < CHILD_STREAMS; i++)
        close_descriptor(&child->pipes[i]);
    child->is_under_way = false;
}

void child_start(struct child *child, const char *program, char *const argv[], const struct full_order *order,
                 struct run_outcome *outcome)
{
    nanos limit = order->order.time_limit;
    *child = (struct child){.is_under_way = true,
                            .file = order_write(order),
                            .pipes = {-1, -1},
                            .deadline = limit ? after(clock_monotonic(), limit) : NEVER,
                            .outcome = outcome};
    int error = child->file < 0 ? errno : 0;
    int writers[CHILD_STREAMS] = {-1, -1};
    for (size_t i = 0; i < CHILD_STREAMS && !error; i++) {
        int ends[2] = {-1, -1};
        error = pipe2(ends, O_CLOEXEC) == 0 ? 0 : errno;
        child->pipes[i] = ends[0];
        writers[i] = ends[1];
    }
    error = error ? error : spawn(child, program, argv, writers);
    for (size_t i = 0; i < CHILD_STREAMS; i++)
        close_descriptor(&writers[i]);
    if (!error)
        return;
    release(child);
    outcome->ending = RUN_BROKEN;
    outcome->result.failure = xasprintf("cannot start a run of %s: %s", program, strerror(error));
}

static void send_next_signal(struct child *child)
{
    kill(child->pid, child->signals_sent++ ? SIGKILL : SIGTERM);
    child->deadline = clock_monotonic() + ENDING_GRACE;
}

void child_stop(struct child *child)
{
    if (child->is_under_way && !child->signals_sent)
        send_next_signal(child);
}

nanos child_prepare(const struct child *child, struct pollfd waits[CHILD_STREAMS])
{
    for (size_t i = 0; i < CHILD_STREAMS; i++)
        waits[i] = (struct pollfd){.fd = child->is_under_way ? child->pipes[i] : -1, .events = POLLIN};
    return child->is_under_way ? child->deadline : NEVER;
}

static void read_stream(int *pipe, struct strbuf *kept)
{
    char block[16384];
    ssize_t size = read(*pipe, block, sizeof block);
    if (size == 0 || (size < 0 && errno != EINTR))
        close_descriptor(pipe);
    if (size <= 0 || kept->length >= RUN_OUTPUT_MAX)
        return;
    strbuf_add_bytes(kept, block, min_size((size_t)size, RUN_OUTPUT_MAX - kept->length));
    if (kept->length == RUN_OUTPUT_MAX)
        strbuf_addf(kept, "\n(the rest of this run's output was dropped: the limit is %d MiB)\n",
                    RUN_OUTPUT_MAX >> 20);
}

static void finish(struct child *child)
{
    struct run_outcome *outcome = child->outcome;
    int status = 0;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    if (!order_read_result(child->file, outcome))
        outcome->result.failure =
            WIFSIGNALED(status)
                ? xasprintf("encsimd itself died of signal %d in this run", WTERMSIG(status))
                : xasprintf("encsimd ended this run with status %d and no result", WEXITSTATUS(status));
    if (child->signals_sent)
        outcome->ending = RUN_TIMED_OUT;
    release(child);
}

/* The run's guard keeps standard error open until it has cleaned up after a run that was killed. */
void child_serve(struct child *child, const struct pollfd waits[CHILD_STREAMS])
{
    if (!child->is_under_way)
        return;
    struct strbuf *kept[CHILD_STREAMS] = {&child->outcome->output, &child->outcome->errors};
    for (size_t i = 0; i < CHILD_STREAMS; i++)
        if (waits[i].revents)
            read_stream(&child->pipes[i], kept[i]);
    bool is_late = clock_monotonic() >= child->deadline;
    if ((child->pipes[0] < 0 && child->pipes[1] < 0) || (is_late && child->signals_sent > 1))
        finish(child);
    else if (is_late)
        send_next_signal(child);
}
