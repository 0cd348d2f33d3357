#include "canopen/controller.h"

#include <string.h>

#include "can/bitrate.h"
#include "canopen/node_state.h"

enum {
    PASSIVE_LIMIT = 128,
};

static void review_connection(struct node *node)
{
    struct controller_status *controller = &node->controller;
    controller->cut_off =
        controller->state == CONTROLLER_BUS_OFF ||
        (controller->bus_bitrate && !bitrate_is_same(controller->bus_bitrate, controller->bitrate));
}

void controller_activate_bitrate(struct node *node)
{
    uint32_t pending = traits_value_to_bitrate(node->traits, node_get(node, node->roles[ROLE_BITRATE]));
    if (pending)
        node->controller.bitrate = pending;
    review_connection(node);
    node_announce(node, CHANGED_BITRATE);
}

void node_set_bus_bitrate(struct node *node, nanos now, uint32_t bitrate)
{
    node->now = now;
    node->controller.bus_bitrate = bitrate;
    review_connection(node);
    nmt_retry_boot(node);
    node_announce(node, CHANGED_BITRATE);
}

void node_adopt_bitrate(struct node *node, uint32_t bitrate)
{
    const struct entry *entry = node->roles[ROLE_BITRATE];
    if (!traits_bitrate_code(node->traits, bitrate))
        return;
    uint8_t value = traits_bitrate_to_value(node->traits, bitrate);
    node_put_factory(node, entry, value);
    if (values_saved_origin(node, entry) == ORIGIN_FACTORY)
        node->controller.bitrate = traits_value_to_bitrate(node->traits, value);
}

struct controller node_controller(const struct node *node)
{
    struct controller controller = node->controller.real;
    controller.state = node->controller.state;
    if (faults_find(node, FAULT_BUS_OFF, 0))
        controller.transmit_errors = UINT8_MAX;
    else if (faults_find(node, FAULT_ERROR_PASSIVE, 0) && controller.transmit_errors < PASSIVE_LIMIT)
        controller.transmit_errors = PASSIVE_LIMIT;
    return controller;
}

void controller_report_state(struct node *node)
{
    struct controller_status *controller = &node->controller;
    if (!node_is_up(node))
        return;
    if (controller->state == CONTROLLER_BUS_OFF) {
        /* Bus-off shows in the error register, though no EMCY can be sent. */
        emcy_set_silently(node, ERROR_SOURCE_BUS_OFF, EMCY_BUS_OFF_RECOVERED);
        return;
    }
    if (controller->recovery_unreported) {
        controller->recovery_unreported = false;
        emcy_report_once(node, ERROR_SOURCE_BUS_OFF, EMCY_BUS_OFF_RECOVERED);
        nmt_react_to_error(node, BEHAVIOUR_COMMUNICATION);
    }
    emcy_set(node, ERROR_SOURCE_PASSIVE,
             controller->state == CONTROLLER_PASSIVE ? EMCY_ERROR_PASSIVE : EMCY_NO_ERROR);
}

void node_set_controller(struct node *node, nanos now, struct controller real)
{
    struct controller_status *controller = &node->controller;
    bool was_off = controller->state == CONTROLLER_BUS_OFF;
    node->now = now;
    controller->real = real;
    controller->state = real.state;
    if (faults_find(node, FAULT_BUS_OFF, 0))
        controller->state = CONTROLLER_BUS_OFF;
    else if (faults_find(node, FAULT_ERROR_PASSIVE, 0) && real.state < CONTROLLER_PASSIVE)
        controller->state = CONTROLLER_PASSIVE;
    review_connection(node);

    if (!was_off && controller->state == CONTROLLER_BUS_OFF)
        node_lose_connection(node, LOST_BUS);
    if (was_off && controller->state != CONTROLLER_BUS_OFF && node->state != NMT_OFF) {
        controller->recovery_unreported = true;
        if (node->traits->bus_off_resets)
            nmt_reset(node, true);
        nmt_retry_boot(node);
    }
    controller_report_state(node);
}

void controller_power_off(struct node *node)
{
    node->controller.recovery_unreported = false;
    memset(node->controller.wire_errors, 0, sizeof node->controller.wire_errors);
}

void node_count_wire_error(struct node *node, enum wire_error error)
{
    if (node->state != NMT_OFF && node->controller.wire_errors[error] < UINT32_MAX)
        node->controller.wire_errors[error]++;
}

uint32_t controller_error_ranking(const struct node *node)
{
    const uint32_t *counts = node->controller.wire_errors;
    uint32_t ranking = 0;
    for (unsigned kind = 0; kind < WIRE_ERROR_KINDS; kind++) {
        uint32_t rank = counts[kind] ? WIRE_ERROR_KINDS : 0;
        for (unsigned other = 0; rank && other < WIRE_ERROR_KINDS; other++)
            rank -= counts[other] > counts[kind];
        ranking |= rank << 8 * kind;
    }
    return ranking;
}

abort_code controller_check_bitrate(const struct node *node, const struct write *write, struct problem *why)
{
    const struct traits *traits = node->traits;
    if (traits_value_to_bitrate(traits, write->bits))
        return ABORT_NONE;
    if (!traits->bitrate_code_count)
        return access_refuse(why, ABORT_RANGE, "a bit rate's code is from 1 to %u", traits->bitrate_count);
    struct strbuf codes = {0};
    for (unsigned code = 0; code < traits->bitrate_code_count; code++)
        if (traits->bitrate_codes[code])
            strbuf_addf(&codes, "%s%u (%uk)", codes.length ? ", " : "", code,
                        traits->bitrate_codes[code] / 1000);
    access_refuse(why, ABORT_RANGE, "a bit rate's code is one of %s", strbuf_text(&codes));
    strbuf_free(&codes);
    return ABORT_RANGE;
}
