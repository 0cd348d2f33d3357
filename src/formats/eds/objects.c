/* The object sections of an EDS, such as [1018] and [1018sub1], become the dictionary. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "formats/eds/import.h"
#include "formats/eds/value.h"

enum {
    FIRST_OBJECT = 0x1000, /* below it lie the definitions of types */
    COMPACT_MAX = 254,
    /* A section's place in its object: a sub-index, or one of these. */
    PLACE_HEAD = 256,
    PLACE_NAMES,
    PLACE_VALUES,
    PLACES,
};

struct placed_section {
    uint16_t index;
    uint16_t place;
    const struct ini_section *section;
};

/* All that the file says of one object. */
struct object_sections {
    uint16_t index;
    const struct ini_section *sections[PLACES];
    int highest_sub; /* that has a section; -1 for none */
    unsigned line;
    struct eds_entry_keys head;
    const uint8_t *custom_types; /* by index: the basic type behind a manufacturer's type, or 0 */
};

static const char *scan_hex(const char *text, unsigned long high, uint16_t *value)
{
    char *end;
    unsigned long number = strtoul(text, &end, 16);
    *value = (uint16_t)number;
    return hex_digit(*text) >= 0 && number <= high ? end : NULL;
}

/* False for a section that is not part of an object. */
static bool place_section(struct ini *ini, struct placed_section *placed)
{
    const char *name = placed->section->name;
    /* The D of [2000Denotation] would pass for a digit. */
    const char *rest = scan_hex(name, UINT16_MAX, &placed->index);
    if (!rest || (rest - name < 4 && *rest && strncasecmp(rest, "sub", 3) != 0))
        return false;
    if (strncasecmp(rest, "sub", 3) == 0) {
        rest = scan_hex(rest + 3, UINT8_MAX, &placed->place);
        if (!rest || *rest)
            ini_warn(ini, placed->section->line, "[%.40s] has no sub-index from 0 to FF; it is skipped",
                     name);
        return rest && !*rest;
    }
    placed->place = strcasecmp(rest, "Name") == 0    ? PLACE_NAMES
                    : strcasecmp(rest, "Value") == 0 ? PLACE_VALUES
                                                     : PLACE_HEAD;
    return placed->place != PLACE_HEAD || !*rest;
}

static int compare_sections(const void *left, const void *right)
{
    const struct placed_section *a = left;
    const struct placed_section *b = right;
    if (a->index != b->index)
        return a->index - b->index;
    return (a->section > b->section) - (a->section < b->section);
}

static enum data_type type_by_name(const char *name)
{
    for (unsigned type = 1; type < TYPE_LIMIT; type++) {
        if (type_info(type) && strcasecmp(name, type_info(type)->standard) == 0)
            return type;
    }
    return 0;
}

/* Returns false, after a warning, if the key names no type. */
static bool parse_type(struct eds_import *import, const struct object_sections *parts,
                       const struct ini_key *key, struct entry *entry)
{
    uint32_t number = type_by_name(key->value);
    if (!number && !eds_parse_unsigned(key->value, UINT16_MAX, &number)) {
        ini_warn(&import->ini, key->line,
                 "\"%.40s\" is not a DataType, such as 0x0007; %04Xh:%X is taken as %s", key->value,
                 entry->index, entry->sub, type_info(entry->type)->standard);
        return false;
    }
    if (number < FIRST_OBJECT && parts->custom_types[number])
        number = parts->custom_types[number];
    if (type_info(number)) {
        entry->type = number;
    } else {
        entry->type = TYPE_DOMAIN;
        ini_warn(&import->ini, key->line, "DataType %.40s is no basic type; %04Xh:%X holds plain bytes",
                 key->value, entry->index, entry->sub);
    }
    return true;
}

/* `entry` comes with the type to fall back on. */
static void read_type(struct eds_import *import, const struct object_sections *parts,
                      const struct eds_entry_keys *keys, struct entry *entry)
{
    enum data_type standard = eds_standard_type(entry->index, entry->sub);
    entry->type = standard ? standard : entry->type;
    if (!keys->type) {
        if (entry->type != TYPE_DOMAIN)
            ini_warn(&import->ini, keys->line, "%04Xh:%X has no DataType; it is taken as %s", entry->index,
                     entry->sub, type_info(entry->type)->standard);
        return;
    }
    if (!parse_type(import, parts, keys->type, entry))
        return;
    /* A wider type serves as well, and may be what the real device answers with. */
    const struct type_info *info = type_info(entry->type);
    if (standard && (info->kind != KIND_UNSIGNED || entry->type == TYPE_BOOLEAN ||
                     info->size < type_info(standard)->size || info->size > sizeof(uint32_t))) {
        ini_warn(&import->ini, keys->type->line, "%04Xh:%X cannot be %s; it is taken as %s, as in CiA 301",
                 entry->index, entry->sub, info->standard, type_info(standard)->standard);
        entry->type = standard;
    }
}

static const char *keep_name(struct eds_import *import, const struct ini_key *name, const char *word,
                             unsigned number)
{
    char made[32];
    snprintf(made, sizeof made, "%s %Xh", word, number);
    return eds_keep_name(import, name ? name->value : made);
}

/* `entry` comes with its address, and the type and access to fall back on. */
static void read_entry(struct eds_import *import, const struct object_sections *parts,
                       const struct eds_entry_keys *keys, struct entry *entry)
{
    read_type(import, parts, keys, entry);
    eds_read_access(import, keys, entry);
    eds_read_limits(import, keys, entry);
}

static bool import_variable(struct eds_import *import, struct object_sections *parts, enum object_code code)
{
    struct eds_entry_keys keys =
        parts->sections[0] ? eds_entry_keys(import, parts->sections[0]) : parts->head;
    struct object *object = dictionary_put_object(import->dictionary, parts->index);
    object->code = code;
    object->name = keep_name(import, parts->head.name ? parts->head.name : keys.name, "Object", parts->index);
    const char *name = object->name;
    struct entry *entry = dictionary_put(import->dictionary, parts->index, 0);
    entry->name = name;
    entry->type = code == OBJECT_DOMAIN ? TYPE_DOMAIN : TYPE_U32;
    bool status = parts->index == INDEX_DEVICE_TYPE || parts->index == INDEX_ERROR_REGISTER ||
                  eds_is_encoder_output(import, parts->index);
    entry->access = status ? ACCESS_RO : ACCESS_RW;
    read_entry(import, parts, &keys, entry);
    return eds_read_value(import, &keys, entry);
}

/* `before` is the entry before it, whose type an array's next element shares. */
static bool import_sub(struct eds_import *import, const struct object_sections *parts, uint8_t sub,
                       enum data_type before)
{
    struct eds_entry_keys keys = eds_entry_keys(import, parts->sections[sub]);
    struct entry *entry = dictionary_put(import->dictionary, parts->index, sub);
    entry->name = keep_name(import, keys.name, "Sub-index", sub);
    entry->type = sub ? before : TYPE_U8;
    bool fixed = parts->index == INDEX_IDENTITY || (!sub && !eds_counts_used_entries(parts->index)) ||
                 eds_is_encoder_output(import, parts->index);
    entry->access = fixed ? ACCESS_RO : ACCESS_RW;
    if (sub && !keys.type && parts->head.type) {
        uint32_t number;
        if (eds_parse_unsigned(parts->head.type->value, UINT16_MAX, &number) && type_info(number))
            keys.type = parts->head.type;
    }
    read_entry(import, parts, &keys, entry);
    return eds_read_value(import, &keys, entry);
}

/* [2000Name] and [2000Value] have a key for each sub-index that they describe. */
static void index_list(const struct ini_section *list, const struct ini_key *keys[UINT8_MAX + 1])
{
    for (size_t i = 0; list && i < list->key_count; i++) {
        uint32_t sub;
        if (eds_parse_unsigned(list->keys[i].name, UINT8_MAX, &sub) && !keys[sub])
            keys[sub] = &list->keys[i];
    }
}

/* The elements that CompactSubObj stands for. */
struct compact_array {
    unsigned count;
    struct entry model;
    const struct ini_key *names[UINT8_MAX + 1];
    const struct ini_key *values[UINT8_MAX + 1];
};

static bool import_element(struct eds_import *import, const struct object_sections *parts,
                           const struct compact_array *compact, uint8_t sub)
{
    struct entry *entry = dictionary_put(import->dictionary, parts->index, sub);
    *entry = compact->model;
    entry->sub = sub;
    entry->name = keep_name(import, compact->names[sub], "Sub-index", sub);
    enum data_type standard = eds_standard_type(parts->index, sub);
    if (standard && standard != entry->type) {
        entry->type = standard;
        entry->range_count = 0;
    }
    struct eds_entry_keys keys = parts->head;
    if (compact->values[sub])
        keys.configured = compact->values[sub];
    return eds_read_value(import, &keys, entry);
}

/* Sub-index 0 says how many entries follow. A mapping's is worked out with its PDO. */
static void repair_count(struct eds_import *import, const struct object_sections *parts,
                         const struct compact_array *compact)
{
    const struct object *object = dictionary_object(import->dictionary, parts->index);
    uint8_t highest = object->entry_count ? object->entries[object->entry_count - 1].sub : 0;
    bool counts_used = eds_counts_used_entries(parts->index);
    if (!parts->sections[0]) {
        if (!compact->count)
            ini_warn(&import->ini, parts->line, "%04Xh has no [%04Xsub0]; it is added", parts->index,
                     parts->index);
        bool writable = parts->index == INDEX_ERROR_HISTORY || (highest && entry_writable(object->entries));
        struct entry *count = dictionary_put(import->dictionary, parts->index, 0);
        count->name = counts_used ? "Number of entries" : "Highest sub-index supported";
        count->access = counts_used && writable ? ACCESS_RW : ACCESS_RO;
    }
    struct entry *count = eds_integer(import, parts->index, 0);
    if (!count || counts_used || entry_writable(count) || count->factory.bits >= highest)
        return;
    struct eds_origin origin = eds_origin(import, count);
    if (origin.source != SOURCE_NONE)
        ini_warn(&import->ini, origin.line, "%04Xh has sub-indices up to %u, but its sub-index 0 says %u%s",
                 parts->index, highest, (unsigned)count->factory.bits,
                 count->factory.bits ? "" : "; it is corrected");
    if (origin.source == SOURCE_NONE || !count->factory.bits)
        count->factory.bits = highest & type_mask(count->type);
}

static bool import_structure(struct eds_import *import, struct object_sections *parts, enum object_code code,
                             unsigned compact_count)
{
    struct object *object = dictionary_put_object(import->dictionary, parts->index);
    object->code = code;
    object->name = keep_name(import, parts->head.name, "Object", parts->index);

    struct compact_array compact = {
        .count = compact_count,
        .model = {.index = parts->index, .sub = 1, .type = TYPE_U32, .access = ACCESS_RW},
    };
    if (compact.count)
        read_entry(import, parts, &parts->head, &compact.model);
    index_list(parts->sections[PLACE_NAMES], compact.names);
    index_list(parts->sections[PLACE_VALUES], compact.values);

    enum data_type before = TYPE_U32;
    for (int sub = 0; sub <= parts->highest_sub || sub <= (int)compact.count; sub++) {
        if (parts->sections[sub]) {
            if (!import_sub(import, parts, (uint8_t)sub, before))
                return false;
            before = sub ? dictionary_find(import->dictionary, parts->index, (uint8_t)sub)->type : before;
        } else if (sub && sub <= (int)compact.count &&
                   !import_element(import, parts, &compact, (uint8_t)sub)) {
            return false;
        }
    }
    repair_count(import, parts, &compact);
    return true;
}

/* The object's sections decide its kind, since ObjectType is often missing or wrong. */
static bool import_object(struct eds_import *import, struct object_sections *parts)
{
    const struct ini_section *head = parts->sections[PLACE_HEAD];
    if (!head && parts->highest_sub < 0)
        return true;
    if (!head)
        ini_warn(&import->ini, parts->line, "there is no [%04X] for this sub-index; it is added",
                 parts->index);
    parts->head = eds_entry_keys(import, head);
    uint32_t code = eds_key_number(import, head, "ObjectType", UINT8_MAX, OBJECT_VAR);
    uint32_t compact = eds_key_number(import, head, "CompactSubObj", UINT8_MAX, 0);
    bool structured = code == OBJECT_ARRAY || code == OBJECT_RECORD;
    if (compact || parts->highest_sub > 0 || (structured && (parts->sections[0] || !parts->head.type))) {
        if (!structured)
            code = compact ? OBJECT_ARRAY : OBJECT_RECORD;
        return import_structure(import, parts, code, compact < COMPACT_MAX ? compact : COMPACT_MAX);
    }
    if (!parts->sections[0] && (!head || !head->key_count)) {
        ini_warn(&import->ini, parts->line, "[%04X] is empty; it is skipped", parts->index);
        return true;
    }
    return import_variable(import, parts, code == OBJECT_DOMAIN ? OBJECT_DOMAIN : OBJECT_VAR);
}

/* A manufacturer's structure of one member is that member's type, whose index is the member's value. */
static uint8_t custom_type(struct eds_import *import, const struct object_sections *parts)
{
    if (parts->index < TYPE_LIMIT || parts->highest_sub != 1)
        return 0;
    uint32_t type = eds_key_number(import, parts->sections[1], "DefaultValue", UINT32_MAX, 0);
    return type_info(type) ? (uint8_t)type : 0;
}

/* Returns how many sections belong to the first one's object. */
static size_t gather(struct eds_import *import, const struct placed_section *sections, size_t count,
                     struct object_sections *parts)
{
    *parts = (struct object_sections){
        .index = sections->index, .highest_sub = -1, .line = sections->section->line};
    size_t i = 0;
    for (; i < count && sections[i].index == parts->index; i++) {
        const struct ini_section *section = sections[i].section;
        uint16_t place = sections[i].place;
        if (parts->sections[place]) {
            ini_warn(&import->ini, section->line, "[%.40s] comes twice; the one on line %u is used",
                     section->name, parts->sections[place]->line);
            continue;
        }
        parts->sections[place] = section;
        if (place < PLACE_HEAD && place > parts->highest_sub)
            parts->highest_sub = place;
    }
    return i;
}

static bool import_sorted(struct eds_import *import, const struct placed_section *sections, size_t count)
{
    uint8_t custom_types[FIRST_OBJECT] = {0};
    for (size_t at = 0; at < count;) {
        struct object_sections parts;
        at += gather(import, sections + at, count - at, &parts);
        parts.custom_types = custom_types;
        if (parts.index < FIRST_OBJECT)
            custom_types[parts.index] = custom_type(import, &parts);
        else if (!import_object(import, &parts))
            return false;
    }
    return true;
}

bool eds_import_objects(struct eds_import *import)
{
    struct ini *ini = &import->ini;
    struct placed_section *sections = xcalloc(ini->section_count, sizeof *sections);
    size_t count = 0;
    for (size_t i = 0; i < ini->section_count; i++) {
        sections[count].section = &ini->sections[i];
        count += place_section(ini, &sections[count]);
    }
    qsort(sections, count, sizeof *sections, compare_sections);
    bool good = import_sorted(import, sections, count);
    free(sections);
    if (!good || import->origin_count)
        return good;
    if (ini_section(ini, "Device"))
        return problem_at(ini->problem, ini->file, ini_section(ini, "Device")->line,
                          "this is an EDS for DeviceNet or EtherNet/IP; the device's CANopen EDS is needed");
    return problem_at(ini->problem, ini->file, 1,
                      "this is no CANopen EDS: it describes no object in a section such as [1000]");
}
