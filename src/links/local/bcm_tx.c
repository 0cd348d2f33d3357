/* Cyclic transmission: `count` frames at the first interval, and then frames at the second without end. */
#include "links/local/bcm_task.h"

static bool is_counting(const struct bcm_task *task)
{
    return task->count && bcm_interval(task, 0);
}

static void send_next(struct bcm_task *task)
{
    task->owner->send(task->owner->context, task->ifindex, &task->frames[task->next_frame]);
    if (++task->next_frame >= task->frame_count)
        task->next_frame = 0;
}

static void start_timer(struct bcm_task *task, nanos now)
{
    nanos cycle = bcm_interval(task, is_counting(task) ? 0 : 1);
    schedule_set(rig_schedule(task->rig), &task->timer,
                 cycle ? after(now, later(cycle, BCM_SHORTEST_CYCLE)) : NEVER);
}

static void on_cycle(void *context, nanos now)
{
    struct bcm_task *task = context;
    bool was_counting = is_counting(task);
    if (was_counting && !--task->count && (task->flags & TX_COUNTEVT))
        bcm_task_tell(task, TX_EXPIRED, NULL, 0);
    if (was_counting || bcm_interval(task, 1))
        send_next(task);
    start_timer(task, now);
}

void bcm_tx_set_up(struct bcm_task *task, const struct bcm_msg_head *head)
{
    if (!task->timer.callback)
        task->timer = (struct timer){.callback = on_cycle, .context = task, .rank = BCM_TIMER_RANK};
    for (uint32_t i = 0; (head->flags & TX_CP_CAN_ID) && i < head->nframes; i++)
        task->frames[i].can_id = head->can_id;
    if (head->nframes != task->frame_count || (head->flags & TX_RESET_MULTI_IDX))
        task->next_frame = 0;
    task->frame_count = head->nframes;
    task->flags = head->flags | (head->flags & STARTTIMER ? TX_ANNOUNCE : 0);

    if (task->flags & SETTIMER) {
        task->count = head->count;
        task->intervals[0] = head->ival1;
        task->intervals[1] = head->ival2;
        if (!bcm_interval(task, 0) && !bcm_interval(task, 1))
            schedule_set(rig_schedule(task->rig), &task->timer, NEVER);
    }
    if (task->flags & TX_ANNOUNCE) {
        send_next(task);
        task->count -= task->count > 0;
    }
    if (task->flags & STARTTIMER)
        start_timer(task, rig_now(task->rig));
}
