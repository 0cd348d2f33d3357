#include "io/live.h"

#include <errno.h>
#include <ev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "io/clock.h"

/* For `armed`: the timer has expired, and stays readable until it is set again. */
#define EXPIRED INT64_C(-1)

struct live {
    struct rig *rig;
    struct ev_loop *loop;
    ev_io timer; /* a timerfd: unlike libev's timers it is not rounded to milliseconds, and has no slack */
    ev_prepare before_sleep;
    nanos origin; /* the rig's time 0 on the monotonic clock */
    nanos armed;
    nanos end;
    const struct flusher **flushers;
    size_t flusher_count;
    size_t next_flusher;
    bool flushing;

    bool is_virtual;
    nanos virtual_epoch;
    ev_check after_poll;
    bool had_events;
    bool had_output;
    bool may_buffer;

    bool is_lockstep;
    size_t running_commands;
    bool is_held;
};

nanos live_wake(struct live *live)
{
    /* Some flushers have run already, and would not send frames that were made now. */
    if (live->flushing)
        return rig_now(live->rig);
    if (live->is_virtual) {
        rig_run(live->rig, rig_now(live->rig));
        return rig_now(live->rig);
    }
    nanos now = earlier(clock_monotonic() - live->origin, live->end);
    rig_run_live(live->rig, now);
    return now;
}

nanos live_epoch(const struct live *live)
{
    if (live->is_virtual)
        return live->virtual_epoch;
    return clock_read(CLOCK_REALTIME) - (clock_monotonic() - live->origin);
}

static void set_timer(struct live *live, nanos deadline)
{
    if (deadline == live->armed)
        return;
    live->armed = deadline;
    struct itimerspec setting = {0};
    nanos time = after(live->origin, deadline);
    /* A time_t may have only 32 bits. That is 68 years since the host started, which is as good as never. */
    if (time / SECOND <= INT32_MAX)
        setting.it_value =
            (struct timespec){.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
    timerfd_settime(live->timer.fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

/* Setting a timerfd clears it, so it is never read. */
static void on_timer(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct live *live = watcher->data;
    live->armed = EXPIRED;
}

void live_flush(struct live *live)
{
    live->flushing = true;
    for (live->next_flusher = 0; live->next_flusher < live->flusher_count;) {
        const struct flusher *flusher = live->flushers[live->next_flusher++];
        flusher->flush(flusher->context);
    }
    live->flushing = false;
}

static void before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)events;
    struct live *live = watcher->data;
    nanos now = live_wake(live);
    live_flush(live);
    if (now >= live->end || rig_has_quit(live->rig, NULL))
        ev_break(loop, EVBREAK_ALL);
    else
        set_timer(live, earlier(rig_deadline(live->rig), live->end));
}

/*
 * libev wakes every minute to look for jumps of the wall clock. Once a loop has seen a periodic watcher, it
 * has the kernel report them instead, and sleeps for weeks.
 */
static void stop_minute_wakeups(struct ev_loop *loop)
{
    ev_periodic periodic;
    ev_periodic_init(&periodic, NULL, 0, 0, NULL);
    ev_periodic_start(loop, &periodic);
    ev_periodic_stop(loop, &periodic);
}

struct live *live_new(struct rig *rig, struct problem *problem)
{
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    struct ev_loop *loop = timer < 0 ? NULL : ev_loop_new(EVFLAG_NOENV);
    if (!loop) {
        problem_set(problem, "cannot start the event loop: %s", strerror(errno));
        if (timer >= 0)
            close(timer);
        return NULL;
    }
    stop_minute_wakeups(loop);

    struct live *live = xcalloc(1, sizeof *live);
    *live =
        (struct live){.rig = rig, .loop = loop, .origin = clock_monotonic(), .armed = NEVER, .end = NEVER};
    ev_io_init(&live->timer, on_timer, timer, EV_READ);
    ev_prepare_init(&live->before_sleep, before_sleep);
    ev_set_priority(&live->before_sleep, EV_MINPRI);
    live->timer.data = live->before_sleep.data = live;
    ev_io_start(loop, &live->timer);
    ev_prepare_start(loop, &live->before_sleep);
    return live;
}

void live_free(struct live *live)
{
    if (!live)
        return;
    ev_loop_destroy(live->loop);
    close(live->timer.fd);
    free(live->flushers);
    free(live);
}

struct ev_loop *live_loop(const struct live *live)
{
    return live->loop;
}

struct rig *live_rig(const struct live *live)
{
    return live->rig;
}

void live_add_flusher(struct live *live, const struct flusher *flusher)
{
    *ARRAY_APPEND(live->flushers, live->flusher_count) = flusher;
}

void live_remove_flusher(struct live *live, const struct flusher *flusher)
{
    size_t kept = 0;
    for (size_t i = 0; i < live->flusher_count; i++) {
        if (live->flushers[i] != flusher)
            live->flushers[kept++] = live->flushers[i];
        else if (i < live->next_flusher)
            live->next_flusher--;
    }
    live->flusher_count = kept;
}

void live_run(struct live *live, nanos end)
{
    live->end = end;
    ev_run(live->loop, 0);
}

/* It has the highest priority, so all other watchers that have an event are still pending. */
static void after_poll(struct ev_loop *loop, ev_check *watcher, int events)
{
    (void)events;
    struct live *live = watcher->data;
    live->had_events = ev_pending_count(loop) > (ev_is_pending(&live->timer) ? 1U : 0U);
}

void live_use_virtual_time(struct live *live, nanos epoch)
{
    live->is_virtual = true;
    live->virtual_epoch = epoch;
    ev_prepare_stop(live->loop, &live->before_sleep);
    ev_check_init(&live->after_poll, after_poll);
    ev_set_priority(&live->after_poll, EV_MAXPRI);
    live->after_poll.data = live;
    ev_check_start(live->loop, &live->after_poll);
}

bool live_is_virtual(const struct live *live)
{
    return live->is_virtual;
}

void live_use_lockstep(struct live *live)
{
    live->is_lockstep = true;
}

bool live_is_lockstep(const struct live *live)
{
    return live->is_lockstep;
}

bool live_takes_commands(const struct live *live)
{
    return !live->is_lockstep || live->is_held || live->running_commands;
}

void live_count_commands(struct live *live, bool have_begun)
{
    live->running_commands = have_begun ? live->running_commands + 1 : live->running_commands - 1;
    live->is_held = false;
}

bool live_hold_clock(struct live *live)
{
    return live->is_held = live->is_lockstep && !live->running_commands;
}

bool live_may_buffer(const struct live *live)
{
    return live->may_buffer;
}

void live_note_output(struct live *live)
{
    live->had_output = true;
}

bool live_advance(struct live *live, nanos time)
{
    live->had_output = false;
    rig_run(live->rig, time);
    live->may_buffer = true;
    live_flush(live);
    live->may_buffer = false;
    return live->had_output;
}

bool live_poll(struct live *live, nanos timeout)
{
    if (timeout) {
        live_wake(live);
        live_flush(live);
        set_timer(live, clock_monotonic() - live->origin + timeout);
    }
    ev_run(live->loop, timeout ? EVRUN_ONCE : EVRUN_NOWAIT);
    return live->had_events;
}
