#include "canopen/remarks.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/node_state.h"

void node_remark(struct node *node, enum severity severity, const char *format, ...)
{
    char text[sizeof(struct problem)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    node->ports.remark(node->ports.context, severity, text);
}

static bool names_bitrate(const char *name)
{
    static const char *const words[] = {"baud",     "bitrate",          "bittiming",
                                        "datarate", "transmissionrate", "transferrate",
                                        "canspeed", "busspeed"};
    struct strbuf letters = {0};
    for (; *name; name++)
        if (isalpha((unsigned char)*name))
            strbuf_addf(&letters, "%c", tolower((unsigned char)*name));
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        found |= strstr(strbuf_text(&letters), words[i]) != NULL;
    strbuf_free(&letters);
    return found;
}

/* Appends a profile's line that gives the entry a role. */
static void format_binding(const struct entry *entry, const char *role, struct strbuf *out)
{
    strbuf_addf(out, "objects = ({ index = 0x%04X; ", entry->index);
    if (entry->sub)
        strbuf_addf(out, "entries = ({ sub = %u; role = \"%s\"; }); });", entry->sub, role);
    else
        strbuf_addf(out, "role = \"%s\"; });", role);
}

static void remark_bitrate(struct node *node, const struct entry *entry, const char *name)
{
    struct strbuf lines = {0};
    strbuf_add(&lines, "canopen = { bitrate_codes = [");
    for (size_t i = 0; i < node->traits->bitrate_count; i++)
        strbuf_addf(&lines, "%s\"%uk\"", i ? ", " : "", node->traits->bitrates[i] / 1000);
    strbuf_add(&lines, "]; }; ");
    format_binding(entry, dictionary_role_name(ROLE_BITRATE), &lines);
    node_remark(
        node, SEVERITY_NOTICE,
        "%04Xh:%X (%.120s) looks like the bit rate, but only holds a value. To bind it, write a profile with "
        "this device as its base and these lines, with the manual's rates from code 0 on: %s",
        entry->index, entry->sub, name, strbuf_text(&lines));
    strbuf_free(&lines);
}

static void remark_standard(struct node *node, const struct entry *entry, const char *name)
{
    if (node->advice && entry->index >= 0x6000) {
        node_remark(node, SEVERITY_NOTICE, "%04Xh:%X (%.120s) only holds a value. %s", entry->index,
                    entry->sub, name, node->advice);
        return;
    }
    struct strbuf line = {0};
    format_binding(entry, "ROLE", &line);
    node_remark(node, SEVERITY_NOTICE,
                "%04Xh:%X (%.120s) only holds a value: what it does on the real device is not simulated. If "
                "a role in profiles.md fits, a profile with this device as its base binds it with: %s",
                entry->index, entry->sub, name, strbuf_text(&line));
    strbuf_free(&line);
}

static bool was_remarked(const struct node *node, uint16_t index)
{
    for (size_t i = 0; i < node->remarked_count; i++)
        if (node->remarked[i] == index)
            return true;
    return false;
}

void remarks_written(struct node *node, const struct entry *entry)
{
    if (!entry->inert || was_remarked(node, entry->index))
        return;
    struct strbuf name = {0};
    entry_format_name(node->dictionary, entry, &name);
    bool is_standard = entry->index < 0x2000 || entry->index >= 0x6000;
    bool is_bitrate = !is_standard && !node->roles[ROLE_BITRATE]->index && type_is_integer(entry->type) &&
                      names_bitrate(strbuf_text(&name));
    if (is_standard)
        remark_standard(node, entry, strbuf_text(&name));
    else if (is_bitrate)
        remark_bitrate(node, entry, strbuf_text(&name));
    if (is_standard || is_bitrate)
        *ARRAY_APPEND(node->remarked, node->remarked_count) = entry->index;
    strbuf_free(&name);
}
