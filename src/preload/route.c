/*
 * Netlink's requests about links. Only the kernel may write to a route socket, so the library sends it a
 * request of an unknown type in place of the program's. The kernel's refusal quotes that request's header,
 * which says what to answer. So the answer keeps its place in the queue, poll() works, and no state is kept.
 */
#include "preload/interface.h"

#include <errno.h>
#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <string.h>

#include "preload/daemon_table.h"
#include "preload/message.h"
#include "preload/real.h"

/* The types of the stand-in requests. Their nlmsg_pid is the interface's index. */
enum {
    ANSWER_LINK = 0x7E51,
    ANSWER_LINK_IN_DUMP,
    ANSWER_EMPTY_DUMP,
    ANSWER_ACKNOWLEDGE,
};

enum {
    FLAG_LOWER_UP = 1 << 16, /* IFF_LOWER_UP, whose header clashes with net/if.h */
    OPERATION_UNKNOWN = 0,
    OPERATION_DOWN = 2,
    OPERATION_UP = 6,
    QUANTA_PER_BIT = 16,
    CLOCK_HERTZ = 16000000,
};

struct route_message {
    struct nlmsghdr head;
    union {
        struct ifinfomsg link;
        struct ifaddrmsg address;
        struct nlmsgerr error;
        char bytes[1008];
    };
};

static bool send_stand_in(int fd, uint16_t type, uint32_t sequence, int index)
{
    struct nlmsghdr head = {sizeof head, type, NLM_F_REQUEST, sequence, (uint32_t)index};
    struct sockaddr_nl kernel = {.nl_family = AF_NETLINK};
    return REAL(sendto)(fd, &head, sizeof head, 0, (struct sockaddr *)&kernel, sizeof kernel) > 0;
}

/* Returns the data of a link request's attribute, or NULL. `size` bytes are there, and zeros follow them. */
static const char *find_attribute(const struct route_message *request, size_t size, unsigned short type)
{
    for (size_t at = NLMSG_SPACE(sizeof request->link); at + sizeof(struct rtattr) < size;) {
        struct rtattr attribute;
        memcpy(&attribute, (const char *)request + at, sizeof attribute);
        if (attribute.rta_len < sizeof attribute)
            break;
        if (attribute.rta_type == type)
            return (const char *)request + at + sizeof attribute;
        at += RTA_ALIGN(attribute.rta_len);
    }
    return NULL;
}

static const struct local_interface *subject_of(const struct route_message *request, size_t size)
{
    if (request->head.nlmsg_type == RTM_GETADDR)
        return request->address.ifa_index ? daemon_interface_at((int)request->address.ifa_index) : NULL;
    if (request->link.ifi_index)
        return daemon_interface_at(request->link.ifi_index);
    const char *name = find_attribute(request, size, IFLA_IFNAME);
    return name ? daemon_interface_named(name) : NULL;
}

/* The daemon's interfaces come first, and the kernel's own dump follows with its end. */
static void begin_dump(int fd, uint32_t sequence)
{
    const struct local_table *table = daemon_table();
    for (size_t i = 0; table && i < LOCAL_INTERFACES_MAX; i++)
        if (table->interfaces[i].index)
            send_stand_in(fd, ANSWER_LINK_IN_DUMP, sequence, table->interfaces[i].index);
}

static bool answer_request(int fd, const struct route_message *request, size_t size,
                           const struct local_interface *interface)
{
    const struct nlmsghdr *head = &request->head;
    if (head->nlmsg_type == RTM_GETADDR)
        return send_stand_in(fd, ANSWER_EMPTY_DUMP, head->nlmsg_seq, interface->index);
    bool is_query = head->nlmsg_type == RTM_GETLINK;
    const char *given_length = is_query ? NULL : find_attribute(request, size, IFLA_TXQLEN);
    if (given_length) {
        uint32_t length;
        memcpy(&length, given_length, sizeof length);
        interface_adapter(interface)->queue_length = length;
    }
    return (!is_query || send_stand_in(fd, ANSWER_LINK, head->nlmsg_seq, interface->index)) &&
           (!(head->nlmsg_flags & NLM_F_ACK) ||
            send_stand_in(fd, ANSWER_ACKNOWLEDGE, head->nlmsg_seq, interface->index));
}

bool route_send(int fd, const struct msghdr *message, ssize_t *result)
{
    struct route_message request = {0};
    ssize_t whole = message_size(message);
    size_t size = whole < 0 ? 0 : message_gather(message, &request, sizeof request - sizeof(uint32_t));
    const struct nlmsghdr *head = &request.head;
    uint16_t type = head->nlmsg_type;
    if (size <= sizeof *head || ((type < RTM_NEWLINK || type > RTM_SETLINK) && type != RTM_GETADDR))
        return false;
    if (type == RTM_GETLINK && (head->nlmsg_flags & NLM_F_DUMP)) {
        if (request.link.ifi_family == AF_UNSPEC || request.link.ifi_family == AF_PACKET)
            begin_dump(fd, head->nlmsg_seq);
        return false;
    }
    const struct local_interface *interface = subject_of(&request, size);
    if (interface)
        *result = answer_request(fd, &request, size, interface) ? whole : -1;
    return interface;
}

/* Returns the attribute's offset, for end_nest(). */
static size_t add_attribute(struct route_message *answer, unsigned short type, const void *data, size_t size)
{
    size_t at = answer->head.nlmsg_len;
    struct rtattr attribute = {(unsigned short)RTA_LENGTH(size), type};
    memcpy(mempcpy((char *)answer + at, &attribute, sizeof attribute), data, size);
    answer->head.nlmsg_len += (uint32_t)RTA_SPACE(size);
    return at;
}

static void add_number(struct route_message *answer, unsigned short type, uint32_t number)
{
    add_attribute(answer, type, &number, sizeof number);
}

static void end_nest(struct route_message *answer, size_t at)
{
    unsigned short size = (unsigned short)(answer->head.nlmsg_len - at);
    memcpy((char *)answer + at, &size, sizeof size);
}

static void describe_timing(struct route_message *answer, uint32_t bitrate)
{
    static const struct can_bittiming_const limits = {.name = "encsim",
                                                      .tseg1_min = 1,
                                                      .tseg1_max = 16,
                                                      .tseg2_min = 1,
                                                      .tseg2_max = 8,
                                                      .sjw_max = 4,
                                                      .brp_min = 1,
                                                      .brp_max = 256,
                                                      .brp_inc = 1};
    if (bitrate) {
        struct can_bittiming timing = {.bitrate = bitrate,
                                       .sample_point = 875,
                                       .tq = 1000000000 / QUANTA_PER_BIT / bitrate,
                                       .prop_seg = 6,
                                       .phase_seg1 = 7,
                                       .phase_seg2 = 2,
                                       .sjw = 1,
                                       .brp = CLOCK_HERTZ / QUANTA_PER_BIT / bitrate};
        add_attribute(answer, IFLA_CAN_BITTIMING, &timing, sizeof timing);
    }
    add_attribute(answer, IFLA_CAN_BITTIMING_CONST, &limits, sizeof limits);
    add_number(answer, IFLA_CAN_CLOCK, CLOCK_HERTZ);
}

/* The attributes stand in the kernel's order. */
static void describe_controller(struct route_message *answer, const struct local_interface *interface)
{
    const struct local_adapter *adapter = interface_adapter(interface);
    add_attribute(answer, IFLA_INFO_XSTATS, &adapter->events, sizeof adapter->events);
    size_t data = add_attribute(answer, IFLA_INFO_DATA, "", 0);
    describe_timing(answer, interface->bitrate);
    add_number(answer, IFLA_CAN_STATE, adapter->state);
    add_attribute(answer, IFLA_CAN_CTRLMODE, &(struct can_ctrlmode){0}, sizeof(struct can_ctrlmode));
    add_number(answer, IFLA_CAN_RESTART_MS, 0);
    add_attribute(answer, IFLA_CAN_BERR_COUNTER,
                  &(struct can_berr_counter){.txerr = (uint16_t)adapter->transmit_errors},
                  sizeof(struct can_berr_counter));
    end_nest(answer, data);
}

static void describe_traffic(struct route_message *answer, const struct local_adapter *adapter)
{
    struct rtnl_link_stats64 counts = {.rx_packets = adapter->received.frames,
                                       .tx_packets = adapter->sent.frames,
                                       .rx_bytes = adapter->received.bytes,
                                       .tx_bytes = adapter->sent.bytes,
                                       .tx_errors = adapter->events.bus_error,
                                       .tx_dropped = adapter->dropped};
    add_attribute(answer, IFLA_STATS64, &counts, sizeof counts);
}

static void describe_link(struct route_message *answer, const struct local_interface *interface)
{
    char name[IF_NAMESIZE] = "";
    memcpy(name, interface->name, sizeof name - 1);
    bool is_vcan = interface_is_vcan(interface);
    const char *kind = is_vcan ? "vcan" : "can";
    unsigned flags = (unsigned)interface_flags(interface);
    uint8_t operation = !(flags & IFF_RUNNING) ? OPERATION_DOWN : is_vcan ? OPERATION_UNKNOWN : OPERATION_UP;
    answer->head.nlmsg_type = RTM_NEWLINK;
    answer->head.nlmsg_len = NLMSG_SPACE(sizeof answer->link);
    answer->link = (struct ifinfomsg){.ifi_type = ARPHRD_CAN,
                                      .ifi_index = interface->index,
                                      .ifi_flags = flags | (flags & IFF_RUNNING ? FLAG_LOWER_UP : 0)};
    add_attribute(answer, IFLA_IFNAME, name, strlen(name) + 1);
    add_number(answer, IFLA_TXQLEN, interface_queue_length(interface));
    add_attribute(answer, IFLA_OPERSTATE, &operation, sizeof operation);
    add_number(answer, IFLA_MTU, CAN_MTU);
    describe_traffic(answer, interface_adapter(interface));
    size_t info = add_attribute(answer, IFLA_LINKINFO, "", 0);
    add_attribute(answer, IFLA_INFO_KIND, kind, strlen(kind) + 1);
    if (!is_vcan)
        describe_controller(answer, interface);
    end_nest(answer, info);
}

static void make_answer(struct route_message *answer, const struct route_message *refusal)
{
    const struct nlmsghdr *stand_in = &refusal->error.msg;
    const struct local_interface *interface = daemon_interface_at((int)stand_in->nlmsg_pid);
    memset(answer, 0, sizeof *answer);
    answer->head = refusal->head;
    answer->head.nlmsg_flags = stand_in->nlmsg_type == ANSWER_LINK_IN_DUMP ? NLM_F_MULTI : 0;
    if (stand_in->nlmsg_type == ANSWER_EMPTY_DUMP) {
        answer->head.nlmsg_type = NLMSG_DONE;
        answer->head.nlmsg_flags = NLM_F_MULTI;
        answer->head.nlmsg_len = NLMSG_LENGTH(sizeof(int));
        return;
    }
    if (interface && stand_in->nlmsg_type != ANSWER_ACKNOWLEDGE) {
        describe_link(answer, interface);
        return;
    }
    answer->head.nlmsg_len = NLMSG_LENGTH(sizeof answer->error);
    answer->head.nlmsg_flags = NLM_F_CAPPED;
    answer->error = (struct nlmsgerr){interface ? 0 : -ENODEV,
                                      {sizeof *stand_in, RTM_NEWLINK, NLM_F_REQUEST | NLM_F_ACK,
                                       stand_in->nlmsg_seq, refusal->head.nlmsg_pid}};
}

bool route_receive(int fd, struct msghdr *message, int flags, ssize_t *result)
{
    struct route_message refusal = {0};
    if ((flags & MSG_ERRQUEUE) || message_size(message) < 0)
        return false;
    /* A failure is the call's own: looking again would lose an error such as ENOBUFS, or wait twice. */
    *result = REAL(recv)(fd, &refusal, NLMSG_LENGTH(sizeof refusal.error), MSG_PEEK | (flags & MSG_DONTWAIT));
    if (*result < 0)
        return true;
    uint16_t type = refusal.error.msg.nlmsg_type;
    if (refusal.head.nlmsg_type != NLMSG_ERROR || type < ANSWER_LINK || type > ANSWER_ACKNOWLEDGE)
        return false;
    struct route_message answer;
    make_answer(&answer, &refusal);
    /* The kernel's own call gives the sender's address and any control messages. */
    if ((*result = REAL(recvmsg)(fd, message, flags)) < 0)
        return true;
    size_t copied = message_scatter(message, &answer, answer.head.nlmsg_len);
    message->msg_flags = (message->msg_flags & ~MSG_TRUNC) | (copied < answer.head.nlmsg_len ? MSG_TRUNC : 0);
    *result = (ssize_t)(flags & MSG_TRUNC ? answer.head.nlmsg_len : copied);
    return true;
}
