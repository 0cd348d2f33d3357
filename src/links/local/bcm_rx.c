/*
 * Receive filters. A task's one frame is a mask of the bits whose change is reported. Of several frames, the
 * first masks a multiplexer, and each other is the mask for one of its values. The first interval is a
 * timeout, and the second is the least time between two reports.
 */
#include <string.h>

#include "links/local/bcm_task.h"

static uint64_t bits_of(const struct can_frame *frame)
{
    return le_get(frame->data, sizeof frame->data);
}

static void set_timer(struct bcm_task *task, struct timer *timer, nanos time)
{
    schedule_set(rig_schedule(task->rig), timer, time);
}

static void report_change(struct bcm_task *task, struct bcm_seen *seen)
{
    seen->is_held_back = false;
    bcm_task_tell(task, RX_CHANGED, &seen->frame, 1);
}

/* Reports the frames that the throttle has held back, and returns whether there was any. */
static bool report_held_back(struct bcm_task *task)
{
    bool any = false;
    for (uint32_t i = 0; i == 0 || i < task->frame_count; i++) {
        if (task->seen[i].is_held_back) {
            report_change(task, &task->seen[i]);
            any = true;
        }
    }
    return any;
}

static void on_throttle(void *context, nanos now)
{
    struct bcm_task *task = context;
    if (report_held_back(task))
        set_timer(task, &task->throttle, after(now, bcm_interval(task, 1)));
}

static void on_timeout(void *context, nanos now)
{
    (void)now;
    struct bcm_task *task = context;
    if (task->flags & RX_ANNOUNCE_RESUME)
        memset(task->seen, 0, task->frame_count * sizeof *task->seen);
    bcm_task_tell(task, RX_TIMEOUT, NULL, 0);
}

static void on_reply(void *context, nanos now)
{
    (void)now;
    struct bcm_task *task = context;
    if (task->ifindex && task->frames[0].len <= CAN_MAX_DLEN)
        task->owner->send(task->owner->context, task->ifindex, &task->frames[0]);
}

static void start_timeout(struct bcm_task *task)
{
    nanos timeout = bcm_interval(task, 0);
    set_timer(task, &task->timer, timeout ? after(rig_now(task->rig), timeout) : NEVER);
}

static void set_intervals(struct bcm_task *task, const struct bcm_msg_head *head)
{
    task->intervals[0] = head->ival1;
    task->intervals[1] = head->ival2;
    if (!bcm_interval(task, 0))
        set_timer(task, &task->timer, NEVER);
    task->quiet_until = 0;
    set_timer(task, &task->throttle, NEVER);
    report_held_back(task);
}

void bcm_rx_set_up(struct bcm_task *task, const struct bcm_msg_head *head)
{
    if (!task->timer.callback) {
        /* A frame at the very end of the timeout is in time. */
        task->timer = (struct timer){.callback = on_timeout, .context = task, .rank = UINT32_MAX - 1};
        task->throttle = (struct timer){.callback = on_throttle, .context = task, .rank = BCM_TIMER_RANK};
        task->reply = (struct timer){.callback = on_reply, .context = task, .rank = BCM_TIMER_RANK};
    }
    memset(task->seen, 0, head->nframes * sizeof *task->seen);
    task->frame_count = head->nframes;
    task->flags = head->flags;

    if (task->flags & RX_RTR_FRAME) {
        set_timer(task, &task->throttle, NEVER);
        set_timer(task, &task->timer, NEVER);
        if ((task->flags & TX_CP_CAN_ID) || task->frames[0].can_id == task->id)
            task->frames[0].can_id = task->id & ~CAN_RTR_FLAG;
        return;
    }
    if (task->flags & SETTIMER)
        set_intervals(task, head);
    if (task->flags & STARTTIMER)
        start_timeout(task);
}

static void note_change(struct bcm_task *task, struct bcm_seen *seen, const struct can_frame *frame)
{
    *seen = (struct bcm_seen){*frame, .is_known = true, .is_held_back = true};
    if (task->throttle.place != TIMER_IDLE)
        return;
    if (task->heard_at < task->quiet_until) {
        set_timer(task, &task->throttle, task->quiet_until);
        return;
    }
    report_change(task, seen);
    task->quiet_until = after(task->heard_at, bcm_interval(task, 1));
}

static void compare(struct bcm_task *task, uint32_t which, const struct can_frame *frame)
{
    struct bcm_seen *seen = &task->seen[which];
    if (!seen->is_known || (bits_of(&task->frames[which]) & (bits_of(frame) ^ bits_of(&seen->frame))) ||
        ((task->flags & RX_CHECK_DLC) && frame->len != seen->frame.len))
        note_change(task, seen, frame);
}

static void compare_multiplexed(struct bcm_task *task, const struct can_frame *frame)
{
    for (uint32_t i = 1; i < task->frame_count; i++) {
        if (!(bits_of(&task->frames[0]) & (bits_of(frame) ^ bits_of(&task->frames[i])))) {
            compare(task, i, frame);
            return;
        }
    }
}

void bcm_rx_hear(struct bcm_task *task, int ifindex, const struct can_frame *frame)
{
    task->heard_at = rig_now(task->rig);
    task->heard_on = ifindex;
    if (task->flags & RX_RTR_FRAME) {
        /* A reply that is itself a remote frame may be answered in turn, so it must let time pass. */
        bool may_loop = task->frames[0].can_id & CAN_RTR_FLAG;
        set_timer(task, &task->reply, task->heard_at + (may_loop ? BCM_SHORTEST_CYCLE : 0));
        return;
    }
    if (task->flags & RX_FILTER_ID)
        note_change(task, &task->seen[0], frame);
    else if (task->frame_count == 1)
        compare(task, 0, frame);
    else
        compare_multiplexed(task, frame);
    if (task->flags & RX_NO_AUTOTIMER)
        set_timer(task, &task->timer, NEVER);
    else
        start_timeout(task);
}
