#include "replay/suggestions.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/rig_shaft.h"
#include "trace/trace.h"

enum {
    /* One setting may undo another, or make it possible, so the values are checked again this often. */
    PASSES = 3,
};

/* What is known of one of the dictionary's slots. */
struct known_value {
    const struct entry *entry; /* by which it was read; NULL if nothing is known */
    char *text;                /* as --set takes it */
    bool is_estimate;
    bool was_written;
    char *refusal; /* why it could not be set, or NULL */
};

struct suggestions {
    const struct plan *plan;
    const struct planned_node *node;
    struct device *device;
    const struct dictionary *dictionary;
    struct known_value *values;
    size_t value_count;
    bool has_writes;
    bool has_differences;

    /* The node's own settings, and then the suggested ones. */
    struct setting *settings;
    size_t setting_count;
};

struct suggestions *suggestions_new(const struct plan *plan, const struct planned_node *node,
                                    struct device *device)
{
    struct suggestions *suggestions = xcalloc(1, sizeof *suggestions);
    suggestions->plan = plan;
    suggestions->node = node;
    suggestions->device = device;
    suggestions->dictionary = node_dictionary(device_node(device));
    suggestions->value_count = dictionary_slot_count(suggestions->dictionary);
    suggestions->values = xcalloc(suggestions->value_count, sizeof *suggestions->values);
    return suggestions;
}

void suggestions_free(struct suggestions *suggestions)
{
    for (size_t i = 0; i < suggestions->value_count; i++) {
        free(suggestions->values[i].text);
        free(suggestions->values[i].refusal);
    }
    free(suggestions->values);
    free(suggestions->settings);
    free(suggestions);
}

void suggestions_note_write(struct suggestions *suggestions, uint16_t index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(suggestions->dictionary, index, sub);
    if (entry)
        suggestions->values[entry->slot].was_written = true;
    suggestions->has_writes = true;
}

static char *format_setting(const struct entry *entry, const struct value *value)
{
    struct strbuf text = {0};
    if (entry->type == TYPE_VISIBLE_STRING) {
        strbuf_add_bytes(&text, value->bytes, value->size);
    } else if (entry_holds_bytes(entry)) {
        for (size_t i = 0; i < value->size; i++)
            strbuf_addf(&text, "%02X", value->bytes[i]);
    } else if (trace_shows_in_hex(entry) && value->bits > 9) {
        strbuf_addf(&text, "0x%" PRIX64, value->bits);
    } else {
        value_format(entry->type, value, &text);
    }
    return strbuf_take(&text);
}

static void note(struct suggestions *suggestions, const struct entry *entry, const struct value *value,
                 bool is_estimate)
{
    struct known_value *known = &suggestions->values[entry->slot];
    if (known->was_written || (known->entry && (is_estimate || !known->is_estimate)))
        return;
    free(known->text);
    *known = (struct known_value){entry, format_setting(entry, value), is_estimate, false, NULL};
}

void suggestions_note_read(struct suggestions *suggestions, uint16_t index, uint8_t sub, const void *bytes,
                           size_t size, bool differs)
{
    const struct entry *entry = dictionary_find(suggestions->dictionary, index, sub);
    if (!entry || (!entry_holds_bytes(entry) && size != type_info(entry->type)->size) ||
        (!differs && suggestions->has_writes))
        return;
    uint64_t bits = entry_holds_bytes(entry) ? 0 : le_get(bytes, size);
    note(suggestions, entry, &(struct value){.bits = bits, .bytes = bytes, .size = size}, false);
    suggestions->has_differences |= differs;
}

void suggestions_note_estimate(struct suggestions *suggestions, uint16_t index, uint8_t sub, uint64_t number)
{
    const struct entry *entry = dictionary_find(suggestions->dictionary, index, sub);
    if (!entry || !type_is_integer(entry->type) || number > type_mask(entry->type))
        return;
    note(suggestions, entry, &(struct value){.bits = number}, true);
    suggestions->has_differences = true;
}

/* Builds the node with the settings so far, alone on `rig`. */
static struct device *build(const struct suggestions *suggestions, struct rig *rig, struct problem *problem)
{
    const struct planned_node *node = suggestions->node;
    struct device_plan plan = node->device;
    plan.bus = rig_add_bus(rig, "scratch", suggestions->plan->buses[node->bus].bitrate, problem);
    plan.shaft = rig_add_shaft(rig, "scratch", suggestions->plan->shafts[node->shaft].lead, problem);
    plan.settings = suggestions->settings;
    plan.setting_count = suggestions->setting_count;
    return rig_add_device(rig, 0, &plan, problem);
}

static struct rig *new_rig(void)
{
    return rig_new(&(struct reporter){0}, RIG_DEFAULT_SEED);
}

/* Lists the known values that a node with the settings so far does not have. Gives their number. */
static size_t list_missing(struct suggestions *suggestions, struct known_value **missing)
{
    struct problem problem;
    struct rig *rig = new_rig();
    struct device *device = build(suggestions, rig, &problem);
    size_t count = 0;
    for (size_t i = 0; device && i < suggestions->value_count; i++) {
        struct known_value *known = &suggestions->values[i];
        struct value value;
        if (!known->entry || device_read(device, 0, known->entry->index, known->entry->sub, &value, &problem))
            continue;
        char *text = format_setting(known->entry, &value);
        if (strcmp(text, known->text) != 0)
            missing[count++] = known;
        free(text);
    }
    rig_free(rig);
    return count;
}

/* Whether an option can hold the text: --set drops blanks before a value, and a terminal needs it printable.
 */
static bool is_expressible(const char *text)
{
    struct strbuf printable = {0};
    strbuf_add_printable(&printable, text);
    bool is_same = strcmp(strbuf_text(&printable), text) == 0;
    strbuf_free(&printable);
    return is_same && *text != ' ';
}

/* Adds settings for as many of the values as the node takes. If it refuses them together, each half is tried.
 */
static void add_settings(struct suggestions *suggestions, struct known_value **values, size_t count)
{
    size_t before = suggestions->setting_count;
    struct problem problem = {.text = "an option cannot hold this text"};
    bool good = true;
    suggestions->settings = xreallocarray(suggestions->settings, before + count + 1, sizeof(struct setting));
    for (size_t i = 0; i < count; i++) {
        const struct entry *entry = values[i]->entry;
        good &= is_expressible(values[i]->text);
        suggestions->settings[suggestions->setting_count++] =
            (struct setting){.index = entry->index, .sub = entry->sub, .value = values[i]->text};
    }
    struct rig *rig = new_rig();
    good = good && build(suggestions, rig, &problem);
    rig_free(rig);
    if (good)
        return;
    suggestions->setting_count = before;
    if (count == 1) {
        free(values[0]->refusal);
        values[0]->refusal = xstrdup(problem.text);
    } else if (count) {
        add_settings(suggestions, values, count / 2);
        add_settings(suggestions, values + count / 2, count - count / 2);
    }
}

static void print_setting(const struct suggestions *suggestions, const struct setting *setting,
                          const struct findings *findings)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.,_+-/:@";
    bool needs_quotes = setting->value[strspn(setting->value, plain)];
    struct strbuf line = {0};
    strbuf_add(&line, needs_quotes ? "--set '" : "--set ");
    /*
     * --set without a node's name applies to all nodes of the command line, and to none of a configuration.
     * So the name is needed unless this is the command line's only node.
     */
    if (suggestions->plan->node_count > 1 || suggestions->node->section->source)
        strbuf_addf(&line, "%s@", device_name(suggestions->device));
    strbuf_addf(&line, "%04X:%X=", setting->index, setting->sub);
    for (const char *at = setting->value; *at; at++)
        strbuf_addf(&line, *at == '\'' ? "'\\%c'" : "%c", *at);
    strbuf_add(&line, needs_quotes ? "'" : "");
    findings_print(findings, line.data);
    strbuf_free(&line);
}

static void report_missing(const struct suggestions *suggestions, const struct known_value *known,
                           const struct reporter *reporter)
{
    if (known->refusal)
        report(reporter, SEVERITY_NOTICE, "no option fixes %04Xh:%X: %s", known->entry->index,
               known->entry->sub, known->refusal);
    else
        report(reporter, SEVERITY_NOTICE, "no option fixes %04Xh:%X: node %s works this value out by itself",
               known->entry->index, known->entry->sub, device_name(suggestions->device));
}

void suggestions_print(struct suggestions *suggestions, const struct findings *findings,
                       const struct reporter *reporter)
{
    if (!suggestions->has_differences)
        return;
    size_t own = suggestions->setting_count = suggestions->node->device.setting_count;
    suggestions->settings = xcalloc(own + 1, sizeof(struct setting));
    for (size_t i = 0; i < own; i++)
        suggestions->settings[i] = suggestions->node->device.settings[i];

    struct known_value **missing = xcalloc(suggestions->value_count, sizeof(struct known_value *));
    size_t count = list_missing(suggestions, missing);
    for (int pass = 0; count && pass < PASSES; pass++) {
        add_settings(suggestions, missing, count);
        count = list_missing(suggestions, missing);
    }
    for (size_t i = 0; i < count; i++) {
        report_missing(suggestions, missing[i], reporter);
        missing[i]->entry = NULL;
    }
    for (size_t i = own; i < suggestions->setting_count; i++) {
        const struct setting *setting = &suggestions->settings[i];
        if (suggestions->values[dictionary_find(suggestions->dictionary, setting->index, setting->sub)->slot]
                .entry)
            print_setting(suggestions, setting, findings);
    }
    free(missing);
}
