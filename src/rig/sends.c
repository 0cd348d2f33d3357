#include "rig/sends.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/rig_state.h"

struct repeated_send {
    struct timer timer;
    struct rig *rig;
    struct bus *bus;
    struct frame frame;
    nanos period;
};

void sends_once(struct rig *rig, struct bus *bus, nanos now, const struct frame *frame)
{
    bus_receive(bus, now, frame, rig);
}

static void on_timer(void *context, nanos now)
{
    struct repeated_send *send = context;
    struct rig *rig = send->rig;
    /* After a stall it goes on in phase and with no burst, as a node's cyclic frames do. */
    nanos missed = now < rig->stalled_until ? (rig->stalled_until - now - 1) / send->period + 1 : 0;
    rig->missed_periods += (uint64_t)missed;
    schedule_set(rig->schedule, &send->timer, after(now, missed ? missed * send->period : send->period));
    if (!missed)
        sends_once(rig, send->bus, now, &send->frame);
}

static void remove_send(struct rig *rig, struct repeated_send *send)
{
    schedule_set(rig->schedule, &send->timer, NEVER);
    ARRAY_REMOVE(rig->sends, rig->send_count, send);
    free(send);
}

static void add_send(struct rig *rig, struct bus *bus, const struct frame *frame, nanos period, nanos next)
{
    struct repeated_send *send = xcalloc(1, sizeof *send);
    /* It comes after the commands of its instant, and before the nodes, like any other incoming frame. */
    *send = (struct repeated_send){
        {.callback = on_timer, .context = send, .rank = RANK_WIRE + RANK_WIRES}, rig, bus, *frame, period};
    *ARRAY_APPEND(rig->sends, rig->send_count) = send;
    schedule_set(rig->schedule, &send->timer, next);
}

static struct repeated_send *find_send(const struct rig *rig, const struct bus *bus, uint32_t frame_id)
{
    for (size_t i = 0; i < rig->send_count; i++)
        if (rig->sends[i]->bus == bus && !((rig->sends[i]->frame.id ^ frame_id) & ~FRAME_REMOTE))
            return rig->sends[i];
    return NULL;
}

bool sends_repeat(struct rig *rig, struct bus *bus, nanos now, const struct frame *frame, nanos period,
                  struct problem *problem)
{
    assert(period >= SEND_PERIOD_MIN);
    sends_stop(rig, bus, frame->id);
    if (rig->send_count == SENDS_MAX)
        return problem_set(problem, "too many frames repeat: the limit is %d; end one with \"send ID stop\"",
                           SENDS_MAX);
    add_send(rig, bus, frame, period, after(now, period));
    sends_once(rig, bus, now, frame);
    return true;
}

struct saved_send sends_save(const struct rig *rig, const struct bus *bus, uint32_t frame_id)
{
    const struct repeated_send *send = find_send(rig, bus, frame_id);
    return send ? (struct saved_send){send->frame, send->period, send->timer.time}
                : (struct saved_send){.frame.id = frame_id};
}

void sends_restore(struct rig *rig, struct bus *bus, nanos now, const struct saved_send *saved)
{
    sends_stop(rig, bus, saved->frame.id);
    if (!saved->period || rig->send_count == SENDS_MAX)
        return;
    nanos periods = saved->next < now ? (now - saved->next - 1) / saved->period + 1 : 0;
    add_send(rig, bus, &saved->frame, saved->period, after(saved->next, periods * saved->period));
}

void sends_stop(struct rig *rig, const struct bus *bus, uint32_t frame_id)
{
    struct repeated_send *send = find_send(rig, bus, frame_id);
    if (send)
        remove_send(rig, send);
}

void sends_stop_all(struct rig *rig, const struct bus *bus)
{
    for (size_t i = rig->send_count; i--;)
        if (!bus || rig->sends[i]->bus == bus)
            remove_send(rig, rig->sends[i]);
}
