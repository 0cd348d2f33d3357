#include "links/socketcan/netdev.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "can/bitrate.h"

enum {
    EXAMPLE_BITRATE = 250000,
};

int netdev_watch_open(void)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0 || !bind(fd, (struct sockaddr *)&address, sizeof address))
        return fd;
    close(fd);
    return -1;
}

struct netdev netdev_query(int watch, const char *name)
{
    /* The messages only wake the daemon, so they may be lost (ENOBUFS) or out of date. */
    while (recv(watch, NULL, 0, MSG_TRUNC) >= 0 || errno == ENOBUFS)
        continue;

    struct ifreq index = {0};
    snprintf(index.ifr_name, sizeof index.ifr_name, "%s", name);
    struct ifreq hardware = index, flags = index;
    if (ioctl(watch, SIOCGIFINDEX, &index) || ioctl(watch, SIOCGIFHWADDR, &hardware) ||
        ioctl(watch, SIOCGIFFLAGS, &flags))
        return (struct netdev){.state = NETDEV_ABSENT};

    struct netdev netdev = {NETDEV_UP, (unsigned)index.ifr_ifindex};
    if (hardware.ifr_hwaddr.sa_family != ARPHRD_CAN)
        netdev.state = NETDEV_NOT_CAN;
    else if (!(flags.ifr_flags & IFF_UP))
        netdev.state = NETDEV_DOWN;
    else if (!(flags.ifr_flags & IFF_RUNNING))
        netdev.state = NETDEV_NO_CARRIER;
    return netdev;
}

/* How long a call of libsocketcan may wait for the kernel. */
#define QUERY_TIMEOUT ((struct timeval){.tv_usec = 5000})
#define RESTART_TIMEOUT ((struct timeval){.tv_sec = 2})
#define NO_TIMEOUT ((struct timeval){0})

/* What enter_library() has changed, and the name to call the interface by. */
struct library_call {
    char name[IFNAMSIZ];
    FILE *stderr_before;
    sigset_t signals_before;
};

static void interrupt(int number)
{
    (void)number;
}

/*
 * Every call of libsocketcan stands between this and leave_library(), for these reasons:
 * - It finds an interface only by its first name, not by an altname.
 * - It prints complaints even when nothing is wrong, such as vcan having no bit rate. They are discarded.
 * - If the interface goes during a query, it ignores the kernel's refusal and waits for ever. SIGALRM ends
 *   that wait after `timeout`. A real answer is there before the wait begins, so none is lost.
 * - A driver may sleep while it changes a link, as slcan does, and any signal then fails the change. So all
 *   other signals wait, and a change that makes no query has no timeout.
 */
static struct library_call enter_library(const char *name, struct timeval timeout)
{
    struct library_call call = {.stderr_before = stderr};
    if (!if_indextoname(if_nametoindex(name), call.name))
        snprintf(call.name, sizeof call.name, "%s", name);
    sigset_t blocked;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGALRM);
    pthread_sigmask(SIG_SETMASK, &blocked, &call.signals_before);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){timeout, timeout}, NULL);
    FILE *sink = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    if (sink)
        stderr = sink;
    return call;
}

static void leave_library(const struct library_call *call)
{
    int error = errno;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    pthread_sigmask(SIG_SETMASK, &call->signals_before, NULL);
    FILE *sink = stderr;
    stderr = call->stderr_before;
    if (sink != stderr)
        fclose(sink);
    errno = error;
}

static enum controller_state state_of(int state)
{
    switch (state) {
    case CAN_STATE_ERROR_WARNING:
        return CONTROLLER_WARNING;
    case CAN_STATE_ERROR_PASSIVE:
        return CONTROLLER_PASSIVE;
    case CAN_STATE_BUS_OFF:
        return CONTROLLER_BUS_OFF;
    default:
        return CONTROLLER_ACTIVE;
    }
}

static uint8_t saturate(uint16_t count)
{
    return count < UINT8_MAX ? (uint8_t)count : UINT8_MAX;
}

struct netdev_hardware netdev_read_hardware(const char *name)
{
    /* What a driver does not report stays 0. */
    int state = CAN_STATE_STOPPED;
    struct can_bittiming timing = {0};
    struct can_berr_counter errors = {0};
    uint32_t restart_ms = 0;

    struct library_call call = enter_library(name, QUERY_TIMEOUT);
    bool present = !can_get_state(call.name, &state);
    if (present) {
        can_get_bittiming(call.name, &timing);
        can_get_berr_counter(call.name, &errors);
        can_get_restart_ms(call.name, &restart_ms);
    }
    leave_library(&call);
    return (struct netdev_hardware){
        .present = present,
        /* The kernel reports the rate that it achieved, and slcan reports an unknown one as UINT32_MAX. */
        .bitrate = timing.bitrate == UINT32_MAX ? 0 : bitrate_nominal(timing.bitrate),
        .restarts_itself = restart_ms > 0,
        .controller = {state_of(state), saturate(errors.txerr), saturate(errors.rxerr)},
    };
}

static bool failed(const char *action, const char *name, struct problem *problem)
{
    return problem_set(problem, "cannot %s %s: %s", action, name,
                       errno == EPERM ? "that takes CAP_NET_ADMIN" : strerror(errno));
}

/* A link that is up at the right rate is left alone, since others may be using it. */
static bool configure(const char *name, uint32_t bitrate, uint32_t present_bitrate, nanos restart)
{
    if (bitrate && !bitrate_is_same(present_bitrate, bitrate) &&
        (can_do_stop(name) || can_set_bitrate(name, bitrate)))
        return false;
    /* Some drivers refuse this, and all do while they are up. netdev_restart() is then used instead. */
    if (restart)
        can_set_restart_ms(name, (uint32_t)earlier((restart + MILLISECOND - 1) / MILLISECOND, INT32_MAX));
    return true;
}

bool netdev_set_up(const char *name, uint32_t bitrate, nanos restart, struct problem *problem)
{
    struct netdev_hardware hardware = netdev_read_hardware(name);
    if (hardware.present && !bitrate && !hardware.bitrate)
        return problem_set(problem, "cannot set up %s: neither it nor its bus has a bit rate", name);
    struct library_call call = enter_library(name, NO_TIMEOUT);
    bool up = (!hardware.present || configure(call.name, bitrate, hardware.bitrate, restart)) &&
              !can_do_start(call.name);
    leave_library(&call);
    return up || failed("set up", name, problem);
}

bool netdev_restart(const char *name, struct problem *problem)
{
    struct library_call call = enter_library(name, RESTART_TIMEOUT);
    /* Some drivers, such as slcan, can only restart the whole link. */
    bool restarted = !can_do_restart(call.name) ||
                     (errno == EOPNOTSUPP && !can_do_stop(call.name) && !can_do_start(call.name));
    leave_library(&call);
    return restarted || failed("restart", name, problem);
}

char *netdev_advice_absent(const char *name, uint32_t bitrate)
{
    if (strncmp(name, "can", 3) != 0 && strncmp(name, "slcan", 5) != 0)
        return xasprintf("To make it: sudo modprobe vcan && sudo ip link add %s up type vcan", name);
    return xasprintf(
        "Plug in its adapter (`ip link show type can` lists those there are), then: sudo ip link "
        "set %s up type can bitrate %u",
        name, bitrate ? bitrate : EXAMPLE_BITRATE);
}

char *netdev_advice_down(const char *name, uint32_t bitrate)
{
    struct netdev_hardware hardware = netdev_read_hardware(name);
    if (!hardware.present || (hardware.bitrate && (!bitrate || bitrate_is_same(hardware.bitrate, bitrate))))
        return xasprintf("To bring it up: sudo ip link set %s up", name);
    return xasprintf("To bring it up: sudo ip link set %s up type can bitrate %u", name,
                     bitrate ? bitrate : EXAMPLE_BITRATE);
}
