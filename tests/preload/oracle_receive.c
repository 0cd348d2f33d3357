/* CAN_RAW: the ways to receive and to wait, time stamps, and drops. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <time.h>

#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>

#include "oracle.h"

static int sender;

static void try_reading(int fd)
{
    unsigned char bytes[100];
    struct sockaddr_can from;
    socklen_t size = 4;
    for (uint8_t i = 1; i <= 7; i++)
        put(sender, 0x200U + i, i);
    SHOW(read(fd, bytes, 0));
    SHOW(recv(fd, bytes, sizeof bytes, MSG_PEEK) == CAN_MTU ? bytes[8] : -1);
    SHOW(read(fd, bytes, sizeof bytes) == CAN_MTU ? bytes[8] : -1);
    SHOW(read(fd, bytes, 4));
    SHOW(recv(fd, bytes, 4, MSG_TRUNC));
    SHOW(readv(fd, (struct iovec[]){{bytes + 50, 8}, {bytes, 50}}, 2) == CAN_MTU ? bytes[0] : -1);
    SHOW(recvfrom(fd, bytes, sizeof bytes, MSG_WAITALL, (struct sockaddr *)&from, &size));
    SHOW(size);
    struct msghdr message = {.msg_iov = &(struct iovec){bytes, 10}, .msg_iovlen = 1};
    SHOW(recvmsg(fd, &message, 0));
    SHOW(message.msg_flags);
    SHOW(recv(fd, bytes, sizeof bytes, MSG_ERRQUEUE));
    show_waiting("the rest", fd);
}

static void try_batches(int fd)
{
    struct can_frame frames[5];
    struct iovec parts[5];
    struct mmsghdr messages[5];
    for (int i = 0; i < 5; i++) {
        frames[i] = (struct can_frame){.can_id = 0x300U + (unsigned)i, .len = i == 4 ? 9 : 0};
        parts[i] = (struct iovec){&frames[i], CAN_MTU};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    SHOW(sendmmsg(sender, messages, 5, 0));
    SHOW(messages[3].msg_len);
    SHOW(sendmmsg(sender, messages + 4, 1, 0));
    SHOW(recvmmsg(fd, messages, 5, 0, &(struct timespec){.tv_nsec = -1}));
    SHOW(recvmmsg(fd, messages, 5, 0, &(struct timespec){0}));
    SHOW(recvmmsg(fd, messages, 1, 0, NULL));
    SHOW(recvmmsg(fd, messages, 5, MSG_WAITFORONE, NULL));
    SHOW(frames[1].can_id);
    SHOW(messages[1].msg_len);
    SHOW(recvmmsg(fd, messages, 5, MSG_DONTWAIT, NULL));
}

static void ignore(int number)
{
    (void)number;
}

static void try_waiting(int fd)
{
    struct can_frame frame;
    struct pollfd both = {.fd = fd, .events = POLLIN | POLLOUT};
    struct epoll_event event = {.events = EPOLLIN | EPOLLET};
    int epoll = epoll_create1(0);
    SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event));
    SHOW(poll(&both, 1, 0) == 1 ? both.revents : -1);
    SHOW(epoll_wait(epoll, &event, 1, 0));
    put(sender, 0x400, 1);
    SHOW(poll(&both, 1, 0) == 1 ? both.revents : -1);
    SHOW(epoll_wait(epoll, &event, 1, 0));
    SHOW(epoll_wait(epoll, &event, 1, 0));
    SHOW(read(fd, &frame, sizeof frame));
    close(epoll);

    SHOW(ioctl(fd, FIONBIO, &(int){1}));
    SHOW(read(fd, &frame, sizeof frame));
    SHOW(fcntl(fd, F_SETFL, 0));
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL);
    long result = read(fd, &frame, sizeof frame);
    int error = errno;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    errno = error;
    show_result("a read that a signal interrupts", result);
    SHOW(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 20000}, sizeof(struct timeval)));
    SHOW(read(fd, &frame, sizeof frame));
}

static bool is_recent(int64_t seconds)
{
    return llabs(seconds - time(NULL)) < 60;
}

/* Receives one frame, and prints its control messages. */
static void show_controls(const char *title, int fd, size_t room)
{
    struct can_frame frame;
    union {
        struct cmsghdr alignment;
        char bytes[256];
    } controls;
    struct msghdr message = {.msg_iov = &(struct iovec){&frame, sizeof frame},
                             .msg_iovlen = 1,
                             .msg_control = &controls,
                             .msg_controllen = room};
    put(sender, 0x500, 0);
    if (recvmsg(fd, &message, 0) != sizeof frame)
        printf("no frame for ");
    printf("%s: %zu bytes%s", title, (size_t)message.msg_controllen,
           message.msg_flags & MSG_CTRUNC ? ", cut" : "");
    for (struct cmsghdr *control = CMSG_FIRSTHDR(&message); control;
         control = CMSG_NXTHDR(&message, control)) {
        long seconds;
        memcpy(&seconds, CMSG_DATA(control), sizeof seconds);
        printf(", type %d of %zu bytes%s", control->cmsg_type, (size_t)control->cmsg_len,
               is_recent(seconds) ? " and recent" : "");
    }
    printf("\n");
}

static void try_stamps(int fd)
{
    struct timeval micros;
    struct timespec nanos;
    SHOW(ioctl(fd, SIOCGSTAMP, &micros));
    show_controls("none", fd, 256);
    SHOW(ioctl(fd, SIOCGSTAMP, &micros) == 0 && is_recent(micros.tv_sec));
    SHOW(ioctl(fd, SIOCGSTAMPNS, &nanos) == 0 && nanos.tv_nsec / 1000 == micros.tv_usec);
    static const int names[] = {SO_TIMESTAMP_OLD, SO_TIMESTAMPNS_OLD, SO_TIMESTAMP_NEW, SO_TIMESTAMPNS_NEW};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        set_int(fd, SOL_SOCKET, names[i], 1);
        SHOW(get_int(fd, SOL_SOCKET, SO_TIMESTAMP_OLD));
        show_controls("a stamp", fd, 256);
    }
    show_controls("little room", fd, 24);
    show_controls("no room", fd, 0);
    SHOW(set_int(fd, SOL_SOCKET, SO_TIMESTAMPING_OLD,
                 SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE));
    show_controls("both", fd, 256);
    SHOW(set_int(fd, SOL_SOCKET, SO_TIMESTAMP_OLD, 0));
    show_controls("timestamping", fd, 256);
    SHOW(set_int(fd, SOL_SOCKET, SO_TIMESTAMPING_OLD,
                 SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE));
    show_controls("only from hardware", fd, 256);
}

static void show_error_queue(int fd)
{
    struct can_frame frame = {0};
    union {
        struct cmsghdr alignment;
        char bytes[256];
    } controls;
    struct sockaddr_can from;
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof from,
                             .msg_iov = &(struct iovec){&frame, sizeof frame},
                             .msg_iovlen = 1,
                             .msg_control = &controls,
                             .msg_controllen = sizeof controls};
    if (SHOW(recvmsg(fd, &message, MSG_ERRQUEUE)) < 0)
        return;
    printf("flags %X, name of %u bytes, id %X", message.msg_flags, message.msg_namelen, frame.can_id);
    for (struct cmsghdr *control = CMSG_FIRSTHDR(&message); control;
         control = CMSG_NXTHDR(&message, control)) {
        struct sock_extended_err error;
        memcpy(&error, CMSG_DATA(control), sizeof error);
        printf(", type %d/%d of %zu bytes", control->cmsg_level, control->cmsg_type,
               (size_t)control->cmsg_len);
        if (control->cmsg_level == SOL_CAN_RAW)
            printf(": %u %u %u %u", error.ee_errno, error.ee_origin, error.ee_info, error.ee_data);
    }
    printf("\n");
}

/* The time of sending comes back on the error queue. */
static void try_transmit_stamps(int fd)
{
    static const int kinds[] = {SOF_TIMESTAMPING_TX_SOFTWARE,
                                SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_TX_SCHED |
                                    SOF_TIMESTAMPING_OPT_TSONLY | SOF_TIMESTAMPING_OPT_ID};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        SHOW(set_int(fd, SOL_SOCKET, SO_TIMESTAMPING_OLD, SOF_TIMESTAMPING_SOFTWARE | kinds[i]));
        put(fd, 0x510, 0);
        put(fd, 0x511, 0);
        for (size_t k = 0; k < 3 + 2 * i; k++)
            show_error_queue(fd);
    }
}

static void try_drops(int fd)
{
    enum {
        SENT = 100
    };
    SHOW(set_int(fd, SOL_SOCKET, SO_RCVBUF, 4000));
    SHOW(set_int(fd, SOL_SOCKET, SO_RXQ_OVFL, 1));
    show_controls("nothing dropped", fd, 256);
    for (int i = 0; i < SENT; i++)
        put(sender, 0x600, (uint8_t)i);
    struct can_frame frame;
    uint32_t kept = 0;
    while (recv(fd, &frame, sizeof frame, MSG_DONTWAIT) > 0 && frame.data[0] == kept)
        kept++;
    SHOW(kept > 2 && kept < 30);
    union {
        struct cmsghdr head;
        char bytes[CMSG_SPACE(sizeof(uint32_t))];
    } control = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){&frame, sizeof frame},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    uint32_t dropped;
    put(sender, 0x601, 0);
    SHOW(recvmsg(fd, &message, 0));
    memcpy(&dropped, CMSG_DATA(&control.head), sizeof dropped);
    SHOW(control.head.cmsg_type == SO_RXQ_OVFL ? (long)(kept + dropped) : 0);
}

void try_receiving(void)
{
    static void (*const parts[])(int) = {try_reading, try_batches,         try_waiting,
                                         try_stamps,  try_transmit_stamps, try_drops};
    sender = open_raw(vcan0);
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        int fd = open_raw(vcan0);
        parts[i](fd);
        close(fd);
    }
    close(sender);
}
