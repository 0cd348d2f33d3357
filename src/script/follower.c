#include "script/follower.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/time_limit.h"
#include "script/command.h"
#include "script/watch.h"

/* In turns, or turns a second. A drive that asks for more, or for no number at all, is ignored. */
#define DEMAND_MAX 1e15

enum {
    /* A shaft that follows its own motion could otherwise start and stop without end while no time passes. */
    STARTS_AT_ONCE_MAX = 4,
};

struct follower {
    struct rig *rig;
    struct rig_shaft *shaft;
    char *line;
    struct command *command;
    struct follow follow;
    struct motion motion; /* with the latest demand */
    nanos timeout;

    bool has_demand; /* one has come, and has not timed out */
    bool is_enabled; /* by its condition, at the last look */
    bool is_driving;
    bool demand_is_new;
    nanos started_at;
    unsigned starts; /* at that instant */

    struct timer timer;
    struct condition_watch watch;
    struct time_limit silence;
    struct throttle short_frames;
};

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

/* One count of another shaft is a revolution, or one rpm. */
static void read_value(struct follower *follower, const struct moment *moment)
{
    const struct operand *value = &follower->command->value;
    struct sample sample;
    if (sample_read(value, 0, moment, &sample, NULL))
        take_demand(follower, value->kind == OPERAND_SPEED ? real_scale(sample.number, 60) : sample.number);
    else
        follower->has_demand = false;
}

static void update(struct follower *follower, nanos now)
{
    struct judgement judgement = {.moment = {follower->rig, now, UINT64_MAX}};
    if (follower->watch.value)
        read_value(follower, &judgement.moment);
    follower->is_enabled = condition_holds(&follower->command->condition, &judgement);
    bool drives = follower->has_demand && follower->is_enabled;
    bool starts = drives && (!follower->is_driving || follower->demand_is_new);
    bool brakes = !drives && follower->is_driving;
    follower->starts = now == follower->started_at ? follower->starts + starts : starts;
    follower->started_at = now;
    if (starts && follower->starts > STARTS_AT_ONCE_MAX) {
        schedule_set(rig_schedule(follower->rig), &follower->timer, after(now, CONDITION_POLL_TIME));
        return;
    }
    if (follower->watch.is_on)
        watch_sleep(&follower->watch, now);
    follower->is_driving = drives;
    follower->demand_is_new = false;
    if (starts)
        rig_shaft_drive(follower->shaft, &follower->motion);
    else if (brakes)
        rig_shaft_drive(follower->shaft,
                        &(struct motion){.kind = MOTION_STOP, .acceleration = follower->motion.acceleration});
}

static bool is_stale(const struct follower *follower)
{
    return follower->watch.is_on && watch_is_stale(&follower->watch);
}

/* The trace asks before on_frame(). Reading a node can change it, and a trace must not. */
static bool is_disabled(const void *context, nanos now)
{
    const struct follower *follower = context;
    const struct condition *condition = &follower->command->condition;
    if (condition->reads_nodes || is_stale(follower))
        return !follower->is_enabled;
    return !condition_holds(condition, &(struct judgement){.moment = {follower->rig, now, UINT64_MAX}});
}

static void on_timer(void *context, nanos now)
{
    struct follower *follower = context;
    struct problem problem;
    if (is_stale(follower)) {
        if (!command_parse(follower->command, follower->line, &problem)) {
            report(rig_reporter(follower->rig), SEVERITY_WARNING, "shaft %s stops following: %s",
                   rig_shaft_name(follower->shaft), problem.text);
            rig_shaft_start(
                follower->shaft, now,
                &(struct motion){.kind = MOTION_STOP, .acceleration = follower->motion.acceleration});
            return;
        }
        watch_start(&follower->watch, now);
    }
    update(follower, now);
}

static void on_silence(void *context, nanos now)
{
    struct follower *follower = context;
    follower->has_demand = false;
    on_timer(follower, now);
}

static void log_short_frame(struct follower *follower, nanos now, const struct frame *frame)
{
    const struct frame_field *field = &follower->follow.field;
    if (throttle_pass(&follower->short_frames, now, 1, 10 * SECOND))
        report(rig_reporter(follower->rig), SEVERITY_WARNING,
               "shaft %s: frame %03X is too short to follow: its length is %u, and %s@%u needs %u",
               rig_shaft_name(follower->shaft), frame->id & FRAME_EXTENDED_MASK, frame->length,
               type_info(field->type)->name, field->offset, frame_field_end(field));
}

static void on_frame(void *context, nanos now, const struct frame *frame)
{
    struct follower *follower = context;
    const struct frame_field *field = &follower->follow.field;
    uint64_t bits;
    if (!frame_field_read(field, frame, &bits)) {
        log_short_frame(follower, now, frame);
        return;
    }
    if (!take_demand(follower, frame_field_number(frame_field_type(field), bits)))
        return;
    time_limit_begin(&follower->silence, now, follower->timeout);
    time_limit_arm(&follower->silence);
    follower->demand_is_new = true;
    follower->starts = 0;
    if (is_stale(follower))
        schedule_set(rig_schedule(follower->rig), &follower->timer, now);
    else
        update(follower, now);
}

static void follower_free(void *context)
{
    struct follower *follower = context;
    watch_stop(&follower->watch);
    time_limit_disarm(&follower->silence);
    schedule_set(rig_schedule(follower->rig), &follower->timer, NEVER);
    command_free(follower->command);
    free(follower->line);
    free(follower);
}

bool follower_start(struct rig *rig, nanos now, const char *line, struct problem *problem)
{
    struct follower *follower = xcalloc(1, sizeof *follower);
    struct command *command = follower->command = command_new(rig);
    follower->rig = rig;
    follower->line = xmemdup(line, strcspn(line, "\n"));
    follower->timer = (struct timer){.callback = on_timer, .context = follower, .rank = RANK_FAULT};
    time_limit_init(&follower->silence, rig, on_silence, follower);
    if (!command_parse(command, follower->line, problem)) {
        follower_free(follower);
        return false;
    }
    follower->shaft = command->shaft.target;
    follower->timeout = command->time;
    follower->follow = command->shaft.follow;
    follower->follow.receive = on_frame;
    follower->follow.is_disabled = is_disabled;
    follower->follow.end = follower_free;
    follower->follow.context = follower;
    follower->motion = command->shaft.motion;
    follower->motion.kind = follower->follow.is_position ? MOTION_FOLLOW_POSITION : MOTION_FOLLOW_SPEED;
    follower->watch = (struct condition_watch){
        .rig = rig,
        .timer = &follower->timer,
        .condition = &command->condition,
        .value = follower->follow.frame_id == FOLLOW_NO_FRAME ? &command->value : NULL,
    };
    rig_shaft_follow(follower->shaft, now, &follower->follow);
    if (command->condition.count || follower->watch.value)
        watch_start(&follower->watch, now);
    update(follower, now);
    return true;
}
