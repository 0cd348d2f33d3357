#include <poll.h>
#include <string.h>
#include <time.h>

#include <linux/net_tstamp.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "base/nanos.h"
#include "preload/can_socket.h"
#include "preload/failure.h"
#include "preload/hooks.h"
#include "preload/message.h"
#include "preload/real.h"
#include "preload/time/retry.h"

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

static void add_controls(struct local_slot *slot, struct msghdr *message, const struct local_header *header)
{
    uint32_t options = slot->options;
    bool is_wide = options & LOCAL_STAMP_WIDE;
    union stamps stamps;
    size_t used = 0;
    if (options & LOCAL_STAMP_NANOS)
        message_add_control(message, &used, is_wide ? SO_TIMESTAMPNS_NEW : SO_TIMESTAMPNS_OLD, &stamps,
                            make_stamp(&stamps, header->stamp, 1, is_wide));
    else if (options & LOCAL_STAMP)
        message_add_control(message, &used, is_wide ? SO_TIMESTAMP_NEW : SO_TIMESTAMP_OLD, &stamps,
                            make_stamp(&stamps, header->stamp, MICROSECOND, is_wide));
    if (slot->timestamping & SOF_TIMESTAMPING_SOFTWARE)
        message_add_control(message, &used, is_wide ? SO_TIMESTAMPING_NEW : SO_TIMESTAMPING_OLD, &stamps,
                            3 * make_stamp(&stamps, header->stamp, 1, is_wide));
    if ((options & LOCAL_DROP_COUNT) && header->drops)
        message_add_control(message, &used, SO_RXQ_OVFL, &header->drops, sizeof header->drops);
    message->msg_controllen = used;
    atomic_store_explicit(&slot->last_stamp, header->stamp, memory_order_relaxed);
}

/* `packet` has room for a header and `room` bytes. */
static ssize_t receive_into(const struct descriptor *can, struct msghdr *message, int flags,
                            struct local_header *packet, size_t room)
{
    if (!hook_await_socket(can->fd, POLLIN, flags))
        return -1;
    ssize_t got = REAL(recv)(can->fd, packet, sizeof *packet + room, flags & (MSG_DONTWAIT | MSG_PEEK));
    if (got < 0 && errno == EAGAIN)
        time_note_retry();
    if (got < 0 && errno != ECONNRESET)
        return -1;
    if (got < (ssize_t)sizeof *packet)
        return fail_with(ENETDOWN);
    if (packet->error)
        return fail_with(flags & MSG_PEEK ? can_take_error(can) : packet->error);

    size_t size = (size_t)got - sizeof *packet;
    size_t copied = message_scatter(message, packet + 1, size);
    message->msg_flags = (int)packet->flags | (copied < size && can->protocol == CAN_RAW ? MSG_TRUNC : 0);
    add_controls(can->slot, message, packet);
    if (message->msg_name) {
        struct sockaddr_can address;
        memset(&address, 0, sizeof address);
        address.can_family = AF_CAN;
        address.can_ifindex = packet->ifindex;
        if (message_give_address(message->msg_name, &message->msg_namelen, &address, CAN_ADDRESS_SIZE) < 0)
            return -1;
    }
    return (ssize_t)copied;
}

/* Not inlined, so that only CAN_BCM needs so much stack. */
__attribute__((noinline)) static ssize_t receive_notice(const struct descriptor *can, struct msghdr *message,
                                                        int flags)
{
    struct local_header packet[2 + LOCAL_PAYLOAD_MAX / sizeof(struct local_header)];
    return receive_into(can, message, flags, packet, LOCAL_PAYLOAD_MAX);
}

ssize_t can_receive(const struct descriptor *can, struct msghdr *message, int flags)
{
    if (message_size(message) < 0)
        return -1;
    if (!can->slot)
        return fail_with(ENETDOWN);
    if (can->protocol == CAN_BCM)
        return receive_notice(can, message, flags);
    if (flags & MSG_ERRQUEUE)
        return fail_with(EAGAIN);
    struct local_header packet[2];
    return receive_into(can, message, flags, packet, CAN_MTU);
}

int can_take_error(const struct descriptor *can)
{
    int before = errno;
    struct local_header header = {0};
    ssize_t got = REAL(recv)(can->fd, &header, sizeof header, MSG_DONTWAIT | MSG_PEEK);
    int error = got == 0 || (got < 0 && errno == ECONNRESET) ? ENETDOWN : header.error;
    if (header.error)
        REAL(recv)(can->fd, &header, sizeof header, MSG_DONTWAIT);
    errno = before;
    return error;
}

bool can_stamp_ioctl(const struct descriptor *can, unsigned request, void *argument, int *result)
{
    bool is_wide = request == SIOCGSTAMP_NEW || request == SIOCGSTAMPNS_NEW;
    if (!is_wide && request != SIOCGSTAMP_OLD && request != SIOCGSTAMPNS_OLD)
        return false;
    nanos time = can->slot ? can->slot->last_stamp : 0;
    nanos unit = request == SIOCGSTAMP_OLD || request == SIOCGSTAMP_NEW ? MICROSECOND : 1;
    union stamps stamps;
    *result = !time ? fail_with(ENOENT) : is_bad_address(argument) ? fail_with(EFAULT) : 0;
    if (*result == 0)
        memcpy(argument, &stamps, make_stamp(&stamps, time, unit, is_wide));
    return true;
}
