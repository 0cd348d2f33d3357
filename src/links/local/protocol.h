/*
 * What passes between the preloaded library and the daemon.
 *
 * A CAN socket is a Unix packet socket that is connected to the daemon, so poll, dup, fork and exec need no
 * help. Its own abstract name, a struct local_name, marks it and holds its key. The daemon greets a
 * connection with an int32_t, which is 0 or an errno, and a descriptor of the table. A connection with no
 * name only fetches the table.
 *
 * The table is shared memory. It lists the interfaces, and has a slot for each socket, in which the library
 * keeps what bind() and setsockopt() set. The daemon trusts nothing that it reads there.
 *
 * Each further packet is a struct local_header and then what the kernel's socket would carry. A message to
 * the broadcast manager comes with a descriptor, to which the daemon writes the call's result as an int32_t.
 */
#pragma once

#include <linux/can.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include <linux/can/bcm.h>
#include <linux/can/netlink.h>

/* The variable that holds the path of the daemon's socket, which is the control socket's with this suffix. */
#define LOCAL_VARIABLE "ENCSIM_CAN"
/* The inode number of the pipe through which the daemon records standard output, if it does. */
#define LOCAL_OUTPUT_VARIABLE "ENCSIM_OUTPUT"
#define LOCAL_SUFFIX ".can"

/* The digit is the protocol's version. */
#define LOCAL_NAME_PREFIX "\0encsim-can2/"

enum {
    LOCAL_SOCKETS_MAX = 256,
    LOCAL_INTERFACES_MAX = 34,
    LOCAL_FIRST_INDEX = 30001, /* far from the kernel's interface indices, yet within a short */
    LOCAL_INTERFACE_NAME_SIZE = 16,
    LOCAL_FILTERS_MAX = 512,
    LOCAL_BCM_FRAMES_MAX = 257,
    LOCAL_SENT_STAMPS_MAX = 64,
    LOCAL_QUEUE_LENGTH = 10, /* what the kernel gives a CAN controller */
    LOCAL_QUEUE_LENGTH_MAX = 1024,
    LOCAL_PAYLOAD_MAX = sizeof(struct bcm_msg_head) + LOCAL_BCM_FRAMES_MAX * sizeof(struct can_frame),
};

struct local_name {
    sa_family_t family;
    char prefix[sizeof LOCAL_NAME_PREFIX - 1];
    char protocol; /* '0' + CAN_RAW or CAN_BCM */
    uint8_t key[8];
};

enum local_option {
    LOCAL_BOUND = 1 << 0, /* or connected, for CAN_BCM */
    LOCAL_NO_LOOPBACK = 1 << 1,
    LOCAL_OWN_FRAMES = 1 << 2,
    LOCAL_FD_FRAMES = 1 << 3,
    LOCAL_JOIN_FILTERS = 1 << 4,
    LOCAL_XL_FRAMES = 1 << 5,
    LOCAL_DROP_COUNT = 1 << 6,
    LOCAL_STAMP = 1 << 7,
    LOCAL_STAMP_NANOS = 1 << 8,
    LOCAL_STAMP_WIDE = 1 << 9, /* time stamps have 64-bit members even on a 32-bit system */
};

struct local_filters {
    _Atomic uint32_t count;
    struct can_filter items[LOCAL_FILTERS_MAX];
};

/* An entry of the error queue: the time at which a frame was sent. Only the library uses these. */
struct local_sent_stamp {
    _Atomic uint32_t number; /* its place in the queue plus 1, once it is complete */
    uint32_t kind;           /* SCM_TSTAMP_SND or SCM_TSTAMP_SCHED */
    uint32_t key;            /* for SOF_TIMESTAMPING_OPT_ID */
    int64_t time;
    struct can_frame frame;
};

struct local_slot {
    _Atomic uint32_t options;
    _Atomic int32_t ifindex;
    _Atomic uint32_t error_mask;
    _Atomic uint32_t timestamping;   /* the flags of SO_TIMESTAMPING */
    _Atomic uint32_t receive_buffer; /* SO_RCVBUF in bytes, or 0 if the program has not set it */
    _Atomic int64_t last_stamp;      /* of the frame that was read last, for SIOCGSTAMP */

    /* Counts of packets. A sender that sets `is_awaited` is woken through the futex `taken`. */
    _Atomic uint32_t sent;
    _Atomic uint32_t taken;
    _Atomic uint32_t is_awaited;
    _Atomic uint32_t is_late; /* such a wait has run out, and the daemon has taken nothing since */

    _Atomic uint32_t next_stamp_key;
    _Atomic uint32_t stamps_added;
    _Atomic uint32_t stamps_taken;
    struct local_sent_stamp sent_stamps[LOCAL_SENT_STAMPS_MAX];

    /* The library fills the set that is not in use and then switches, so the daemon never uses half a set. */
    _Atomic uint32_t filters_in_use;
    struct local_filters filters[2];
};

/* If an adapter has several of these faults, the last one in this list applies. */
enum local_trouble {
    LOCAL_NO_TROUBLE,
    LOCAL_NO_ACK,
    LOCAL_BUS_OFF,
    LOCAL_LINK_DOWN,
};

struct local_traffic {
    uint32_t frames;
    uint32_t bytes;
};

/* What the names of one bus share. Zeroed, it has just been set up. */
struct local_adapter {
    _Atomic uint32_t trouble;
    _Atomic uint32_t queue_length; /* as a program has set it, or 0 */
    _Atomic uint32_t queued;       /* the frames that wait for an acknowledgement; both sides count them */
    /* The library only shows the rest. */
    uint32_t state; /* an enum can_state */
    uint32_t transmit_errors;
    uint32_t dropped;
    struct local_traffic sent;
    struct local_traffic received;
    struct can_device_stats events;
};

/* How many frames can wait for an acknowledgement: one in the controller, and a full queue. */
static inline uint32_t local_adapter_room(const struct local_adapter *adapter)
{
    uint32_t length = adapter->queue_length;
    return 1 + (!length                           ? LOCAL_QUEUE_LENGTH
                : length < LOCAL_QUEUE_LENGTH_MAX ? length
                                                  : LOCAL_QUEUE_LENGTH_MAX);
}

struct local_interface {
    _Atomic int32_t index; /* 0 in an unused entry */
    uint32_t bitrate;      /* 0 if the bus has none */
    uint32_t adapter;      /* its place in the table's `adapters` */
    char name[LOCAL_INTERFACE_NAME_SIZE];
};

struct local_table {
    _Atomic uint32_t socket_count;
    /* Whether a frame is on the bus as soon as the daemon has read it. A sender may then wait for that. */
    _Atomic uint32_t is_instant;
    struct local_interface interfaces[LOCAL_INTERFACES_MAX];
    struct local_adapter adapters[LOCAL_INTERFACES_MAX];
    _Atomic uint64_t keys[LOCAL_SOCKETS_MAX]; /* 0 for a free slot */
    struct local_slot slots[LOCAL_SOCKETS_MAX];
};

struct local_header {
    int32_t ifindex;
    uint32_t flags; /* to the daemon: LOCAL_NO_LOOPBACK; from it: MSG_DONTROUTE and MSG_CONFIRM */
    /* The rest is only from the daemon. */
    int64_t stamp; /* nanoseconds since 1970 */
    uint32_t drops;
    int32_t error; /* if not 0, there is no payload and the receiving call fails with this errno */
};

struct local_frame_packet {
    struct local_header header;
    struct can_frame frame;
};

/* Room for the control message that carries one descriptor. */
union local_rights {
    char bytes[CMSG_SPACE(sizeof(int))];
    size_t alignment;
};

static inline void local_attach_descriptor(struct msghdr *message, union local_rights *rights, int fd)
{
    *rights = (union local_rights){0};
    message->msg_control = rights;
    message->msg_controllen = sizeof *rights;
    struct cmsghdr *control = CMSG_FIRSTHDR(message);
    *control = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
    __builtin_memcpy(CMSG_DATA(control), &fd, sizeof fd);
}

/* The descriptor that came with a message, or -1. Receive it with a msg_controllen of LOCAL_RIGHTS_SIZE. */
#define LOCAL_RIGHTS_SIZE CMSG_LEN(sizeof(int))
static inline int local_attached_descriptor(const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    int fd = -1;
    if (control && control->cmsg_type == SCM_RIGHTS && control->cmsg_len == CMSG_LEN(sizeof fd))
        __builtin_memcpy(&fd, control + 1, sizeof fd);
    return fd;
}

static inline bool local_name_is_valid(const struct local_name *name, socklen_t size)
{
    return size == sizeof *name && name->family == AF_UNIX &&
           __builtin_memcmp(name->prefix, LOCAL_NAME_PREFIX, sizeof name->prefix) == 0 &&
           (name->protocol == '0' + CAN_RAW || name->protocol == '0' + CAN_BCM);
}

static inline uint64_t local_name_key(const struct local_name *name)
{
    uint64_t key;
    __builtin_memcpy(&key, name->key, sizeof key);
    return key;
}
