#include "oracle.h"

#include <net/if.h>
#include <poll.h>
#include <stdlib.h>

int vcan0;
int vcan1;

long show_result(const char *call, long result)
{
    if (result < 0)
        printf("%s: %s\n", call, strerrorname_np(errno));
    else
        printf("%s: %ld\n", call, result);
    return result;
}

const char *interface_name(int ifindex)
{
    return ifindex == vcan0 ? "vcan0" : ifindex == vcan1 ? "vcan1" : ifindex ? "another" : "any";
}

struct sockaddr_can address_of(int ifindex)
{
    return (struct sockaddr_can){.can_family = AF_CAN, .can_ifindex = ifindex};
}

int bind_to(int fd, int ifindex)
{
    struct sockaddr_can address = address_of(ifindex);
    return bind(fd, (struct sockaddr *)&address, sizeof address);
}

int open_raw(int ifindex)
{
    int fd = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    if (fd < 0 || bind_to(fd, ifindex) < 0) {
        perror("cannot open a CAN socket");
        exit(EXIT_FAILURE);
    }
    return fd;
}

int set_int(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value);
}

int get_int(int fd, int level, int name)
{
    int value = 0;
    return getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}) < 0 ? -1 : value;
}

long put(int fd, canid_t id, uint8_t byte)
{
    return write(fd, &(struct can_frame){.can_id = id, .len = 1, .data = {byte}}, CAN_MTU);
}

bool is_readable(int fd, int milliseconds)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, milliseconds) == 1;
}

void print_frame(const struct can_frame *frame)
{
    printf(" %X#", frame->can_id);
    for (int i = 0; i < frame->len && i < CAN_MAX_DLEN; i++)
        printf("%02X", frame->data[i]);
}

void show_waiting(const char *title, int fd)
{
    printf("%s:", title);
    for (;;) {
        struct can_frame frame;
        struct sockaddr_can from;
        struct msghdr message = {.msg_name = &from,
                                 .msg_namelen = sizeof from,
                                 .msg_iov = &(struct iovec){&frame, sizeof frame},
                                 .msg_iovlen = 1};
        if (recvmsg(fd, &message, MSG_DONTWAIT) < 0)
            break;
        print_frame(&frame);
        printf("@%s%s%s", interface_name(from.can_ifindex), message.msg_flags & MSG_DONTROUTE ? "+local" : "",
               message.msg_flags & MSG_CONFIRM ? "+own" : "");
    }
    printf(" (%s)\n", strerrorname_np(errno));
}

int main(int argc, char *argv[])
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    vcan0 = (int)if_nametoindex("vcan0");
    vcan1 = (int)if_nametoindex("vcan1");
    if (argc > 1)
        return serve_inherited((int)strtol(argv[1], NULL, 10));
    try_raw();
    try_receiving();
    try_processes();
    try_interfaces();
    try_bcm();
    return EXIT_SUCCESS;
}
