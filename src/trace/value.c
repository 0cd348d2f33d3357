#include "trace/value.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <math.h>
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

void trace_position(const struct trace_subject *subject, int64_t steps, struct strbuf *out)
{
    struct reading reading;
    strbuf_addf(out, "%" PRId64, steps);
    if (!device_reading(subject->device, subject->time, &reading))
        return;
    if (steps == INT32_MAX && reading.highest < INT32_MAX)
        strbuf_add(out, " (invalid)");
    else
        strbuf_addf(out, reading.linear ? " (%.1f mm)" : " (%.2f deg)", (double)steps * fabs(reading.step));
}

void trace_speed(const struct trace_subject *subject, int64_t steps, struct strbuf *out)
{
    struct reading reading;
    strbuf_addf(out, "%" PRId64, steps);
    if (device_reading(subject->device, subject->time, &reading))
        strbuf_addf(out, " (%.1f %s)", (double)steps * fabs(reading.speed_step),
                    reading.linear ? "mm/s" : "rpm");
}

/* Bit 0 is cam 1. */
static void add_cams(uint8_t bits, struct strbuf *out)
{
    strbuf_addf(out, "%02Xh (%s", bits, !bits ? "no cam" : bits & (bits - 1) ? "cams" : "cam");
    for (unsigned cam = 0; cam < CAMS; cam++) {
        if (bits >> cam & 1)
            strbuf_addf(out, " %u%s", cam + 1, bits >> (cam + 1) ? "," : "");
    }
    strbuf_add(out, ")");
}

/* 6508h counts tenths of an hour. */
static void add_operating_time(uint32_t tenths, struct strbuf *out)
{
    if (tenths == UINT32_MAX)
        strbuf_add(out, "FFFFFFFFh (not counted)");
    else
        strbuf_addf(out, "%" PRIu32 " (%" PRIu32 ".%" PRIu32 " h)", tenths, tenths / 10, tenths % 10);
}

/* Adds a value that means something in an encoder's terms. Gives false for any other entry. */
static bool add_measure(const struct trace_subject *subject, const struct entry *entry, uint64_t bits,
                        struct strbuf *out)
{
    switch (entry->application_role) {
    case ENCODER_POSITION:
    case ENCODER_PRESET:
    case ENCODER_OFFSET:
    case ENCODER_AREA_LOW:
    case ENCODER_AREA_HIGH:
    case ENCODER_CAM_LOW:
    case ENCODER_CAM_HIGH:
    case ENCODER_CAM_HYSTERESIS:
    case ENCODER_PRESET_OFFSET:
        trace_position(subject, type_integer(entry->type, bits), out);
        return true;
    case ENCODER_SPEED:
    case ENCODER_SPEED_LOW:
    case ENCODER_SPEED_HIGH:
        trace_speed(subject, type_integer(entry->type, bits), out);
        return true;
    case ENCODER_CAM_STATE:
    case ENCODER_CAM_ENABLE:
    case ENCODER_CAM_POLARITY:
        add_cams((uint8_t)bits, out);
        return true;
    case ENCODER_OPERATING_TIME:
        add_operating_time((uint32_t)bits, out);
        return true;
    default:
        return false;
    }
}

bool trace_shows_in_hex(const struct entry *entry)
{
    if (type_info(entry->type)->kind != KIND_UNSIGNED)
        return false;
    switch (entry->application_role) {
    case ENCODER_OPERATING:
    case ENCODER_AREA_STATE:
    case ENCODER_ALARMS:
    case ENCODER_WARNINGS:
    case ENCODER_SAFETY_VALID:
    case ENCODER_SAFETY_SIGNATURE:
        return true;
    default:
        break;
    }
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
    enum type_kind kind = type_info(entry->type)->kind;
    if (entry->type == TYPE_VISIBLE_STRING) {
        const char *text = (const char *)value->bytes;
        strbuf_add(out, "\"");
        strbuf_add_printable_bytes(out, text, strnlen(text, value->size));
        strbuf_add(out, "\"");
    } else if (trace_shows_in_hex(entry)) {
        add_pattern(entry, value->bits, out);
    } else if (kind == KIND_REAL || kind == KIND_BYTES || !add_measure(subject, entry, value->bits, out)) {
        value_format(entry->type, value, out);
        if (entry->unit) {
            strbuf_add(out, " ");
            strbuf_add_printable(out, entry->unit);
        }
    }
}

void trace_describe_value(struct device *device, nanos now, const struct entry *entry,
                          const struct value *value, struct strbuf *out)
{
    trace_value(&(struct trace_subject){.device = device, .time = now}, entry, value, out);
}
