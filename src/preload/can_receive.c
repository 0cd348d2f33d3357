#include <poll.h>
#include <string.h>

#include "preload/can_socket.h"
#include "preload/can_stamps.h"
#include "preload/failure.h"
#include "preload/message.h"
#include "preload/real.h"
#include "preload/time/io.h"

/* `packet` has room for a header and `room` bytes. */
static ssize_t receive_into(const struct descriptor *can, struct msghdr *message, int flags,
                            struct local_header *packet, size_t room)
{
    if (!time_await_socket(can->fd, POLLIN, flags))
        return -1;
    ssize_t got = REAL(recv)(can->fd, packet, sizeof *packet + room, flags & (MSG_DONTWAIT | MSG_PEEK));
    time_await_burst();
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
    size_t used = can_stamps_add(can->slot, message, packet->stamp);
    if ((can->slot->options & LOCAL_DROP_COUNT) && packet->drops)
        message_add_control(message, &used, SOL_SOCKET, SO_RXQ_OVFL, &packet->drops, sizeof packet->drops);
    message->msg_controllen = used;
    atomic_store_explicit(&can->slot->last_stamp, packet->stamp, memory_order_relaxed);
    if (message->msg_name && can_give_address(packet->ifindex, message->msg_name, &message->msg_namelen) < 0)
        return -1;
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
        return can_stamps_take_sent(can->slot, message);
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
