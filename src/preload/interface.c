#include "preload/interface.h"

#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "preload/daemon_table.h"
#include "preload/failure.h"
#include "preload/real.h"

enum {
    VCAN_QUEUE_LENGTH = 1000,
};

struct local_adapter *interface_adapter(const struct local_interface *interface)
{
    return &daemon_table()->adapters[interface->adapter % LOCAL_INTERFACES_MAX];
}

bool interface_is_vcan(const struct local_interface *interface)
{
    return strncmp(interface->name, "vcan", strlen("vcan")) == 0;
}

short interface_flags(const struct local_interface *interface)
{
    uint32_t trouble = interface_adapter(interface)->trouble;
    return (short)(IFF_NOARP | (trouble < LOCAL_LINK_DOWN ? IFF_UP : 0) |
                   (trouble < LOCAL_BUS_OFF ? IFF_RUNNING : 0));
}

uint32_t interface_queue_length(const struct local_interface *interface)
{
    uint32_t length = interface_adapter(interface)->queue_length;
    return length ? length : interface_is_vcan(interface) ? VCAN_QUEUE_LENGTH : LOCAL_QUEUE_LENGTH;
}

bool interface_is_request(unsigned request)
{
    static const unsigned requests[] = {SIOCGIFINDEX,  SIOCGIFNAME,   SIOCGIFFLAGS,  SIOCGIFMTU,
                                        SIOCGIFHWADDR, SIOCGIFTXQLEN, SIOCSIFTXQLEN, SIOCSIFFLAGS};
    for (size_t i = 0; i < sizeof requests / sizeof *requests; i++)
        if (request == requests[i])
            return true;
    return false;
}

bool interface_answer(unsigned request, struct ifreq *query)
{
    if (is_bad_address(query))
        return false;
    const struct local_interface *interface = request == SIOCGIFNAME
                                                  ? daemon_interface_at(query->ifr_ifindex)
                                                  : daemon_interface_named(query->ifr_name);
    if (!interface)
        return false;
    if (request == SIOCGIFNAME)
        memcpy(query->ifr_name, interface->name, sizeof query->ifr_name);
    else if (request == SIOCGIFINDEX)
        query->ifr_ifindex = interface->index;
    else if (request == SIOCGIFFLAGS)
        query->ifr_flags = interface_flags(interface);
    else if (request == SIOCGIFMTU)
        query->ifr_mtu = CAN_MTU;
    else if (request == SIOCGIFTXQLEN)
        query->ifr_qlen = (int)interface_queue_length(interface);
    else if (request == SIOCSIFTXQLEN && query->ifr_qlen >= 0)
        interface_adapter(interface)->queue_length = (uint32_t)query->ifr_qlen;
    else if (request == SIOCGIFHWADDR)
        query->ifr_hwaddr = (struct sockaddr){.sa_family = ARPHRD_CAN};
    return true;
}

EXPORT unsigned if_nametoindex(const char *name)
{
    const struct local_interface *interface = daemon_interface_named(name);
    return interface ? (unsigned)interface->index : REAL(if_nametoindex)(name);
}

EXPORT char *if_indextoname(unsigned index, char name[IF_NAMESIZE])
{
    const struct local_interface *interface = daemon_interface_at((int)index);
    return interface ? memcpy(name, interface->name, IF_NAMESIZE) : REAL(if_indextoname)(index, name);
}

/* if_freenameindex() frees each name, and then the array. */
EXPORT struct if_nameindex *if_nameindex(void)
{
    struct if_nameindex *list = REAL(if_nameindex)();
    const struct local_table *table = list ? daemon_table() : NULL;
    size_t count = 0;
    while (table && list[count].if_name)
        count++;
    struct if_nameindex *longer =
        table ? reallocarray(list, count + LOCAL_INTERFACES_MAX + 1, sizeof *list) : NULL;
    if (!longer)
        return list;
    for (size_t i = 0; i < LOCAL_INTERFACES_MAX; i++) {
        longer[count].if_index = (unsigned)table->interfaces[i].index;
        if (longer[count].if_index &&
            (longer[count].if_name = strndup(table->interfaces[i].name, IF_NAMESIZE - 1)))
            count++;
    }
    longer[count] = (struct if_nameindex){0};
    return longer;
}
