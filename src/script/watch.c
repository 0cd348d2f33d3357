#include "script/watch.h"

#include "rig/violations.h"

bool watch_is_stale(const struct condition_watch *watch)
{
    return watch->generation != rig_generation(watch->rig);
}

static nanos on_grid(const struct condition_watch *watch, nanos time)
{
    nanos past = (time - watch->grid_origin) % CONDITION_POLL_TIME;
    return watch->keeps_to_grid && time != NEVER && past ? after(time, CONDITION_POLL_TIME - past) : time;
}

static void wake_by(struct condition_watch *watch, nanos time)
{
    if (watch->timer->place == TIMER_IDLE || time < watch->timer->time)
        schedule_set(rig_schedule(watch->rig), watch->timer, time);
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct condition_watch *watch = context;
    if (watch_is_stale(watch) || condition_depends_on_frame(watch->condition, event->bus, event->frame) ||
        (watch->value && sample_depends_on_frame(watch->value, event->bus, event->frame)))
        wake_by(watch, event->time);
}

static void on_activity(void *context, const struct device *device, nanos now)
{
    struct condition_watch *watch = context;
    if (watch_is_stale(watch))
        wake_by(watch, now);
    else if (condition_depends_on_node(watch->condition, device) ||
             (watch->value && sample_depends_on_node(watch->value, device)))
        wake_by(watch, on_grid(watch, now + (watch->keeps_to_grid &&
                                             rig_rank_has_passed(watch->rig, watch->timer->rank))));
}

static void on_change(void *context, nanos now)
{
    struct condition_watch *watch = context;
    watch->grid_origin = now;
    if (watch->changed && !watch_is_stale(watch))
        watch->changed(watch->context, now);
    wake_by(watch, now);
}

static void on_violation(void *context, const struct violation *violation)
{
    wake_by(context, violation->time);
}

void watch_start(struct condition_watch *watch, nanos now)
{
    watch_stop(watch);
    bool reads_nodes = watch->condition->reads_nodes || (watch->value && watch->value->nodes.count);
    bool reads_frames = watch->condition->reads_frames || (watch->value && operand_is_of_frame(watch->value));
    watch->tap = (struct tap){.frame = reads_frames ? on_frame : NULL,
                              .activity = reads_nodes ? on_activity : NULL,
                              .change = on_change,
                              .violation = on_violation,
                              .context = watch};
    watch->generation = rig_generation(watch->rig);
    watch->grid_origin = now;
    watch->is_on = true;
    rig_add_tap(watch->rig, &watch->tap);
}

void watch_stop(struct condition_watch *watch)
{
    if (!watch->is_on)
        return;
    watch->is_on = false;
    rig_remove_tap(watch->rig, &watch->tap);
    schedule_set(rig_schedule(watch->rig), watch->timer, NEVER);
}

void watch_sleep(struct condition_watch *watch, nanos now)
{
    struct moment moment = {watch->rig, now, UINT64_MAX};
    nanos change = condition_next_change(watch->condition, &moment);
    nanos expiry = watch->sees_timeouts ? condition_expiry(watch->condition, &moment) : NEVER;
    if (expiry > now)
        change = earlier(change, expiry);
    if (watch->value)
        change =
            earlier(change, later(sample_next_change(watch->value, now), after(now, CONDITION_POLL_TIME)));
    schedule_set(rig_schedule(watch->rig), watch->timer, on_grid(watch, change));
}
