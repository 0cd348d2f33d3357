#include "program/hang_watch.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "control/peer.h"
#include "rig/program_faults.h"
#include "rig/time_limit.h"

#define LOOK_INTERVAL (50 * MILLISECOND)
#define SHORTEST_HANG SECOND

enum {
    PAUSES_IN_A_HANG = 3,
    /* A program works steadily once so many looks have found that it has read or sent a frame. */
    STEADY_LOOKS = 4,
};

struct hang_watch {
    struct rig *rig;
    struct local *local;
    void (*hangs)(void *context, const char *reason);
    void *context;
    struct tap tap;
    struct timer timer;

    uint64_t progress;
    nanos active_at;   /* the last look that found progress */
    nanos quiet_since; /* that, or the first look that found frames waiting if that is later; else NEVER */
    nanos longest_pause;
    unsigned active_looks;
};

static void look(struct hang_watch *watch, nanos now)
{
    struct local_activity activity = local_activity(watch->local, control_peer_is_descendant);
    bool has_moved = activity.progress != watch->progress;
    if (has_moved) {
        if (watch->active_looks++)
            watch->longest_pause = later(watch->longest_pause, now - watch->active_at);
        watch->progress = activity.progress;
        watch->active_at = now;
    }
    /* A pause that a test has caused or allowed is not a hang. */
    bool is_excused = program_may_sleep(watch->rig);
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        is_excused |= program_has_fault(watch->rig, fault);
    if (is_excused)
        watch->active_at = now;
    if (!activity.frames_wait || is_excused)
        watch->quiet_since = NEVER;
    else if (has_moved || watch->quiet_since == NEVER)
        watch->quiet_since = now;
}

bool hang_watch_check(struct hang_watch *watch, struct problem *reason)
{
    nanos now = rig_now(watch->rig);
    look(watch, now);
    if (watch->quiet_since == NEVER ||
        now < time_limit_end_from(watch->rig, watch->quiet_since, SHORTEST_HANG) ||
        (now - watch->active_at) / PAUSES_IN_A_HANG < watch->longest_pause)
        return true;
    return problem_set(
        reason, "the program hangs: frames wait for it, and it has neither read nor sent one for %.1f s",
        (double)(now - watch->active_at) / SECOND);
}

static void on_timer(void *context, nanos now)
{
    struct hang_watch *watch = context;
    struct problem reason;
    if (!hang_watch_check(watch, &reason) && watch->hangs && watch->active_looks >= STEADY_LOOKS)
        watch->hangs(watch->context, reason.text);
    else if (watch->quiet_since != NEVER)
        /* The looks grow rarer in a long silence, which must not slow down a wait of hours. */
        schedule_set(rig_schedule(watch->rig), &watch->timer,
                     after(now, later(LOOK_INTERVAL, (now - watch->quiet_since) / 16)));
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct hang_watch *watch = context;
    if (watch->timer.place == TIMER_IDLE)
        schedule_set(rig_schedule(watch->rig), &watch->timer, after(event->time, LOOK_INTERVAL));
}

struct hang_watch *hang_watch_new(struct rig *rig, struct local *local,
                                  void (*hangs)(void *context, const char *reason), void *context)
{
    struct hang_watch *watch = xcalloc(1, sizeof *watch);
    *watch = (struct hang_watch){.rig = rig,
                                 .local = local,
                                 .hangs = hangs,
                                 .context = context,
                                 .tap = {.frame = on_frame, .context = watch},
                                 .timer = {.callback = on_timer, .context = watch, .rank = RANK_FAULT},
                                 .quiet_since = NEVER};
    rig_add_tap(watch->rig, &watch->tap);
    return watch;
}

void hang_watch_free(struct hang_watch *watch)
{
    if (!watch)
        return;
    schedule_set(rig_schedule(watch->rig), &watch->timer, NEVER);
    rig_remove_tap(watch->rig, &watch->tap);
    free(watch);
}

void hang_watch_restart(struct hang_watch *watch)
{
    schedule_set(rig_schedule(watch->rig), &watch->timer, NEVER);
    watch->progress = 0;
    watch->active_at = rig_now(watch->rig);
    watch->quiet_since = NEVER;
    watch->longest_pause = 0;
    watch->active_looks = 0;
}
