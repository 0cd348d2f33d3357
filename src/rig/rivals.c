/* Warns when two enabled drives fight over one shaft. */
#include "rig/device_state.h"
#include "rig/rig_shaft_state.h"

/* Two drives that work together get their commands within less than this. */
#define LOOK_TIME (20 * MILLISECOND)

static void warn(struct rig_shaft *shaft, const struct rival *rival)
{
    const struct device *driver = rig_shaft_driver(shaft);
    report(
        &shaft->rig->reporter, SEVERITY_WARNING,
        "node %s and node %s are both enabled, and fight over shaft %s: they ask for %.1f rpm and %.1f "
        "rpm%s. "
        "The shaft obeys node %s, which was enabled first. If each drive has its own axis, give each a shaft "
        "in a configuration",
        device_name(driver), device_name(rig_shaft_owner(shaft, rival->owner)), shaft->name,
        rival->driver_speed * 60, rival->speed * 60,
        rival->speed == rival->driver_speed ? ", at different positions" : "", device_name(driver));
}

/* It takes two looks in a row at which they disagree. */
static void look(void *context, nanos now)
{
    struct rig_shaft *shaft = context;
    struct rivals *rivals = &shaft->rivals;
    struct rival rival;
    bool found = mechanics_find_rival(shaft->mechanics, now, &rival);
    bool disagrees = found && rival.disagrees;
    if (disagrees && rivals->disagreed) {
        warn(shaft, &rival);
        rivals->quiet_until = after(now, 60 * SECOND);
    } else if (found) {
        schedule_set(shaft->rig->schedule, &rivals->timer, after(now, LOOK_TIME));
    }
    rivals->disagreed = disagrees && !rivals->disagreed;
}

void rivals_review(struct rig_shaft *shaft)
{
    struct rivals *rivals = &shaft->rivals;
    if (rivals->timer.place != TIMER_IDLE || shaft->rig->now < rivals->quiet_until ||
        !mechanics_has_rival(shaft->mechanics))
        return;
    rivals->timer = (struct timer){.callback = look, .context = shaft, .rank = RANK_FAULT};
    schedule_set(shaft->rig->schedule, &rivals->timer, after(shaft->rig->now, LOOK_TIME));
}
