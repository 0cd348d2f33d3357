#include "links/local/adapter.h"

#include <linux/can/error.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "can/controller.h"
#include "rig/bus.h"

/* Older headers lack it: the error counters are in bytes 6 and 7. */
#ifndef CAN_ERR_CNT
#define CAN_ERR_CNT 0x00000200U
#endif

enum {
    ERRORS_PER_ATTEMPT = 8, /* ISO 11898-1: what a failed transmission adds to the counter */
    ERROR_FLAG_BITS = 6,    /* what an error frame adds to the time of a frame */
    FALLBACK_BITRATE = 125000,
};

struct unsent_frame {
    struct can_frame frame;
    const void *source;
};

struct adapter {
    struct rig *rig;
    struct bus *bus;
    struct local_adapter *shared;
    struct adapter_owner owner;
    enum local_trouble trouble;
    enum can_state state;
    uint8_t transmit_errors;
    struct unsent_frame *queue; /* the first is in the controller, and the rest in the kernel's queue */
    size_t count;
    struct timer attempt;
    bool has_reported_ack; /* A driver that reports bus errors would do so for each attempt. */
};

static void publish(const struct adapter *adapter)
{
    adapter->shared->state = adapter->state;
    adapter->shared->transmit_errors = adapter->transmit_errors;
}

static void report_error(struct adapter *adapter, struct can_frame frame)
{
    frame.can_id |= CAN_ERR_FLAG;
    frame.len = CAN_ERR_DLC;
    publish(adapter);
    adapter->owner.report(adapter->owner.context, adapter->bus, &frame);
}

/* The driver sends an error frame whenever the state changes, in either direction. */
static void set_errors(struct adapter *adapter, unsigned count)
{
    static const uint8_t statuses[] = {[CAN_STATE_ERROR_ACTIVE] = CAN_ERR_CRTL_ACTIVE,
                                       [CAN_STATE_ERROR_WARNING] = CAN_ERR_CRTL_TX_WARNING,
                                       [CAN_STATE_ERROR_PASSIVE] = CAN_ERR_CRTL_TX_PASSIVE};
    enum can_state before = adapter->state;
    enum can_state state = count >= CONTROLLER_PASSIVE_ERRORS   ? CAN_STATE_ERROR_PASSIVE
                           : count >= CONTROLLER_WARNING_ERRORS ? CAN_STATE_ERROR_WARNING
                                                                : CAN_STATE_ERROR_ACTIVE;
    adapter->transmit_errors = (uint8_t)count;
    adapter->state = state;
    publish(adapter);
    if (state == before)
        return;
    adapter->shared->events.error_warning += state > before && state == CAN_STATE_ERROR_WARNING;
    adapter->shared->events.error_passive += state == CAN_STATE_ERROR_PASSIVE;
    report_error(adapter, (struct can_frame){.can_id = CAN_ERR_CRTL | CAN_ERR_CNT,
                                             .data = {[1] = statuses[state], [6] = (uint8_t)count}});
}

static void begin_attempt(struct adapter *adapter)
{
    const struct can_frame *first = &adapter->queue[0].frame;
    nanos now = rig_now(adapter->rig);
    uint32_t bitrate = bus_load(adapter->bus, now).bitrate;
    unsigned bits = frame_bits(&(struct frame){.id = first->can_id, .length = first->len}) + ERROR_FLAG_BITS;
    schedule_set(rig_schedule(adapter->rig), &adapter->attempt,
                 now + bits * SECOND / (bitrate ? bitrate : FALLBACK_BITRATE));
}

/*
 * The controller tries for ever, but a missing acknowledgement adds nothing to the counter of one that is
 * error-passive. So nothing more can be seen after that.
 */
static void on_attempt_failed(void *context, nanos now)
{
    (void)now;
    struct adapter *adapter = context;
    if (adapter->transmit_errors < CONTROLLER_PASSIVE_ERRORS)
        set_errors(adapter, adapter->transmit_errors + (unsigned)ERRORS_PER_ATTEMPT);
    if (!adapter->has_reported_ack) {
        adapter->has_reported_ack = true;
        adapter->shared->events.bus_error++;
        report_error(
            adapter,
            (struct can_frame){
                .can_id = CAN_ERR_PROT | CAN_ERR_ACK | CAN_ERR_BUSERROR | CAN_ERR_CNT,
                .data = {[2] = CAN_ERR_PROT_TX, [3] = CAN_ERR_PROT_LOC_ACK, [6] = adapter->transmit_errors}});
    }
    if (adapter->transmit_errors < CONTROLLER_PASSIVE_ERRORS)
        begin_attempt(adapter);
}

static void empty_queue(struct adapter *adapter, bool transmits)
{
    schedule_set(rig_schedule(adapter->rig), &adapter->attempt, NEVER);
    for (size_t i = 0; transmits && i < adapter->count; i++)
        adapter->owner.transmit(adapter->owner.context, adapter->bus, &adapter->queue[i].frame,
                                adapter->queue[i].source);
    adapter->shared->dropped += transmits ? 0 : (uint32_t)adapter->count;
    adapter->shared->queued = 0;
    adapter->has_reported_ack = false;
    free(adapter->queue);
    adapter->queue = NULL;
    adapter->count = 0;
}

struct adapter *adapter_new(struct rig *rig, struct bus *bus, struct local_adapter *shared,
                            struct adapter_owner owner)
{
    struct adapter *adapter = xcalloc(1, sizeof *adapter);
    *adapter =
        (struct adapter){.rig = rig,
                         .bus = bus,
                         .shared = shared,
                         .owner = owner,
                         .attempt = {.callback = on_attempt_failed, .context = adapter, .rank = RANK_WIRE}};
    adapter_reset(adapter);
    return adapter;
}

void adapter_free(struct adapter *adapter)
{
    if (adapter)
        empty_queue(adapter, false);
    free(adapter);
}

void adapter_reset(struct adapter *adapter)
{
    empty_queue(adapter, false);
    adapter->trouble = LOCAL_NO_TROUBLE;
    adapter->state = CAN_STATE_ERROR_ACTIVE;
    adapter->transmit_errors = 0;
    memset(adapter->shared, 0, sizeof *adapter->shared);
}

static void go_bus_off(struct adapter *adapter)
{
    if (adapter->state == CAN_STATE_ERROR_ACTIVE)
        set_errors(adapter, CONTROLLER_WARNING_ERRORS);
    set_errors(adapter, CONTROLLER_PASSIVE_ERRORS);
    adapter->state = CAN_STATE_BUS_OFF;
    adapter->shared->events.bus_off++;
    report_error(adapter, (struct can_frame){.can_id = CAN_ERR_BUSOFF});
}

void adapter_set_trouble(struct adapter *adapter, enum local_trouble trouble)
{
    enum local_trouble before = adapter->trouble;
    if (trouble == before)
        return;
    adapter->trouble = trouble;
    if (before >= LOCAL_BUS_OFF || trouble == LOCAL_LINK_DOWN) {
        adapter->state = trouble == LOCAL_LINK_DOWN ? CAN_STATE_STOPPED : CAN_STATE_ERROR_ACTIVE;
        adapter->transmit_errors = 0;
        publish(adapter);
    }
    if (before == LOCAL_BUS_OFF && trouble != LOCAL_LINK_DOWN) {
        adapter->shared->events.restarts++;
        report_error(adapter, (struct can_frame){.can_id = CAN_ERR_RESTARTED});
    }
    empty_queue(adapter, trouble == LOCAL_NO_TROUBLE);
    if (trouble == LOCAL_BUS_OFF)
        go_bus_off(adapter);
    adapter->shared->trouble = trouble;
}

bool adapter_holds_back(struct adapter *adapter, const struct can_frame *frame, const void *source)
{
    if (adapter->trouble == LOCAL_NO_TROUBLE)
        return false;
    if (adapter->trouble != LOCAL_NO_ACK || adapter->count >= local_adapter_room(adapter->shared)) {
        adapter->shared->dropped++;
        return true;
    }
    *ARRAY_APPEND(adapter->queue, adapter->count) = (struct unsent_frame){*frame, source};
    /* The library counts the frames that it sends, but not those of the broadcast manager. */
    if (adapter->shared->queued < adapter->count)
        adapter->shared->queued = (uint32_t)adapter->count;
    if (adapter->count == 1)
        begin_attempt(adapter);
    return true;
}

void adapter_count(struct adapter *adapter, const struct can_frame *frame, bool is_own)
{
    struct local_traffic *traffic = is_own ? &adapter->shared->sent : &adapter->shared->received;
    traffic->frames++;
    traffic->bytes += frame->can_id & CAN_RTR_FLAG ? 0U : frame->len;
    if (is_own && adapter->transmit_errors && adapter->trouble == LOCAL_NO_TROUBLE)
        set_errors(adapter, adapter->transmit_errors - 1U);
}
