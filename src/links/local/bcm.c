#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "links/local/bcm_task.h"

enum {
    HEAD_SIZE = sizeof(struct bcm_msg_head),
    INTERVAL_SECONDS_MAX = 400 * 24 * 60 * 60,
};

struct bcm {
    struct rig *rig;
    struct bcm_owner owner;
    struct bcm_task **tasks;
    size_t task_count;
};

struct bcm_request {
    struct bcm_msg_head *head;
    int ifindex;
    const unsigned char *frames;
    size_t frame_count; /* as many as were written, whatever the head says */
};

struct bcm *bcm_new(struct rig *rig, struct bcm_owner owner)
{
    struct bcm *bcm = xcalloc(1, sizeof *bcm);
    bcm->rig = rig;
    bcm->owner = owner;
    return bcm;
}

static void free_task(struct bcm_task *task)
{
    struct schedule *schedule = rig_schedule(task->rig);
    schedule_set(schedule, &task->timer, NEVER);
    schedule_set(schedule, &task->throttle, NEVER);
    schedule_set(schedule, &task->reply, NEVER);
    free(task->frames);
    free(task->seen);
    free(task);
}

void bcm_free(struct bcm *bcm)
{
    if (!bcm)
        return;
    for (size_t i = 0; i < bcm->task_count; i++)
        free_task(bcm->tasks[i]);
    free(bcm->tasks);
    free(bcm);
}

void bcm_task_tell(const struct bcm_task *task, uint32_t opcode, const struct can_frame *frames,
                   uint32_t count)
{
    unsigned char message[LOCAL_PAYLOAD_MAX];
    struct bcm_msg_head head;
    memset(&head, 0, sizeof head);
    head.opcode = opcode;
    head.flags = task->flags;
    head.count = task->count;
    head.ival1 = task->intervals[0];
    head.ival2 = task->intervals[1];
    head.can_id = task->id;
    head.nframes = count;
    memcpy(message, &head, sizeof head);
    if (count)
        memcpy(message + sizeof head, frames, count * sizeof *frames);
    nanos time = opcode == RX_CHANGED ? task->heard_at : rig_now(task->rig);
    task->owner->tell(task->owner->context, task->heard_on, time, message,
                      sizeof head + count * sizeof *frames);
}

static struct bcm_task *find_task(const struct bcm *bcm, bool is_receiver, const struct bcm_request *request)
{
    for (size_t i = 0; i < bcm->task_count; i++) {
        struct bcm_task *task = bcm->tasks[i];
        if (task->is_receiver == is_receiver && task->id == request->head->can_id &&
            task->ifindex == request->ifindex)
            return task;
    }
    return NULL;
}

static struct bcm_task *add_task(struct bcm *bcm, bool is_receiver, const struct bcm_request *request)
{
    struct bcm_task *task = xcalloc(1, sizeof *task);
    *task = (struct bcm_task){
        .rig = bcm->rig,
        .owner = &bcm->owner,
        .is_receiver = is_receiver,
        .ifindex = request->ifindex,
        .id = request->head->can_id,
        .frames = xcalloc(request->head->nframes + 1, sizeof *task->frames),
        .seen = is_receiver ? xcalloc(request->head->nframes + 1, sizeof *task->seen) : NULL,
        .heard_on = is_receiver ? request->ifindex : 0,
    };
    *ARRAY_APPEND(bcm->tasks, bcm->task_count) = task;
    return task;
}

static bool is_interval(struct bcm_timeval interval)
{
    return interval.tv_sec >= 0 && interval.tv_sec <= INTERVAL_SECONDS_MAX && interval.tv_usec >= 0 &&
           interval.tv_usec < SECOND / MICROSECOND;
}

static bool has_valid_lengths(const struct bcm_request *request)
{
    for (size_t i = 0; i < request->head->nframes; i++)
        if (request->frames[i * sizeof(struct can_frame) + offsetof(struct can_frame, len)] > CAN_MAX_DLEN)
            return false;
    return true;
}

static int check_setup(bool is_receiver, const struct bcm_request *request)
{
    const struct bcm_msg_head *head = request->head;
    if (!is_receiver && !request->ifindex)
        return -ENODEV;
    if (is_receiver ? head->nframes > LOCAL_BCM_FRAMES_MAX
                    : head->nframes < 1 || head->nframes >= LOCAL_BCM_FRAMES_MAX)
        return -EINVAL;
    if (is_receiver && (head->flags & RX_RTR_FRAME) && (head->nframes != 1 || !(head->can_id & CAN_RTR_FLAG)))
        return -EINVAL;
    if ((head->flags & SETTIMER) && !(is_interval(head->ival1) && is_interval(head->ival2)))
        return -EINVAL;
    if (head->nframes > request->frame_count)
        return -EFAULT;
    return is_receiver || has_valid_lengths(request) ? 0 : -EINVAL;
}

static int set_up(struct bcm *bcm, bool is_receiver, const struct bcm_request *request)
{
    struct bcm_msg_head *head = request->head;
    if (is_receiver && ((head->flags & RX_FILTER_ID) || !head->nframes)) {
        head->flags |= RX_FILTER_ID;
        head->nframes = 0;
    }
    int error = check_setup(is_receiver, request);
    if (error)
        return error;
    struct bcm_task *task = find_task(bcm, is_receiver, request);
    if (task && head->nframes > task->frame_count)
        return -E2BIG;
    if (!task && bcm->task_count == BCM_TASKS_MAX)
        return -ENOMEM;
    if (!task)
        task = add_task(bcm, is_receiver, request);
    size_t frames_size = head->nframes * sizeof(struct can_frame);
    memcpy(task->frames, request->frames, frames_size);
    (is_receiver ? bcm_rx_set_up : bcm_tx_set_up)(task, head);
    return (int)(HEAD_SIZE + frames_size);
}

static int delete_task(struct bcm *bcm, struct bcm_task *task)
{
    if (!task)
        return -EINVAL;
    ARRAY_REMOVE(bcm->tasks, bcm->task_count, task);
    free_task(task);
    return HEAD_SIZE;
}

static int read_task(const struct bcm_task *task)
{
    if (!task)
        return -EINVAL;
    bcm_task_tell(task, task->is_receiver ? RX_STATUS : TX_STATUS, task->frames, task->frame_count);
    return HEAD_SIZE;
}

static int send_once(const struct bcm *bcm, const struct bcm_request *request)
{
    if (request->head->nframes != 1 || request->frame_count != 1)
        return -EINVAL;
    if (!request->ifindex)
        return -ENODEV;
    if (!has_valid_lengths(request))
        return -EINVAL;
    struct can_frame frame;
    memcpy(&frame, request->frames, sizeof frame);
    bcm->owner.send(bcm->owner.context, request->ifindex, &frame);
    return HEAD_SIZE + sizeof frame;
}

int bcm_request(struct bcm *bcm, int ifindex, const void *message, size_t size)
{
    struct bcm_msg_head head;
    if (size < sizeof head || (size - sizeof head) % sizeof(struct can_frame))
        return -EINVAL;
    memcpy(&head, message, sizeof head);
    if (head.flags & CAN_FD_FRAME)
        return -EINVAL;
    struct bcm_request request = {&head, ifindex, (const unsigned char *)message + sizeof head,
                                  (size - sizeof head) / sizeof(struct can_frame)};
    switch (head.opcode) {
    case TX_SETUP:
    case RX_SETUP:
        return set_up(bcm, head.opcode == RX_SETUP, &request);
    case TX_DELETE:
    case RX_DELETE:
        return delete_task(bcm, find_task(bcm, head.opcode == RX_DELETE, &request));
    case TX_READ:
    case RX_READ:
        return read_task(find_task(bcm, head.opcode == RX_READ, &request));
    case TX_SEND:
        return send_once(bcm, &request);
    default:
        return -EINVAL;
    }
}

void bcm_hear(struct bcm *bcm, int wanted, int ifindex, const struct can_frame *frame)
{
    for (size_t i = 0; i < bcm->task_count; i++) {
        struct bcm_task *task = bcm->tasks[i];
        if (task->id == frame->can_id && task->is_receiver && task->ifindex == wanted)
            bcm_rx_hear(task, ifindex, frame);
    }
}
