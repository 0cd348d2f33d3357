#include "panel/node_view.h"

#include <inttypes.h>

#include "rig/fault.h"
#include "trace/trace.h"

enum {
    ENTRIES_AT_ONCE = 64,
    BYTES_SHOWN = 256, /* of a string or domain */
};

static void add_member(const char *name, const char *text, struct strbuf *out)
{
    if (!text)
        return;
    strbuf_addf(out, ",\"%s\":", name);
    strbuf_add_json(out, text);
}

/* Adds the words as a member, and leaves them empty. */
static void add_words(const char *name, struct strbuf *words, struct strbuf *out)
{
    add_member(name, strbuf_text(words), out);
    strbuf_free(words);
}

void node_view_json(const struct device *device, struct strbuf *out)
{
    static const char *const groups[] = {[FAULTS_DEVICE] = "device",
                                         [FAULTS_MECHANICAL] = "mechanical",
                                         [FAULTS_PROTOCOL] = "protocol",
                                         [FAULTS_SAFETY] = "safety"};
    strbuf_add(out, "{\"faults\":[");
    for (size_t i = 0; i < device_fault_count(device); i++) {
        struct fault_info fault = device_fault_info(device, i);
        strbuf_addf(out, "%s{\"group\":\"%s\"", i ? "," : "", groups[fault.group]);
        add_member("name", fault.name, out);
        add_member("example", fault.example, out);
        add_member("effect", fault.effect, out);
        strbuf_add(out, "}");
    }
    strbuf_add(out, "]");
    add_member("description", device_profile(device)->description, out);
    add_member("vendor", device_profile(device)->vendor, out);
    strbuf_add(out, "}");
}

/* As `node N set` takes it. */
static void add_value(const char *name, const struct entry *entry, const struct value *value,
                      struct strbuf *out)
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

/* With its unit, or what it is in degrees or millimetres. */
static void add_meaning(struct device *device, nanos now, const struct entry *entry,
                        const struct value *value, struct strbuf *out)
{
    struct strbuf words = {0};
    if (entry_holds_bytes(entry))
        return;
    trace_describe_value(device, now, entry, value, &words);
    add_words("words", &words, out);
}

/* Only a setting can differ from the factory's or be unsaved: not a measurement, nor a command like "save".
 */
static bool is_setting(const struct profile *profile, const struct entry *entry)
{
    return !profile_entry_is_computed(profile, entry) && entry->index != INDEX_STORE &&
           entry->index != INDEX_RESTORE;
}

static void add_values(struct device *device, nanos now, const struct entry *entry, struct strbuf *out)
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
        strbuf_add(out, ",\"cut\":true");
    if (!is_setting(device_profile(device), entry))
        return;
    struct value factory = node_factory_value(device_node(device), entry);
    struct value saved = node_saved_value(device_node(device), entry);
    if (!value_equal(entry->type, &value, &factory))
        add_value("factory", entry, &factory, out);
    if (entry_writable(entry) && !value_equal(entry->type, &value, &saved))
        add_value("saved", entry, &saved, out);
}

static void add_entry(struct device *device, nanos now, const struct entry *entry, struct strbuf *out)
{
    struct strbuf words = {0};
    strbuf_addf(out, "{\"index\":%u,\"sub\":%u,\"type\":\"%s\",\"access\":\"%s\"", entry->index, entry->sub,
                type_info(entry->type)->name, access_name(entry->access));
    entry_format_name(device_profile(device)->dictionary, entry, &words);
    add_words("name", &words, out);
    if (entry->range_count) {
        entry_format_ranges(entry, &words);
        add_words("range", &words, out);
    }
    add_values(device, now, entry, out);
    strbuf_add(out, "}");
}

void node_view_dictionary_json(struct device *device, nanos now, uint32_t from, struct strbuf *out)
{
    const struct dictionary *dictionary = device_profile(device)->dictionary;
    uint16_t index = (uint16_t)(from >> 8);
    size_t count = 0;
    strbuf_add(out, "{\"entries\":[");
    for (const struct object *object = dictionary_next(dictionary, index ? (uint16_t)(index - 1) : 0); object;
         object = dictionary_next(dictionary, object->index)) {
        for (size_t i = 0; i < object->entry_count; i++) {
            const struct entry *entry = &object->entries[i];
            if (ADDRESS(entry->index, entry->sub) < from)
                continue;
            if (count == ENTRIES_AT_ONCE) {
                strbuf_addf(out, "],\"next\":\"%04X:%X\"}", entry->index, entry->sub);
                return;
            }
            strbuf_add(out, count++ ? "," : "");
            add_entry(device, now, entry, out);
        }
    }
    strbuf_add(out, "],\"next\":null}");
}
