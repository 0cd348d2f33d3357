#include "formats/captures/duplicates.h"

/* The longest time between the two copies of a frame. */
#define PAIR_TIMEOUT (5 * SECOND)

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 32;
}

/* With 64 bits, two of the few thousand frames in the cache do not share a key by chance. */
static uint64_t key_of(const struct capture_record *record)
{
    const struct frame *frame = &record->frame;
    uint64_t key = mix(0, (uint64_t)frame->id << 32 | (uint64_t)record->kind << 8 | frame->length);
    for (const char *at = record->interface; *at; at++)
        key = mix(key, (uint8_t)*at);
    return mix(mix(key, le_get(frame->data, FRAME_BYTES)), 0);
}

bool duplicates_note(struct duplicates *duplicates, const struct capture_record *record, bool is_outgoing)
{
    uint64_t key = key_of(record);
    struct unpaired_frame *set = duplicates->sets[key % DUPLICATE_SETS];
    struct unpaired_frame *place = set;
    for (struct unpaired_frame *way = set; way < set + DUPLICATE_WAYS && place->key != key; way++) {
        if (way->key == key || !way->surplus || (place->surplus && way->time < place->time))
            place = way;
    }
    if (place->key != key || record->time - place->time > PAIR_TIMEOUT)
        *place = (struct unpaired_frame){.key = key};
    bool is_second = is_outgoing ? place->surplus < 0 : place->surplus > 0;
    place->surplus += is_outgoing ? 1 : -1;
    place->time = record->time;
    return is_second;
}
