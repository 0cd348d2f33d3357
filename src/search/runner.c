#include "search/runner.h"

#include <assert.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/text.h"
#include "io/clock.h"
#include "search/child.h"

enum {
    /* Outcomes are delivered in order. For each job, this many may wait behind a slow run. */
    OUTCOMES_AHEAD = 16,
    POLL_MILLISECONDS_MAX = 60000,
};

struct pending_outcome {
    struct run_outcome outcome;
    const struct child *child; /* NULL once it is complete */
};

struct runner {
    char *program;
    char *const *argv;
    cpu_set_t cpus;
    bool is_virtual;
    struct given_text *piped; /* the scenarios that cannot be read again */
    size_t piped_count;
    char **strings; /* copies of their names and texts, since a reload frees the plan */
    size_t string_count;

    unsigned jobs;
    struct child *children;
    struct pollfd *waits;            /* for the children, and then for the signals */
    struct pending_outcome *pending; /* a ring */
    uint64_t started;
    uint64_t taken;

    int signals;
    sigset_t earlier_mask;
    bool is_interrupted;
};

bool runner_check_inputs(const struct plan *plan, struct problem *problem)
{
    static const enum key keys[] = {KEY_CONFIG, KEY_REPLAY};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *path = options_text(&plan->options, keys[i]);
        if (path && plan_path_is_pipe(path) && strcmp(path, "/dev/null") != 0)
            return problem_set(problem,
                               "each run reads --%s again, and a pipe cannot be read twice; give a file",
                               key_info(keys[i])->name);
    }
    return true;
}

static char *own_program(void)
{
    char path[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", path, sizeof path);
    return length > 0 ? xmemdup(path, (size_t)length) : xstrdup("/proc/self/exe");
}

/* A signal that is ignored, as SIGHUP is under nohup, stays ignored. */
void runner_hold_signals(struct runner *runner)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t held;
    sigemptyset(&held);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&held, numbers[i]);
    }
    runner->signals = signalfd(-1, &held, SFD_NONBLOCK | SFD_CLOEXEC);
    pthread_sigmask(SIG_BLOCK, runner->signals >= 0 ? &held : NULL, &runner->earlier_mask);
}

void runner_release_signals(struct runner *runner)
{
    if (runner->signals < 0)
        return;
    /* After one signal, the caller is ending the run. A further one must not cut its reports short. */
    if (!runner->is_interrupted)
        pthread_sigmask(SIG_SETMASK, &runner->earlier_mask, NULL);
    close(runner->signals);
    runner->signals = -1;
}

static const char *keep(struct runner *runner, const char *text)
{
    return *ARRAY_APPEND(runner->strings, runner->string_count) = xstrdup(text);
}

struct runner *runner_new(char *const argv[], const struct plan *plan, unsigned jobs, struct problem *problem)
{
    if (!runner_check_inputs(plan, problem))
        return NULL;
    struct runner *runner = xcalloc(1, sizeof *runner);
    *runner = (struct runner){.program = own_program(),
                              .argv = argv,
                              .cpus = plan->tuning.cpus,
                              .is_virtual = options_on(&plan->options, KEY_VIRTUAL_TIME)};
    runner->jobs = !plan_is_repeatable(plan) ? 1 : jobs ? jobs : (unsigned)CPU_COUNT(&plan->tuning.cpus);
    runner->children = xcalloc(runner->jobs, sizeof *runner->children);
    runner->waits = xcalloc((size_t)runner->jobs * CHILD_STREAMS + 1, sizeof *runner->waits);
    runner->pending = xcalloc((size_t)runner->jobs * OUTCOMES_AHEAD, sizeof *runner->pending);
    for (size_t i = 0; i < plan->scenario_count; i++) {
        const struct planned_script *scenario = &plan->scenarios[i];
        if (scenario->file && plan_path_is_pipe(scenario->file))
            *ARRAY_APPEND(runner->piped, runner->piped_count) =
                (struct given_text){keep(runner, scenario->file), keep(runner, scenario->text)};
    }
    runner_hold_signals(runner);
    return runner;
}

void runner_free(struct runner *runner)
{
    if (!runner)
        return;
    runner_release_signals(runner);
    texts_free(runner->strings, runner->string_count);
    free(runner->piped);
    free(runner->pending);
    free(runner->waits);
    free(runner->children);
    free(runner->program);
    free(runner);
}

static struct pending_outcome *pending_of(const struct runner *runner, uint64_t number)
{
    assert(runner->jobs);
    return &runner->pending[number % ((uint64_t)runner->jobs * OUTCOMES_AHEAD)];
}

/* The processors are divided among the jobs. Two jobs share one only if there are too few. */
static cpu_set_t cpus_of_job(const struct runner *runner, unsigned job)
{
    const cpu_set_t *all = &runner->cpus;
    unsigned count = (unsigned)CPU_COUNT(all);
    cpu_set_t share;
    CPU_ZERO(&share);
    for (unsigned cpu = 0, dealt = 0; dealt < count; cpu++)
        if (CPU_ISSET(cpu, all) && dealt++ % runner->jobs == job % count)
            CPU_SET(cpu, &share);
    return share;
}

static void start(struct runner *runner, unsigned job, const struct run_order *order)
{
    struct given_text scenario = {order->scenario_file ? order->scenario_file : "scenario", order->scenario};
    struct full_order full = {
        .order = *order,
        .override = {.texts = order->scenario ? &scenario : runner->piped,
                     .text_count = order->scenario ? 1 : runner->piped_count,
                     .replaces_scenarios = order->scenario,
                     .is_virtual = runner->is_virtual,
                     .stall_timeout = order->stall_timeout},
        .parent = getpid(),
        .cpus = cpus_of_job(runner, job),
    };
    struct child *child = &runner->children[job];
    struct pending_outcome *pending = pending_of(runner, runner->started);
    *pending = (struct pending_outcome){.outcome.number = runner->started++};
    child_start(child, runner->program, runner->argv, &full, &pending->outcome);
    pending->child = child->is_under_way ? child : NULL;
}

static void start_more(struct runner *runner, const struct run_source *source)
{
    for (unsigned job = 0; job < runner->jobs; job++) {
        struct run_order order = {0};
        if (runner->children[job].is_under_way)
            continue;
        if (runner->started - runner->taken == (uint64_t)runner->jobs * OUTCOMES_AHEAD ||
            !source->next(source->context, runner->started, &order))
            return;
        start(runner, job, &order);
    }
}

static void note_signals(struct runner *runner)
{
    struct signalfd_siginfo signal;
    while (runner->signals >= 0 && read(runner->signals, &signal, sizeof signal) > 0)
        runner->is_interrupted = true;
}

static void await_children(struct runner *runner)
{
    nanos deadline = NEVER;
    size_t count = (size_t)runner->jobs * CHILD_STREAMS;
    for (size_t job = 0; job < runner->jobs; job++)
        deadline =
            earlier(deadline, child_prepare(&runner->children[job], &runner->waits[job * CHILD_STREAMS]));
    runner->waits[count] = (struct pollfd){.fd = runner->signals, .events = POLLIN};
    nanos timeout = later(deadline - clock_monotonic(), 0) / MILLISECOND + 1;
    poll(runner->waits, count + 1, (int)earlier(timeout, POLL_MILLISECONDS_MAX));
    if (runner->waits[count].revents)
        note_signals(runner);
    for (size_t job = 0; job < runner->jobs; job++) {
        struct child *child = &runner->children[job];
        bool was_under_way = child->is_under_way;
        child_serve(child, &runner->waits[job * CHILD_STREAMS]);
        if (was_under_way && !child->is_under_way)
            pending_of(runner, child->outcome->number)->child = NULL;
    }
}

bool runner_run(struct runner *runner, const struct run_source *source)
{
    runner->started = runner->taken = 0;
    note_signals(runner);
    for (bool goes_on = true;;) {
        goes_on &= !runner->is_interrupted;
        if (goes_on)
            start_more(runner, source);
        for (unsigned job = 0; !goes_on && job < runner->jobs; job++)
            child_stop(&runner->children[job]);
        if (runner->taken == runner->started)
            return !runner->is_interrupted;
        struct pending_outcome *first = pending_of(runner, runner->taken);
        if (first->child) {
            await_children(runner);
            continue;
        }
        goes_on = goes_on && source->take(source->context, &first->outcome);
        result_clear(&first->outcome.result);
        strbuf_free(&first->outcome.output);
        strbuf_free(&first->outcome.errors);
        runner->taken++;
    }
}
