#include "trace/value.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "trace/trace.h"

enum {
    INDEX_COMMUNICATION_END = 0x2000,
};

void trace_node(const struct trace_subject *subject, struct strbuf *out)
{
    strbuf_addf(out, "node %u", subject->id);
    const char *name = subject->device ? device_name(subject->device) : "0";
    bool has_own_name = !isdigit((unsigned char)name[0]) && !strchr(name, '/');
    if (has_own_name) {
        strbuf_add(out, " (");
        strbuf_add_printable(out, name);
        strbuf_add(out, ")");
    }
}

void trace_name(const struct trace_subject *subject, const struct entry *entry, struct strbuf *out)
{
    assert(subject->device);
    struct strbuf name = {0};
    entry_format_name(device_profile(subject->device)->dictionary, entry, &name);
    strbuf_add_printable(out, strbuf_text(&name));
    strbuf_free(&name);
}

bool trace_shows_in_hex(const struct entry *entry)
{
    if (type_info(entry->type)->kind != KIND_UNSIGNED)
        return false;
    if (entry->is_pattern)
        return true;
    if (entry->index == INDEX_ERROR_REGISTER || entry->index == INDEX_SRDO_VALID ||
        (entry->index == INDEX_SRDO_SIGNATURE && entry->sub))
        return true;
    return entry->type == TYPE_U32 && entry->index < INDEX_COMMUNICATION_END &&
           entry->index != INDEX_SYNC_PERIOD;
}

static void add_pattern(const struct entry *entry, uint64_t bits, struct strbuf *out)
{
    bool is_command = entry->index == INDEX_STORE || entry->index == INDEX_RESTORE;
    if (is_command && (bits == SIGNATURE_SAVE || bits == SIGNATURE_LOAD))
        strbuf_add(out, bits == SIGNATURE_SAVE ? "\"save\"" : "\"load\"");
    else
        strbuf_addf(out, "%0*" PRIX64 "h", 2 * type_info(entry->type)->size, bits);
}

void trace_value(const struct trace_subject *subject, const struct entry *entry, const struct value *value,
                 struct strbuf *out)
{
    if (device_describe(subject->device, subject->time, entry, value->bits, out))
        return;
    if (entry->type == TYPE_VISIBLE_STRING) {
        const char *text = (const char *)value->bytes;
        strbuf_add(out, "\"");
        strbuf_add_printable_bytes(out, text, strnlen(text, value->size));
        strbuf_add(out, "\"");
    } else if (trace_shows_in_hex(entry)) {
        add_pattern(entry, value->bits, out);
    } else {
        value_format(entry->type, value, out);
        if (entry->unit) {
            strbuf_add(out, " ");
            strbuf_add_printable(out, entry->unit);
        }
    }
}
