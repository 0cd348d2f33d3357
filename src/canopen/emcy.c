#include "canopen/emcy.h"

#include <string.h>

#include "base/alloc.h"
#include "canopen/node_state.h"

enum {
    REGISTER_GENERIC = 0x01,
    REGISTER_CURRENT = 0x02,
    REGISTER_VOLTAGE = 0x04,
    REGISTER_TEMPERATURE = 0x08,
    REGISTER_MANUFACTURER = 0x80,
    HELD_MAX = 1024,
};

static uint8_t register_bit(uint16_t code)
{
    switch (code >> 12) {
    case 0x2:
        return REGISTER_CURRENT;
    case 0x3:
        return REGISTER_VOLTAGE;
    case 0x4:
        return REGISTER_TEMPERATURE;
    case 0x8:
        return code < 0x8300 ? REGISTER_COMMUNICATION : 0;
    default:
        return code >= 0xFF00 ? REGISTER_MANUFACTURER : 0;
    }
}

uint8_t node_error_register(const struct node *node)
{
    unsigned bits = 0;
    for (size_t i = 0; i < ERROR_SOURCE_COUNT; i++)
        if (node->emcy.codes[i])
            bits |= REGISTER_GENERIC | register_bit(node->emcy.codes[i]);
    return (uint8_t)(bits & node->traits->error_register_bits);
}

void emcy_init(struct node *node)
{
    struct emcy *emcy = &node->emcy;
    emcy->repeat_at = NEVER;
    while (values_find_integer(node, INDEX_ERROR_HISTORY, (unsigned)emcy->history_capacity + 1))
        emcy->history_capacity++;
    emcy->history = xcalloc(emcy->history_capacity, sizeof *emcy->history);
}

void emcy_reset(struct node *node)
{
    memset(node->emcy.codes, 0, sizeof node->emcy.codes);
    node->emcy.inhibited_until = 0;
    node->emcy.repeat_at = NEVER;
}

uint32_t emcy_cob_id(const struct node *node)
{
    const struct entry *entry = values_find_integer(node, INDEX_EMCY_COB_ID, 0);
    if (entry)
        return values_u32(node, entry);
    return (node->traits->emcy_needs_cob_id ? COB_INVALID : 0) | (COB_EMCY + (uint32_t)node->id);
}

void emcy_cancel(struct node *node)
{
    node->emcy.held_count = 0;
}

void emcy_run(struct node *node)
{
    struct emcy *emcy = &node->emcy;
    uint32_t cob_id = emcy_cob_id(node);
    size_t gone = 0;
    for (; gone < emcy->held_count && emcy->inhibited_until <= node->now; gone++) {
        if (cob_id & COB_INVALID)
            continue;
        struct frame frame = {.id = cob_frame_id(cob_id), .length = FRAME_BYTES};
        memcpy(frame.data, emcy->held[gone].data, FRAME_BYTES);
        emcy->inhibited_until =
            after(node->now, (uint16_t)values_u32_at(node, INDEX_EMCY_INHIBIT, 0) * INHIBIT_STEP);
        node_send(node, &frame, TRAFFIC_SERVICE);
    }
    emcy->held_count -= gone;
    memmove(emcy->held, emcy->held + gone, emcy->held_count * sizeof *emcy->held);
}

static void send(struct node *node, unsigned source, uint16_t code)
{
    struct emcy *emcy = &node->emcy;
    if (node->state == NMT_STOPPED || emcy->held_count == HELD_MAX)
        return;
    if (code && node->traits->emcy_needs_cob_id && !values_find_integer(node, INDEX_EMCY_COB_ID, 0))
        node_remark(node, SEVERITY_NOTICE, "EMCY %04Xh is not sent: this device has no 1014h", code);
    uint8_t *data = ARRAY_APPEND(emcy->held, emcy->held_count)->data;
    le_put(data, 2, code);
    data[2] = node_error_register(node);
    const struct node_fault *fault =
        source == ERROR_SOURCE_INJECTED && code ? faults_use(node, FAULT_EMCY) : NULL;
    if (fault && fault->options.has_data)
        memcpy(data + 3, fault->options.data, EMCY_DATA_BYTES);
    else if (node->application->emcy_data)
        node->application->emcy_data(node->application_context, data[2], data + 3);
    emcy_run(node);
}

static void log_error(struct node *node, uint16_t code)
{
    struct emcy *emcy = &node->emcy;
    if (!emcy->history_capacity)
        return;
    if (emcy->history_count < emcy->history_capacity)
        emcy->history_count++;
    memmove(emcy->history + 1, emcy->history, (emcy->history_count - 1) * sizeof *emcy->history);
    emcy->history[0] = code;
    storage_save_history(node);
}

void emcy_set(struct node *node, unsigned source, uint16_t code)
{
    if (!node_is_up(node) || node->emcy.codes[source] == code)
        return;
    node->emcy.codes[source] = code;
    send(node, source, code);
    if (code)
        log_error(node, code);
    tpdo_notice_change(node);
}

void emcy_set_silently(struct node *node, unsigned source, uint16_t code)
{
    node->emcy.codes[source] = code;
}

void emcy_report_once(struct node *node, unsigned source, uint16_t code)
{
    node->emcy.codes[source] = EMCY_NO_ERROR;
    emcy_set(node, source, code);
    node->emcy.codes[source] = EMCY_NO_ERROR;
}

static void plan_repeat(struct node *node)
{
    const struct node_fault *fault = faults_find(node, FAULT_EMCY, 0);
    bool repeats = fault && fault->options.period && node_is_up(node);
    node->emcy.repeat_at = repeats ? after(node->now, fault->options.period) : NEVER;
}

void emcy_inject(struct node *node)
{
    const struct node_fault *fault = faults_find(node, FAULT_EMCY, 0);
    /* An error that is active already is reported again only if the fault asks for more than its code. */
    if (fault && (fault->options.has_data || fault->options.times || fault->options.period))
        emcy_set_silently(node, ERROR_SOURCE_INJECTED, EMCY_NO_ERROR);
    emcy_set(node, ERROR_SOURCE_INJECTED, fault ? (uint16_t)fault->amount : EMCY_NO_ERROR);
    plan_repeat(node);
}

void emcy_repeat(struct node *node)
{
    /* While the inhibit time delays an EMCY, another EMCY would only lengthen the queue. */
    if (!node->emcy.held_count)
        send(node, ERROR_SOURCE_INJECTED, node->emcy.codes[ERROR_SOURCE_INJECTED]);
    plan_repeat(node);
}

uint64_t emcy_skip(struct node *node, nanos now)
{
    const struct node_fault *fault = faults_find(node, FAULT_EMCY, 0);
    return fault ? node_skip_periods(&node->emcy.repeat_at, fault->options.period, now) : 0;
}

void node_set_error(struct node *node, nanos now, unsigned number, uint16_t code, bool active)
{
    assert(number < APPLICATION_ERRORS);
    node->now = now;
    emcy_set(node, number, active ? code : EMCY_NO_ERROR);
    if (active && code)
        nmt_react_to_error(node, BEHAVIOUR_DEVICE);
}

void node_set_error_silently(struct node *node, unsigned number, uint16_t code)
{
    assert(number < APPLICATION_ERRORS);
    emcy_set_silently(node, number, code);
}

void emcy_clear_history(struct node *node)
{
    if (!node->emcy.history_count)
        return;
    node->emcy.history_count = 0;
    storage_save_history(node);
}

abort_code emcy_check_cob_id(const struct node *node, const struct write *write, struct problem *why)
{
    if (node->traits->restricted_cob_ids && write->bits & COB_EMCY_RESERVED)
        return access_refuse(why, ABORT_RANGE, "bit 30 of 1014h:0 must be 0");
    return access_check_cob_id(node, write, why);
}

abort_code emcy_check_history(const struct node *node, const struct write *write, struct problem *why)
{
    (void)node;
    return write->bits ? access_refuse(why, ABORT_RANGE, "1003h:0 takes only 0, which empties the history")
                       : ABORT_NONE;
}

void emcy_history_written(struct node *node, const struct entry *entry)
{
    (void)entry;
    emcy_clear_history(node);
}

void node_recall_history(struct node *node, const uint16_t *codes, size_t count)
{
    struct emcy *emcy = &node->emcy;
    for (emcy->history_count = 0; emcy->history_count < count && emcy->history_count < emcy->history_capacity;
         emcy->history_count++)
        emcy->history[emcy->history_count] = codes[emcy->history_count];
}
