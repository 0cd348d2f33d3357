/* A master that knows the protocol and the devices just well enough to reach deep into them. */
#pragma once

#include "base/random.h"
#include "rig/device.h"

static inline uint32_t hostile_value(uint64_t bits)
{
    static const uint32_t likely[] = {0,          1,          4,          5,          100,        254,
                                      0xA5,       0x80,       0x181,      0x80000181, 0x80000281, 0x40000080,
                                      0x60040020, 0x65766173, 0x64616F6C, 0xFFFFFFFF};
    return bits % 4 ? likely[(bits >> 2) % 16] : (uint32_t)(bits >> 32) >> (bits >> 2) % 32;
}

static inline struct frame hostile_frame(struct rig *rig, uint64_t *seed)
{
    static const uint8_t nmt[] = {1, 1, 1, 2, 0x80, 0x80, 0x81, 0x82};
    static const uint8_t lss[] = {0x04, 0x04, 0x11, 0x13, 0x17, 0x40, 0x51, 0x5E};
    static const uint8_t sdo[] = {0x22, 0x22, 0x22, 0x40, 0x21, 0x60, 0x00, 0x70, 0xC6, 0xA4, 0xA3, 0x80};
    const struct node *node = device_node(rig_device(rig, random_next(seed) % rig_device_count(rig)));
    const struct slot *slots = dictionary_slots(node_dictionary(node));
    const struct entry *entry = slots[random_next(seed) % dictionary_slot_count(node_dictionary(node))].entry;
    uint64_t dice = random_next(seed);
    uint64_t choice = dice >> 8;
    struct frame frame = {.length = FRAME_BYTES};
    le_put(frame.data, FRAME_BYTES, random_next(seed));
    if (dice % 64 < 3) {
        frame = (struct frame){COB_NMT, 2, {nmt[choice % 8], node_id(node)}};
    } else if (dice % 64 < 4) {
        frame.id = COB_LSS_REQUEST;
        le_put(frame.data, 2, lss[choice % 8] | hostile_value(choice >> 3) << 8);
    } else if (dice % 64 < 6) {
        frame = (struct frame){.id = COB_SYNC};
    } else if (dice % 64 < 16) {
        frame.id = (uint32_t)(choice % 16 * 0x80 + (node_id(node) & 0x7F)) | (choice & 16 ? FRAME_REMOTE : 0);
        frame.length = (uint8_t)((choice >> 5) % 9);
    } else {
        frame.id = COB_SDO_REQUEST + node_id(node);
        le_put(frame.data, FRAME_BYTES,
               sdo[choice % 12] | (uint64_t)entry->index << 8 | (uint64_t)entry->sub << 24 |
                   (uint64_t)hostile_value(random_next(seed)) << 32);
    }
    return frame;
}
