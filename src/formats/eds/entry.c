/* One entry of an EDS: its access, its limits and its value. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "canopen/protocol.h"
#include "formats/eds/import.h"
#include "formats/eds/value.h"
#include "formats/text.h"

struct eds_entry_keys eds_entry_keys(struct eds_import *import, const struct ini_section *section)
{
    struct ini *ini = &import->ini;
    return (struct eds_entry_keys){
        .line = section ? section->line : 0,
        .name = ini_key(ini, section, "ParameterName"),
        .type = ini_key(ini, section, "DataType"),
        .access = ini_key(ini, section, "AccessType"),
        .mappable = ini_key(ini, section, "PDOMapping"),
        .low = ini_key(ini, section, "LowLimit"),
        .high = ini_key(ini, section, "HighLimit"),
        .value = ini_key(ini, section, "DefaultValue"),
        .configured = ini_key(ini, section, "ParameterValue"),
        .exact_value = ini_key(ini, section, EDS_PRIVATE "Default"),
        .exact_ranges = ini_key(ini, section, EDS_PRIVATE "Ranges"),
    };
}

static bool starts_with_word(const char *text, const char *word)
{
    return ascii_equals(text, strcspn(text, " ;#"), word);
}

static bool says_mappable(const struct ini_key *key)
{
    uint32_t number;
    if (!key)
        return false;
    if (eds_parse_unsigned(key->value, UINT32_MAX, &number))
        return number;
    return !starts_with_word(key->value, "no") && !starts_with_word(key->value, "false");
}

void eds_read_access(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry)
{
    static const struct {
        const char *word;
        enum access access;
    } words[] = {
        {"ro", ACCESS_RO},  {"r", ACCESS_RO},    {"wo", ACCESS_WO},       {"w", ACCESS_WO},
        {"rw", ACCESS_RW},  {"rwr", ACCESS_RW},  {"rww", ACCESS_RW},      {"wr", ACCESS_RW},
        {"r/w", ACCESS_RW}, {"c", ACCESS_CONST}, {"const", ACCESS_CONST}, {"constant", ACCESS_CONST},
    };
    entry->mappable = says_mappable(keys->mappable);
    if (!keys->access) {
        /* CiA 306 lets a domain leave it out. */
        if (entry->type != TYPE_DOMAIN)
            ini_warn(&import->ini, keys->line, "%04Xh:%X has no AccessType; it is taken as %s", entry->index,
                     entry->sub, access_name(entry->access));
        return;
    }
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (starts_with_word(keys->access->value, words[i].word)) {
            entry->access = words[i].access;
            return;
        }
    }
    ini_warn(&import->ini, keys->access->line,
             "\"%.40s\" is not an AccessType (ro, wo, rw, rwr, rww or const); %04Xh:%X is taken as %s",
             keys->access->value, entry->index, entry->sub, access_name(entry->access));
}

/* False if the limit cannot be used. A limit beyond the type's own is the type's. */
static bool read_limit(struct eds_import *import, const struct ini_key *key, enum data_type type,
                       uint64_t *bits)
{
    if (!key)
        return true;
    uint8_t id_factor;
    enum eds_reading reading = eds_parse_bits(type, key->value, bits, &id_factor);
    if (reading == READING_FAILED)
        ini_warn(&import->ini, key->line, "%s \"%.40s\" is not a number; the limits are left out", key->name,
                 key->value);
    if (reading == READING_ADJUSTED && *key->value == '-')
        *bits = type_info(type)->kind == KIND_UNSIGNED ? 0 : *bits;
    return reading != READING_FAILED && !id_factor;
}

/* Files say "no limit" with 0 to 0, or for a signed type with all bit patterns, such as 0x0000 to 0xFFFF. */
static bool means_no_limit(const struct eds_entry_keys *keys, enum data_type type, struct range range)
{
    if (range.low == 0 && range.high == 0)
        return true;
    bool all_ones = keys->high && *keys->high->value != '-' && range.high == type_mask(type);
    return type_info(type)->kind == KIND_SIGNED && all_ones && (!keys->low || range.low == 0);
}

static void keep_ranges(struct eds_import *import, struct entry *entry, const struct range *ranges,
                        size_t count)
{
    entry->ranges = dictionary_keep(import->dictionary, ranges, count * sizeof *ranges);
    entry->range_count = count;
}

/* "0,10..65535" */
static bool read_exact_ranges(struct eds_import *import, const struct ini_key *key, struct entry *entry)
{
    struct range *ranges = NULL;
    size_t count = 0;
    char *text = xstrdup(key->value);
    bool good = true;
    for (char *rest = text; good && rest;) {
        char *low = strsep(&rest, ",");
        char *dots = strstr(low, "..");
        if (dots)
            *dots = '\0';
        struct range *range = ARRAY_APPEND(ranges, count);
        uint8_t id_factor;
        good =
            eds_parse_bits(entry->type, low, &range->low, &id_factor) == READING_EXACT &&
            eds_parse_bits(entry->type, dots ? dots + 2 : low, &range->high, &id_factor) == READING_EXACT &&
            type_compare(entry->type, range->low, range->high) <= 0;
    }
    if (good)
        keep_ranges(import, entry, ranges, count);
    else
        ini_warn(&import->ini, key->line, "\"%.40s\" is not a list such as 0,10..255; it is skipped",
                 key->value);
    free(text);
    free(ranges);
    return good;
}

void eds_read_limits(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry)
{
    enum data_type type = entry->type;
    if (type_info(type)->kind == KIND_BYTES)
        return;
    if ((keys->exact_ranges && read_exact_ranges(import, keys->exact_ranges, entry)) ||
        (!keys->low && !keys->high))
        return;
    struct range range = {eds_type_lowest(type), eds_type_highest(type)};
    if (!read_limit(import, keys->low, type, &range.low) ||
        !read_limit(import, keys->high, type, &range.high) || means_no_limit(keys, type, range))
        return;
    if (type_compare(type, range.low, range.high) > 0)
        ini_warn(&import->ini, (keys->low ? keys->low : keys->high)->line,
                 "the LowLimit of %04Xh:%X is above its HighLimit; both are left out", entry->index,
                 entry->sub);
    else
        keep_ranges(import, entry, &range, 1);
}

/* Accepts for $NODEID a variable such as $MY_NODE_ID, or the backslash that a shell leaves of it. */
static bool read_other_variable(struct eds_import *import, const struct ini_key *key, struct entry *entry)
{
    const char *start = strpbrk(key->value, "$\\");
    if (!start || !strchr(key->value, '+'))
        return false;
    char *text =
        xasprintf("%.*s$NODEID%s", (int)(start - key->value), key->value, start + strcspn(start, "+ "));
    bool good = eds_parse_bits(entry->type, text, &entry->factory.bits, &entry->id_factor) == READING_EXACT;
    if (good)
        ini_warn(&import->ini, key->line, "\"%.40s\" is not a value; %04Xh:%X is taken as %.40s", key->value,
                 entry->index, entry->sub, text);
    free(text);
    return good;
}

/* Returns false, after a warning, if the key holds no number. */
static bool read_number(struct eds_import *import, const struct ini_key *key, struct entry *entry)
{
    const char *type = type_info(entry->type)->standard;
    enum eds_reading reading =
        eds_parse_bits(entry->type, key->value, &entry->factory.bits, &entry->id_factor);
    if (reading == READING_FAILED) {
        if (read_other_variable(import, key, entry))
            return true;
        entry->factory.bits = entry->id_factor = 0;
        ini_warn(&import->ini, key->line,
                 "\"%.40s\" is not a value of type %s; the %s of %04Xh:%X counts as empty", key->value, type,
                 isdigit((unsigned char)*key->name) ? "value" : key->name, entry->index, entry->sub);
        return false;
    }
    if (reading == READING_ADJUSTED) {
        struct strbuf taken = {0};
        value_format(entry->type, &entry->factory, &taken);
        ini_warn(&import->ini, key->line, "%.40s does not fit type %s; %04Xh:%X is %s", key->value, type,
                 entry->index, entry->sub, strbuf_text(&taken));
        strbuf_free(&taken);
    } else if (!entry->id_factor && entry->access != ACCESS_WO &&
               !entry_in_range(entry, entry->factory.bits)) {
        ini_warn(&import->ini, key->line,
                 "%.40s lies outside the limits of %04Xh:%X; they apply only to writes", key->value,
                 entry->index, entry->sub);
    }
    return true;
}

static bool read_bytes(struct eds_import *import, const struct ini_key *key, enum data_type spelling,
                       struct entry *entry)
{
    struct strbuf bytes = {0};
    eds_parse_bytes(spelling, key->value, &bytes);
    size_t size = bytes.length;
    if (size <= VALUE_MAX_BYTES)
        entry->factory = (struct value){
            .bytes = dictionary_keep(import->dictionary, strbuf_text(&bytes), size), .size = size};
    strbuf_free(&bytes);
    return size <= VALUE_MAX_BYTES || problem_at(import->ini.problem, import->ini.file, key->line,
                                                 "the value of %04Xh:%X has %zu bytes; the limit is %d",
                                                 entry->index, entry->sub, size, VALUE_MAX_BYTES);
}

static bool note_origin(struct eds_import *import, struct eds_origin origin, const struct ini_key *key)
{
    import->value_bytes += key ? strlen(key->value) : 0;
    if (import->origin_count == EDS_ENTRIES_MAX || import->value_bytes > TEXT_FILE_MAX)
        return problem_at(import->ini.problem, import->ini.file, origin.line,
                          "the dictionary is too large; the limits are %d entries and %zu MiB of values",
                          EDS_ENTRIES_MAX, TEXT_FILE_MAX >> 20);
    *ARRAY_APPEND(import->origins, import->origin_count) = origin;
    return true;
}

/* Returns the ParameterValue, or NULL if it must be ignored. */
static const struct ini_key *configured_key(struct eds_import *import, const struct eds_entry_keys *keys,
                                            const struct entry *entry)
{
    /* What a tool has written to these is a command, not a value that they keep. */
    if (entry->index == INDEX_STORE || entry->index == INDEX_RESTORE || entry->index == INDEX_ERROR_HISTORY)
        return NULL;
    if (!keys->configured || !(keys->value || keys->exact_value) || !entry_writable(entry))
        return keys->configured;
    import->has_configuration = true;
    return import->wants_defaults ? NULL : keys->configured;
}

bool eds_read_value(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry)
{
    const struct ini_key *configured = configured_key(import, keys, entry);
    struct eds_origin origin = {.address = ADDRESS(entry->index, entry->sub), .line = keys->line};
    if (configured && keys->value && type_is_integer(entry->type) &&
        eds_parse_bits(entry->type, keys->value->value, &origin.default_bits, &(uint8_t){0}) != READING_EXACT)
        origin.default_bits = 0;
    /* The first of these that can be read is used. */
    const struct ini_key *candidates[] = {configured, keys->value, keys->exact_value};
    const struct ini_key *key = NULL;
    for (size_t i = 0; i < COUNT_OF(candidates) && origin.source == SOURCE_NONE; i++) {
        if (!candidates[i])
            continue;
        key = candidates[i];
        origin.line = key->line;
        if (entry_holds_bytes(entry) &&
            !read_bytes(import, key, key == keys->exact_value ? TYPE_OCTET_STRING : entry->type, entry))
            return false;
        if (entry_holds_bytes(entry) || read_number(import, key, entry))
            origin.source = key == configured ? SOURCE_CONFIGURED : SOURCE_DEFAULT;
    }
    if (origin.source == SOURCE_NONE && !entry_in_range(entry, entry->factory.bits)) {
        bool above_zero = type_compare(entry->type, entry->ranges->low, 0) > 0;
        entry->factory.bits = above_zero ? entry->ranges->low : entry->ranges->high;
    }
    return note_origin(import, origin, key);
}

static int compare_origins(const void *left, const void *right)
{
    uint32_t a = ((const struct eds_origin *)left)->address;
    uint32_t b = ((const struct eds_origin *)right)->address;
    return (a > b) - (a < b);
}

struct eds_origin eds_origin(const struct eds_import *import, const struct entry *entry)
{
    struct eds_origin absent = {.address = ADDRESS(entry->index, entry->sub)};
    const struct eds_origin *origin =
        bsearch(&absent, import->origins, import->origin_count, sizeof absent, compare_origins);
    return origin ? *origin : absent;
}
