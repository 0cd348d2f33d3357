/*
 * Socket options. Those of SOL_SOCKET go to the Unix socket, which checks and keeps them as a CAN socket
 * would; the slot has a copy of the few that the library or the daemon must act on.
 */
#include <limits.h>
#include <string.h>

#include "preload/can_socket.h"

#include <linux/can/raw.h>
#include <linux/net_tstamp.h>

#include "base/minmax.h"
#include "preload/failure.h"
#include "preload/real.h"

enum {
    RAW_XL_FRAMES = 7, /* CAN_RAW_XL_FRAMES, which older headers lack */
    STAMP_OPTIONS = LOCAL_STAMP | LOCAL_STAMP_NANOS | LOCAL_STAMP_WIDE,
};

/* 0 if the option is no switch. */
static uint32_t switch_of(int name)
{
    static const uint32_t switches[] = {[CAN_RAW_LOOPBACK] = LOCAL_NO_LOOPBACK,
                                        [CAN_RAW_RECV_OWN_MSGS] = LOCAL_OWN_FRAMES,
                                        [CAN_RAW_FD_FRAMES] = LOCAL_FD_FRAMES,
                                        [CAN_RAW_JOIN_FILTERS] = LOCAL_JOIN_FILTERS,
                                        [RAW_XL_FRAMES] = LOCAL_XL_FRAMES};
    return name >= 0 && name <= RAW_XL_FRAMES ? switches[name] : 0;
}

static void change_options(struct local_slot *slot, uint32_t mask, uint32_t bits)
{
    uint32_t options = slot->options;
    while (!atomic_compare_exchange_weak(&slot->options, &options, (options & ~mask) | bits))
        continue;
}

static int set_filters(struct local_slot *slot, const void *value, socklen_t size)
{
    if (size % sizeof(struct can_filter) || size > sizeof slot->filters[0].items)
        return fail_with(EINVAL);
    if (size && is_bad_address(value))
        return fail_with(EFAULT);
    uint32_t unused = !slot->filters_in_use;
    if (size)
        memcpy(slot->filters[unused].items, value, size);
    slot->filters[unused].count = size / (uint32_t)sizeof(struct can_filter);
    slot->filters_in_use = unused;
    return 0;
}

static int set_raw_option(struct local_slot *slot, int name, const void *value, socklen_t size)
{
    if (name == CAN_RAW_FILTER)
        return set_filters(slot, value, size);
    uint32_t bit = switch_of(name);
    uint32_t number;
    if (!bit && name != CAN_RAW_ERR_FILTER)
        return fail_with(ENOPROTOOPT);
    if (size != sizeof number)
        return fail_with(EINVAL);
    if (is_bad_address(value))
        return fail_with(EFAULT);
    memcpy(&number, value, sizeof number);
    if (bit == LOCAL_FD_FRAMES && !number && (slot->options & LOCAL_XL_FRAMES))
        return fail_with(EINVAL);
    if (bit == LOCAL_XL_FRAMES && number)
        bit |= LOCAL_FD_FRAMES;
    if (bit)
        change_options(slot, bit, (number != 0) != (bit == LOCAL_NO_LOOPBACK) ? bit : 0);
    else
        slot->error_mask = number & CAN_ERR_MASK;
    return 0;
}

static int get_number(int fd, int name)
{
    int number = 0;
    socklen_t size = sizeof number;
    REAL(getsockopt)(fd, SOL_SOCKET, name, &number, &size);
    return number;
}

static void note_socket_option(const struct descriptor *can, int name, int number)
{
    struct local_slot *slot = can->slot;
    bool is_new = name == SO_TIMESTAMP_NEW || name == SO_TIMESTAMPNS_NEW || name == SO_TIMESTAMPING_NEW;
    uint32_t wide = is_new ? LOCAL_STAMP_WIDE : 0;
    if (name == SO_TIMESTAMP_OLD || name == SO_TIMESTAMP_NEW || name == SO_TIMESTAMPNS_OLD ||
        name == SO_TIMESTAMPNS_NEW) {
        uint32_t nanos = name == SO_TIMESTAMPNS_OLD || name == SO_TIMESTAMPNS_NEW ? LOCAL_STAMP_NANOS : 0;
        change_options(slot, number ? STAMP_OPTIONS : LOCAL_STAMP | LOCAL_STAMP_NANOS,
                       number ? LOCAL_STAMP | nanos | wide : 0);
    } else if (name == SO_TIMESTAMPING_OLD || name == SO_TIMESTAMPING_NEW) {
        change_options(slot, LOCAL_STAMP_WIDE, wide);
        if ((uint32_t)number & ~slot->timestamping & SOF_TIMESTAMPING_OPT_ID)
            slot->next_stamp_key = 0;
        slot->timestamping = (uint32_t)number;
    } else if (name == SO_RXQ_OVFL) {
        change_options(slot, LOCAL_DROP_COUNT, number ? LOCAL_DROP_COUNT : 0);
    } else if (name == SO_RCVBUF || name == SO_RCVBUFFORCE) {
        slot->receive_buffer = (uint32_t)get_number(can->fd, SO_RCVBUF);
    }
}

int can_set_option(const struct descriptor *can, int level, int name, const void *value, socklen_t size)
{
    if (!can->slot)
        return fail_with(ENETDOWN);
    if (size > INT_MAX)
        return fail_with(EINVAL);
    if (level == SOL_SOCKET) {
        /* A filter program would see the library's packets, not frames. */
        if (name == SO_ATTACH_FILTER || name == SO_ATTACH_BPF)
            return fail_with(EOPNOTSUPP);
        int number;
        if (REAL(setsockopt)(can->fd, level, name, value, size) < 0)
            return -1;
        if (size >= sizeof number) {
            memcpy(&number, value, sizeof number);
            note_socket_option(can, name, number);
        }
        return 0;
    }
    if (can->protocol != CAN_RAW)
        return fail_with(EOPNOTSUPP);
    if (level != SOL_CAN_RAW)
        return fail_with(EINVAL);
    can_await_delivery(can);
    return set_raw_option(can->slot, name, value, size);
}

static int give_value(void *value, socklen_t *room, const void *answer, size_t size)
{
    size = min_size(size, *room);
    if (size && is_bad_address(value))
        return fail_with(EFAULT);
    if (size)
        memcpy(value, answer, size);
    *room = (socklen_t)size;
    return 0;
}

static const struct can_filter *filters_of(const struct local_slot *slot, socklen_t *size)
{
    const struct local_filters *filters = &slot->filters[slot->filters_in_use & 1];
    *size = (socklen_t)(min_size(filters->count, LOCAL_FILTERS_MAX) * sizeof *filters->items);
    return filters->items;
}

static int get_raw_option(const struct local_slot *slot, int name, void *value, socklen_t *room)
{
    if (name == CAN_RAW_FILTER) {
        socklen_t size;
        const struct can_filter *filters = filters_of(slot, &size);
        if (size <= *room)
            return give_value(value, room, filters, size);
        *room = size;
        return fail_with(ERANGE);
    }
    uint32_t bit = switch_of(name);
    if (!bit && name != CAN_RAW_ERR_FILTER)
        return fail_with(ENOPROTOOPT);
    uint32_t number = bit ? ((slot->options & bit) != 0) != (bit == LOCAL_NO_LOOPBACK) : slot->error_mask;
    return give_value(value, room, &number, sizeof number);
}

static int get_socket_option(const struct descriptor *can, int name, void *value, socklen_t *room)
{
    int number;
    if (name == SO_DOMAIN)
        number = AF_CAN;
    else if (name == SO_TYPE)
        number = can->protocol == CAN_RAW ? SOCK_RAW : SOCK_DGRAM;
    else if (name == SO_PROTOCOL)
        number = 0;
    else if (name == SO_ERROR)
        number = can_take_error(can);
    else
        return REAL(getsockopt)(can->fd, SOL_SOCKET, name, value, room);
    return give_value(value, room, &number, sizeof number);
}

int can_get_option(const struct descriptor *can, int level, int name, void *value, socklen_t *size)
{
    if (is_bad_address(size))
        return fail_with(EFAULT);
    if (*size > INT_MAX)
        return fail_with(EINVAL);
    if (level == SOL_SOCKET)
        return get_socket_option(can, name, value, size);
    if (can->protocol != CAN_RAW)
        return fail_with(EOPNOTSUPP);
    if (level != SOL_CAN_RAW)
        return fail_with(EINVAL);
    return can->slot ? get_raw_option(can->slot, name, value, size) : fail_with(ENETDOWN);
}

static void copy_option(const struct descriptor *can, int fd, int level, int name)
{
    int64_t value[2] = {0};
    socklen_t size = sizeof value;
    if (can_get_option(can, level, name, value, &size) == 0 && (value[0] || value[1] || level == SOL_CAN_RAW))
        REAL(setsockopt)(fd, level, name, value, size);
}

/* The kernel reports twice what was asked for. */
static void copy_buffer_size(int from, int to, int name, int forcing_name)
{
    int half = get_number(from, name) / 2;
    if (half != get_number(to, name) / 2 &&
        REAL(setsockopt)(to, SOL_SOCKET, forcing_name, &half, sizeof half) < 0)
        REAL(setsockopt)(to, SOL_SOCKET, name, &half, sizeof half);
}

void can_copy_options(const struct descriptor *can, int fd)
{
    static const int names[] = {SO_TIMESTAMP_OLD, SO_TIMESTAMP_NEW, SO_TIMESTAMPNS_OLD, SO_TIMESTAMPNS_NEW,
                                SO_RXQ_OVFL,      SO_RCVTIMEO_OLD,  SO_SNDTIMEO_OLD,    SO_PRIORITY};
    bool is_wide = can->slot->options & LOCAL_STAMP_WIDE;
    int timestamping = (int)can->slot->timestamping;
    if (timestamping)
        REAL(setsockopt)
    (fd, SOL_SOCKET, is_wide ? SO_TIMESTAMPING_NEW : SO_TIMESTAMPING_OLD, &timestamping, sizeof timestamping);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        copy_option(can, fd, SOL_SOCKET, names[i]);
    copy_buffer_size(can->fd, fd, SO_RCVBUF, SO_RCVBUFFORCE);
    copy_buffer_size(can->fd, fd, SO_SNDBUF, SO_SNDBUFFORCE);
    if (can->protocol != CAN_RAW)
        return;
    socklen_t size;
    const struct can_filter *filters = filters_of(can->slot, &size);
    REAL(setsockopt)(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, size);
    for (int name = CAN_RAW_ERR_FILTER; name <= RAW_XL_FRAMES; name++)
        copy_option(can, fd, SOL_CAN_RAW, name);
}
