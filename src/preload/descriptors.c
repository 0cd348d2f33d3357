#include "preload/descriptors.h"

#include <errno.h>
#include <linux/netlink.h>
#include <string.h>

#include "preload/daemon_table.h"
#include "preload/real.h"

/*
 * What is known of each descriptor number. One that is WATCHED stays so, and costs a getsockname() in each
 * call. Otherwise a child of vfork(), which shares this memory but not the descriptors, could hide its
 * parent's socket.
 */
enum {
    UNKNOWN,
    PLAIN,
    WATCHED,
};

/* A higher number is checked at each call. */
static _Atomic unsigned char states[65536];

static bool is_known_plain(int fd)
{
    return fd < 0 ||
           ((size_t)fd < sizeof states && atomic_load_explicit(&states[fd], memory_order_relaxed) == PLAIN);
}

void descriptor_watch(int fd)
{
    if (fd >= 0 && (size_t)fd < sizeof states)
        states[fd] = WATCHED;
}

static void note_plain(int fd)
{
    unsigned char unknown = UNKNOWN;
    if ((size_t)fd < sizeof states)
        atomic_compare_exchange_strong(&states[fd], &unknown, PLAIN);
}

int descriptor_copied(int original, int copy)
{
    if (!is_known_plain(original))
        descriptor_watch(copy);
    return copy;
}

void descriptor_watch_received(struct msghdr *message)
{
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control; control = CMSG_NXTHDR(message, control)) {
        if (control->cmsg_level != SOL_SOCKET || control->cmsg_type != SCM_RIGHTS)
            continue;
        for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= control->cmsg_len; at += sizeof(int)) {
            int fd;
            memcpy(&fd, CMSG_DATA(control) + at, sizeof fd);
            descriptor_watch(fd);
        }
    }
}

static void find_slot(struct descriptor *descriptor, uint64_t key)
{
    struct local_table *table = descriptor->table = daemon_table();
    for (size_t i = 0; table && !descriptor->slot && i < LOCAL_SOCKETS_MAX; i++)
        if (atomic_load_explicit(&table->keys[i], memory_order_relaxed) == key)
            descriptor->slot = &table->slots[i];
}

static bool is_route_socket(int fd)
{
    int protocol = -1;
    socklen_t size = sizeof protocol;
    REAL(getsockopt)(fd, SOL_SOCKET, SO_PROTOCOL, &protocol, &size);
    return protocol == NETLINK_ROUTE;
}

enum descriptor_kind descriptor_identify(int fd, struct descriptor *descriptor)
{
    if (is_known_plain(fd))
        return DESCRIPTOR_PLAIN;
    int error = errno;
    struct local_name name = {0};
    socklen_t size = sizeof name;
    REAL(getsockname)(fd, (struct sockaddr *)&name, &size);
    *descriptor = (struct descriptor){.fd = fd};
    if (local_name_is_valid(&name, size)) {
        descriptor->kind = DESCRIPTOR_CAN;
        descriptor->protocol = name.protocol - '0';
        find_slot(descriptor, local_name_key(&name));
    } else if (name.family == AF_NETLINK && daemon_is_named() && is_route_socket(fd)) {
        descriptor->kind = DESCRIPTOR_ROUTE;
    }
    if (descriptor->kind == DESCRIPTOR_PLAIN)
        note_plain(fd);
    else
        descriptor_watch(fd);
    errno = error;
    return descriptor->kind;
}
