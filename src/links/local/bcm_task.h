/* The inside of the broadcast manager: bcm.c keeps the tasks, and bcm_tx.c and bcm_rx.c run them. */
#pragma once

#include "links/local/bcm.h"

/* Frames from outside come after the commands and before the nodes. */
#define BCM_TIMER_RANK (RANK_NODE - 1)

/* The last frame that a receive filter has reported, or will when its throttle allows. */
struct bcm_seen {
    struct can_frame frame;
    bool is_known;
    bool is_held_back;
};

struct bcm_task {
    struct rig *rig;
    const struct bcm_owner *owner;
    bool is_receiver;
    int ifindex;
    canid_t id;
    uint32_t flags;
    uint32_t count;
    struct bcm_timeval intervals[2];
    struct can_frame *frames;
    uint32_t frame_count;
    uint32_t next_frame;
    struct timer timer; /* the next transmission, or the receive timeout */

    /* Only for a receiver: */
    struct bcm_seen *seen; /* one for each frame, and at least one */
    struct timer throttle;
    struct timer reply; /* to a remote frame */
    nanos quiet_until;
    nanos heard_at;
    int heard_on;
};

static inline nanos bcm_interval(const struct bcm_task *task, int which)
{
    return task->intervals[which].tv_sec * SECOND + task->intervals[which].tv_usec * MICROSECOND;
}

/* Gives the program a message with the task's settings and these frames. */
void bcm_task_tell(const struct bcm_task *task, uint32_t opcode, const struct can_frame *frames,
                   uint32_t count);

/* Both take over the settings of a message that has been checked, and whose frames the task already has. */
void bcm_tx_set_up(struct bcm_task *task, const struct bcm_msg_head *head);
void bcm_rx_set_up(struct bcm_task *task, const struct bcm_msg_head *head);

void bcm_rx_hear(struct bcm_task *task, int ifindex, const struct can_frame *frame);
