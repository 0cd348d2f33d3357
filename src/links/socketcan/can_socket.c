#include "links/socketcan/can_socket.h"

#include <assert.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/alloc.h"

enum {
    RECEIVE_BUFFER = 1024 * 1024, /* the kernel cuts this down to net.core.rmem_max */
};

struct receive_slot {
    struct iovec vector;
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(uint32_t))];
};

struct can_socket {
    int fd;
    uint32_t overflows; /* the kernel's running count, as last seen */
    struct mmsghdr in[CAN_READ_MAX];
    struct receive_slot in_slots[CAN_READ_MAX];
    struct can_frame in_frames[CAN_READ_MAX];
    struct mmsghdr out[CAN_WRITE_MAX];
    struct iovec out_vectors[CAN_WRITE_MAX];
    struct can_frame out_frames[CAN_WRITE_MAX];
};

static void set_option(int fd, int level, int option, unsigned value)
{
    setsockopt(fd, level, option, &value, sizeof value);
}

struct can_socket *can_socket_new(void)
{
    int fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0)
        return NULL;
    set_option(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, CAN_ERR_MASK & ~CAN_ERR_LOSTARB);
    set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1);
    set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);

    struct can_socket *socket = xcalloc(1, sizeof *socket);
    socket->fd = fd;
    for (size_t i = 0; i < CAN_READ_MAX; i++) {
        struct receive_slot *slot = &socket->in_slots[i];
        slot->vector = (struct iovec){&socket->in_frames[i], sizeof(struct can_frame)};
        socket->in[i].msg_hdr = (struct msghdr){.msg_iov = &slot->vector,
                                                .msg_iovlen = 1,
                                                .msg_control = slot->control,
                                                .msg_controllen = sizeof slot->control};
    }
    for (size_t i = 0; i < CAN_WRITE_MAX; i++) {
        socket->out_vectors[i] = (struct iovec){&socket->out_frames[i], sizeof(struct can_frame)};
        socket->out[i].msg_hdr = (struct msghdr){.msg_iov = &socket->out_vectors[i], .msg_iovlen = 1};
    }
    return socket;
}

void can_socket_free(struct can_socket *socket)
{
    close(socket->fd);
    free(socket);
}

int can_socket_fd(const struct can_socket *socket)
{
    return socket->fd;
}

bool can_socket_bind(struct can_socket *socket, unsigned index)
{
    /* The kernel forgets a socket's filter when its interface goes, and would then deliver nothing. */
    setsockopt(socket->fd, SOL_CAN_RAW, CAN_RAW_FILTER, &(struct can_filter){0}, sizeof(struct can_filter));
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)index};
    return !bind(socket->fd, (struct sockaddr *)&address, sizeof address);
}

static uint32_t new_overflows(struct can_socket *socket, const struct msghdr *message)
{
    struct cmsghdr *control = CMSG_FIRSTHDR(message);
    if (!control || control->cmsg_type != SO_RXQ_OVFL)
        return 0;
    uint32_t before = socket->overflows;
    memcpy(&socket->overflows, CMSG_DATA(control), sizeof socket->overflows);
    return socket->overflows - before;
}

int can_socket_read(struct can_socket *socket, size_t limit, const struct can_frame **frames,
                    uint64_t *dropped)
{
    int count =
        recvmmsg(socket->fd, socket->in, limit < CAN_READ_MAX ? (unsigned)limit : CAN_READ_MAX, 0, NULL);
    for (int i = 0; i < count; i++) {
        *dropped += new_overflows(socket, &socket->in[i].msg_hdr);
        socket->in[i].msg_hdr.msg_controllen = sizeof socket->in_slots[i].control;
    }
    *frames = socket->in_frames;
    return count;
}

size_t can_socket_write(struct can_socket *socket, const struct frame *frames, size_t count)
{
    assert(count <= CAN_WRITE_MAX);
    for (size_t i = 0; i < count; i++) {
        socket->out_frames[i].can_id = frames[i].id;
        socket->out_frames[i].len = frames[i].length;
        memcpy(socket->out_frames[i].data, frames[i].data, FRAME_BYTES);
    }
    int sent = sendmmsg(socket->fd, socket->out, (unsigned)count, 0);
    return sent < 0 ? 0 : (size_t)sent;
}
