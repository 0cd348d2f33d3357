/* What Lely, libsocketcan and can-utils ask about an interface. */
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "oracle.h"

static void try_ioctls(int fd)
{
    struct ifreq query = {.ifr_name = "vcan1"};
    SHOW(ioctl(fd, SIOCGIFINDEX, &query) == 0 && query.ifr_ifindex == vcan1);
    SHOW(ioctl(fd, SIOCGIFFLAGS, &query) == 0 ? query.ifr_flags : -1);
    SHOW(ioctl(fd, SIOCGIFMTU, &query) == 0 ? query.ifr_mtu : -1);
    SHOW(ioctl(fd, SIOCGIFTXQLEN, &query) == 0 ? query.ifr_qlen : -1);
    SHOW(ioctl(fd, SIOCGIFHWADDR, &query) == 0 ? query.ifr_hwaddr.sa_family : -1);
    query.ifr_ifindex = vcan0;
    SHOW(ioctl(fd, SIOCGIFNAME, &query) == 0 && strcmp(query.ifr_name, "vcan0") == 0);
    query.ifr_ifindex = 20000;
    SHOW(ioctl(fd, SIOCGIFNAME, &query));
    SHOW(ioctl(fd, SIOCGIFINDEX, &(struct ifreq){.ifr_name = "nothing0"}));
    query = (struct ifreq){.ifr_name = "lo"};
    SHOW(ioctl(fd, SIOCGIFINDEX, &query) == 0 ? query.ifr_ifindex : -1);
    close(fd);
}

static void try_names(void)
{
    char name[IF_NAMESIZE];
    SHOW(vcan0 > 0 && vcan1 > 0 && vcan0 != vcan1);
    SHOW(if_nametoindex("nothing0") ? 0 : -1);
    SHOW(if_indextoname((unsigned)vcan1, name) && strcmp(name, "vcan1") == 0);
    SHOW(if_indextoname(20000, name) ? 0 : -1);
    struct if_nameindex *list = if_nameindex();
    int listed = 0;
    for (const struct if_nameindex *item = list; item->if_name; item++)
        listed += strcmp(item->if_name, interface_name((int)item->if_index)) == 0;
    SHOW(listed);
    if_freenameindex(list);
}

static void print_link(struct nlmsghdr *head)
{
    struct ifinfomsg *link = NLMSG_DATA(head);
    printf("link %s: type %u, flags %X, message flags %X", interface_name(link->ifi_index), link->ifi_type,
           link->ifi_flags, head->nlmsg_flags);
    size_t left = IFLA_PAYLOAD(head);
    for (struct rtattr *item = IFLA_RTA(link); left >= sizeof *item;
         item = (void *)((char *)item + RTA_ALIGN(item->rta_len))) {
        left -= RTA_ALIGN(item->rta_len);
        if (item->rta_type == IFLA_IFNAME)
            printf(", name %s", (char *)RTA_DATA(item));
        else if (item->rta_type == IFLA_MTU || item->rta_type == IFLA_TXQLEN)
            printf(", %u is %u", item->rta_type, *(uint32_t *)RTA_DATA(item));
        else if (item->rta_type == IFLA_LINKINFO)
            printf(", kind %s", (char *)RTA_DATA(item + 1));
    }
    printf("\n");
}

/* Gives whether more is to come. */
static bool print_answer(struct nlmsghdr *head, uint32_t port)
{
    if (head->nlmsg_seq != 77 || head->nlmsg_pid != port)
        printf("an answer for somebody else\n");
    if (head->nlmsg_type == NLMSG_ERROR)
        printf("error %d\n", ((struct nlmsgerr *)NLMSG_DATA(head))->error);
    int index = head->nlmsg_type == RTM_NEWLINK ? ((struct ifinfomsg *)NLMSG_DATA(head))->ifi_index : 0;
    if (index == vcan0 || index == vcan1)
        print_link(head);
    return head->nlmsg_type == RTM_NEWLINK && (head->nlmsg_flags & NLM_F_MULTI);
}

static void ask(const char *title, uint16_t flags, int index, const char *name)
{
    struct {
        struct nlmsghdr head;
        struct ifinfomsg link;
        struct rtattr attribute;
        char name[8];
    } request = {.head = {name ? sizeof request : NLMSG_LENGTH(sizeof request.link), RTM_GETLINK,
                          NLM_F_REQUEST | flags, 77, 0},
                 .link = {.ifi_index = index},
                 .attribute = {RTA_LENGTH(sizeof request.name), IFLA_IFNAME}};
    snprintf(request.name, sizeof request.name, "%s", name ? name : "");
    int fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
    struct sockaddr_nl own = {0};
    show_result(title, send(fd, &request, request.head.nlmsg_len, 0));
    getsockname(fd, (struct sockaddr *)&own, &(socklen_t){sizeof own});
    static uint32_t answers[8192];
    for (bool more = true; is_readable(fd, more ? PATIENCE : 0);) {
        struct sockaddr_nl from = {.nl_pid = 1};
        ssize_t peeked = recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
        ssize_t size =
            recvfrom(fd, answers, sizeof answers, 0, (struct sockaddr *)&from, &(socklen_t){sizeof from});
        if (size != peeked || from.nl_pid)
            printf("%zd bytes, not %zd, from %u\n", size, peeked, from.nl_pid);
        for (ssize_t at = 0; at < size; at += NLMSG_ALIGN(answers[at / 4]))
            more = print_answer((struct nlmsghdr *)&answers[at / 4], own.nl_pid);
    }
    close(fd);
}

void try_interfaces(void)
{
    try_ioctls(socket(AF_CAN, SOCK_RAW, CAN_RAW));
    try_ioctls(socket(AF_UNIX, SOCK_DGRAM, 0));
    try_names();
    ask("by index", 0, vcan0, NULL);
    ask("by name, with an acknowledgement", NLM_F_ACK, 0, "vcan1");
    ask("an unknown index", 0, 20000, NULL);
    ask("all", NLM_F_DUMP, 0, NULL);
}
