#include "rig/time_limit.h"

#include "rig/rig_state.h"

enum {
    /* A host that is always late must still come to a verdict. */
    RENEWALS_MAX = 16,
};

/*
 * Returns for how long the host has been held up in all, until `time`. The rig keeps the times of only the
 * latest hold-up, so `time` must not lie before the end of the one before it.
 */
static nanos held_up_until(const struct rig *rig, nanos time)
{
    const struct hold_ups *held = &rig->hold_ups;
    return held->sum_before + later(earlier(time, held->until) - held->from, 0);
}

nanos time_limit_held_up(const struct time_limit *limit)
{
    return held_up_until(limit->rig, NEVER) - limit->held_up_before;
}

static nanos true_end(const struct time_limit *limit, nanos now)
{
    nanos end = after(after(limit->start, limit->duration), time_limit_held_up(limit));
    const struct hold_ups *held = &limit->rig->hold_ups;
    if (now > held->until || !time_limit_held_up(limit))
        return end;
    /*
     * A hold-up may have begun before the deadline that revealed it. So after its end the master gets as long
     * again as it lasted, but at most the whole duration.
     */
    return later(end, held->until + earlier(held->until - held->from, limit->duration));
}

nanos time_limit_end_from(const struct rig *rig, nanos start, nanos duration)
{
    const struct hold_ups *held = &rig->hold_ups;
    nanos end = after(start, duration);
    if (held->until <= start || held->from > end + 1)
        return end;
    return later(after(end, held->until - later(held->from, start)),
                 held->until + earlier(held->until - held->from, duration));
}

static void on_timer(void *context, nanos now)
{
    struct time_limit *limit = context;
    nanos end = true_end(limit, now);
    if (end > now && limit->renewals++ < RENEWALS_MAX)
        schedule_set(limit->rig->schedule, &limit->timer, end);
    else
        limit->expired(limit->context, now);
}

void time_limit_init(struct time_limit *limit, struct rig *rig, void (*expired)(void *context, nanos now),
                     void *context)
{
    *limit = (struct time_limit){
        .rig = rig,
        .timer = {.callback = on_timer, .context = limit, .rank = UINT32_MAX - 1},
        .expired = expired,
        .context = context,
    };
}

void time_limit_begin(struct time_limit *limit, nanos now, nanos duration)
{
    limit->start = now;
    limit->duration = duration;
    limit->held_up_before = held_up_until(limit->rig, now);
    limit->renewals = 0;
}

void time_limit_arm(struct time_limit *limit)
{
    schedule_set(limit->rig->schedule, &limit->timer,
                 later(after(limit->start, limit->duration), limit->rig->now));
}

void time_limit_disarm(struct time_limit *limit)
{
    schedule_set(limit->rig->schedule, &limit->timer, NEVER);
}

bool time_limit_is_armed(const struct time_limit *limit)
{
    return limit->timer.place != TIMER_IDLE;
}

nanos time_limit_used(const struct time_limit *limit, nanos now)
{
    nanos held_up = held_up_until(limit->rig, now) - limit->held_up_before;
    return earlier(now - limit->start - held_up, limit->duration);
}
