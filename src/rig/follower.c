#include "rig/follower.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "rig/rig_shaft_state.h"
#include "rig/time_limit.h"

/* In turns, or turns a second. A larger demand, or NaN, is ignored. */
#define DEMAND_MAX 1e15
#define RETRY_TIME MILLISECOND

enum {
    /* A shaft that follows its own motion could otherwise start and stop without end while no time passes. */
    STARTS_AT_ONCE_MAX = 4,
};

struct follower {
    struct rig_shaft *shaft;
    struct follow follow;
    struct follow_condition condition; /* zeroed if it has none */
    struct motion motion;              /* with the latest demand */

    bool has_demand; /* one has come, and has not timed out */
    bool is_driving;
    bool demand_is_new;
    nanos started_at;
    unsigned starts; /* at that instant */

    struct timer retry;
    struct time_limit silence;
    struct throttle short_frames;
};

bool rig_shaft_is_following(const struct rig_shaft *shaft)
{
    return shaft->follower;
}

static bool is_enabled(const struct follower *follower, nanos now, bool may_read_nodes)
{
    const struct follow_condition *condition = &follower->condition;
    return !condition->holds || condition->holds(condition->context, now, may_read_nodes);
}

static struct motion braking(const struct follow *follow)
{
    return (struct motion){.kind = MOTION_STOP, .acceleration = follow->acceleration};
}

static bool take_demand(struct follower *follower, struct real counts)
{
    if (!(fabs(real_to_double(counts) * real_to_double(follower->follow.worth)) < DEMAND_MAX))
        return false;
    turns *demand = follower->follow.is_position ? &follower->motion.position : &follower->motion.speed;
    turns asked = real_mul(counts, follower->follow.worth);
    follower->demand_is_new |= !real_equal(asked, *demand);
    follower->has_demand = true;
    *demand = asked;
    return true;
}

void follower_set_value(struct rig_shaft *shaft, const struct real *counts)
{
    if (counts)
        take_demand(shaft->follower, *counts);
    else
        shaft->follower->has_demand = false;
}

void follower_update(struct rig_shaft *shaft, nanos now)
{
    struct follower *follower = shaft->follower;
    bool drives = is_enabled(follower, now, true) && follower->has_demand;
    bool starts = drives && (!follower->is_driving || follower->demand_is_new);
    bool brakes = !drives && follower->is_driving;
    follower->starts = now == follower->started_at ? follower->starts + starts : starts;
    follower->started_at = now;
    bool must_wait = starts && follower->starts > STARTS_AT_ONCE_MAX;
    schedule_set(shaft->rig->schedule, &follower->retry, must_wait ? after(now, RETRY_TIME) : NEVER);
    if (must_wait)
        return;
    follower->is_driving = drives;
    follower->demand_is_new = false;
    struct motion motion = starts ? follower->motion : braking(&follower->follow);
    if (starts || brakes)
        rig_shaft_drive(shaft, &motion);
}

static void on_retry(void *context, nanos now)
{
    const struct follower *follower = context;
    follower_update(follower->shaft, now);
}

static void on_silence(void *context, nanos now)
{
    struct follower *follower = context;
    follower->has_demand = false;
    follower_update(follower->shaft, now);
}

bool follower_listens(const struct rig_shaft *shaft, const struct bus *bus, uint32_t frame_id)
{
    const struct follower *follower = shaft->follower;
    return follower && frame_id == follower->follow.frame_id &&
           (!follower->follow.bus || follower->follow.bus == bus);
}

static void log_short_frame(struct follower *follower, const struct frame *frame)
{
    const struct frame_field *field = &follower->follow.field;
    struct rig *rig = follower->shaft->rig;
    if (throttle_pass(&follower->short_frames, rig->now, 1, 10 * SECOND))
        report(&rig->reporter, SEVERITY_WARNING,
               "shaft %s: frame %03X is too short to follow: its length is %u, and %s@%u needs %u",
               follower->shaft->name, frame->id & FRAME_EXTENDED_MASK, frame->length,
               type_info(field->type)->name, field->offset, frame_field_end(field));
}

void follower_hear(struct rig_shaft *shaft, const struct bus *bus, const struct frame *frame)
{
    if (!follower_listens(shaft, bus, frame->id))
        return;
    struct follower *follower = shaft->follower;
    const struct frame_field *field = &follower->follow.field;
    uint64_t bits;
    if (!frame_field_read(field, frame, &bits)) {
        log_short_frame(follower, frame);
        return;
    }
    if (!take_demand(follower, frame_field_number(frame_field_type(field), bits)))
        return;
    time_limit_begin(&follower->silence, shaft->rig->now, follower->follow.timeout);
    time_limit_arm(&follower->silence);
    follower->demand_is_new = true;
    follower->starts = 0;
    follower_update(shaft, shaft->rig->now);
}

void follower_describe(const struct rig_shaft *shaft, const struct bus_event *event, struct strbuf *out)
{
    const struct follow *follow = &shaft->follower->follow;
    uint64_t bits;
    strbuf_add(out, "shaft ");
    strbuf_add_printable(out, shaft->name);
    if (!frame_field_read(&follow->field, event->frame, &bits)) {
        strbuf_add(out, " cannot follow it: too short");
        return;
    }
    double demand = real_to_double(frame_field_number(frame_field_type(&follow->field), bits)) *
                    real_to_double(follow->worth);
    if (follow->is_linear)
        demand *= real_to_double(shaft_lead(shaft->kinematics));
    else if (!follow->is_position)
        demand *= 60;
    static const char *const units[2][2] = {{"rpm", "rev"}, {"mm/s", "mm"}};
    /* The condition can be judged only for a frame of this instant. The panel also describes older ones. */
    bool is_disabled = event->time == shaft->rig->now && !is_enabled(shaft->follower, event->time, false);
    strbuf_addf(out, " %s %.7g %s%s", is_disabled ? "does not follow" : "follows", demand,
                units[follow->is_linear][follow->is_position], is_disabled ? ": its \"while\" is false" : "");
}

void follower_start(struct rig_shaft *shaft, nanos now, const struct follow *follow)
{
    struct motion stop = braking(follow);
    rig_shaft_start(shaft, now, &stop);
    struct follower *follower = shaft->follower = xcalloc(1, sizeof *follower);
    *follower = (struct follower){
        .shaft = shaft,
        .follow = *follow,
        .motion = {.kind = follow->is_position ? MOTION_FOLLOW_POSITION : MOTION_FOLLOW_SPEED,
                   .acceleration = follow->acceleration,
                   .lag = follow->lag},
        .retry = {.callback = on_retry, .context = follower, .rank = RANK_FAULT},
    };
    time_limit_init(&follower->silence, shaft->rig, on_silence, follower);
    shaft->rig->following++;
}

void follower_set_condition(struct rig_shaft *shaft, const struct follow_condition *condition)
{
    shaft->follower->condition = *condition;
}

void follower_stop(struct rig_shaft *shaft, nanos now)
{
    struct motion stop = braking(&shaft->follower->follow);
    rig_shaft_start(shaft, now, &stop);
}

void follower_end(struct rig_shaft *shaft)
{
    struct follower *follower = shaft->follower;
    if (!follower)
        return;
    shaft->follower = NULL;
    shaft->rig->following--;
    if (follower->condition.end)
        follower->condition.end(follower->condition.context);
    time_limit_disarm(&follower->silence);
    schedule_set(shaft->rig->schedule, &follower->retry, NEVER);
    free(follower);
}

void follower_forget_bus(struct rig_shaft *shaft, const struct bus *bus)
{
    if (shaft->follower && shaft->follower->follow.bus == bus)
        rig_shaft_start(shaft, shaft->rig->now, &(struct motion){.kind = MOTION_STOP});
}
