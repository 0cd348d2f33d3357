/* The list `objects` of a profile. An object that the base has keeps whatever is not mentioned. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "formats/eds/value.h"
#include "formats/profile/reader.h"

#define ENTRY_KEYS                                                                                     \
    "name", "type", "access", "default", "range", "unit", "mappable", "stored", "preoperational_only", \
        "role", "same_as", "refused_bits", "forced_bits", "reset_bits", "write_time", "quick_time",    \
        "quick_bits", "remove"

/* An entry's keys, which the object may give for all of its entries. */
struct entry_settings {
    const struct cfg_value *own;
    const struct cfg_value *shared; /* or NULL */
    size_t position;                /* among the sub-indices that `own` describes */
    size_t count;
};

static const struct cfg_value *key(const struct entry_settings *keys, const char *name)
{
    const struct cfg_value *own = cfg_member(keys->own, name);
    return own ? own : cfg_member(keys->shared, name);
}

static bool read_type(const struct entry_settings *keys, struct entry *entry, struct problem *problem)
{
    const char *types[TYPE_LIMIT];
    for (unsigned type = 0; type < TYPE_LIMIT; type++)
        types[type] = type_info(type) ? type_info(type)->name : NULL;
    const char *const accesses[] = {access_name(ACCESS_RO), access_name(ACCESS_WO), access_name(ACCESS_RW),
                                    access_name(ACCESS_CONST)};
    size_t type = entry->type;
    size_t access = entry->access;
    if (!cfg_one_of(key(keys, "type"), types, TYPE_LIMIT, &type, problem) ||
        !cfg_one_of(key(keys, "access"), accesses, COUNT_OF(accesses), &access, problem))
        return false;
    if (type != entry->type) {
        entry->factory = (struct value){0};
        entry->configured = NULL;
        entry->id_factor = 0;
        entry->range_count = 0;
        entry->forced_bits = entry->reset_bits = 0;
    }
    if (access != entry->access)
        entry->stored = access == ACCESS_RW;
    entry->type = (enum data_type)type;
    entry->access = (enum access)access;
    return true;
}

static bool read_default(struct profile_reader *reader, const struct entry_settings *keys,
                         struct entry *entry)
{
    const struct cfg_value *setting = key(keys, "default");
    struct problem *problem = reader->problem;
    const char *text = NULL;
    if (cfg_item_count(setting) == keys->count)
        setting = cfg_item(setting, keys->position);
    if (!cfg_text(setting, &text, problem) || !text)
        return !setting;
    entry->configured = NULL;
    entry->id_factor = 0;
    if (type_is_integer(entry->type) && strchr(text, '$'))
        return eds_parse_bits(entry->type, text, &entry->factory.bits, &entry->id_factor) == READING_EXACT ||
               cfg_fail(setting, problem, "default: \"%.80s\" is no %s such as \"$NODEID+0x180\"", text,
                        type_info(entry->type)->name);
    struct strbuf storage = {0};
    struct value value;
    bool good = value_parse(entry->type, text, &value, &storage, problem) || cfg_locate(setting, problem);
    if (good && entry_holds_bytes(entry))
        value.bytes = dictionary_keep(reader->profile->dictionary, value.bytes, value.size);
    if (good)
        entry->factory = value;
    strbuf_free(&storage);
    return good;
}

static bool parse_bound(enum data_type type, const char *text, size_t length, uint64_t *bits,
                        struct problem *problem)
{
    for (; length && *text == ' '; length--)
        text++;
    while (length && text[length - 1] == ' ')
        length--;
    char *word = xmemdup(text, length);
    struct strbuf unused = {0};
    struct value value = {0};
    bool good = value_parse(type, word, &value, &unused, problem);
    *bits = value.bits;
    free(word);
    return good;
}

/* "0, 10..65535" */
static bool parse_ranges(enum data_type type, const char *text, struct range **ranges, size_t *count,
                         struct problem *problem)
{
    for (const char *end; *text; text = end + (*end == ',')) {
        end = text + strcspn(text, ",");
        const char *dots = memmem(text, (size_t)(end - text), "..", 2);
        const char *high = dots ? dots + 2 : text;
        struct range *range = ARRAY_APPEND(*ranges, *count);
        if (!parse_bound(type, text, (size_t)((dots ? dots : end) - text), &range->low, problem) ||
            !parse_bound(type, high, (size_t)(end - high), &range->high, problem))
            return false;
        if (type_compare(type, range->low, range->high) > 0)
            return problem_set(problem, "write the lower end first, as in \"1..240\"");
    }
    return true;
}

static bool read_ranges(struct profile_reader *reader, const struct cfg_value *setting, struct entry *entry)
{
    struct problem *problem = reader->problem;
    if (!setting)
        return true;
    if (entry_holds_bytes(entry))
        return cfg_fail(setting, problem, "range: only a number can have one");
    const char *text = "";
    struct range *ranges = NULL;
    size_t count = 0;
    bool good = cfg_text(setting, &text, problem) &&
                (parse_ranges(entry->type, text, &ranges, &count, problem) || cfg_locate(setting, problem));
    entry->ranges = dictionary_keep(reader->profile->dictionary, ranges, count * sizeof *ranges);
    entry->range_count = count;
    free(ranges);
    return good;
}

static bool read_role(const struct profile *profile, const struct cfg_value *setting, struct entry *entry,
                      struct problem *problem)
{
    const char *roles[ROLE_COUNT + UINT8_MAX + 1] = {[ROLE_COUNT + CLASS_ROLE_INERT] = "inert"};
    for (enum role role = 0; role < ROLE_COUNT; role++)
        roles[role] = dictionary_role_name(role);
    for (size_t i = CLASS_ROLE_FIRST; i < profile->device_class->role_count; i++)
        roles[ROLE_COUNT + i] = profile->device_class->roles[i].name;
    size_t role = 0;
    if (!setting || !cfg_one_of(setting, roles, COUNT_OF(roles), &role, problem))
        return !setting;
    entry->role = role < ROLE_COUNT ? (enum role)role : ROLE_NONE;
    entry->application_role = (uint8_t)(role < ROLE_COUNT ? CLASS_ROLE_NONE : role - ROLE_COUNT);
    entry->same_as = 0;
    entry->role_guessed = false;
    return true;
}

static bool read_same_as(const struct cfg_value *setting, struct entry *entry, struct problem *problem)
{
    const char *text = "";
    uint16_t index = 0;
    uint8_t sub = 0;
    if (!setting || !cfg_string(setting, &text, problem))
        return !setting;
    if (!number_parse_address(text, &index, &sub, problem))
        return cfg_locate(setting, problem);
    entry->same_as = ADDRESS(index, sub);
    return true;
}

static bool read_entry(struct profile_reader *reader, const struct entry_settings *keys, struct entry *entry)
{
    struct problem *problem = reader->problem;
    *ARRAY_APPEND(reader->locations, reader->location_count) =
        (struct entry_location){ADDRESS(entry->index, entry->sub), keys->own};
    if (!read_type(keys, entry, problem) ||
        !profile_read_text(reader, cfg_member(keys->own, "name"), &entry->name))
        return false;
    if (keys->count > 1 && cfg_member(keys->own, "name")) {
        char *numbered = xasprintf("%s %u", entry->name, entry->sub);
        entry->name = dictionary_keep_text(reader->profile->dictionary, numbered);
        free(numbered);
    }
    uint64_t mask = type_is_integer(entry->type) ? type_mask(entry->type) : 0;
    return read_default(reader, keys, entry) && read_ranges(reader, key(keys, "range"), entry) &&
           read_role(reader->profile, key(keys, "role"), entry, problem) &&
           read_same_as(key(keys, "same_as"), entry, problem) &&
           profile_read_text(reader, key(keys, "unit"), &entry->unit) &&
           cfg_bool(key(keys, "mappable"), &entry->mappable, problem) &&
           cfg_bool(key(keys, "stored"), &entry->stored, problem) &&
           cfg_bool(key(keys, "preoperational_only"), &entry->preoperational_only, problem) &&
           cfg_unsigned(key(keys, "refused_bits"), 0, mask, &entry->refused_bits, problem) &&
           cfg_unsigned(key(keys, "forced_bits"), 0, mask, &entry->forced_bits, problem) &&
           cfg_unsigned(key(keys, "reset_bits"), 0, mask, &entry->reset_bits, problem) &&
           cfg_unsigned(key(keys, "quick_bits"), 0, mask, &entry->quick_bits, problem) &&
           cfg_duration(key(keys, "write_time"), &entry->write_time, problem) &&
           cfg_duration(key(keys, "quick_time"), &entry->quick_time, problem);
}

/* A new entry has no type to inherit. */
static bool put_entry(struct profile_reader *reader, const struct entry_settings *keys, uint16_t index,
                      uint8_t sub, bool is_count)
{
    struct dictionary *dictionary = reader->profile->dictionary;
    if (!is_count && !dictionary_find(dictionary, index, sub) && !key(keys, "type"))
        return cfg_fail(keys->own, reader->problem,
                        "%04Xh:%X is new, so it needs a type; add type = \"u32\"; or the like", index, sub);
    return read_entry(reader, keys, dictionary_put(dictionary, index, sub));
}

static bool read_subs(const struct cfg_value *group, struct range *subs, struct problem *problem)
{
    const struct cfg_value *setting = cfg_require(group, "sub", problem);
    const char *text = "";
    struct range *ranges = NULL;
    size_t count = 0;
    bool good = setting && cfg_text(setting, &text, problem) &&
                (parse_ranges(TYPE_U8, text, &ranges, &count, problem) || cfg_locate(setting, problem));
    if (good && count == 1)
        *subs = *ranges;
    free(ranges);
    return good &&
           (count == 1 || cfg_fail(setting, problem, "sub: give one sub-index, or a run such as \"1..8\""));
}

static bool read_entries(struct profile_reader *reader, const struct cfg_value *object,
                         const struct cfg_value *group, uint16_t index, bool *count_is_given)
{
    static const char *const known[] = {"sub", ENTRY_KEYS, NULL};
    struct range subs = {0};
    bool remove = false;
    if (!cfg_group(group, known, reader->problem) || !read_subs(group, &subs, reader->problem) ||
        !cfg_bool(cfg_member(group, "remove"), &remove, reader->problem))
        return false;
    for (uint64_t sub = subs.low; sub <= subs.high; sub++) {
        struct entry_settings keys = {group, sub ? object : NULL, sub - subs.low, subs.high - subs.low + 1};
        *count_is_given |= !sub && (remove || cfg_member(group, "default"));
        if (remove)
            dictionary_remove(reader->profile->dictionary, index, (uint8_t)sub);
        else if (!put_entry(reader, &keys, index, (uint8_t)sub, !sub))
            return false;
    }
    return true;
}

/* Sub-index 0 states the highest one, unless it is given another value. */
static bool read_compound(struct profile_reader *reader, const struct cfg_value *group, uint16_t index)
{
    struct dictionary *dictionary = reader->profile->dictionary;
    const struct cfg_value *entries = cfg_member(group, "entries");
    const struct object *object = dictionary_object(dictionary, index);
    bool count_is_given =
        object && object->entries[0].factory.bits != object->entries[object->entry_count - 1].sub;
    if (!object)
        dictionary_put(dictionary, index, 0)->name = "Highest sub-index supported";
    for (size_t i = 0; i < cfg_item_count(entries); i++)
        if (!read_entries(reader, group, cfg_item(entries, i), index, &count_is_given))
            return false;
    object = dictionary_object(dictionary, index);
    if (object && !count_is_given && !object->entries[0].sub && type_is_integer(object->entries[0].type))
        object->entries[0].factory.bits =
            object->entries[object->entry_count - 1].sub & type_mask(object->entries[0].type);
    return true;
}

static bool read_object(struct profile_reader *reader, const struct cfg_value *group)
{
    static const char *const known[] = {"index", "kind", "entries", ENTRY_KEYS, NULL};
    static const char *const kinds[] = {[OBJECT_DOMAIN] = "domain",
                                        [OBJECT_VAR] = "variable",
                                        [OBJECT_ARRAY] = "array",
                                        [OBJECT_RECORD] = "record"};
    struct problem *problem = reader->problem;
    struct dictionary *dictionary = reader->profile->dictionary;
    uint64_t number = 0;
    bool remove = false;
    if (!cfg_group(group, known, problem) || !cfg_require(group, "index", problem) ||
        !cfg_unsigned(cfg_member(group, "index"), 0, UINT16_MAX, &number, problem) ||
        !cfg_bool(cfg_member(group, "remove"), &remove, problem))
        return false;
    struct integer typed;
    if (number < 0x1000 || !cfg_integer(cfg_member(group, "index"), &typed, problem) || typed.base != 16)
        return cfg_fail(group, problem,
                        "index: write it in hexadecimal, from 0x1000 on, as in index = 0x6004;");
    uint16_t index = (uint16_t)number;
    if (remove) {
        dictionary_remove_object(dictionary, index);
        return true;
    }

    const struct object *old = dictionary_object(dictionary, index);
    bool has_entries = cfg_member(group, "entries");
    size_t kind = old ? old->code : has_entries ? OBJECT_RECORD : OBJECT_VAR;
    if (!cfg_one_of(cfg_member(group, "kind"), kinds, COUNT_OF(kinds), &kind, problem))
        return false;
    bool is_compound = kind >= OBJECT_ARRAY;
    if (old && is_compound != (old->code >= OBJECT_ARRAY))
        return cfg_fail(group, problem, "%04Xh is a %s in the base; remove it first, with remove = true;",
                        index, kinds[old->code]);
    if (is_compound != has_entries)
        return cfg_fail(group, problem,
                        is_compound ? "%04Xh has sub-indices; say which, as in entries = ({ sub = 1; ... });"
                                    : "%04Xh is a plain variable, so it has no entries",
                        index);
    if (is_compound ? !read_compound(reader, group, index)
                    : !put_entry(reader, &(struct entry_settings){.own = group, .count = 1}, index, 0, false))
        return false;
    if (!dictionary_object(dictionary, index))
        return true;
    struct object *object = dictionary_put_object(dictionary, index);
    object->code = (enum object_code)kind;
    return profile_read_text(reader, cfg_member(group, "name"), &object->name);
}

bool profile_read_objects(struct profile_reader *reader, const struct cfg_value *list)
{
    /* No real dictionary has this many entries. The limit bounds the work for ranges such as "1..255". */
    const size_t most = 1 << 20;
    for (size_t i = 0; i < cfg_item_count(list); i++) {
        if (!read_object(reader, cfg_item(list, i)))
            return false;
        if (reader->location_count > most)
            return cfg_fail(cfg_item(list, i), reader->problem, "too many entries: the limit is %zu", most);
    }
    return true;
}
