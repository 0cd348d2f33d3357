#include "device/encoder/status.h"

#include <inttypes.h>
#include <math.h>

#include "device/encoder/state.h"

static bool read_if_on(struct encoder *encoder, nanos now, struct reading *reading)
{
    if (node_state(encoder->node) == NMT_OFF)
        return false;
    encoder_reading(encoder, now, reading);
    return true;
}

static void add_position(struct encoder *encoder, nanos now, int64_t steps, struct strbuf *out)
{
    struct reading reading;
    strbuf_addf(out, "%" PRId64, steps);
    if (!read_if_on(encoder, now, &reading))
        return;
    if (steps == INT32_MAX && reading.highest < INT32_MAX)
        strbuf_add(out, " (invalid)");
    else
        strbuf_addf(out, reading.linear ? " (%.1f mm)" : " (%.2f deg)", (double)steps * fabs(reading.step));
}

static void add_speed(struct encoder *encoder, nanos now, int64_t steps, struct strbuf *out)
{
    struct reading reading;
    strbuf_addf(out, "%" PRId64, steps);
    if (read_if_on(encoder, now, &reading))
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

bool encoder_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out)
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
        add_position(state, now, type_integer(entry->type, bits), out);
        return true;
    case ENCODER_SPEED:
    case ENCODER_SPEED_LOW:
    case ENCODER_SPEED_HIGH:
        add_speed(state, now, type_integer(entry->type, bits), out);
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

void encoder_measure(void *state, nanos now, struct class_measure *measure)
{
    struct reading reading;
    encoder_reading(state, now, &reading);
    *measure = (struct class_measure){reading.position, reading.step,   reading.speed,  reading.speed_step,
                                      reading.linear,   reading.lowest, reading.highest};
}

static json_t *work_areas(const struct reading *reading)
{
    json_t *areas = json_array();
    for (int i = 0; i < WORK_AREAS; i++) {
        const struct work_area *area = &reading->areas[i];
        if (area->on)
            json_array_append_new(areas, json_pack("{si sI sI}", "number", i + 1, "low",
                                                   (json_int_t)area->low, "high", (json_int_t)area->high));
    }
    return areas;
}

static json_t *enabled_cams(const struct reading *reading)
{
    json_t *cams = json_array();
    for (size_t i = 0; i < reading->cam_count; i++) {
        const struct cam_reading *cam = &reading->cams[i];
        if (cam->enabled)
            json_array_append_new(cams, json_pack("{si sI sI sI sb sb}", "number", (int)i + 1, "low",
                                                  (json_int_t)cam->low, "high", (json_int_t)cam->high,
                                                  "hysteresis", (json_int_t)cam->hysteresis, "inverted",
                                                  cam->inverted, "output", cam->output));
    }
    return cams;
}

static json_t *reading_state(const struct reading *reading)
{
    json_t *state =
        json_pack("{sI sI sI so sb sI so so}", "position", (json_int_t)reading->position, "lowest",
                  (json_int_t)reading->lowest, "highest", (json_int_t)reading->highest, "step",
                  json_finite(reading->step), "linear", reading->linear, "speed", (json_int_t)reading->speed,
                  "speedStep", json_finite(reading->speed_step), "areas", work_areas(reading));
    if (reading->cam_count)
        json_object_set_new(state, "cams", enabled_cams(reading));
    return state;
}

void encoder_status_json(void *state, nanos now, bool for_panel, json_t *node)
{
    struct reading reading;
    if (for_panel && read_if_on(state, now, &reading))
        json_object_set_new(node, "reading", reading_state(&reading));
}
