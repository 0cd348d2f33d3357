#include "links/socketcan/link_setup.h"

#include <errno.h>
#include <libsocketcan.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>

#include "base/alloc.h"

enum {
    EXAMPLE_BITRATE = 250000,
};

static void interrupt(int number)
{
    (void)number;
}

/*
 * Every call of libsocketcan stands between these two, for two of its habits. It prints complaints on stderr,
 * even those that are no error, such as vcan having no bit rate: stderr becomes a stream that discards them.
 * And if the interface goes while it asks, it ignores the kernel's refusal and waits for ever: a signal ends
 * that wait. A real answer is there before the wait begins, so none is lost.
 */
static FILE *enter_library(void)
{
    const struct timeval patience = {.tv_usec = 5000};
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){patience, patience}, NULL);
    FILE *real = stderr;
    FILE *sink = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    if (sink)
        stderr = sink;
    return real;
}

static void leave_library(FILE *real)
{
    int error = errno;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    FILE *sink = stderr;
    stderr = real;
    if (sink != real)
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

struct link_hardware link_read_hardware(const char *name)
{
    /* What a driver does not report stays 0. */
    int state = CAN_STATE_STOPPED;
    struct can_bittiming timing = {0};
    struct can_berr_counter errors = {0};
    uint32_t restart_ms = 0;

    FILE *real = enter_library();
    bool present = !can_get_state(name, &state);
    if (present) {
        can_get_bittiming(name, &timing);
        can_get_berr_counter(name, &errors);
        can_get_restart_ms(name, &restart_ms);
    }
    leave_library(real);
    return (struct link_hardware){
        .present = present,
        .bitrate = timing.bitrate == UINT32_MAX ? 0 : timing.bitrate, /* slcan's word for "unknown" */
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
    if (bitrate && bitrate != present_bitrate && (can_do_stop(name) || can_set_bitrate(name, bitrate)))
        return false;
    /* Some drivers refuse this, and all do while they are up. link_restart() then stands in. */
    if (restart)
        can_set_restart_ms(name, (uint32_t)earlier((restart + MILLISECOND - 1) / MILLISECOND, INT32_MAX));
    return true;
}

bool link_set_up(const char *name, uint32_t bitrate, nanos restart, struct problem *problem)
{
    struct link_hardware hardware = link_read_hardware(name);
    if (hardware.present && !bitrate && !hardware.bitrate)
        return problem_set(problem, "cannot set up %s: neither it nor its bus has a bit rate", name);
    FILE *real = enter_library();
    bool up =
        (!hardware.present || configure(name, bitrate, hardware.bitrate, restart)) && !can_do_start(name);
    leave_library(real);
    return up || failed("set up", name, problem);
}

bool link_restart(const char *name, struct problem *problem)
{
    FILE *real = enter_library();
    /* Some drivers, such as slcan, know no restart but that of the whole link. */
    bool restarted =
        !can_do_restart(name) || (errno == EOPNOTSUPP && !can_do_stop(name) && !can_do_start(name));
    leave_library(real);
    return restarted || failed("restart", name, problem);
}

char *link_advice_absent(const char *name, uint32_t bitrate)
{
    if (strncmp(name, "can", 3) != 0 && strncmp(name, "slcan", 5) != 0)
        return xasprintf("To make it: sudo modprobe vcan && sudo ip link add %s up type vcan", name);
    return xasprintf(
        "Plug in its adapter (`ip link show type can` lists those there are), then: sudo ip link "
        "set %s up type can bitrate %u",
        name, bitrate ? bitrate : EXAMPLE_BITRATE);
}

char *link_advice_down(const char *name, uint32_t bitrate)
{
    struct link_hardware hardware = link_read_hardware(name);
    if (!hardware.present || (hardware.bitrate && (!bitrate || bitrate == hardware.bitrate)))
        return xasprintf("To bring it up: sudo ip link set %s up", name);
    return xasprintf("To bring it up: sudo ip link set %s up type can bitrate %u", name,
                     bitrate ? bitrate : EXAMPLE_BITRATE);
}
