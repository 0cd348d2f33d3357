#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "rig/bus_state.h"
#include "rig/fault_event.h"

const char *const frame_fault_names[FRAME_FAULT_KINDS + 1] = {
    "drop", "delay", "repeat", "swap", "corrupt", "length", NULL,
};

/* A frame on its way through the faults. */
struct passing_frame {
    struct wire_frame heard;
    struct frame sent; /* what the patterns are compared with */
    uint64_t serial;   /* of the last fault that it has passed */
};

struct active_frame_fault {
    struct frame_fault fault;
    struct bus *bus;
    uint64_t serial;
    struct timer expiry;
    bool is_holding; /* of `swap` */
    struct passing_frame held;
};

struct held_frame {
    struct passing_frame frame;
    struct frame_fault cause;
    nanos due;
    struct held_frame *previous;
    struct held_frame *next;
};

static void pass(struct bus *bus, struct passing_frame frame);

static void tell(const struct active_frame_fault *active, enum fault_phase phase, const struct frame *frame,
                 const char *effect)
{
    rig_tell_fault(active->bus->rig,
                   &(struct fault_event){phase, NULL, active->bus, frame_fault_names[active->fault.kind],
                                         active->fault.argument, frame, effect});
}

bool frame_faults_are_alike(const struct frame_fault *a, const struct frame_fault *b)
{
    const struct frame_pattern *p = &a->pattern;
    const struct frame_pattern *q = &b->pattern;
    return a->kind == b->kind && p->id_mask == q->id_mask && p->frame.id == q->frame.id &&
           p->frame.length == q->frame.length && p->may_be_longer == q->may_be_longer &&
           memcmp(p->frame.data, q->frame.data, FRAME_BYTES) == 0 &&
           memcmp(p->data_mask, q->data_mask, FRAME_BYTES) == 0;
}

static void end(struct active_frame_fault *active)
{
    struct bus *bus = active->bus;
    ARRAY_REMOVE(bus->faults.active, bus->faults.count, active);
    schedule_set(bus->rig->schedule, &active->expiry, NEVER);
    tell(active, FAULT_ENDS, NULL, NULL);
    if (active->is_holding)
        pass(bus, active->held);
    free(active);
}

static void on_expiry(void *context, nanos now)
{
    (void)now;
    end(context);
}

static struct passing_frame take_delayed(struct bus *bus, struct held_frame *held)
{
    struct frame_faults *faults = &bus->faults;
    *(held->previous ? &held->previous->next : &faults->first_delayed) = held->next;
    *(held->next ? &held->next->previous : &faults->last_delayed) = held->previous;
    faults->delayed_count--;
    schedule_set(bus->rig->schedule, &faults->release,
                 faults->first_delayed ? faults->first_delayed->due : NEVER);
    struct passing_frame frame = held->frame;
    free(held);
    return frame;
}

static void on_release(void *context, nanos now)
{
    (void)now;
    struct bus *bus = context;
    pass(bus, take_delayed(bus, bus->faults.first_delayed));
}

static void delay(const struct active_frame_fault *active, const struct passing_frame *frame)
{
    struct bus *bus = active->bus;
    struct rig *rig = bus->rig;
    struct frame_faults *faults = &bus->faults;
    if (faults->delayed_count == HELD_FRAMES_MAX) {
        tell(active, FAULT_ACTS, &frame->heard.frame, "is dropped, since too many frames are delayed");
        if (throttle_pass(&faults->overflow_warnings, rig->now, 1, 60 * SECOND))
            report(&rig->reporter, SEVERITY_WARNING,
                   "%s: too many frames are delayed: the limit is %d, and further ones are dropped",
                   bus->name, HELD_FRAMES_MAX);
        return;
    }
    char effect[sizeof "is delayed by" + FRAME_FAULT_ARGUMENT_SIZE];
    const char *time = strchr(active->fault.argument, ' ');
    snprintf(effect, sizeof effect, "is delayed%s%s", time ? " by" : "", time ? time : "");
    tell(active, FAULT_ACTS, &frame->heard.frame, effect);

    struct held_frame *held = xcalloc(1, sizeof *held);
    *held = (struct held_frame){*frame, active->fault, after(rig->now, active->fault.delay),
                                faults->last_delayed, NULL};
    for (; held->previous && held->previous->due > held->due; held->previous = held->previous->previous)
        held->next = held->previous;
    *(held->previous ? &held->previous->next : &faults->first_delayed) = held;
    *(held->next ? &held->next->previous : &faults->last_delayed) = held;
    faults->delayed_count++;
    schedule_set(rig->schedule, &faults->release, faults->first_delayed->due);
}

static void change(const struct active_frame_fault *active, struct frame *frame)
{
    const struct frame_fault *fault = &active->fault;
    struct frame before = *frame;
    size_t size = frame->id & FRAME_REMOTE ? 0 : frame->length;
    memset(frame->data + size, 0, FRAME_BYTES - size);
    for (size_t i = 0; fault->kind == FRAME_FAULT_CORRUPT && i < size; i++)
        frame->data[i] ^= fault->mask[i];
    if (fault->kind == FRAME_FAULT_LENGTH) {
        frame->length = fault->length;
        memset(frame->data + frame->length, 0, (size_t)FRAME_BYTES - frame->length);
    }
    char effect[sizeof "becomes " + CANDUMP_FRAME_ROOM] = "becomes ";
    *candump_put_frame(effect + strlen(effect), frame) = '\0';
    tell(active, FAULT_ACTS, &before, effect);
}

/* Puts the frames that go on at once into `out`, in their order, and returns their number. */
static size_t act(struct active_frame_fault *active, const struct passing_frame *frame,
                  struct passing_frame out[2])
{
    out[0] = out[1] = *frame;
    switch (active->fault.kind) {
    case FRAME_FAULT_DROP:
        tell(active, FAULT_ACTS, &frame->heard.frame, "is dropped");
        return 0;
    case FRAME_FAULT_DELAY:
        delay(active, frame);
        return 0;
    case FRAME_FAULT_REPEAT:
        tell(active, FAULT_ACTS, &frame->heard.frame, "is repeated");
        return 2;
    case FRAME_FAULT_SWAP:
        out[1] = active->held;
        active->held = *frame;
        active->is_holding = !active->is_holding;
        tell(active, FAULT_ACTS, &frame->heard.frame,
             active->is_holding ? "is held back until the next frame that fits"
                                : "passes the frame that was held back");
        return active->is_holding ? 0 : 2;
    default:
        change(active, &out[0].heard.frame);
        return 1;
    }
}

static struct active_frame_fault *next_that_fits(const struct bus *bus, const struct frame *sent,
                                                 uint64_t serial)
{
    for (size_t i = 0; i < bus->faults.count; i++) {
        struct active_frame_fault *active = bus->faults.active[i];
        if (active->serial > serial && pattern_matches(&active->fault.pattern, bus, sent))
            return active;
    }
    return NULL;
}

/* A node may have been removed while its frame was held back. */
static bool has_sender(const struct bus *bus, const struct wire_frame *frame)
{
    for (size_t i = 0; frame->device && i < bus->nodes.count; i++)
        if (bus->nodes.devices[i] == frame->device)
            return true;
    return !frame->device;
}

/* Takes a frame through the faults that it has not passed yet. No node runs meanwhile. */
static void pass(struct bus *bus, struct passing_frame frame)
{
    struct active_frame_fault *active = next_that_fits(bus, &frame.sent, frame.serial);
    if (!active) {
        if (has_sender(bus, &frame.heard))
            bus_hear_faulted(bus, &frame.heard);
        return;
    }
    frame.serial = active->serial;
    struct passing_frame out[2];
    size_t count = act(active, &frame, out);
    bool is_used_up = !active->is_holding && fault_count_use(&active->fault.times);
    for (size_t i = 0; i < count; i++)
        pass(bus, out[i]);
    if (is_used_up)
        end(active);
}

bool frame_faults_intercept(struct bus *bus, const struct wire_frame *sent)
{
    if (!next_that_fits(bus, &sent->frame, 0))
        return false;
    bus_tell_intercepted(bus, sent);
    pass(bus, (struct passing_frame){*sent, sent->frame, 0});
    return true;
}

static bool check_room(const struct bus *bus, const struct frame_fault *fault, struct problem *problem)
{
    size_t repeats = fault->kind == FRAME_FAULT_REPEAT;
    for (size_t i = 0; i < bus->faults.count; i++)
        repeats += bus->faults.active[i]->fault.kind == FRAME_FAULT_REPEAT;
    return (bus->faults.count < FRAME_FAULTS_MAX && repeats <= FRAME_REPEATS_MAX) ||
           problem_set(problem,
                       "the bus %s has too many faults: the limit is %d, of which %d may be \"repeat\"; end "
                       "them with \"bus %s clear\"",
                       bus->name, FRAME_FAULTS_MAX, FRAME_REPEATS_MAX, bus->name);
}

bool frame_faults_set(struct bus *bus, nanos now, const struct frame_fault *fault, nanos duration,
                      struct problem *problem)
{
    struct frame_faults *faults = &bus->faults;
    frame_faults_clear(bus, now, fault);
    if (!check_room(bus, fault, problem))
        return false;
    /*
     * A delayed frame comes after the commands of its instant and before the nodes, like any incoming frame.
     */
    if (!faults->release.callback)
        faults->release = (struct timer){
            .callback = on_release, .context = bus, .rank = RANK_WIRE + bus->order % RANK_WIRES};
    struct active_frame_fault *active = xcalloc(1, sizeof *active);
    *active =
        (struct active_frame_fault){.fault = *fault,
                                    .bus = bus,
                                    .serial = ++faults->serials_used,
                                    .expiry = {.callback = on_expiry, .context = active, .rank = RANK_FAULT}};
    *ARRAY_APPEND(faults->active, faults->count) = active;
    schedule_set(bus->rig->schedule, &active->expiry, after(bus->rig->now, duration));
    tell(active, FAULT_BEGINS, NULL, NULL);
    return true;
}

void frame_faults_clear(struct bus *bus, nanos now, const struct frame_fault *fault)
{
    rig_advance(bus->rig, now);
    for (size_t i = 0; i < bus->faults.count; i++) {
        if (frame_faults_are_alike(&bus->faults.active[i]->fault, fault)) {
            end(bus->faults.active[i]);
            break;
        }
    }
    rig_deliver_loopback(bus->rig);
}

/* The last fault ends first, so that a frame that is released meets no fault that is about to end. */
void frame_faults_clear_kind(struct bus *bus, nanos now, enum frame_fault_kind kind)
{
    rig_advance(bus->rig, now);
    /* Ending a fault can use up later ones, but no earlier one. */
    for (size_t i = bus->faults.count; i--;)
        if (kind == FRAME_FAULT_KINDS || bus->faults.active[i]->fault.kind == kind)
            end(bus->faults.active[i]);
    rig_deliver_loopback(bus->rig);
}

void frame_faults_undo(struct bus *bus, nanos now, const struct frame_fault *fault)
{
    frame_faults_clear(bus, now, fault);
    /* pass() may add frames to the list, but takes none out. */
    for (struct held_frame *held = bus->faults.first_delayed, *next; held; held = next) {
        next = held->next;
        if (frame_faults_are_alike(&held->cause, fault))
            pass(bus, take_delayed(bus, held));
    }
    rig_deliver_loopback(bus->rig);
}

void frame_faults_reset(struct bus *bus)
{
    struct frame_faults *faults = &bus->faults;
    while (faults->count) {
        faults->active[faults->count - 1]->is_holding = false;
        end(faults->active[faults->count - 1]);
    }
    while (faults->first_delayed)
        take_delayed(bus, faults->first_delayed);
    free(faults->active);
    faults->active = NULL;
}

static void forget_source(struct passing_frame *frame, const void *source)
{
    if (frame->heard.source == source)
        frame->heard.source = NULL;
}

void frame_faults_forget_source(struct bus *bus, const void *source)
{
    for (size_t i = 0; i < bus->faults.count; i++)
        forget_source(&bus->faults.active[i]->held, source);
    for (struct held_frame *held = bus->faults.first_delayed; held; held = held->next)
        forget_source(&held->frame, source);
}

const struct frame_fault *frame_faults_get(const struct bus *bus, size_t number)
{
    return number < bus->faults.count ? &bus->faults.active[number]->fault : NULL;
}
