#include <linux/futex.h>
#include <poll.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload/can_socket.h"
#include "preload/can_stamps.h"
#include "preload/daemon_table.h"
#include "preload/failure.h"
#include "preload/interface.h"
#include "preload/message.h"
#include "preload/real.h"
#include "preload/time/io.h"

#define DELIVERY_TIMEOUT_NANOS 500000000

void can_await_delivery(const struct descriptor *can)
{
    struct local_slot *slot = can->slot;
    int error = errno;
    uint32_t sent = slot->sent;
    for (uint32_t taken;
         can->table->is_instant && !slot->is_late && (int32_t)((taken = slot->taken) - sent) < 0;) {
        const long timeout[] = {0, DELIVERY_TIMEOUT_NANOS}; /* the kernel's own struct timespec */
        slot->is_awaited = true;
        if (REAL(syscall)(SYS_futex, &slot->taken, FUTEX_WAIT, taken, timeout, NULL, 0) < 0 &&
            errno != EAGAIN && errno != EINTR)
            slot->is_late = true;
    }
    errno = error;
}

/* Returns false with errno set. */
static bool send_packet(const struct descriptor *can, const struct msghdr *packet, int flags)
{
    if (!time_await_socket(can->fd, POLLOUT, flags))
        return false;
    if (REAL(sendmsg)(can->fd, packet, (flags & MSG_DONTWAIT) | MSG_NOSIGNAL) >= 0)
        return true;
    if (errno == EAGAIN)
        time_note_retry();
    if (errno == EPIPE || errno == ECONNRESET || errno == ENOTCONN)
        errno = ENETDOWN;
    return false;
}

/* Replaces `*ifindex` with that of the message's address, if it has one. */
static bool take_address(const struct msghdr *message, int32_t *ifindex)
{
    struct sockaddr_can address;
    if (!message->msg_name)
        return true;
    if (message->msg_namelen < CAN_ADDRESS_SIZE)
        return false;
    memcpy(&address, message->msg_name, CAN_ADDRESS_SIZE);
    *ifindex = address.can_ifindex;
    return address.can_family == AF_CAN;
}

/* The address names an interface that is not the daemon's. */
static ssize_t send_through_kernel(const struct descriptor *can, const struct msghdr *message, int flags)
{
    int fd = REAL(socket)(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0)
        return fail_with(ENXIO);
    can_copy_options(can, fd);
    ssize_t result = REAL(sendmsg)(fd, message, flags);
    close(fd);
    return result;
}

/* Returns 0 if the adapter takes a frame, or an errno. In bus-off the kernel takes it, and drops it. */
static int enter_queue(const struct descriptor *can, const struct local_interface *interface)
{
    struct local_adapter *adapter = interface_adapter(interface);
    uint32_t trouble = adapter->trouble;
    if (trouble == LOCAL_LINK_DOWN) {
        /* As in the kernel, this call uses up the error that a receiving call would get. */
        can_take_error(can);
        return ENETDOWN;
    }
    if (trouble != LOCAL_NO_ACK)
        return 0;
    for (uint32_t queued = adapter->queued; queued < local_adapter_room(adapter);)
        if (atomic_compare_exchange_weak(&adapter->queued, &queued, queued + 1))
            return 0;
    return ENOBUFS;
}

static ssize_t send_frame(const struct descriptor *can, const struct msghdr *message, size_t size, int flags)
{
    struct local_slot *slot = can->slot;
    uint32_t options = slot->options;
    struct local_frame_packet packet = {
        .header = {.ifindex = slot->ifindex, .flags = options & LOCAL_NO_LOOPBACK}};
    if (size < CAN_MTU || !take_address(message, &packet.header.ifindex))
        return fail_with(EINVAL);
    const struct local_interface *interface = daemon_interface_at(packet.header.ifindex);
    if (!interface)
        return packet.header.ifindex ? send_through_kernel(can, message, flags) : fail_with(ENXIO);
    message_gather(message, &packet.frame, sizeof packet.frame);
    if (size != CAN_MTU || packet.frame.len > CAN_MAX_DLEN)
        return fail_with(EINVAL);
    int error = enter_queue(can, interface);
    if (error)
        return fail_with(error);
    if (!send_packet(can,
                     &(struct msghdr){.msg_iov = &(struct iovec){&packet, sizeof packet}, .msg_iovlen = 1},
                     flags))
        return -1;
    slot->sent++;
    can_stamps_note_sent(slot, &packet.frame);
    if (can->table->socket_count > 1 || (options & LOCAL_OWN_FRAMES))
        can_await_delivery(can);
    return CAN_MTU;
}

/* A new pair of sockets carries the result, so it reaches this caller whatever shares the CAN socket. */
static int32_t ask_manager(const struct descriptor *can, struct iovec *request, int flags)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -ENOMEM;
    union local_rights rights;
    struct msghdr packet = {.msg_iov = request, .msg_iovlen = 1};
    local_attach_descriptor(&packet, &rights, ends[1]);
    bool was_sent = send_packet(can, &packet, flags);
    int32_t result = was_sent ? -ENETDOWN : -errno;
    can->slot->sent += was_sent;
    close(ends[1]);
    while (was_sent && REAL(recv)(ends[0], &result, sizeof result, 0) < 0 && errno == EINTR)
        continue;
    close(ends[0]);
    return result;
}

/* Not inlined, so that only CAN_BCM needs so much stack. */
__attribute__((noinline)) static ssize_t send_request(const struct descriptor *can,
                                                      const struct msghdr *message, size_t size, int flags)
{
    struct {
        struct local_header header;
        unsigned char payload[LOCAL_PAYLOAD_MAX];
    } packet;
    packet.header = (struct local_header){.ifindex = can->slot->ifindex};
    if (!(can->slot->options & LOCAL_BOUND))
        return fail_with(ENOTCONN);
    if (size < sizeof(struct bcm_msg_head) || (size - sizeof(struct bcm_msg_head)) % CAN_MTU ||
        (!packet.header.ifindex && !take_address(message, &packet.header.ifindex)))
        return fail_with(EINVAL);
    if (packet.header.ifindex && !daemon_interface_at(packet.header.ifindex))
        return fail_with(ENODEV);
    size = message_gather(message, packet.payload, sizeof packet.payload);
    int32_t result = ask_manager(can, &(struct iovec){&packet, sizeof packet.header + size}, flags);
    if (result < 0)
        return fail_with(-result);
    can_await_delivery(can);
    return result;
}

ssize_t can_send(const struct descriptor *can, const struct msghdr *message, int flags)
{
    ssize_t size = message_size(message);
    if (size < 0)
        return -1;
    if (!can->slot)
        return fail_with(ENETDOWN);
    return (can->protocol == CAN_RAW ? send_frame : send_request)(can, message, (size_t)size, flags);
}
