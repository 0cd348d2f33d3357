/*
 * The link that joins a bus to a SocketCAN interface, and follows the interface as it comes, goes and reports
 * errors.
 *
 * An interface that is absent or down does not make opening fail: the log says once how to fix that, and the
 * bus waits for it. Opening fails on a kernel without CAN, and on an interface that is not CAN.
 */

#include <errno.h>
#include <ev.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "can/bitrate.h"
#include "links/link.h"
#include "links/socketcan/error_frame.h"
#include "links/socketcan/netdev.h"
#include "links/socketcan/transmitter.h"
#include "rig/bus.h"

enum {
    LOG_BURST = 20,
};

#define LOG_INTERVAL (10 * SECOND)
#define RECOVERY_CHECK SECOND
#define BUS_OFF_CHECK (100 * MILLISECOND)

struct socketcan {
    struct live *live;
    struct bus *bus;
    struct bus_health *health;
    char name[IFNAMSIZ];
    bool set_up;
    nanos restart;
    uint32_t wanted_bitrate; /* the bus's own, before it took the interface's */

    struct can_socket *socket;
    struct transmitter *transmitter;
    struct flusher flusher;
    ev_io frames;
    ev_io changes;
    ev_timer recovery_check;
    ev_timer restart_due;

    struct netdev netdev;
    bool has_controller;
    struct controller controller;
    struct throttle log;
    struct throttle overruns;
};

/* A loose cable can change the state many times a second. */
#define LOG(can, now, severity, ...)                                            \
    do {                                                                        \
        if (throttle_pass(&(can)->log, now, LOG_BURST, LOG_INTERVAL))           \
            report(rig_reporter(live_rig((can)->live)), severity, __VA_ARGS__); \
    } while (0)

static bool is_started(enum netdev_state state)
{
    return state == NETDEV_UP || state == NETDEV_NO_CARRIER;
}

static bool is_bus_off(const struct socketcan *can)
{
    return can->has_controller && can->controller.state == CONTROLLER_BUS_OFF;
}

static const char *status_word(const struct socketcan *can)
{
    static const char *const links[] = {
        [NETDEV_ABSENT] = "absent",         [NETDEV_NOT_CAN] = "absent", [NETDEV_DOWN] = "down",
        [NETDEV_NO_CARRIER] = "no-carrier", [NETDEV_UP] = "up",
    };
    static const char *const controllers[] = {
        [CONTROLLER_WARNING] = "error-warning",
        [CONTROLLER_PASSIVE] = "error-passive",
        [CONTROLLER_BUS_OFF] = "bus-off",
    };
    enum controller_state state = can->controller.state;
    return state == CONTROLLER_ACTIVE ? links[can->netdev.state] : controllers[state];
}

/* With a period of 0, it stops the timer. */
static void repeat_timer(struct socketcan *can, ev_timer *timer, nanos period)
{
    timer->repeat = (double)period / SECOND;
    ev_timer_again(live_loop(can->live), timer);
}

/*
 * Not every driver announces the end of an error state, so it is polled for. The MCP2515's even leaves
 * bus-off with no message. A driver that drops the carrier in bus-off announces its return through netlink.
 */
static void plan_recovery_check(struct socketcan *can)
{
    nanos period = 0;
    if (can->has_controller && can->controller.state != CONTROLLER_ACTIVE && can->netdev.state == NETDEV_UP)
        period = can->controller.state == CONTROLLER_BUS_OFF ? BUS_OFF_CHECK : RECOVERY_CHECK;
    repeat_timer(can, &can->recovery_check, period);
}

static void apply_state(struct socketcan *can)
{
    can->health->link = status_word(can);
    transmitter_set_offline(can->transmitter,
                            can->netdev.state != NETDEV_UP || can->controller.state == CONTROLLER_BUS_OFF);
    plan_recovery_check(can);
}

static void log_controller(struct socketcan *can, nanos now)
{
    if (can->controller.state == CONTROLLER_ACTIVE)
        LOG(can, now, SEVERITY_NOTICE, "%s is error-active again", can->name);
    else if (is_bus_off(can) && !can->restart)
        LOG(can, now, SEVERITY_WARNING,
            "%s is bus-off: check wiring, termination and bit rate. Unless it has restart-ms, restart it: "
            "sudo ip link set %s type can restart",
            can->name, can->name);
    else
        LOG(can, now, SEVERITY_WARNING, "%s is %s: check wiring, termination and bit rate", can->name,
            status_word(can));
}

static void set_controller(struct socketcan *can, nanos now, struct controller controller)
{
    bool changed = controller.state != can->controller.state;
    if (!changed && controller.transmit_errors == can->controller.transmit_errors &&
        controller.receive_errors == can->controller.receive_errors)
        return;
    can->controller = controller;
    if (changed) {
        apply_state(can);
        if (is_started(can->netdev.state))
            log_controller(can, now);
        repeat_timer(can, &can->restart_due, is_bus_off(can) ? can->restart : 0);
    }
    bus_set_controller(can->bus, now, controller);
}

static void log_netdev(struct socketcan *can, nanos now)
{
    if (is_started(can->netdev.state)) {
        if (can->has_controller && bus_bitrate(can->bus))
            LOG(can, now, SEVERITY_INFO, "%s is up at %g kbit/s", can->name, bus_bitrate(can->bus) / 1e3);
        else
            LOG(can, now, SEVERITY_INFO, "%s is up", can->name);
        return;
    }
    bool down = can->netdev.state == NETDEV_DOWN;
    char *advice = (down ? netdev_advice_down : netdev_advice_absent)(can->name, can->wanted_bitrate);
    LOG(can, now, SEVERITY_WARNING, "%s %s; waiting for it. %s", can->name,
        down ? "is down" : "does not exist", advice);
    free(advice);
}

static void take_bitrate(struct socketcan *can, nanos now, uint32_t bitrate)
{
    if (bitrate_is_same(bitrate, can->wanted_bitrate))
        bitrate = can->wanted_bitrate;
    if (!bitrate || bitrate == bus_bitrate(can->bus))
        return;
    if (can->wanted_bitrate && bitrate != can->wanted_bitrate)
        LOG(can, now, SEVERITY_WARNING,
            "%s runs at %g kbit/s, not at the %g kbit/s asked for. To change it: sudo ip link set %s down && "
            "sudo ip link set %s up type can bitrate %u",
            can->name, bitrate / 1e3, can->wanted_bitrate / 1e3, can->name, can->name, can->wanted_bitrate);
    bus_set_bitrate(can->bus, now, bitrate);
}

/* The interface is set up only when it appears. If someone takes it down later, it stays down. */
static struct netdev bind_netdev(struct socketcan *can, nanos now, struct netdev netdev)
{
    struct problem problem;
    if (can->set_up && !netdev_set_up(can->name, can->wanted_bitrate, can->restart, &problem))
        LOG(can, now, SEVERITY_WARNING, "%s", problem.text);
    if (!can_socket_bind(can->socket, netdev.index))
        return (struct netdev){.state = NETDEV_ABSENT}; /* gone again, and netlink will say so */
    struct netdev fresh = netdev_query(can->changes.fd, can->name);
    return fresh.index == netdev.index || fresh.state < NETDEV_DOWN ? fresh : bind_netdev(can, now, fresh);
}

static void update_netdev(struct socketcan *can, nanos now, bool first)
{
    struct netdev before = can->netdev;
    struct netdev netdev = netdev_query(can->changes.fd, can->name);
    bool appeared = netdev.state >= NETDEV_DOWN && netdev.index != before.index;
    can->netdev = appeared ? bind_netdev(can, now, netdev) : netdev;

    bool started = is_started(can->netdev.state);
    struct netdev_hardware hardware = started ? netdev_read_hardware(can->name) : (struct netdev_hardware){0};
    can->has_controller = hardware.present;
    if (started)
        bus_set_real_wire(can->bus, hardware.present);
    take_bitrate(can, now, hardware.bitrate);
    if (first || appeared || (can->netdev.state != before.state && !(started && is_started(before.state))))
        log_netdev(can, now);
    apply_state(can);
    /* On vcan, the controller's state comes only from error frames that some program sends. */
    if (hardware.present || !started || appeared)
        set_controller(can, now, hardware.controller);
}

static void on_netdev_change(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct socketcan *can = watcher->data;
    update_netdev(can, live_wake(can->live), false);
}

static void on_recovery_check(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    struct socketcan *can = watcher->data;
    update_netdev(can, live_wake(can->live), false);
}

static void on_restart_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    struct socketcan *can = watcher->data;
    nanos now = live_wake(can->live);
    struct netdev_hardware hardware = netdev_read_hardware(can->name);
    struct problem problem;
    if (hardware.controller.state == CONTROLLER_BUS_OFF) {
        if (hardware.restarts_itself) {
            ev_timer_stop(loop, watcher);
        } else if (!netdev_restart(can->name, &problem)) {
            ev_timer_stop(loop, watcher);
            LOG(can, now, SEVERITY_ERROR, "%s. To restart it: sudo ip link set %s type can restart",
                problem.text, can->name);
        }
    }
    update_netdev(can, now, false);
}

static void take_error_frame(struct socketcan *can, nanos now, const struct can_frame *frame)
{
    struct error_report decoded = error_frame_decode(frame, can->controller);
    can->health->dropped_input += decoded.overrun;
    for (enum wire_error error = 0; error < WIRE_ERROR_KINDS; error++)
        if (decoded.wire_errors[error])
            bus_wire_error(can->bus, now, error);
    set_controller(can, now, decoded.controller);
}

static void take_frame(struct socketcan *can, nanos now, const struct can_frame *raw)
{
    struct frame frame = link_frame_of(raw);
    bus_receive(can->bus, now, &frame, can->socket);
}

static void on_frames(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct socketcan *can = watcher->data;
    const struct can_frame *frames;
    uint64_t dropped = 0;
    int count = can_socket_read(can->socket, bus_room(can->bus, can->socket), &frames, &dropped);
    bool link_failed = count < 0 && errno != EAGAIN;
    nanos now = live_wake(can->live);
    /* A request can arrive before netlink reports that the link works again, and it must be answered. */
    bool may_be_back = count > 0 && !(frames[0].can_id & CAN_ERR_FLAG) && is_bus_off(can);
    if (link_failed || may_be_back || (count > 0 && !is_started(can->netdev.state)))
        update_netdev(can, now, false);
    /* A renamed interface keeps its sockets, but is no longer the one that was asked for. */
    if (can->netdev.state < NETDEV_DOWN)
        return;

    for (int i = 0; i < count; i++)
        (frames[i].can_id & CAN_ERR_FLAG ? take_error_frame : take_frame)(can, now, &frames[i]);
    can->health->dropped_input += dropped;
    if (dropped && throttle_pass(&can->overruns, now, 1, 6 * LOG_INTERVAL))
        LOG(can, now, SEVERITY_WARNING,
            "%s: the kernel dropped frames before they were read; `encsimctl status` counts them. For a "
            "larger buffer: sudo sysctl net.core.rmem_max=1048576",
            can->name);
}

/* Programs on vcan cannot be held back. While the wire is busy, their frames wait in the socket's buffer. */
static void pace_reading(void *context)
{
    struct socketcan *can = context;
    link_pace_reader(can->live, &can->frames, can->bus, can->socket);
}

static bool explain_no_socket(const char *name, struct problem *problem)
{
    if (errno != EAFNOSUPPORT && errno != EPROTONOSUPPORT)
        return problem_set(problem, "cannot open a CAN socket for %s: %s", name, strerror(errno));
    char *advice = netdev_advice_absent(name, 0);
    problem_set(
        problem,
        "cannot use %s: this kernel has no SocketCAN loaded. To load it: sudo modprobe can_raw; "
        "the interface may be missing too. %s; containers, WSL and hosted CI often have no such module. "
        "There, use the built-in bus: --listen 28600 in place of --interface",
        name, advice);
    free(advice);
    return false;
}

static bool open_sockets(struct socketcan *can, struct problem *problem)
{
    int changes = netdev_watch_open();
    if (changes < 0)
        return problem_set(problem, "cannot watch %s through netlink: %s", can->name, strerror(errno));
    if (netdev_query(changes, can->name).state == NETDEV_NOT_CAN)
        problem_set(problem,
                    "%s is not a CAN interface; `ip link show type can` and `ip link show type vcan` list "
                    "those that are",
                    can->name);
    else if (!(can->socket = can_socket_new()))
        explain_no_socket(can->name, problem);
    if (!can->socket) {
        close(changes);
        return false;
    }
    ev_io_init(&can->changes, on_netdev_change, changes, EV_READ);
    /* Error frames tell what led up to the state that netlink gives, so they go first. */
    ev_set_priority(&can->changes, -1);
    ev_io_init(&can->frames, on_frames, can_socket_fd(can->socket), EV_READ);
    return true;
}

static void *open_link(struct live *live, struct link_plan plan, struct bus *bus, struct problem *problem)
{
    const struct socketcan_options *options = &plan.bus->can;
    const char *name = options->interface;
    struct socketcan *can = xcalloc(1, sizeof *can);
    *can = (struct socketcan){
        .live = live,
        .bus = bus,
        .health = bus_health(bus),
        .flusher = {.flush = pace_reading, .context = can},
        .set_up = options->set_up,
        .restart = options->restart,
        .wanted_bitrate = bus_bitrate(bus),
    };
    snprintf(can->name, sizeof can->name, "%s", name);
    if (!open_sockets(can, problem)) {
        free(can);
        return NULL;
    }
    snprintf(can->health->interface, sizeof can->health->interface, "%s", name);
    can->transmitter = transmitter_new(live, bus, can->socket);
    ev_init(&can->recovery_check, on_recovery_check);
    ev_init(&can->restart_due, on_restart_due);
    can->frames.data = can->changes.data = can->recovery_check.data = can->restart_due.data = can;
    live_add_flusher(live, &can->flusher);
    ev_io_start(live_loop(live), &can->frames);
    ev_io_start(live_loop(live), &can->changes);
    update_netdev(can, rig_now(live_rig(live)), true);
    return can;
}

static void close_link(void *link)
{
    struct socketcan *can = link;
    /* The bus may live on without the interface, and must not stay bus-off then. */
    if (can->controller.state != CONTROLLER_ACTIVE)
        bus_set_controller(can->bus, rig_now(live_rig(can->live)), (struct controller){0});
    struct ev_loop *loop = live_loop(can->live);
    ev_timer_stop(loop, &can->recovery_check);
    ev_timer_stop(loop, &can->restart_due);
    ev_io_stop(loop, &can->changes);
    ev_io_stop(loop, &can->frames);
    close(can->changes.fd);
    live_remove_flusher(can->live, &can->flusher);
    transmitter_free(can->transmitter);
    bus_forget_sender(can->bus, can->socket);
    bus_set_real_wire(can->bus, false);
    can_socket_free(can->socket);
    can->health->interface[0] = '\0';
    can->health->link = NULL;
    free(can);
}

static bool is_wanted(struct link_plan plan)
{
    return plan.bus->can.interface;
}

static bool is_same(struct link_plan before, struct link_plan after)
{
    const struct socketcan_options *a = &before.bus->can, *b = &after.bus->can;
    return strcmp(a->interface, b->interface) == 0 && a->set_up == b->set_up && a->restart == b->restart;
}

const struct link_ops socketcan_link = {
    .is_wanted = is_wanted,
    .is_same = is_same,
    .open = open_link,
    .close = close_link,
};
