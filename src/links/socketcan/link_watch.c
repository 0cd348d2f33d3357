#include "links/socketcan/link_watch.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

int link_watch_open(void)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0 || !bind(fd, (struct sockaddr *)&address, sizeof address))
        return fd;
    close(fd);
    return -1;
}

struct link link_watch_look(int fd, const char *name)
{
    /* The messages are only a bell. So it does not matter that they can be lost (ENOBUFS) or out of date. */
    while (recv(fd, NULL, 0, MSG_TRUNC) >= 0 || errno == ENOBUFS)
        continue;

    struct ifreq index = {0};
    snprintf(index.ifr_name, sizeof index.ifr_name, "%s", name);
    struct ifreq hardware = index, flags = index;
    if (ioctl(fd, SIOCGIFINDEX, &index) || ioctl(fd, SIOCGIFHWADDR, &hardware) ||
        ioctl(fd, SIOCGIFFLAGS, &flags))
        return (struct link){.state = LINK_ABSENT};

    struct link link = {LINK_UP, (unsigned)index.ifr_ifindex};
    if (hardware.ifr_hwaddr.sa_family != ARPHRD_CAN)
        link.state = LINK_NOT_CAN;
    else if (!(flags.ifr_flags & IFF_UP))
        link.state = LINK_DOWN;
    else if (!(flags.ifr_flags & IFF_RUNNING))
        link.state = LINK_NO_CARRIER;
    return link;
}
