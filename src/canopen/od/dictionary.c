#include "canopen/od/dictionary.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

enum {
    PAGE = 256,
};

struct hidden_entry {
    struct entry entry;
    enum group group;
    struct hidden_entry *next;
};

struct allocation {
    struct allocation *next;
    _Alignas(uint64_t) char data[];
};

struct dictionary {
    struct object **pages[PAGE]; /* by the index's high byte, then its low byte */
    struct hidden_entry *hidden;
    struct allocation *allocations;
    struct slot *slots;
    size_t slot_count;
};

struct dictionary *dictionary_new(void)
{
    return xcalloc(1, sizeof(struct dictionary));
}

void dictionary_free(struct dictionary *dictionary)
{
    if (!dictionary)
        return;
    for (unsigned high = 0; high < PAGE; high++) {
        for (unsigned low = 0; dictionary->pages[high] && low < PAGE; low++)
            dictionary_remove_object(dictionary, (uint16_t)(high << 8 | low));
        free(dictionary->pages[high]);
    }
    for (struct hidden_entry *next; dictionary->hidden; dictionary->hidden = next) {
        next = dictionary->hidden->next;
        free(dictionary->hidden);
    }
    for (struct allocation *next; dictionary->allocations; dictionary->allocations = next) {
        next = dictionary->allocations->next;
        free(dictionary->allocations);
    }
    free(dictionary->slots);
    free(dictionary);
}

const void *dictionary_keep(struct dictionary *dictionary, const void *data, size_t size)
{
    struct allocation *allocation = xcalloc(1, sizeof *allocation + size + 1);
    if (size)
        memcpy(allocation->data, data, size);
    allocation->next = dictionary->allocations;
    dictionary->allocations = allocation;
    return allocation->data;
}

const char *dictionary_keep_text(struct dictionary *dictionary, const char *text)
{
    return dictionary_keep(dictionary, text, strlen(text));
}

static struct object *find_object(const struct dictionary *dictionary, uint16_t index)
{
    struct object **page = dictionary->pages[index >> 8];
    return page ? page[index & 0xFF] : NULL;
}

/* Returns the place at which the sub-index is, or belongs. */
static size_t place_of(const struct object *object, uint8_t sub)
{
    size_t place = sub < object->entry_count ? sub : object->entry_count;
    while (place && object->entries[place - 1].sub >= sub)
        place--;
    return place;
}

static struct entry *find_entry(const struct dictionary *dictionary, uint16_t index, uint8_t sub)
{
    const struct object *object = find_object(dictionary, index);
    if (!object)
        return NULL;
    size_t place = place_of(object, sub);
    return place < object->entry_count && object->entries[place].sub == sub ? &object->entries[place] : NULL;
}

const struct object *dictionary_object(const struct dictionary *dictionary, uint16_t index)
{
    return find_object(dictionary, index);
}

const struct entry *dictionary_find(const struct dictionary *dictionary, uint16_t index, uint8_t sub)
{
    return find_entry(dictionary, index, sub);
}

const struct object *dictionary_next(const struct dictionary *dictionary, uint16_t index)
{
    for (unsigned next = index + 1U; next <= UINT16_MAX; next++) {
        if (!dictionary->pages[next >> 8])
            next |= 0xFF;
        else if (dictionary->pages[next >> 8][next & 0xFF])
            return dictionary->pages[next >> 8][next & 0xFF];
    }
    return NULL;
}

struct object *dictionary_put_object(struct dictionary *dictionary, uint16_t index)
{
    assert(index);
    if (!dictionary->pages[index >> 8])
        dictionary->pages[index >> 8] = xcalloc(PAGE, sizeof(struct object *));
    struct object **place = &dictionary->pages[index >> 8][index & 0xFF];
    if (!*place) {
        *place = xcalloc(1, sizeof **place);
        **place = (struct object){.index = index, .code = OBJECT_VAR, .name = ""};
    }
    return *place;
}

struct entry *dictionary_put(struct dictionary *dictionary, uint16_t index, uint8_t sub)
{
    struct entry *entry = find_entry(dictionary, index, sub);
    if (entry)
        return entry;
    struct object *object = dictionary_put_object(dictionary, index);
    size_t place = place_of(object, sub);
    object->entries = array_grow(object->entries, object->entry_count, sizeof *entry);
    entry = &object->entries[place];
    memmove(entry + 1, entry, (object->entry_count++ - place) * sizeof *entry);
    *entry = (struct entry){.index = index, .sub = sub, .name = "", .type = TYPE_U8, .access = ACCESS_RO};
    return entry;
}

void dictionary_remove_object(struct dictionary *dictionary, uint16_t index)
{
    struct object *object = find_object(dictionary, index);
    if (!object)
        return;
    free(object->entries);
    free(object);
    dictionary->pages[index >> 8][index & 0xFF] = NULL;
}

void dictionary_remove(struct dictionary *dictionary, uint16_t index, uint8_t sub)
{
    struct entry *entry = find_entry(dictionary, index, sub);
    if (!entry)
        return;
    struct object *object = find_object(dictionary, index);
    size_t place = (size_t)(entry - object->entries);
    memmove(entry, entry + 1, (--object->entry_count - place) * sizeof *entry);
    if (!object->entry_count)
        dictionary_remove_object(dictionary, index);
}

struct entry *dictionary_put_hidden(struct dictionary *dictionary, const char *name, enum data_type type,
                                    enum group group)
{
    struct hidden_entry *hidden = xcalloc(1, sizeof *hidden);
    hidden->entry = (struct entry){.name = name, .type = type, .access = ACCESS_RO, .stored = true};
    hidden->group = group;
    hidden->next = dictionary->hidden;
    dictionary->hidden = hidden;
    return &hidden->entry;
}

static bool is_lss_parameter(const struct entry *entry)
{
    return entry->role == ROLE_NODE_ID || entry->role == ROLE_BITRATE;
}

static uint8_t groups_of(const struct entry *entry)
{
    unsigned group = entry->index < 0x2000   ? GROUP_COMMUNICATION
                     : entry->index < 0x6000 ? GROUP_MANUFACTURER
                                             : GROUP_APPLICATION;
    return (uint8_t)(is_lss_parameter(entry) ? group | GROUP_LSS : group);
}

static void give_slot(struct dictionary *dictionary, struct entry *entry, uint8_t groups)
{
    entry->slot = (uint32_t)dictionary->slot_count;
    /* LSS stores its two parameters, and "load" a DCF's values, even on a device that has no "save". */
    bool stored = entry->role != ROLE_SAVE && (entry->stored || entry->configured || is_lss_parameter(entry));
    *ARRAY_APPEND(dictionary->slots, dictionary->slot_count) = (struct slot){entry, groups, stored};
}

static bool share_slot(struct dictionary *dictionary, struct entry *entry, struct problem *problem)
{
    unsigned index = entry->same_as >> 8;
    unsigned sub = entry->same_as & 0xFF;
    struct entry *other = find_entry(dictionary, (uint16_t)index, (uint8_t)sub);
    if (!other || other->same_as)
        return problem_set(problem, "%04Xh:%X is the same as %04Xh:%X, which %s", entry->index, entry->sub,
                           index, sub, other ? "is itself only another name" : "does not exist");
    if (type_mask(other->type) != type_mask(entry->type))
        return problem_set(problem, "%04Xh:%X is the same as %04Xh:%X, so their types must have one size",
                           entry->index, entry->sub, index, sub);
    if (entry->configured && !other->configured) {
        other->configured = entry->configured;
        other->configured_follows_id = entry->configured_follows_id;
        dictionary->slots[other->slot].stored = true;
    }
    entry->slot = other->slot;
    entry->factory = other->factory;
    entry->id_factor = other->id_factor;
    entry->role = other->role;
    entry->application_role = other->application_role;
    entry->process_data = other->process_data;
    entry->is_pattern = other->is_pattern;
    if (!entry->range_count) {
        entry->ranges = other->ranges;
        entry->range_count = other->range_count;
    }
    /* Either name's group saves a value that can be written under both. */
    if (entry_writable(entry)) {
        dictionary->slots[entry->slot].groups |= groups_of(entry);
        dictionary->slots[entry->slot].stored |= entry->stored;
    }
    return true;
}

/* On a device with a save object of its vendor's, only that and LSS store the node id and the bit rate. */
static void apply_save_role(struct dictionary *dictionary)
{
    bool has_save_role = false;
    for (size_t i = 0; i < dictionary->slot_count; i++)
        has_save_role |= dictionary->slots[i].entry->role == ROLE_SAVE;
    for (size_t i = 0; has_save_role && i < dictionary->slot_count; i++)
        if (is_lss_parameter(dictionary->slots[i].entry))
            dictionary->slots[i].groups = GROUP_LSS;
}

bool dictionary_finish(struct dictionary *dictionary, uint32_t *culprit, struct problem *problem)
{
    dictionary->slot_count = 0;
    for (const struct object *object = dictionary_next(dictionary, 0); object;
         object = dictionary_next(dictionary, object->index))
        for (size_t i = 0; i < object->entry_count; i++)
            if (!object->entries[i].same_as)
                give_slot(dictionary, &object->entries[i], groups_of(&object->entries[i]));
    for (struct hidden_entry *hidden = dictionary->hidden; hidden; hidden = hidden->next)
        give_slot(dictionary, &hidden->entry, (uint8_t)hidden->group);

    for (const struct object *object = dictionary_next(dictionary, 0); object;
         object = dictionary_next(dictionary, object->index)) {
        for (size_t i = 0; i < object->entry_count; i++) {
            struct entry *entry = &object->entries[i];
            if (entry->same_as && !share_slot(dictionary, entry, problem)) {
                *culprit = ADDRESS(entry->index, entry->sub);
                return false;
            }
        }
    }
    apply_save_role(dictionary);
    return true;
}

size_t dictionary_slot_count(const struct dictionary *dictionary)
{
    return dictionary->slot_count;
}

const struct slot *dictionary_slots(const struct dictionary *dictionary)
{
    return dictionary->slots;
}

const char *dictionary_role_name(enum role role)
{
    static const char *const names[ROLE_COUNT] = {
        [ROLE_NODE_ID] = "node-id",
        [ROLE_BITRATE] = "bitrate",
        [ROLE_ERROR_COUNTERS] = "error-counters",
        [ROLE_ERROR_RANKING] = "error-ranking",
        [ROLE_TPDO1_REPEAT] = "tpdo1-repeat",
        [ROLE_TPDO2_REPEAT] = "tpdo2-repeat",
        [ROLE_TPDO1_TIMER] = "tpdo1-timer",
        [ROLE_SAVE] = "save",
    };
    return names[role];
}

const char *access_name(enum access access)
{
    static const char *const names[] = {
        [ACCESS_RO] = "ro", [ACCESS_WO] = "wo", [ACCESS_RW] = "rw", [ACCESS_CONST] = "const"};
    return names[access];
}

bool entry_in_range(const struct entry *entry, uint64_t bits)
{
    for (size_t i = 0; i < entry->range_count; i++)
        if (type_compare(entry->type, bits, entry->ranges[i].low) >= 0 &&
            type_compare(entry->type, bits, entry->ranges[i].high) <= 0)
            return true;
    return !entry->range_count;
}

void entry_set_figure(struct entry *entry, uint64_t figure)
{
    uint64_t bits = type_saturate(entry->type, figure);
    if (entry->range_count &&
        (type_compare(entry->type, bits, entry->ranges->low) < 0 ||
         type_compare(entry->type, bits, entry->ranges[entry->range_count - 1].high) > 0))
        entry->range_count = 0;
    entry->factory.bits = bits;
}

void entry_format_ranges(const struct entry *entry, struct strbuf *out)
{
    for (size_t i = 0; i < entry->range_count; i++) {
        const struct range *range = &entry->ranges[i];
        strbuf_add(out, i ? ", " : "");
        value_format(entry->type, &(struct value){.bits = range->low}, out);
        if (range->high != range->low) {
            strbuf_add(out, " to ");
            value_format(entry->type, &(struct value){.bits = range->high}, out);
        }
    }
}

void entry_format_name(const struct dictionary *dictionary, const struct entry *entry, struct strbuf *out)
{
    const struct object *object = find_object(dictionary, entry->index);
    bool both = object && *object->name && *entry->name && object->code != OBJECT_VAR &&
                strcmp(object->name, entry->name) != 0;
    if (both)
        strbuf_addf(out, "%s: ", object->name);
    strbuf_add(out, *entry->name || !object ? entry->name : object->name);
}
