#include "preload/can_stamps.h"

#include <string.h>
#include <sys/ioctl.h>
#include <time.h>

#include <linux/can/raw.h>
#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>

#include "preload/failure.h"
#include "preload/message.h"

/* Room for the three times of SO_TIMESTAMPING, of which only the first is ever set. */
union stamps {
    int64_t wide[6];
    long narrow[6];
};

/* Makes a struct timeval or timespec, as `unit` says, and gives its size. */
static size_t make_stamp(union stamps *stamps, nanos time, nanos unit, bool is_wide)
{
    memset(stamps, 0, sizeof *stamps);
    if (is_wide) {
        stamps->wide[0] = time / SECOND;
        stamps->wide[1] = time % SECOND / unit;
    } else {
        stamps->narrow[0] = (long)(time / SECOND);
        stamps->narrow[1] = (long)(time % SECOND / unit);
    }
    return 2 * (is_wide ? sizeof(int64_t) : sizeof(long));
}

size_t can_stamps_add(const struct local_slot *slot, struct msghdr *message, nanos time)
{
    uint32_t options = slot->options;
    bool is_wide = options & LOCAL_STAMP_WIDE;
    union stamps stamps;
    size_t used = 0;
    if (options & LOCAL_STAMP_NANOS)
        message_add_control(message, &used, SOL_SOCKET, is_wide ? SO_TIMESTAMPNS_NEW : SO_TIMESTAMPNS_OLD,
                            &stamps, make_stamp(&stamps, time, 1, is_wide));
    else if (options & LOCAL_STAMP)
        message_add_control(message, &used, SOL_SOCKET, is_wide ? SO_TIMESTAMP_NEW : SO_TIMESTAMP_OLD,
                            &stamps, make_stamp(&stamps, time, MICROSECOND, is_wide));
    if (slot->timestamping & SOF_TIMESTAMPING_SOFTWARE)
        message_add_control(message, &used, SOL_SOCKET, is_wide ? SO_TIMESTAMPING_NEW : SO_TIMESTAMPING_OLD,
                            &stamps, 3 * make_stamp(&stamps, time, 1, is_wide));
    return used;
}

static void queue_sent(struct local_slot *slot, uint32_t kind, uint32_t key, const struct can_frame *frame)
{
    uint32_t place = slot->stamps_added;
    do {
        if (place - slot->stamps_taken >= LOCAL_SENT_STAMPS_MAX)
            return;
    } while (!atomic_compare_exchange_weak(&slot->stamps_added, &place, place + 1));
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now); /* the program's own, which may be virtual */
    struct local_sent_stamp *stamp = &slot->sent_stamps[place % LOCAL_SENT_STAMPS_MAX];
    stamp->kind = kind;
    stamp->key = key;
    stamp->time = now.tv_sec * SECOND + now.tv_nsec;
    stamp->frame = *frame;
    stamp->number = place + 1;
}

void can_stamps_note_sent(struct local_slot *slot, const struct can_frame *frame)
{
    uint32_t flags = slot->timestamping;
    if (!(flags & (SOF_TIMESTAMPING_TX_SCHED | SOF_TIMESTAMPING_TX_SOFTWARE)))
        return;
    uint32_t key = flags & SOF_TIMESTAMPING_OPT_ID ? slot->next_stamp_key++ : 0;
    if (flags & SOF_TIMESTAMPING_TX_SCHED)
        queue_sent(slot, SCM_TSTAMP_SCHED, key, frame);
    if (flags & SOF_TIMESTAMPING_TX_SOFTWARE)
        queue_sent(slot, SCM_TSTAMP_SND, key, frame);
}

ssize_t can_stamps_take_sent(struct local_slot *slot, struct msghdr *message)
{
    struct local_sent_stamp stamp;
    uint32_t place = slot->stamps_taken;
    do {
        if (slot->sent_stamps[place % LOCAL_SENT_STAMPS_MAX].number != place + 1)
            return fail_with(EAGAIN);
        stamp = slot->sent_stamps[place % LOCAL_SENT_STAMPS_MAX];
    } while (!atomic_compare_exchange_weak(&slot->stamps_taken, &place, place + 1));

    size_t size = slot->timestamping & SOF_TIMESTAMPING_OPT_TSONLY ? 0 : sizeof stamp.frame;
    size_t copied = message_scatter(message, &stamp.frame, size);
    struct sock_extended_err error = {.ee_errno = ENOMSG,
                                      .ee_origin = SO_EE_ORIGIN_TIMESTAMPING,
                                      .ee_info = stamp.kind,
                                      .ee_data = stamp.key};
    message->msg_flags = MSG_ERRQUEUE | (copied < size ? MSG_TRUNC : 0);
    size_t used = can_stamps_add(slot, message, stamp.time);
    message_add_control(message, &used, SOL_CAN_RAW, SCM_CAN_RAW_ERRQUEUE, &error, sizeof error);
    message->msg_controllen = used;
    if (message->msg_name)
        message->msg_namelen = 0;
    return (ssize_t)copied;
}

bool can_stamps_ioctl(const struct local_slot *slot, unsigned request, void *argument, int *result)
{
    bool is_wide = request == SIOCGSTAMP_NEW || request == SIOCGSTAMPNS_NEW;
    if (!is_wide && request != SIOCGSTAMP_OLD && request != SIOCGSTAMPNS_OLD)
        return false;
    nanos time = slot ? slot->last_stamp : 0;
    nanos unit = request == SIOCGSTAMP_OLD || request == SIOCGSTAMP_NEW ? MICROSECOND : 1;
    union stamps stamps;
    *result = !time ? fail_with(ENOENT) : is_bad_address(argument) ? fail_with(EFAULT) : 0;
    if (*result == 0)
        memcpy(argument, &stamps, make_stamp(&stamps, time, unit, is_wide));
    return true;
}
