/*
 * Each step waits until no thread of the program can run, and then does the first of these that applies: take
 * what the program has sent, give one socket its frames, end one wait that is due, or move the clock to the
 * next deadline. So only one thing at a time wakes the program, in an order that no scheduler decides.
 */
#include "program/virtual_time/virtual_time.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/alloc.h"
#include "io/clock.h"
#include "program/virtual_time/deadlines.h"
#include "program/virtual_time/pace.h"
#include "program/virtual_time/processor.h"
#include "program/virtual_time/stalls.h"
#include "rig/bus.h"
#include "rig/program_faults.h"
#include "run/assembly.h"

/* These are real times. While only the rig runs, the program and the loop are still looked at this often. */
#define LOOK_INTERVAL MILLISECOND
/* While the program runs for longer than this, or the clock stands still, the loop is served in such slices.
 */
#define SLICE (10 * MILLISECOND)
#define IDLE_SLICE (100 * MILLISECOND)
#define FLUSH_INTERVAL (50 * MILLISECOND)

/* A deadline that is further off than this is how a program says "for ever". */
#define LONGEST_WAIT (SECOND * 3600 * 24 * 365)

/* Programs use the time 0 for "never", and subtract from the present time, so the uptime must not be small.
 */
#define DEFAULT_UPTIME (1000 * SECOND)
/* A step of the wall clock stops at 1970, as the kernel's does, and at this time in the year 2200. */
#define LATEST_DATE (INT64_C(7258118400) * SECOND)

enum {
    /* A client outside that never stops sending must not hold the clock. */
    POLLS_AT_ONCE_MAX = 64,
    THREADS_FOR_EACH_INTERVAL = 8,
};

enum wait_state {
    PROGRAM_WAITS,
    PROGRAM_MAY_RUN,
    PROGRAM_WOKEN,
};

struct virtual_time {
    struct live *live;
    struct rig *rig;
    struct exec *exec;
    struct local *local;
    struct virtual_time_settings settings;
    struct clock_file file;
    struct threads *threads;
    struct deadlines *deadlines;
    struct stalls *stalls;
    struct processor processor;
    struct pace pace;
    struct program_listener listener;

    nanos end;
    bool has_ended;
    enum wait_state state;
    bool may_have_input;
    bool holds_back;   /* a socket has more to read once the wire has room */
    bool has_commands; /* a control client is connected, or a command waits for the loop */
    unsigned polls;    /* with events, since the program last ran or the clock moved */
    pid_t program;

    /* Real times. */
    nanos real_now;
    nanos looked_at;
    nanos checked_at;
    nanos flushed_at;
};

struct virtual_time *virtual_time_new(struct live *live, const struct options *options,
                                      struct problem *problem)
{
    struct virtual_time *time = xcalloc(1, sizeof *time);
    *time = (struct virtual_time){.live = live, .rig = live_rig(live)};
    if (!virtual_time_read_settings(options, &time->settings, problem) ||
        !clock_file_create(&time->file, problem) ||
        !(time->threads = threads_new(time->file.clock, problem))) {
        virtual_time_free(time);
        return NULL;
    }
    time->deadlines = deadlines_new(&time->file, time->threads);
    time->stalls = stalls_new(&time->settings, time->file.clock, time->threads, rig_reporter(time->rig));
    live_use_virtual_time(live, time->settings.start_date);
    if (!time->settings.keeps_cpus)
        processor_choose(&time->processor);
    return time;
}

void virtual_time_free(struct virtual_time *time)
{
    if (!time)
        return;
    program_remove_listener(time->rig, &time->listener);
    stalls_free(time->stalls);
    deadlines_free(time->deadlines);
    threads_free(time->threads);
    clock_file_remove(&time->file);
    free(time);
}

static void set_wall_clock(struct virtual_time *time, nanos now, nanos date)
{
    time->file.clock->epoch = earlier(later(date, 0), LATEST_DATE) - now;
    local_set_epoch(time->local, time->file.clock->epoch);
}

static void on_clock_step(void *context, nanos now, nanos step)
{
    struct virtual_time *time = context;
    set_wall_clock(time, now, after(time->file.clock->epoch + now, step));
    deadlines_note_clock_step(time->deadlines);
}

/* Nothing of the old program may show in the new one, or a test would depend on those before it. */
static void on_reset(void *context, nanos now, nanos uptime)
{
    struct virtual_time *time = context;
    struct problem none; /* The start is only left pending. */
    exec_start(time->exec, &none);
    deadlines_clear(time->deadlines);
    stalls_restart(time->stalls);
    set_wall_clock(time, now, time->settings.start_date);
    time->file.clock->boot = (uptime == NEVER ? DEFAULT_UPTIME : uptime) - now;
}

void virtual_time_attach(struct virtual_time *time, struct exec *exec, struct local *local)
{
    time->exec = exec;
    time->local = local;
    exec_set_variable(exec, SHARED_CLOCK_VARIABLE, time->file.folder);
    /* ThreadSanitizer would sleep for a real second when the program exits. */
    const char *given = getenv("TSAN_OPTIONS");
    char *options = xasprintf("atexit_sleep_ms=0:%s", given ? given : "");
    exec_set_variable(exec, "TSAN_OPTIONS", options);
    free(options);
    local_step_by_hand(local);
    on_reset(time, 0, NEVER);
    time->listener =
        (struct program_listener){.clock_step = on_clock_step, .reset = on_reset, .context = time};
    program_add_listener(time->rig, &time->listener);
}

static void read_real_clock(struct virtual_time *time)
{
    time->real_now = clock_monotonic();
    stalls_tick(time->stalls, time->real_now);
}

static void recheck_threads(struct virtual_time *time)
{
    if (time->state == PROGRAM_WAITS)
        time->state = PROGRAM_MAY_RUN;
}

/* Serves the loop, and sleeps until it has an event or `timeout` of real time has passed. */
static void sleep_in_loop(struct virtual_time *time, nanos timeout)
{
    time->may_have_input |= live_poll(time->live, timeout);
    read_real_clock(time);
    time->flushed_at = time->real_now;
    recheck_threads(time);
}

static void give_up(struct virtual_time *time)
{
    exec_give_up(time->exec, stalls_failure(time->stalls));
    stalls_restart(time->stalls);
    time->state = PROGRAM_MAY_RUN;
    time->may_have_input = true;
}

/* Gives false if the run or the program has been ended meanwhile. */
static bool await_threads(struct virtual_time *time)
{
    nanos began = time->checked_at = time->real_now;
    for (;;) {
        struct thread *active = NULL;
        enum thread_activity activity = threads_check(time->threads, &active);
        if (!stalls_check_activity(time->stalls, activity, active)) {
            give_up(time);
            return false;
        }
        if (rig_has_quit(time->rig, NULL))
            return false;
        if (activity == ACTIVITY_NONE)
            return true;
        read_real_clock(time);
        if (time->real_now - began < SLICE)
            processor_give_way(&time->processor, time->real_now - began, time->real_now);
        else
            sleep_in_loop(time, earlier((time->real_now - began) / 16, SLICE));
    }
}

/* Lets a woken program run. Only a full check sees its processor time and a stop, so one still comes now and
 * then. */
static bool parks_again(struct virtual_time *time)
{
    bool is_allowed = time->real_now - time->checked_at < LOOK_INTERVAL;
    /* The wake-up itself has often given the processor to the program. */
    if (is_allowed && threads_check_parked(time->threads))
        return true;
    processor_give_way(&time->processor, 0, time->real_now);
    return is_allowed && threads_check_parked(time->threads);
}

/* Gives false as await_threads() does. */
static bool await_program(struct virtual_time *time)
{
    if (!(time->state == PROGRAM_WOKEN && parks_again(time)) && !await_threads(time))
        return false;
    time->state = PROGRAM_WAITS;
    if (threads_take_change(time->threads)) {
        time->may_have_input = true;
        time->polls = 0;
        deadlines_sweep(time->deadlines);
        stalls_note_program_ran(time->stalls);
    }
    return true;
}

static bool has_tcp_clients(const struct rig *rig)
{
    for (size_t i = 0; i < rig_bus_count(rig); i++) {
        const struct bus_health *health = bus_health(rig_bus(rig, i));
        if (health->clients || health->socketcand_clients)
            return true;
    }
    return false;
}

/* A check of the program is the slowest part of a step, so it follows only if the rig can have woken it. */
static void run_rig(struct virtual_time *time, nanos until)
{
    time->file.clock->now = until;
    time->has_commands = live_advance(time->live, until);
    if (has_tcp_clients(time->rig) || exec_pid(time->exec) != time->program ||
        (time->has_commands && time->state == PROGRAM_WAITS && threads_woke_by_io(time->threads, false)))
        recheck_threads(time);
    time->program = exec_pid(time->exec);
}

static void take_input(struct virtual_time *time)
{
    bool has_frames = local_drain(time->local);
    time->holds_back = local_holds_back(time->local);
    bool has_events = live_poll(time->live, 0);
    time->may_have_input = has_events && ++time->polls < POLLS_AT_ONCE_MAX;
    read_real_clock(time);
    time->looked_at = time->real_now;
    if (has_events || (has_frames && threads_woke_by_io(time->threads, true)))
        recheck_threads(time);
    run_rig(time, rig_now(time->rig));
}

static bool is_stalled(const struct virtual_time *time)
{
    return program_has_fault(time->rig, PROGRAM_STALL);
}

static enum next_event next_event_of(const struct virtual_time *time, nanos deadline)
{
    if (time->end != NEVER || is_stalled(time) || deadline - rig_now(time->rig) < LONGEST_WAIT)
        return NEXT_EVENT_CERTAIN;
    return time->has_commands ? NEXT_EVENT_COMMAND : NEXT_EVENT_NONE;
}

/* With --lockstep, the time until the next command is no stall of the program. */
static void await_command(struct virtual_time *time)
{
    sleep_in_loop(time, IDLE_SLICE);
    stalls_note_clock_moved(time->stalls);
    stalls_note_program_ran(time->stalls);
}

static void move_clock(struct virtual_time *time)
{
    nanos deadline = is_stalled(time) ? NEVER : deadlines_next(time->deadlines);
    enum clock_rule rule = stalls_clock_rule(time->stalls, next_event_of(time, deadline));
    if (rule == CLOCK_RULE_GIVE_UP) {
        give_up(time);
        return;
    }
    double pace = time->settings.max_pace;
    if (rule == CLOCK_RULE_REAL_PACE && (pace == 0 || pace > 1))
        pace = 1;
    nanos next = earlier(earlier(deadline, rig_deadline(time->rig)), time->end);
    if (rule == CLOCK_RULE_HOLD || (pace == 0 && next > LONGEST_TIME)) {
        sleep_in_loop(time, rule == CLOCK_RULE_HOLD ? LOOK_INTERVAL : IDLE_SLICE);
        return;
    }
    nanos now = rig_now(time->rig);
    nanos reached = pace > 0 ? now + pace_take(&time->pace, pace, next - now, time->real_now) : next;
    if (reached > now) {
        stalls_note_clock_moved(time->stalls);
        time->polls = 0;
    }
    run_rig(time, reached);
    time->may_have_input = time->has_commands || time->holds_back;
    if (reached < next)
        sleep_in_loop(time, pace_delay(pace, next - reached));
}

/* The first frame wakes the program, which must not look for the next before that has been written too. */
static bool feed(struct virtual_time *time)
{
    if (!local_has_burst(time->local))
        return local_feed(time->local);
    time->file.clock->is_feeding = true;
    bool has_fed = local_feed(time->local);
    time->file.clock->is_feeding = false;
    syscall(SYS_futex, &time->file.clock->is_feeding, FUTEX_WAKE, INT32_MAX, NULL, NULL, 0);
    return has_fed;
}

static void start_program(struct virtual_time *time)
{
    struct problem problem;
    if (!exec_finish_start(time->exec, &problem)) {
        report(rig_reporter(time->rig), SEVERITY_ERROR, "%s", problem.text);
        rig_quit(time->rig, STATUS_FAILED);
    }
    time->program = exec_pid(time->exec);
    time->state = PROGRAM_MAY_RUN;
    processor_give_way(&time->processor, 0, time->real_now);
}

/* A check takes longer the more threads there are, and must leave time for the rig. */
static nanos look_interval(const struct virtual_time *time)
{
    return LOOK_INTERVAL * (nanos)(1 + threads_count(time->threads) / THREADS_FOR_EACH_INTERVAL);
}

static void step(struct virtual_time *time)
{
    read_real_clock(time);
    if (time->real_now - time->flushed_at > FLUSH_INTERVAL) {
        live_flush(time->live);
        time->flushed_at = time->real_now;
    }
    if (time->state == PROGRAM_WAITS && time->real_now - time->looked_at > look_interval(time)) {
        time->state = PROGRAM_MAY_RUN;
        time->may_have_input = true;
    }
    if (time->state != PROGRAM_WAITS && !await_program(time))
        return;
    processor_review(&time->processor, time->threads, time->real_now);
    if (time->may_have_input)
        take_input(time);
    else if (!is_stalled(time) && exec_start_is_pending(time->exec))
        start_program(time);
    else if (!is_stalled(time) && feed(time))
        time->state = threads_expect_wakeup(time->threads, true) ? PROGRAM_WOKEN : PROGRAM_WAITS;
    else if (!is_stalled(time) && deadlines_expire_one(time->deadlines))
        time->state = PROGRAM_WOKEN;
    else if (rig_now(time->rig) >= time->end && rig_deadline(time->rig) > time->end)
        time->has_ended = true;
    else if (live_hold_clock(time->live))
        await_command(time);
    else
        move_clock(time);
}

void virtual_time_run(struct virtual_time *time, nanos end, bool has_tests)
{
    stalls_set_outcome(time->stalls, has_tests ? "the program is killed" : "the run ends");
    time->end = end;
    time->state = PROGRAM_MAY_RUN;
    time->flushed_at = clock_monotonic();
    run_rig(time, rig_now(time->rig));
    live_flush(time->live);
    while (!time->has_ended && !rig_has_quit(time->rig, NULL))
        step(time);
    live_flush(time->live);
}

void virtual_time_let_finish(struct virtual_time *time)
{
    struct thread *active;
    if (threads_check(time->threads, &active) != ACTIVITY_NONE)
        return;
    deadlines_sweep(time->deadlines);
    nanos deadline = deadlines_next(time->deadlines);
    if (deadline > LONGEST_TIME)
        return;
    time->file.clock->now = later(time->file.clock->now, deadline);
    deadlines_expire_one(time->deadlines);
}
