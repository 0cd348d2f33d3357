#include "panel/node_view.h"

#include <inttypes.h>

#include "rig/fault.h"
#include "trace/trace.h"
#include "trace/value.h"

enum {
    ENTRIES_AT_ONCE = 64,
    BYTES_SHOWN = 256, /* of a string or domain */
};

/* Adds no member if `text` is NULL. */
static void add_member(const char *name, const char *text, json_t *out)
{
    if (text)
        json_object_set_new(out, name, json_text(text));
}

/* Adds the words as a member, and leaves them empty. */
static void add_words(const char *name, struct strbuf *words, json_t *out)
{
    add_member(name, strbuf_text(words), out);
    strbuf_free(words);
}

json_t *node_view_json(const struct device *device)
{
    static const char *const groups[] = {[FAULTS_DEVICE] = "device",
                                         [FAULTS_MECHANICAL] = "mechanical",
                                         [FAULTS_PROTOCOL] = "protocol",
                                         [FAULTS_SAFETY] = "safety"};
    json_t *faults = json_array();
    for (size_t i = 0; i < device_fault_count(device); i++) {
        struct fault_info info = device_fault_info(device, i);
        json_t *fault = json_pack("{ss}", "group", groups[info.group]);
        add_member("name", info.name, fault);
        add_member("example", info.example, fault);
        add_member("effect", info.effect, fault);
        json_array_append_new(faults, fault);
    }
    json_t *node = json_pack("{so}", "faults", faults);
    add_member("description", device_profile(device)->description, node);
    add_member("vendor", device_profile(device)->vendor, node);
    return node;
}

/* Adds the value as `node N set` takes it. */
static void add_value(const char *name, const struct entry *entry, const struct value *value, json_t *out)
{
    struct strbuf words = {0};
    struct value shown = *value;
    if (shown.size > BYTES_SHOWN)
        shown.size = BYTES_SHOWN;
    if (trace_shows_in_hex(entry))
        strbuf_addf(&words, "%0*" PRIX64 "h", 2 * type_info(entry->type)->size, shown.bits);
    else
        value_format(entry->type, &shown, &words);
    add_words(name, &words, out);
}

/* Adds the value with its unit, or what it is in degrees or millimetres. */
static void add_meaning(struct device *device, nanos now, const struct entry *entry,
                        const struct value *value, json_t *out)
{
    struct strbuf words = {0};
    if (entry_holds_bytes(entry))
        return;
    trace_value(&(struct trace_subject){.device = device, .time = now}, entry, value, &words);
    add_words("words", &words, out);
}

/* Only a setting can be changed or unsaved. A measurement cannot, nor can a command like "save". */
static bool is_setting(const struct profile *profile, const struct entry *entry)
{
    return !profile_entry_is_computed(profile, entry) && entry->index != INDEX_STORE &&
           entry->index != INDEX_RESTORE;
}

static void add_values(struct device *device, nanos now, const struct entry *entry, json_t *out)
{
    struct value value;
    struct problem problem;
    if (device_read(device, now, entry->index, entry->sub, &value, &problem) != ABORT_NONE) {
        add_member("unreadable", problem.text, out);
        return;
    }
    add_value("value", entry, &value, out);
    add_meaning(device, now, entry, &value, out);
    if (value.size > BYTES_SHOWN)
        json_object_set_new(out, "cut", json_true());
    if (!is_setting(device_profile(device), entry))
        return;
    struct value factory = node_factory_value(device_node(device), entry);
    struct value saved = node_saved_value(device_node(device), entry);
    if (!value_equal(entry->type, &value, &factory))
        add_value("factory", entry, &factory, out);
    if (entry_writable(entry) && !value_equal(entry->type, &value, &saved))
        add_value("saved", entry, &saved, out);
}

static json_t *entry_json(struct device *device, nanos now, const struct entry *entry)
{
    struct strbuf words = {0};
    json_t *out = json_pack("{si si ss ss}", "index", entry->index, "sub", entry->sub, "type",
                            type_info(entry->type)->name, "access", access_name(entry->access));
    entry_format_name(device_profile(device)->dictionary, entry, &words);
    add_words("name", &words, out);
    if (entry->range_count) {
        entry_format_ranges(entry, &words);
        add_words("range", &words, out);
    }
    add_values(device, now, entry, out);
    return out;
}

json_t *node_view_dictionary_json(struct device *device, nanos now, uint32_t from)
{
    const struct dictionary *dictionary = device_profile(device)->dictionary;
    uint16_t index = (uint16_t)(from >> 8);
    json_t *entries = json_array();
    for (const struct object *object = dictionary_next(dictionary, index ? (uint16_t)(index - 1) : 0); object;
         object = dictionary_next(dictionary, object->index)) {
        for (size_t i = 0; i < object->entry_count; i++) {
            const struct entry *entry = &object->entries[i];
            if (ADDRESS(entry->index, entry->sub) < from)
                continue;
            if (json_array_size(entries) == ENTRIES_AT_ONCE)
                return json_pack("{so so}", "entries", entries, "next",
                                 json_sprintf("%04X:%X", entry->index, entry->sub));
            json_array_append_new(entries, entry_json(device, now, entry));
        }
    }
    return json_pack("{so sn}", "entries", entries, "next");
}
