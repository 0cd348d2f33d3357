#include "links/socketcan/transmitter.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "links/socketcan/tx_queue.h"
#include "rig/bus.h"
#include "rig/program_faults.h"

enum {
    RETRY_BITS = 256, /* the time of about four frames, so that the kernel's queue of ten never runs dry */
    FASTEST_BITRATE = 1000000,
    LOG_BURST = 3,
};

#define RETRY_MAX (50 * MILLISECOND)
#define STUCK_TIME SECOND
#define LOG_INTERVAL (60 * SECOND)

struct transmitter {
    struct live *live;
    struct bus *bus;
    struct bus_health *health;
    struct can_socket *socket;
    struct tap tap;
    struct flusher flusher;
    bool offline;

    /* Frames are batched only while the queue is empty. */
    struct frame batch[CAN_WRITE_MAX];
    struct tx_frame batch_origins[CAN_WRITE_MAX];
    size_t batch_count;

    struct tx_queue *queue;
    struct timer retry; /* poll does not report the end of ENOBUFS */
    nanos progress;     /* when the kernel last took a frame, or had none to take */
    uint64_t dropped_before;
    bool warned;
    struct throttle warnings;
};

static struct rig *rig_of(const struct transmitter *transmitter)
{
    return live_rig(transmitter->live);
}

static void queue_batch(struct transmitter *transmitter, size_t from)
{
    for (size_t i = from; i < transmitter->batch_count; i++)
        tx_queue_push(transmitter->queue, &transmitter->batch_origins[i]);
    transmitter->batch_count = 0;
}

static void write_batch(struct transmitter *transmitter)
{
    transmitter->progress = rig_now(rig_of(transmitter));
    queue_batch(transmitter,
                can_socket_write(transmitter->socket, transmitter->batch, transmitter->batch_count));
}

static void write_queue(struct transmitter *transmitter)
{
    size_t sent = CAN_WRITE_MAX;
    while (sent == CAN_WRITE_MAX && !tx_queue_is_empty(transmitter->queue)) {
        struct frame frames[CAN_WRITE_MAX];
        size_t count = tx_queue_peek(transmitter->queue, frames, CAN_WRITE_MAX);
        sent = can_socket_write(transmitter->socket, frames, count);
        tx_queue_pop(transmitter->queue, sent);
        if (sent)
            transmitter->progress = rig_now(rig_of(transmitter));
    }
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct transmitter *transmitter = context;
    if (event->source == transmitter->socket || program_is_cut_off(rig_of(transmitter)))
        return;
    if (transmitter->batch_count == CAN_WRITE_MAX)
        write_batch(transmitter);
    struct tx_frame outgoing = {*event->frame, event->traffic, event->sender ? event->sender : event->source};
    if (transmitter->offline || !tx_queue_is_empty(transmitter->queue)) {
        tx_queue_push(transmitter->queue, &outgoing);
    } else {
        transmitter->batch[transmitter->batch_count] = outgoing.frame;
        transmitter->batch_origins[transmitter->batch_count++] = outgoing;
    }
}

/* One line when frames begin to be lost or held up, and one with the count when that ends. */
static void log_congestion(struct transmitter *transmitter, nanos now)
{
    const struct reporter *reporter = rig_reporter(rig_of(transmitter));
    const char *name = transmitter->health->interface;
    uint64_t dropped = transmitter->health->dropped_output - transmitter->dropped_before;
    if (tx_queue_is_empty(transmitter->queue)) {
        if (transmitter->warned)
            report(reporter, SEVERITY_NOTICE, "%s keeps up again; %" PRIu64 " frames were dropped", name,
                   dropped);
        transmitter->warned = false;
        transmitter->dropped_before += dropped;
    } else if (!transmitter->warned && (dropped || now - transmitter->progress > STUCK_TIME) &&
               throttle_pass(&transmitter->warnings, now, LOG_BURST, LOG_INTERVAL)) {
        transmitter->warned = true;
        report(reporter, SEVERITY_WARNING,
               "%s does not take all frames: the bus is overloaded, or no other device acknowledges them "
               "(check wiring, termination and bit rate). Stale PDOs and heartbeats are dropped",
               name);
    }
}

/* The longer nothing has moved, the longer the wait: a wire without a second device stays full for ever. */
static nanos retry_time(const struct transmitter *transmitter, nanos now)
{
    if (transmitter->offline || tx_queue_is_empty(transmitter->queue))
        return NEVER;
    uint32_t bitrate = bus_bitrate(transmitter->bus);
    nanos soonest = RETRY_BITS * SECOND / (bitrate ? bitrate : FASTEST_BITRATE);
    return now + earlier(later(soonest, now - transmitter->progress), RETRY_MAX);
}

static void flush(void *context)
{
    struct transmitter *transmitter = context;
    if (transmitter->batch_count)
        write_batch(transmitter);
    else if (!transmitter->offline)
        write_queue(transmitter);

    nanos now = rig_now(rig_of(transmitter));
    if (!transmitter->offline)
        log_congestion(transmitter, now);
    nanos retry = retry_time(transmitter, now);
    if (retry != NEVER || transmitter->retry.place != TIMER_IDLE)
        schedule_set(rig_schedule(rig_of(transmitter)), &transmitter->retry, retry);
}

/* Waking the loop is all that it takes: the flusher does the rest. */
static void on_retry(void *context, nanos now)
{
    (void)context, (void)now;
}

void transmitter_set_offline(struct transmitter *transmitter, bool offline)
{
    if (offline == transmitter->offline)
        return;
    queue_batch(transmitter, 0);
    tx_queue_set_offline(transmitter->queue, offline);
    transmitter->offline = offline;
    transmitter->warned = false;
    transmitter->progress = rig_now(rig_of(transmitter));
    transmitter->dropped_before = transmitter->health->dropped_output;
}

struct transmitter *transmitter_new(struct live *live, struct bus *bus, struct can_socket *socket)
{
    struct transmitter *transmitter = xcalloc(1, sizeof *transmitter);
    *transmitter = (struct transmitter){
        .live = live,
        .bus = bus,
        .health = bus_health(bus),
        .socket = socket,
        .tap = {.frame = on_frame, .context = transmitter},
        .flusher = {.flush = flush, .context = transmitter},
        .queue = tx_queue_new(&bus_health(bus)->dropped_output),
        .retry = {.callback = on_retry, .rank = RANK_FAULT},
    };
    transmitter_set_offline(transmitter, true);
    bus_add_tap(bus, &transmitter->tap);
    live_add_flusher(live, &transmitter->flusher);
    return transmitter;
}

void transmitter_free(struct transmitter *transmitter)
{
    flush(transmitter);
    schedule_set(rig_schedule(rig_of(transmitter)), &transmitter->retry, NEVER);
    live_remove_flusher(transmitter->live, &transmitter->flusher);
    bus_remove_tap(transmitter->bus, &transmitter->tap);
    tx_queue_free(transmitter->queue);
    free(transmitter);
}
