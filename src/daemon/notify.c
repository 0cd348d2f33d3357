#include "daemon/notify.h"

#include <ev.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/number.h"
#include "io/clock.h"
#include "rig/bus.h"
#include "rig/device.h"

/* In seconds: changes within this time make one new status line. */
#define STATUS_DELAY 0.5

struct notifier {
    struct live *live;
    int socket;
    struct sockaddr_un address;
    socklen_t address_size;

    ev_timer watchdog;
    ev_timer status_due;
    struct tap tap;
    struct flusher flusher;
    const char *links[RIG_BUSES_MAX]; /* as last seen */
    const char *note;
    struct strbuf status; /* as last sent */
};

static void send_text(const struct notifier *notifier, const char *text, int flags)
{
    sendto(notifier->socket, text, strlen(text), MSG_NOSIGNAL | flags,
           (const struct sockaddr *)&notifier->address, notifier->address_size);
}

static void describe_bus(struct bus *bus, struct strbuf *out)
{
    const struct bus_health *health = bus_health(bus);
    if (health->link)
        strbuf_addf(out, "; %s %s", health->interface, health->link);
    if (*health->listen)
        strbuf_addf(out, "; SLCAN on %s", health->listen);
}

static void describe(const struct notifier *notifier, struct strbuf *out)
{
    const struct rig *rig = live_rig(notifier->live);
    size_t count = rig_device_count(rig);
    size_t operational = 0;
    for (size_t i = 0; i < count; i++)
        operational += node_state(device_node(rig_device(rig, i))) == NMT_OPERATIONAL;
    strbuf_addf(out, "STATUS=%zu node%s, %zu Operational", count, count == 1 ? "" : "s", operational);
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        describe_bus(rig_bus(rig, i), out);
    if (notifier->note)
        strbuf_addf(out, "; %s", notifier->note);
}

static void on_status_due(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop;
    (void)events;
    struct notifier *notifier = timer->data;
    struct strbuf status = {0};
    describe(notifier, &status);
    if (strcmp(status.data, strbuf_text(&notifier->status)) != 0)
        send_text(notifier, status.data, MSG_DONTWAIT);
    strbuf_free(&notifier->status);
    notifier->status = status;
}

static void on_change(void *context, nanos time)
{
    (void)time;
    struct notifier *notifier = context;
    if (!ev_is_active(&notifier->status_due)) {
        ev_timer_set(&notifier->status_due, STATUS_DELAY, 0);
        ev_timer_start(live_loop(notifier->live), &notifier->status_due);
    }
}

static void watch_links(void *context)
{
    struct notifier *notifier = context;
    const struct rig *rig = live_rig(notifier->live);
    for (size_t i = 0; i < rig_bus_count(rig); i++) {
        const char *link = bus_health(rig_bus(rig, i))->link;
        if (link != notifier->links[i])
            on_change(notifier, 0);
        notifier->links[i] = link;
    }
}

/* This timer runs in the loop that sends the frames, so systemd notices if that loop hangs. */
static void on_watchdog(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop;
    (void)events;
    send_text(timer->data, "WATCHDOG=1", MSG_DONTWAIT);
}

/* 0 if the variable is absent or no number. */
static uint64_t number_from(const char *variable)
{
    const char *text = getenv(variable);
    struct problem ignored;
    uint64_t number = 0;
    return text && number_parse_unsigned(text, 0, UINT64_MAX, &number, &ignored) ? number : 0;
}

static void start_watchdog(struct notifier *notifier)
{
    double interval = (double)number_from("WATCHDOG_USEC") / 2e6;
    uint64_t watched = number_from("WATCHDOG_PID");
    ev_timer_init(&notifier->watchdog, on_watchdog, 0, interval);
    notifier->watchdog.data = notifier;
    if (interval > 0 && (!watched || watched == (uint64_t)getpid()))
        ev_timer_start(live_loop(notifier->live), &notifier->watchdog);
}

struct notifier *notifier_new(struct live *live)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!path || (*path != '/' && *path != '@') || strlen(path) >= sizeof address.sun_path)
        return NULL;
    memcpy(address.sun_path, path, strlen(path));
    if (*path == '@')
        address.sun_path[0] = '\0';
    int datagrams = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (datagrams < 0)
        return NULL;
    /* The messages that must arrive may wait for a busy manager, but not for long. */
    struct timeval timeout = {.tv_sec = 1};
    setsockopt(datagrams, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);

    struct notifier *notifier = xcalloc(1, sizeof *notifier);
    notifier->live = live;
    notifier->socket = datagrams;
    notifier->address = address;
    notifier->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    ev_init(&notifier->status_due, on_status_due);
    notifier->status_due.data = notifier;
    notifier->tap = (struct tap){.change = on_change, .context = notifier};
    notifier->flusher = (struct flusher){watch_links, notifier};
    rig_add_tap(live_rig(live), &notifier->tap);
    live_add_flusher(live, &notifier->flusher);
    start_watchdog(notifier);
    return notifier;
}

void notifier_free(struct notifier *notifier)
{
    if (!notifier)
        return;
    send_text(notifier, "STOPPING=1", 0);
    ev_timer_stop(live_loop(notifier->live), &notifier->watchdog);
    ev_timer_stop(live_loop(notifier->live), &notifier->status_due);
    live_remove_flusher(notifier->live, &notifier->flusher);
    rig_remove_tap(live_rig(notifier->live), &notifier->tap);
    close(notifier->socket);
    strbuf_free(&notifier->status);
    free(notifier);
}

void notify_ready(struct notifier *notifier, const char *note)
{
    if (!notifier)
        return;
    notifier->note = note;
    strbuf_clear(&notifier->status);
    describe(notifier, &notifier->status);
    char *message = xasprintf("READY=1\n%s", notifier->status.data);
    send_text(notifier, message, 0);
    free(message);
}

void notify_reloading(struct notifier *notifier)
{
    if (!notifier)
        return;
    char message[64];
    snprintf(message, sizeof message, "RELOADING=1\nMONOTONIC_USEC=%" PRId64,
             clock_monotonic() / MICROSECOND);
    send_text(notifier, message, 0);
}
