#include "program/virtual_time/stalls.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/strbuf.h"
#include "program/virtual_time/waits.h"

#define LONGEST_TICK (250 * MILLISECOND)

enum {
    /* A warning comes after this part of the stall timeout. */
    WARNING_DIVISOR = 4,
    /* For this part of it, the clock waits for a peer outside. */
    OUTSIDE_DIVISOR = 10,
    /* A loaded host and a long command get this many times as long. */
    LONG_WAIT_FACTOR = 10,
    /* Of each kind, since a shell's loop may start a new process each time round. */
    MESSAGES_MAX = 5,
    THREADS_NAMED_MAX = 4,
};

enum message {
    MESSAGE_SPINS,
    MESSAGE_POLLS,
    MESSAGE_STOPPED,
    MESSAGE_OUTSIDE,
    MESSAGE_OUTPUT,
    MESSAGE_UNSERVED,
    MESSAGE_COUNT,
};

/* Its real times leave out the time for which the daemon or the program was stopped. */
struct stalls {
    const struct virtual_time_settings *settings;
    const struct threads *threads;
    const struct reporter *reporter;
    struct waits *waits;
    const char *outcome;
    const char *failure;

    nanos ticked_at;
    nanos standstill; /* since the clock last moved */
    nanos cpu_time;   /* of the program, when the clock last moved */
    nanos idle;       /* since the program last ran */
    nanos stopped;    /* for how long a thread has been stopped */
    nanos unserved;   /* the sum of all waits with a real timeout */
    bool is_stopped;
    bool is_unserved;
    bool has_logged_idle;
    unsigned messages[MESSAGE_COUNT];
};

struct stalls *stalls_new(const struct virtual_time_settings *settings, const struct shared_clock *clock,
                          const struct threads *threads, const struct reporter *reporter)
{
    struct stalls *stalls = xcalloc(1, sizeof *stalls);
    *stalls = (struct stalls){
        .settings = settings, .threads = threads, .reporter = reporter, .waits = waits_new(clock, threads)};
    return stalls;
}

void stalls_free(struct stalls *stalls)
{
    if (stalls)
        waits_free(stalls->waits);
    free(stalls);
}

void stalls_set_outcome(struct stalls *stalls, const char *outcome)
{
    stalls->outcome = outcome;
}

void stalls_restart(struct stalls *stalls)
{
    stalls_note_clock_moved(stalls);
    stalls->idle = stalls->stopped = stalls->unserved = 0;
    stalls->is_stopped = stalls->is_unserved = stalls->has_logged_idle = false;
}

const char *stalls_failure(const struct stalls *stalls)
{
    return stalls->failure;
}

void stalls_tick(struct stalls *stalls, nanos real_now)
{
    nanos tick = stalls->ticked_at ? earlier(real_now - stalls->ticked_at, LONGEST_TICK) : 0;
    stalls->ticked_at = real_now;
    if (stalls->is_stopped) {
        stalls->stopped += tick;
        return;
    }
    stalls->stopped = 0;
    stalls->standstill += tick;
    stalls->idle += tick;
    if (stalls->is_unserved)
        stalls->unserved += tick;
}

void stalls_note_clock_moved(struct stalls *stalls)
{
    stalls->standstill = 0;
    stalls->cpu_time = threads_cpu_time(stalls->threads);
}

void stalls_note_program_ran(struct stalls *stalls)
{
    stalls->idle = 0;
}

static double in_seconds(nanos time)
{
    return (double)time / SECOND;
}

/* Logs the thread's name, what it waits in if it is `waiting`, and the text. */
__attribute__((format(printf, 5, 6))) static void log_thread(const struct stalls *stalls,
                                                             enum severity severity, struct thread *thread,
                                                             bool waiting, const char *format, ...)
{
    struct strbuf line = {0};
    waits_describe(thread, waiting, &line);
    char *text;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) >= 0) {
        report(stalls->reporter, severity, "virtual time: %s%s", strbuf_text(&line), text);
        free(text);
    }
    va_end(arguments);
    strbuf_free(&line);
}

static bool has_logged(const struct thread *thread, enum message message)
{
    return thread->messages & 1U << message;
}

/* Each message comes once for a thread. */
static bool is_first_message(struct stalls *stalls, struct thread *thread, enum message message)
{
    if (has_logged(thread, message))
        return false;
    thread->messages |= 1U << message;
    return stalls->messages[message]++ < MESSAGES_MAX;
}

/* Threads that keep waking each other, or calling the daemon, can spin although none is running just now. */
static struct thread *busiest_thread(const struct stalls *stalls)
{
    struct thread *busiest = NULL;
    for (size_t i = 0; i < threads_count(stalls->threads); i++) {
        struct thread *thread = threads_at(stalls->threads, i);
        if (!busiest || thread->schedule.cpu_time > busiest->schedule.cpu_time)
            busiest = thread;
    }
    return busiest;
}

static bool check_spinning(struct stalls *stalls, struct thread *running)
{
    nanos timeout = stalls->settings->stall_timeout;
    nanos used = threads_cpu_time(stalls->threads) - stalls->cpu_time;
    nanos spent = later(used, running ? stalls->standstill / LONG_WAIT_FACTOR : 0);
    struct thread *thread = spent < timeout / WARNING_DIVISOR ? NULL
                            : running                         ? running
                                                              : busiest_thread(stalls);
    if (!thread)
        return true;
    if (spent >= timeout) {
        log_thread(stalls, SEVERITY_ERROR, thread, false,
                   " spins: the program has not waited for %.1f s, so the clock cannot move and %s; make "
                   "it sleep or block, or give a longer --stall-timeout",
                   in_seconds(stalls->standstill), stalls->outcome);
        stalls->failure = "the program spins: it has not waited within --stall-timeout";
        return false;
    }
    if (is_first_message(stalls, thread, MESSAGE_SPINS))
        log_thread(
            stalls, SEVERITY_WARNING, thread, false,
            " is busy or spins: the program has not waited for %.1f s, and the clock stands still until it "
            "does",
            in_seconds(stalls->standstill));
    return true;
}

bool stalls_check_activity(struct stalls *stalls, enum thread_activity activity, struct thread *active)
{
    stalls->is_stopped = activity == ACTIVITY_STOPPED;
    stalls->is_unserved &= activity == ACTIVITY_NONE;
    if (activity == ACTIVITY_HIDDEN) {
        log_thread(stalls, SEVERITY_ERROR, active, false,
                   " cannot be watched in /proc, so %s; it may be setuid, not dumpable or another user's",
                   stalls->outcome);
        stalls->failure = "the program cannot be watched in /proc";
        return false;
    }
    if (activity != ACTIVITY_STOPPED)
        return check_spinning(stalls, activity == ACTIVITY_RUNNING ? active : NULL);
    if (stalls->stopped >= stalls->settings->stall_timeout / WARNING_DIVISOR &&
        is_first_message(stalls, active, MESSAGE_STOPPED))
        log_thread(stalls, SEVERITY_NOTICE, active, false,
                   " is stopped by a signal or a debugger, and the clock stands still until it goes on");
    return true;
}

static enum clock_rule rule_for_outside(struct stalls *stalls, struct thread *thread)
{
    if (stalls->settings->max_pace > 0 || has_logged(thread, MESSAGE_OUTSIDE))
        return CLOCK_RULE_FREE;
    if (stalls->standstill < stalls->settings->stall_timeout / OUTSIDE_DIVISOR)
        return CLOCK_RULE_HOLD;
    if (is_first_message(stalls, thread, MESSAGE_OUTSIDE))
        log_thread(
            stalls, SEVERITY_WARNING, thread, true,
            ", for something outside the program; the clock goes on without it, so if a peer must keep up, "
            "give --max-pace 1");
    return CLOCK_RULE_FREE;
}

static enum clock_rule rule_for_output(struct stalls *stalls, struct thread *thread)
{
    nanos timeout = stalls->settings->stall_timeout;
    nanos blocked = earlier(stalls->idle, stalls->standstill);
    if (blocked >= timeout) {
        log_thread(stalls, SEVERITY_ERROR, thread, true,
                   ", and the reader outside has taken nothing for %.1f s, so %s", in_seconds(blocked),
                   stalls->outcome);
        stalls->failure = "the program is blocked, because nobody reads its output";
        return CLOCK_RULE_GIVE_UP;
    }
    if (blocked >= timeout / WARNING_DIVISOR && is_first_message(stalls, thread, MESSAGE_OUTPUT))
        log_thread(stalls, SEVERITY_WARNING, thread, true,
                   ", and the clock stands still until the reader outside takes its output");
    return CLOCK_RULE_HOLD;
}

static enum clock_rule rule_for_unserved(struct stalls *stalls, struct thread *thread)
{
    if (is_first_message(stalls, thread, MESSAGE_UNSERVED))
        log_thread(
            stalls, SEVERITY_WARNING, thread, true,
            " with a real timeout, which is not served; a static program, a cleared environment or a direct "
            "system call does that. The clock goes at real pace meanwhile, and the run may not repeat");
    if (stalls->settings->max_pace > 0 || stalls->unserved < stalls->settings->stall_timeout)
        return CLOCK_RULE_REAL_PACE;
    log_thread(stalls, SEVERITY_ERROR, thread, true,
               ", and waits that are not served have taken %.1f s, so %s; --max-pace 1 allows them",
               in_seconds(stalls->unserved), stalls->outcome);
    stalls->failure = "the program waits in calls that virtual time does not serve";
    return CLOCK_RULE_GIVE_UP;
}

static enum clock_rule rule_for_thread(struct stalls *stalls, struct thread *thread)
{
    if (thread->slot && thread->slot->is_polling && is_first_message(stalls, thread, MESSAGE_POLLS))
        log_thread(stalls, SEVERITY_NOTICE, thread, false,
                   " spins on the clock or polls without waiting; 100 us now pass for each 100 of its calls");
    switch (waits_cause(stalls->waits, thread)) {
    case CAUSE_OUTSIDE:
        return rule_for_outside(stalls, thread);
    case CAUSE_OUTPUT:
        return rule_for_output(stalls, thread);
    case CAUSE_UNSERVED:
        return rule_for_unserved(stalls, thread);
    default:
        return CLOCK_RULE_FREE;
    }
}

static void log_idle(const struct stalls *stalls, enum severity severity, const char *outcome)
{
    struct strbuf names = {0};
    size_t count = threads_count(stalls->threads);
    /* The youngest threads are named, since the others usually wait for them. */
    for (size_t i = 0; i < count && i < THREADS_NAMED_MAX; i++) {
        strbuf_add(&names, i ? "; " : ": ");
        waits_describe(threads_at(stalls->threads, count - 1 - i), true, &names);
    }
    report(stalls->reporter, severity,
           "virtual time: the program has waited without a timeout for %.1f s of real time, %s%s",
           in_seconds(stalls->idle), outcome, strbuf_text(&names));
    strbuf_free(&names);
}

static bool check_idling(struct stalls *stalls, enum next_event next)
{
    if (next == NEXT_EVENT_CERTAIN || stalls->settings->max_pace > 0 || !threads_count(stalls->threads)) {
        stalls->idle = 0;
        return true;
    }
    nanos idle = next == NEXT_EVENT_COMMAND ? stalls->idle / LONG_WAIT_FACTOR : stalls->idle;
    if (idle >= stalls->settings->stall_timeout) {
        char *outcome = xasprintf("so %s (--for or --max-pace allows that)", stalls->outcome);
        log_idle(stalls, SEVERITY_ERROR, outcome);
        free(outcome);
        stalls->failure = "the program hangs: it has waited without a timeout for all of --stall-timeout";
        return false;
    }
    if (idle >= stalls->settings->stall_timeout / WARNING_DIVISOR && !stalls->has_logged_idle) {
        stalls->has_logged_idle = true;
        log_idle(stalls, SEVERITY_WARNING, "while the rig runs on");
    }
    return true;
}

enum clock_rule stalls_clock_rule(struct stalls *stalls, enum next_event next)
{
    enum clock_rule rule = CLOCK_RULE_FREE;
    for (size_t i = 0; i < threads_count(stalls->threads) && rule != CLOCK_RULE_GIVE_UP; i++) {
        enum clock_rule own = rule_for_thread(stalls, threads_at(stalls->threads, i));
        rule = own > rule ? own : rule;
    }
    stalls->is_unserved = rule == CLOCK_RULE_REAL_PACE;
    return rule == CLOCK_RULE_FREE && !check_idling(stalls, next) ? CLOCK_RULE_GIVE_UP : rule;
}
