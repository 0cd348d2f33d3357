#include "preload/can_socket.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "preload/daemon_table.h"
#include "preload/failure.h"
#include "preload/message.h"
#include "preload/real.h"

enum {
    SEND_BUFFER = 256 * 1024, /* the kernel doubles it, after it has applied net.core.wmem_max */
};

/* No two open sockets have the same inode. If the name is in use anyway, another `attempt` changes it. */
static int give_name(int fd, int protocol)
{
    struct stat64 status;
    if (fstat64(fd, &status) != 0)
        return errno;
    struct local_name name = {.family = AF_UNIX, .protocol = (char)('0' + protocol)};
    memcpy(name.prefix, LOCAL_NAME_PREFIX, sizeof name.prefix);
    for (uint64_t attempt = 1; attempt < 256; attempt++) {
        uint64_t key = attempt << 56 | (uint64_t)getpid() << 32 | (uint32_t)status.st_ino;
        memcpy(name.key, &key, sizeof key);
        if (REAL(bind)(fd, (struct sockaddr *)&name, sizeof name) == 0)
            return 0;
    }
    return errno;
}

int can_open(int type, int protocol)
{
    if ((type & ~(SOCK_CLOEXEC | SOCK_NONBLOCK)) != (protocol == CAN_RAW ? SOCK_RAW : SOCK_DGRAM))
        return fail_with(EPROTOTYPE);
    int before = errno;
    int fd = REAL(socket)(AF_UNIX, SOCK_SEQPACKET | (type & SOCK_CLOEXEC), 0);
    if (fd < 0)
        return -1;
    int error = give_name(fd, protocol);
    if (error || (error = daemon_connect(fd))) {
        close(fd);
        return fail_with(error);
    }
    /*
     * A Unix socket stops being writable when a quarter of its buffer is used. With the usual buffer that
     * happens within one block of 127 SDO segments, and python-can then gives up.
     */
    REAL(setsockopt)(fd, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER}, sizeof(int));
    if (type & SOCK_NONBLOCK)
        REAL(fcntl)(fd, F_SETFL, O_NONBLOCK);
    descriptor_watch(fd);
    errno = before;
    return fd;
}

/* The interface is not the daemon's, so this replaces the socket with a real CAN socket, if possible. */
static int hand_to_kernel(const struct descriptor *can, const struct sockaddr_can *address)
{
    bool is_raw = can->protocol == CAN_RAW;
    int fd = REAL(socket)(AF_CAN, (is_raw ? SOCK_RAW : SOCK_DGRAM) | SOCK_CLOEXEC, can->protocol);
    if (fd < 0)
        return fail_with(ENODEV);
    can_copy_options(can, fd);
    int result = is_raw ? REAL(bind)(fd, (const struct sockaddr *)address, sizeof *address)
                        : REAL(connect)(fd, (const struct sockaddr *)address, sizeof *address);
    if (result == 0) {
        REAL(fcntl)(fd, F_SETFL, REAL(fcntl)(can->fd, F_GETFL));
        result = REAL(dup3)(fd, can->fd, REAL(fcntl)(can->fd, F_GETFD) & FD_CLOEXEC ? O_CLOEXEC : 0);
    }
    close(fd);
    return result < 0 ? -1 : 0;
}

static int attach(const struct descriptor *can, const void *given, socklen_t size)
{
    struct sockaddr_can address = {0};
    if (size < CAN_ADDRESS_SIZE || size > sizeof(struct sockaddr_storage))
        return fail_with(EINVAL);
    if (is_bad_address(given))
        return fail_with(EFAULT);
    memcpy(&address, given, CAN_ADDRESS_SIZE);
    if (can->protocol == CAN_RAW && address.can_family != AF_CAN)
        return fail_with(EINVAL);
    if (!can->slot)
        return fail_with(ENETDOWN);
    if (can->protocol == CAN_BCM && (can->slot->options & LOCAL_BOUND))
        return fail_with(EISCONN);
    if (address.can_ifindex && !daemon_interface_at(address.can_ifindex))
        return hand_to_kernel(can, &address);
    can_await_delivery(can);
    can->slot->ifindex = address.can_ifindex;
    can->slot->options |= LOCAL_BOUND;
    return 0;
}

int can_bind(const struct descriptor *can, const void *address, socklen_t size)
{
    return can->protocol == CAN_RAW ? attach(can, address, size) : fail_with(EOPNOTSUPP);
}

int can_connect(const struct descriptor *can, const void *address, socklen_t size)
{
    return can->protocol == CAN_BCM ? attach(can, address, size) : fail_with(EOPNOTSUPP);
}

int can_give_address(int ifindex, void *address, socklen_t *size)
{
    struct sockaddr_can name;
    memset(&name, 0, sizeof name);
    name.can_family = AF_CAN;
    name.can_ifindex = ifindex;
    return message_give_address(address, size, &name, CAN_ADDRESS_SIZE);
}

int can_get_name(const struct descriptor *can, void *address, socklen_t *size)
{
    if (can->protocol != CAN_RAW)
        return fail_with(EOPNOTSUPP);
    return can->slot ? can_give_address(can->slot->ifindex, address, size) : fail_with(ENETDOWN);
}
