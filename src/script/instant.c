#include "script/instant.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "canopen/predefined.h"
#include "canopen/traits.h"
#include "rig/bus.h"
#include "rig/program_faults.h"
#include "script/time_text.h"

/* On a real clock, a frame may come this much later than in the undisturbed run. */
#define REAL_CLOCK_MARGIN SECOND

enum {
    SDO_ADDRESS_BYTES = 4, /* the command, the index and the sub-index */
};

struct pattern_tally {
    char *pattern;
    uint64_t counts[FRAME_SIDES];
};

/* Returns how many leading bytes identify what a frame with this id is for. */
static size_t identifying_bytes(uint32_t id, uint8_t first_byte)
{
    /* CiA 301, 7.2.4.3: these command specifiers begin or abort a transfer. The others carry segments. */
    unsigned specifier = first_byte >> 5;
    if (cob_is_of_node(id, COB_SDO_REQUEST))
        return specifier == 1 || specifier == 2 || specifier == 4 ? SDO_ADDRESS_BYTES : 1;
    if (cob_is_of_node(id, COB_SDO_REPLY))
        return specifier >= 2 && specifier <= 4 ? SDO_ADDRESS_BYTES : 1;
    if (id == COB_NMT || cob_is_of_node(id, COB_EMCY))
        return 2;
    return cob_is_of_node(id, COB_HEARTBEAT) || cob_is_lss(id);
}

void instant_add_pattern(const char *bus, const struct frame *frame, struct strbuf *out)
{
    uint32_t id = frame->id & ~FRAME_REMOTE;
    size_t identifying = identifying_bytes(id, frame->data[0]);
    strbuf_addf(out, "%s%s%0*" PRIX32 "#", bus ? bus : "", bus ? "/" : "", id & FRAME_EXTENDED ? 8 : 3,
                id & FRAME_EXTENDED_MASK);
    if (identifying && frame->id & FRAME_REMOTE) {
        strbuf_add(out, "R");
        return;
    }
    for (size_t i = 0; i < min_size(identifying, frame->length); i++)
        strbuf_addf(out, "%02X", frame->data[i]);
    if (frame->length >= identifying)
        strbuf_add(out, "*");
}

void instant_add_line(enum frame_side side, const char *pattern, uint64_t number, nanos limit,
                      struct strbuf *out)
{
    strbuf_addf(out, "wait until just %s frame %s", side == FRAME_JUST_BEFORE ? "before" : "after", pattern);
    if (number > 1)
        strbuf_addf(out, " number %" PRIu64, number);
    strbuf_addf(out, " within %s", time_text_for_command(limit).text);
}

/* Takes ownership of the line. */
static void add_instant(struct instant_survey *survey, nanos time, struct strbuf *line)
{
    survey->has_too_many |= survey->count == INSTANTS_MAX;
    if (!survey->has_too_many)
        *ARRAY_APPEND(survey->instants, survey->count) = (struct instant){strbuf_take(line), time};
    strbuf_free(line);
}

static void add_wait(struct instant_survey *survey, nanos time)
{
    struct strbuf line = {0};
    strbuf_addf(&line, "wait %s", time_text_for_command(time).text);
    add_instant(survey, time, &line);
}

/* Adds the steps up to the present, and returns that time. */
static nanos add_steps(struct instant_survey *survey)
{
    nanos time = rig_now(survey->watch.rig) - survey->began;
    for (; survey->next_step <= time && !survey->has_too_many;
         survey->next_step = after(survey->next_step, survey->step))
        add_wait(survey, survey->next_step);
    return time;
}

static void on_seen(void *context, enum frame_side side, const struct bus *bus, const struct frame *frame,
                    uint64_t serial)
{
    (void)serial;
    struct instant_survey *survey = context;
    nanos time = add_steps(survey);
    if (survey->has_too_many)
        return;
    struct strbuf text = {0};
    instant_add_pattern(rig_bus_count(survey->watch.rig) > 1 ? bus_name(bus) : NULL, frame, &text);
    struct pattern_tally *tally = name_index_find(&survey->tally_index, text.data);
    if (!tally) {
        tally = *ARRAY_APPEND(survey->tallies, survey->tally_count) = xcalloc(1, sizeof *tally);
        tally->pattern = strbuf_take(&text);
        name_index_add(&survey->tally_index, tally->pattern, tally);
    }
    strbuf_clear(&text);
    instant_add_line(side, tally->pattern, ++tally->counts[side], survey->limit, &text);
    add_instant(survey, time, &text);
}

void instant_survey_start(struct instant_survey *survey, struct rig *rig, nanos window, nanos step,
                          uint64_t past)
{
    *survey = (struct instant_survey){
        .watch = {.rig = rig, .seen = on_seen, .context = survey},
        .began = rig_now(rig),
        .limit = after(window, program_mode(rig) == PROGRAM_VIRTUAL_TIME ? 0 : REAL_CLOCK_MARGIN),
        .step = step,
        .next_step = step == NEVER ? NEVER : 0,
    };
    frame_watch_start(&survey->watch, past);
}

void instant_survey_end(struct instant_survey *survey)
{
    frame_watch_stop(&survey->watch);
    add_steps(survey);
    if (!survey->count)
        add_wait(survey, 0);
}

void instant_survey_clear(struct instant_survey *survey)
{
    frame_watch_stop(&survey->watch);
    for (size_t i = 0; i < survey->count; i++)
        free(survey->instants[i].line);
    for (size_t i = 0; i < survey->tally_count; i++) {
        free(survey->tallies[i]->pattern);
        free(survey->tallies[i]);
    }
    free(survey->instants);
    free(survey->tallies);
    name_index_clear(&survey->tally_index);
    *survey = (struct instant_survey){0};
}
