#include "canopen/lss.h"

#include "canopen/node_state.h"

enum lss_result {
    LSS_DONE,
    LSS_OUT_OF_RANGE,
    LSS_STORE_FAILED,
};

enum {
    ADDRESS_PARTS = 4,
    FASTSCAN_RESET = 0x80,
};

static void reply(struct node *node, uint8_t command, uint32_t value)
{
    struct frame frame = {.id = COB_LSS_REPLY, .length = FRAME_BYTES, .data = {command}};
    le_put(frame.data + 1, 4, value);
    node_send(node, &frame, TRAFFIC_SERVICE);
}

/* Part 0 of the address is the vendor, and part 3 the serial number. */
static uint32_t address_part(const struct node *node, unsigned part)
{
    assert(part < ADDRESS_PARTS);
    return values_u32_at(node, INDEX_IDENTITY, IDENTITY_VENDOR + part);
}

static bool is_unconfigured(const struct node *node)
{
    return node->id == NODE_ID_UNCONFIGURED && nmt_pending_id(node) == NODE_ID_UNCONFIGURED;
}

static void switch_global(struct node *node, uint8_t mode)
{
    if (mode > 1) {
        node_refuse(node, "LSS mode %u is ignored; 0 is waiting and 1 configuration", mode);
        return;
    }
    node->lss = (struct lss){.configuring = mode == 1};
    /* A node that has just been given its first id starts without an NMT command, which it could not hear. */
    if (!mode && node->id == NODE_ID_UNCONFIGURED && !is_unconfigured(node))
        nmt_reset(node, false);
}

/* Counts the steps of a sequence that have matched, in order. Returns whether this was the last. */
static bool advance(uint8_t *matched, unsigned step, bool matches, unsigned steps)
{
    *matched = matches && (step == 0 || step == *matched) ? (uint8_t)(step + 1) : 0;
    if (*matched < steps)
        return false;
    *matched = 0;
    return true;
}

static void switch_selective(struct node *node, unsigned part, uint32_t value)
{
    if (!node->lss.configuring &&
        advance(&node->lss.selected, part, value == address_part(node, part), ADDRESS_PARTS)) {
        node->lss.configuring = true;
        reply(node, LSS_SELECTED, 0);
    }
}

/*
 * The steps are the vendor, the product, and then the low and high bound of the revision and of the serial
 * number.
 */
static void identify(struct node *node, unsigned step, uint32_t value)
{
    uint32_t own = address_part(node, step < 2 ? step : 1 + step / 2);
    bool matches = step < 2 ? own == value : step % 2 ? own <= value : own >= value;
    if (advance(&node->lss.identified, step, matches, LSS_IDENTIFY_SERIAL_HIGH - LSS_IDENTIFY_VENDOR + 1))
        reply(node, LSS_IDENTIFIED, 0);
}

static void fastscan(struct node *node, const uint8_t *request)
{
    uint8_t lowest_bit = request[5];
    uint8_t part = request[6];
    uint8_t next = request[7];
    if (node->lss.configuring || !is_unconfigured(node))
        return;
    if (lowest_bit == FASTSCAN_RESET) {
        node->lss.fastscan_part = 0;
    } else {
        if (lowest_bit > 31 || next >= ADDRESS_PARTS || part != node->lss.fastscan_part ||
            (address_part(node, part) ^ le_get(request + 1, 4)) >> lowest_bit)
            return;
        node->lss.fastscan_part = next;
        node->lss.configuring = !lowest_bit && next < part;
    }
    reply(node, LSS_IDENTIFIED, 0);
}

static void configure_id(struct node *node, uint8_t id)
{
    bool usable = nmt_takes_id(node, id);
    if (usable)
        node_put(node, node->roles[ROLE_NODE_ID], (uint64_t)id - node->traits->node_id_offset);
    else
        node_refuse(node, "LSS: a node id is from 1 to %u, not %u", node->traits->highest_id, id);
    reply(node, LSS_CONFIGURE_ID, usable ? LSS_DONE : LSS_OUT_OF_RANGE);
}

static void configure_bit_timing(struct node *node, uint8_t table, uint8_t index)
{
    bool usable = !table && traits_bitrate_code(node->traits, lss_bitrate(index));
    if (usable)
        node_put(node, node->roles[ROLE_BITRATE], traits_bitrate_to_value(node->traits, lss_bitrate(index)));
    else
        node_refuse(node, "LSS: this device has no bit rate at index %u of table %u", index, table);
    reply(node, LSS_CONFIGURE_BIT_TIMING, usable ? LSS_DONE : LSS_OUT_OF_RANGE);
}

static void activate_bit_timing(struct node *node, nanos delay)
{
    node->lss.silent_until = after(node->now, 2 * delay);
    controller_activate_bitrate(node);
    if (node->traits->lss == LSS_BASIC)
        nmt_reboot(node, 2 * delay);
}

static void store(struct node *node)
{
    struct problem why;
    if (storage_save(node, GROUP_LSS, &why)) {
        node_refuse(node, "LSS: %s", why.text);
        reply(node, LSS_STORE, LSS_STORE_FAILED);
    } else if (!storage_await(node, STORE_FOR_LSS)) {
        reply(node, LSS_STORE, LSS_DONE);
    }
}

void lss_stored(struct node *node, bool durable)
{
    if (!durable)
        node_refuse(node, "LSS: its memory could not be written to the state directory");
    reply(node, LSS_STORE, durable ? LSS_DONE : LSS_STORE_FAILED);
}

static void configure(struct node *node, const uint8_t *request)
{
    uint8_t command = request[0];
    if (command == LSS_CONFIGURE_ID)
        configure_id(node, request[1]);
    else if (command == LSS_CONFIGURE_BIT_TIMING)
        configure_bit_timing(node, request[1], request[2]);
    else if (command == LSS_ACTIVATE_BIT_TIMING)
        activate_bit_timing(node, (nanos)le_get(request + 1, 2) * MILLISECOND);
    else if (command == LSS_STORE)
        store(node);
    else if (command >= LSS_INQUIRE_VENDOR && command <= LSS_INQUIRE_SERIAL)
        reply(node, command, address_part(node, command - (unsigned)LSS_INQUIRE_VENDOR));
    else if (command == LSS_INQUIRE_ID)
        reply(node, command, node->id);
    else
        node_refuse(node, "%02Xh is no LSS command", command);
}

static void search(struct node *node, const uint8_t *request)
{
    if (node->traits->lss != LSS_FULL)
        node_refuse(node, "LSS command %02Xh is ignored: this device has no identify or fastscan service",
                    request[0]);
    else if (request[0] == LSS_FASTSCAN)
        fastscan(node, request);
    else if (request[0] != LSS_IDENTIFY_UNCONFIGURED)
        identify(node, request[0] - (unsigned)LSS_IDENTIFY_VENDOR, (uint32_t)le_get(request + 1, 4));
    else if (is_unconfigured(node))
        reply(node, LSS_IDENTIFIED_UNCONFIGURED, 0);
}

void lss_reset(struct node *node)
{
    node->lss = (struct lss){0};
}

void lss_receive(struct node *node, const struct frame *request)
{
    uint8_t command = request->data[0];
    if (node->state == NMT_OFF || (node->state == NMT_INITIALISING && node->id != NODE_ID_UNCONFIGURED))
        return;
    if (node->traits->lss == LSS_NONE)
        node_refuse(node, "an LSS request is ignored: this device has no LSS");
    else if (request->length < FRAME_BYTES)
        node_refuse(node, "an LSS request of %u bytes is ignored; it must have 8", request->length);
    else if (command == LSS_SWITCH_GLOBAL)
        switch_global(node, request->data[1]);
    else if (command >= LSS_SELECT_VENDOR && command <= LSS_SELECT_SERIAL)
        switch_selective(node, command - (unsigned)LSS_SELECT_VENDOR, (uint32_t)le_get(request->data + 1, 4));
    else if ((command >= LSS_IDENTIFY_VENDOR && command <= LSS_IDENTIFY_UNCONFIGURED) ||
             command == LSS_FASTSCAN)
        search(node, request->data);
    else if (node->lss.configuring)
        configure(node, request->data);
}

bool lss_needs_configuration_state(const struct frame *request)
{
    uint8_t command = request->data[0];
    return request->id == COB_LSS_REQUEST && request->length == FRAME_BYTES &&
           ((command >= LSS_CONFIGURE_ID && command <= LSS_STORE) ||
            (command >= LSS_INQUIRE_VENDOR && command <= LSS_INQUIRE_ID));
}
