/*
 * Arbitration is among all frames that wait at the instant when the bus becomes free, in whatever order they
 * come in that instant. So the winner stays in the queue, where another can still beat it, until time moves
 * on.
 */
#include "rig/wire.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "can/frame_length.h"
#include "rig/bus_state.h"
#include "rig/device.h"

/*
 * A node is starved when one of its frames has waited this long and was replaced twice, or ten times as long.
 */
#define STARVATION_TIME (100 * MILLISECOND)

enum wire_state {
    WIRE_IDLE,
    WIRE_ARBITRATING,
    WIRE_TRANSMITTING,
    WIRE_CUT_OFF,    /* the sender has gone in the middle of its frame */
    WIRE_DELIVERING, /* the receivers are handling the frame that has just ended */
};

struct wire {
    struct bus *bus;
    struct wire_queue *queue;
    enum wire_state state;
    nanos start; /* of the arbitration, and of the frame that wins it */
    struct wire_frame current;
    unsigned current_bits;
    struct timer end;
    struct timer almost_end; /* one nanosecond earlier, while the rig looks ahead */
    uint32_t bitrate;
    nanos bit_time; /* 0 if that is no whole number */

    struct wire_statistics statistics;
    nanos next_starvation_check;
    struct throttle starvation_warnings;
    struct throttle collision_warnings;
    struct throttle overflow_warnings;
    struct frame_length_tables tables;
};

static const char *sender_kind(const struct wire_frame *frame)
{
    return frame->device ? "node " : "a sender from outside";
}

static const char *sender_name(const struct wire_frame *frame)
{
    return frame->device ? device_name(frame->device) : "";
}

static nanos duration_of(struct wire *wire, unsigned bits)
{
    uint32_t bitrate = bus_wire_bitrate(wire->bus);
    if (bitrate != wire->bitrate) {
        wire->bitrate = bitrate;
        wire->bit_time = SECOND % bitrate ? 0 : SECOND / bitrate;
    }
    return wire->bit_time ? bits * wire->bit_time : (bits * SECOND + bitrate / 2) / bitrate;
}

void wire_look_ahead(struct wire *wire)
{
    struct rig *rig = wire->bus->rig;
    if (wire->end.place == TIMER_IDLE)
        schedule_set(rig->schedule, &wire->almost_end, NEVER);
    else if (wire->end.time - 1 > rig->now)
        schedule_set(rig->schedule, &wire->almost_end, wire->end.time - 1);
}

/* Sets the timer for the frame that is winning at present. */
static void arbitrate(struct wire *wire)
{
    struct rig *rig = wire->bus->rig;
    const struct wire_frame *first = wire_queue_first(wire->queue);
    wire->state = first ? WIRE_ARBITRATING : WIRE_IDLE;
    wire->start = rig->now;
    if (first)
        wire->current_bits = frame_length(&wire->tables, &first->frame);
    schedule_set(rig->schedule, &wire->end, first ? rig->now + duration_of(wire, wire->current_bits) : NEVER);
    if (rig->looking_ahead)
        wire_look_ahead(wire);
}

static void warn_of_collision(struct wire *wire, const struct wire_frame *first)
{
    const struct wire_frame *other = wire_queue_next(first);
    while (other && wire_frames_are_equal(first, other))
        other = wire_queue_next(other);
    struct rig *rig = wire->bus->rig;
    if (other && other->frame.id == first->frame.id &&
        throttle_pass(&wire->collision_warnings, rig->now, 3, 60 * SECOND))
        report(&rig->reporter, SEVERITY_WARNING,
               "%s: %s%s and %s%s send different data under the id %03" PRIX32
               "h at once; on a real bus that gives error frames, and here they go in node order",
               wire->bus->name, sender_kind(first), sender_name(first), sender_kind(other),
               sender_name(other), first->frame.id & FRAME_EXTENDED_MASK);
}

static void end_arbitration(struct wire *wire)
{
    const struct wire_frame *first = wire_queue_first(wire->queue);
    warn_of_collision(wire, first);
    wire->current = *first;
    wire_queue_pop(wire->queue);
    wire->state = WIRE_TRANSMITTING;
    wire->statistics.longest_wait = later(wire->statistics.longest_wait, wire->start - wire->current.since);
}

/* Call this before the queue changes. */
static void catch_up(struct wire *wire)
{
    if (wire->state == WIRE_ARBITRATING && wire->bus->rig->now > wire->start)
        end_arbitration(wire);
}

static void check_for_starvation(struct wire *wire, nanos now)
{
    wire->next_starvation_check = now + STARVATION_TIME / 2;
    const struct wire_frame *starved = NULL;
    size_t count = 0;
    for (const struct wire_frame *frame = wire_queue_first(wire->queue); frame;
         frame = wire_queue_next(frame)) {
        if (frame->device && now - frame->since >= (frame->replaced >= 2 ? 1 : 10) * STARVATION_TIME) {
            starved = starved ? starved : frame;
            count++;
        }
    }
    if (!starved || !throttle_pass(&wire->starvation_warnings, now, 1, 60 * SECOND))
        return;
    struct strbuf others = {0};
    if (count > 1)
        strbuf_addf(&others, ", and so have %zu frames with higher ids", count - 1);
    report(&wire->bus->rig->reporter, SEVERITY_WARNING,
           "%s: node %s is starved: its frame %03" PRIX32 "h has waited %" PRId64
           " ms for the bus%s; send less often, or choose a higher bit rate",
           wire->bus->name, sender_name(starved), starved->frame.id & FRAME_EXTENDED_MASK,
           (now - starved->since) / MILLISECOND, strbuf_text(&others));
    strbuf_free(&others);
}

static void on_frame_end(void *context, nanos now)
{
    struct wire *wire = context;
    catch_up(wire);
    bool is_whole = wire->state == WIRE_TRANSMITTING;
    wire->state = WIRE_DELIVERING;
    if (is_whole)
        bus_transmitted(wire->bus, &wire->current, wire->current_bits);
    if (now >= wire->next_starvation_check)
        check_for_starvation(wire, now);
    arbitrate(wire);
}

static void on_almost_end(void *context, nanos now)
{
    struct wire *wire = context;
    catch_up(wire);
    if (wire->state == WIRE_TRANSMITTING && wire->end.time == now + 1)
        bus_tell_frame_ahead(wire->bus, &wire->current);
}

struct wire *wire_new(struct bus *bus)
{
    struct wire *wire = xcalloc(1, sizeof *wire);
    wire->bus = bus;
    wire->queue = wire_queue_new();
    wire->end = (struct timer){
        .callback = on_frame_end, .context = wire, .rank = RANK_WIRE + bus->order % RANK_WIRES};
    wire->almost_end = (struct timer){.callback = on_almost_end, .context = wire, .rank = RANK_FAULT};
    frame_length_init(&wire->tables);
    return wire;
}

void wire_free(struct wire *wire)
{
    if (!wire)
        return;
    schedule_set(wire->bus->rig->schedule, &wire->end, NEVER);
    schedule_set(wire->bus->rig->schedule, &wire->almost_end, NEVER);
    wire_queue_free(wire->queue);
    free(wire);
}

static void count_overflow(struct wire *wire, const struct wire_frame *frame)
{
    struct rig *rig = wire->bus->rig;
    wire->statistics.dropped++;
    if (throttle_pass(&wire->overflow_warnings, rig->now, 1, 60 * SECOND))
        report(&rig->reporter, SEVERITY_WARNING,
               "%s: %s%s sends more than %" PRIu32
               " kbit/s can carry; its queue is limited to %d frames, and "
               "further ones are dropped",
               wire->bus->name, sender_kind(frame), sender_name(frame), wire->bitrate / 1000,
               frame->device ? WIRE_NODE_QUEUE_MAX : WIRE_CLIENT_QUEUE_MAX);
}

void wire_send(struct wire *wire, const struct wire_frame *frame)
{
    catch_up(wire);
    enum wire_push outcome = wire_queue_push(wire->queue, frame);
    if (outcome == WIRE_FULL)
        count_overflow(wire, frame);
    wire->statistics.replaced += outcome == WIRE_REPLACED;
    if (wire->state <= WIRE_ARBITRATING && outcome != WIRE_QUEUED)
        arbitrate(wire);
}

size_t wire_waiting(const struct wire *wire, const void *sender)
{
    return wire_queue_length(wire->queue, sender);
}

void wire_forget(struct wire *wire, const void *sender)
{
    catch_up(wire);
    wire_queue_forget(wire->queue, sender);
    if (wire->state == WIRE_ARBITRATING)
        arbitrate(wire);
    else if (wire->state == WIRE_TRANSMITTING && wire->current.device == sender)
        wire->state = WIRE_CUT_OFF;
    else if (wire->current.source == sender)
        wire->current.source = NULL;
}

unsigned wire_frame_length(const struct wire *wire, const struct frame *frame)
{
    return frame_length(&wire->tables, frame);
}

struct wire_statistics wire_statistics(const struct wire *wire)
{
    /* A frame that never gets its turn has the longest wait of all. */
    struct wire_statistics statistics = wire->statistics;
    const struct wire_frame *frame = wire_queue_first(wire->queue);
    if (wire->state == WIRE_ARBITRATING) {
        statistics.longest_wait = later(statistics.longest_wait, wire->start - frame->since);
        frame = wire_queue_next(frame);
    }
    for (; frame; frame = wire_queue_next(frame))
        statistics.longest_wait = later(statistics.longest_wait, wire->bus->rig->now - frame->since);
    return statistics;
}
