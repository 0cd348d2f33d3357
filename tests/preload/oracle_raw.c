/* CAN_RAW: wrong calls, options, filters and loopback. */
#include <fcntl.h>
#include <linux/can/error.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "oracle.h"

static void try_creation(void)
{
    SHOW(socket(AF_CAN, SOCK_DGRAM, CAN_RAW));
    SHOW(socket(AF_CAN, SOCK_RAW, CAN_BCM));
    SHOW(socket(AF_CAN, SOCK_RAW, 0));
    SHOW(socket(AF_CAN, SOCK_RAW, 99));
    int fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    struct stat status;
    SHOW(fcntl(fd, F_GETFL) & (O_NONBLOCK | O_ACCMODE));
    SHOW(fcntl(fd, F_GETFD));
    SHOW(fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode));
    SHOW(get_int(fd, SOL_SOCKET, SO_DOMAIN));
    SHOW(get_int(fd, SOL_SOCKET, SO_TYPE));
    SHOW(get_int(fd, SOL_SOCKET, SO_PROTOCOL));
    SHOW(get_int(fd, SOL_SOCKET, SO_ERROR));
    close(fd);
}

static void show_name(int fd)
{
    struct sockaddr_can name = {0};
    socklen_t size = sizeof name;
    SHOW(getsockname(fd, (struct sockaddr *)&name, &size));
    printf("family %d, %s, size %u\n", name.can_family, interface_name(name.can_ifindex), size);
}

static void try_addresses(void)
{
    int fd = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can can = address_of(vcan0);
    struct sockaddr *address = (struct sockaddr *)&can;
    int number;
    show_name(fd);
    SHOW(put(fd, 0x123, 0));
    SHOW(bind(fd, address, 7));
    SHOW(bind(fd, address, 8));
    show_name(fd);
    SHOW(bind_to(fd, 20000));
    SHOW(bind_to(fd, 1));
    SHOW(bind_to(fd, vcan1));
    show_name(fd);
    SHOW(connect(fd, address, sizeof can));
    SHOW(getpeername(fd, address, &(socklen_t){sizeof can}));
    SHOW(listen(fd, 1));
    SHOW(accept(fd, NULL, NULL));
    SHOW(shutdown(fd, SHUT_RDWR));
    SHOW(lseek(fd, 0, SEEK_SET));
    SHOW(ioctl(fd, FIONREAD, &number));
    SHOW(ioctl(fd, TIOCOUTQ, &number));
    can.can_family = AF_INET;
    SHOW(bind(fd, address, sizeof can));
    close(fd);
}

static void try_writing(void)
{
    int fd = open_raw(vcan0);
    int any = open_raw(0);
    struct canfd_frame frame = {.can_id = 0x123, .len = 2, .data = {1, 2, 3}};
    struct sockaddr_can can = address_of(vcan1);
    struct sockaddr *address = (struct sockaddr *)&can;
    const void *volatile nowhere = NULL;
    SHOW(write(fd, &frame, 0));
    SHOW(write(fd, &frame, 15));
    SHOW(write(fd, &frame, 17));
    SHOW(write(fd, &frame, CANFD_MTU));
    SHOW(set_int(fd, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, 1));
    SHOW(write(fd, &frame, CANFD_MTU));
    SHOW(write(fd, nowhere, CAN_MTU));
    SHOW(write(fd, &(struct can_frame){.len = 9}, CAN_MTU));
    SHOW(write(any, &frame, CAN_MTU));
    SHOW(write(any, &frame, 3));
    SHOW(send(fd, &frame, CAN_MTU, MSG_DONTWAIT));
    SHOW(writev(fd, (struct iovec[]){{&frame, 5}, {NULL, 0}, {(char *)&frame + 5, 11}}, 3));
    SHOW(sendto(fd, &frame, CAN_MTU, 0, address, sizeof can));
    SHOW(sendto(any, &frame, CAN_MTU, 0, address, sizeof can));
    SHOW(sendto(fd, &frame, CAN_MTU, 0, address, 4));
    can.can_ifindex = 0;
    SHOW(sendto(fd, &frame, CAN_MTU, 0, address, sizeof can));
    can.can_ifindex = 20000;
    SHOW(sendto(fd, &frame, CAN_MTU, 0, address, sizeof can));
    can.can_family = AF_INET;
    SHOW(sendto(fd, &frame, CAN_MTU, 0, address, sizeof can));
    show_waiting("on any", any);

    struct can_frame odd = {.can_id = 0x1923, .len = 8, .len8_dlc = 12, .data = {9}};
    struct can_frame got;
    SHOW(write(fd, &odd, sizeof odd));
    SHOW(read(any, &got, sizeof got) == CAN_MTU && memcmp(&got, &odd, sizeof got) == 0);
    FILE *stream = fdopen(dup(fd), "w");
    SHOW(fwrite(&frame, CAN_MTU, 1, stream) == 1 && fclose(stream) == 0 && is_readable(any, PATIENCE));
    show_waiting("from stdio", any);
    close(any);
    close(fd);
}

static void try_options(void)
{
    int fd = open_raw(vcan0);
    for (int name = CAN_RAW_ERR_FILTER; name <= CAN_RAW_JOIN_FILTERS; name++) {
        printf("option %d: %d", name, get_int(fd, SOL_CAN_RAW, name));
        for (int value = 0; value < 2; value++) {
            set_int(fd, SOL_CAN_RAW, name, value);
            printf(" %d", get_int(fd, SOL_CAN_RAW, name));
        }
        show_result(", one byte", setsockopt(fd, SOL_CAN_RAW, name, "", 1));
    }
    SHOW(set_int(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, -1));
    SHOW(get_int(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER));
    SHOW(set_int(fd, SOL_CAN_RAW, 99, 1));
    SHOW(get_int(fd, SOL_CAN_RAW, 99));
    SHOW(set_int(fd, 6, 1, 1));
    SHOW(get_int(fd, 6, 1));
    SHOW(set_int(fd, SOL_SOCKET, 9999, 1));
    SHOW(set_int(fd, SOL_SOCKET, SO_SNDBUF, 0));
    SHOW(get_int(fd, SOL_SOCKET, SO_SNDBUF));
    SHOW(set_int(fd, SOL_SOCKET, SO_RCVBUF, 50000));
    SHOW(get_int(fd, SOL_SOCKET, SO_RCVBUF));

    static struct can_filter filters[513];
    socklen_t size = sizeof filters;
    SHOW(getsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, &size) == 0 ? (long)size : -1);
    SHOW(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, 7));
    SHOW(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, 513 * sizeof *filters));
    SHOW(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, 512 * sizeof *filters));
    SHOW(getsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, &size));
    SHOW(size);
    SHOW(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, NULL, 8));
    close(fd);
}

static const canid_t sample_ids[] = {0x123,
                                     0x124,
                                     0x223,
                                     0x123 | CAN_RTR_FLAG,
                                     0x123 | CAN_EFF_FLAG,
                                     0x10123 | CAN_EFF_FLAG,
                                     0x123 | CAN_EFF_FLAG | CAN_RTR_FLAG,
                                     CAN_ERR_FLAG | CAN_ERR_BUSOFF,
                                     CAN_ERR_FLAG | CAN_ERR_ACK};

/* Gives one bit for each of the sample ids that passes. */
static unsigned passing(int sender, int fd)
{
    unsigned bits = 0;
    struct can_frame frame;
    for (size_t i = 0; i < sizeof sample_ids / sizeof *sample_ids; i++)
        put(sender, sample_ids[i], (uint8_t)i);
    while (recv(fd, &frame, sizeof frame, MSG_DONTWAIT) > 0)
        for (size_t i = 0; i < sizeof sample_ids / sizeof *sample_ids; i++)
            bits += frame.can_id == sample_ids[i] ? 1U << i : 0;
    return bits;
}

static uint32_t pick(const uint32_t *choices, uint32_t count)
{
    static uint32_t state = 1;
    state = state * 1103515245 + 12345;
    return choices[(state >> 16) % count];
}

static struct can_filter random_filter(void)
{
    static const uint32_t ids[] = {0x123, 0x124, 0x10123, 0};
    static const uint32_t masks[] = {CAN_SFF_MASK, CAN_EFF_MASK, 0x0FF, 0x700, 0x040, 0};
    static const uint32_t flags[] = {0,
                                     0,
                                     0,
                                     CAN_EFF_FLAG,
                                     CAN_RTR_FLAG,
                                     CAN_EFF_FLAG | CAN_RTR_FLAG,
                                     CAN_INV_FILTER,
                                     CAN_INV_FILTER | CAN_EFF_FLAG};
    struct can_filter filter = {.can_id = pick(ids, 4)};
    filter.can_id |= pick(flags, 8);
    filter.can_mask = pick(masks, 6);
    filter.can_mask |= pick(flags, 8);
    return filter;
}

static void try_filters(void)
{
    int sender = open_raw(vcan0);
    int fd = open_raw(vcan0);
    printf("by default: %03X\n", passing(sender, fd));
    for (int round = 0; round < 192; round++) {
        struct can_filter filters[3];
        size_t count = (size_t)round % 4;
        for (size_t i = 0; i < count; i++)
            filters[i] = random_filter();
        setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, (socklen_t)(count * sizeof *filters));
        set_int(fd, SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS, round % 3 == 0);
        set_int(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, round % 5 ? 0 : CAN_ERR_ACK);
        printf("%s %03X%s", round % 16 ? "" : "filters:", passing(sender, fd), round % 16 == 15 ? "\n" : "");
    }
    close(fd);
    close(sender);
}

static void try_loopback(void)
{
    int fd = open_raw(vcan0);
    int other = open_raw(vcan0);
    int elsewhere = open_raw(vcan1);
    int unbound = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    for (int mode = 0; mode < 4; mode++) {
        set_int(fd, SOL_CAN_RAW, CAN_RAW_LOOPBACK, mode & 1);
        set_int(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, mode >> 1);
        put(fd, 0x100, (uint8_t)mode);
    }
    int late = open_raw(vcan0);
    show_waiting("the sender", fd);
    show_waiting("another", other);
    show_waiting("on the other bus", elsewhere);
    show_waiting("unbound", unbound);
    show_waiting("opened later", late);
    close(late);
    close(unbound);
    close(elsewhere);
    close(other);
    close(fd);
}

void try_raw(void)
{
    try_creation();
    try_addresses();
    try_writing();
    try_options();
    try_filters();
    try_loopback();
}
