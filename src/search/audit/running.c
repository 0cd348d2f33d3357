#include "search/audit/running.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/protocol.h"

enum {
    CHANGES_MAX = 8, /* a bit that changes more often belongs to a counter or a position */
    NO_BYTE = -1,
};

/* One byte of one of the master's frames. */
struct frame_byte {
    const struct record_frame *like;
    unsigned byte;
};

static bool has_place(const struct record_frame *heard, struct frame_byte place)
{
    return record_is_from_master(heard) && heard->frame.id == place.like->frame.id &&
           heard->bus == place.like->bus && heard->frame.length > place.byte;
}

/* Returns the last frame with that byte, up to a time; or NULL. */
static const struct record_frame *last_frame(const struct record *record, struct frame_byte place, nanos time)
{
    const struct record_frame *last = NULL;
    for (size_t i = 0; i < record->frame_count && record->frames[i].time <= time; i++)
        last = has_place(&record->frames[i], place) ? &record->frames[i] : last;
    return last;
}

static int byte_at(const struct record *record, struct frame_byte place, nanos time)
{
    const struct record_frame *last = last_frame(record, place, time);
    return last ? last->frame.data[place.byte] : NO_BYTE;
}

/* Returns the bits that change at most so often in the span. */
static uint8_t stable_bits(const struct record *record, struct frame_byte place, struct time_span span,
                           unsigned most)
{
    unsigned changes[8] = {0};
    int last = NO_BYTE;
    for (size_t i = 0; i < record->frame_count && record->frames[i].time <= span.to; i++) {
        const struct record_frame *heard = &record->frames[i];
        if (!has_place(heard, place))
            continue;
        for (unsigned bit = 0; bit < 8 && last != NO_BYTE && heard->time > span.from; bit++)
            changes[bit] += (unsigned)(last ^ heard->frame.data[place.byte]) >> bit & 1;
        last = heard->frame.data[place.byte];
    }
    unsigned stable = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        stable |= changes[bit] <= most ? 1U << bit : 0;
    return (uint8_t)stable;
}

static bool is_candidate(const struct record_frame *heard)
{
    return record_is_from_master(heard) && record_id_is_for_data(heard->frame.id);
}

/* When the last node has been started, or the master has sent its first data. */
static nanos start_time(const struct model *model, const struct record *reference)
{
    nanos start = model->setup_ends[model->scenario->setup_count];
    for (size_t i = 0; i < reference->timeline->entry_count; i++) {
        const struct timeline_entry *entry = &reference->timeline->entries[i];
        if (entry->kind == TIMELINE_STATE && entry->time < reference->end * 3 / 4)
            start = later(start, entry->time);
    }
    for (size_t i = 0; i < reference->frame_count; i++)
        if (is_candidate(&reference->frames[i]))
            return later(start, reference->frames[i].time);
    return start;
}

/* Returns the last time at which a bit of the byte that seldom changes is set for the first time. */
static nanos settling_time(const struct record *reference, struct frame_byte place)
{
    uint8_t stable = stable_bits(reference, place, (struct time_span){0, reference->end}, 2);
    unsigned seen = 0;
    nanos time = 0;
    for (size_t i = 0; i < reference->frame_count && reference->frames[i].time < reference->end * 3 / 4;
         i++) {
        const struct record_frame *heard = &reference->frames[i];
        if (has_place(heard, place) && heard->frame.data[place.byte] & stable & ~seen) {
            seen |= heard->frame.data[place.byte];
            time = heard->time;
        }
    }
    return time;
}

nanos running_fault_time(const struct model *model, const struct record *reference, bool is_early)
{
    nanos time = start_time(model, reference);
    size_t count;
    const struct record_frame **ids = record_list_ids(reference, 0, &count);
    for (size_t i = 0; i < count && !is_early; i++)
        for (unsigned byte = 0; is_candidate(ids[i]) && byte < FRAME_BYTES; byte++)
            time = later(time, settling_time(reference, (struct frame_byte){ids[i], byte}));
    free(ids);
    return (time / MILLISECOND + 300) * MILLISECOND;
}

static bool has_fallen_silent(const struct record *record, struct frame_byte place, nanos time, nanos period)
{
    const struct record_frame *last = last_frame(record, place, time);
    return period && last && time - last->time > 5 * period;
}

/* What the runs with faults show of one byte. */
struct byte_evidence {
    uint8_t steady; /* the bits that stay as they are in the reference run */
    uint8_t value;
    uint8_t stopped; /* those that a fault of a running master has changed */
    uint8_t dead;    /* those that differ with dead nodes */
    unsigned stop_count;
    uint8_t cleared; /* the set bits that each of those changes has cleared */
    unsigned silence_count;
    bool is_absent_when_dead;
    bool has_exited;
    nanos period;
};

static struct byte_evidence weigh(const struct running_evidence *evidence, struct frame_byte place)
{
    const struct record *reference = evidence->reference;
    nanos end = evidence->fault_time + evidence->window;
    int value = byte_at(reference, place, evidence->fault_time);
    struct byte_evidence seen = {0};
    if (value == NO_BYTE)
        return seen;
    seen.steady = stable_bits(reference, place, (struct time_span){evidence->fault_time, end}, 0) &
                  stable_bits(reference, place, (struct time_span){0, reference->end}, CHANGES_MAX);
    seen.value = (uint8_t)value;
    seen.cleared = seen.value & seen.steady;
    seen.period = record_period(reference, place.like, evidence->fault_time);
    for (size_t i = 0; i < COUNT_OF(evidence->stops); i++) {
        int last = byte_at(evidence->stops[i], place, end);
        unsigned changed = last == NO_BYTE ? 0 : (unsigned)(last ^ value) & seen.steady;
        seen.stopped |= (uint8_t)changed;
        seen.stop_count += changed != 0;
        seen.cleared &= (uint8_t)(changed ? changed : UINT8_MAX);
        seen.has_exited |= evidence->stops[i]->test->program.fate == PROGRAM_EXITED;
        seen.silence_count += !changed && has_fallen_silent(evidence->stops[i], place, end, seen.period);
    }
    int dead = byte_at(evidence->dead, place, end);
    seen.is_absent_when_dead = dead == NO_BYTE;
    seen.dead = dead == NO_BYTE ? 0 : (uint8_t)((dead ^ value) & seen.steady);
    return seen;
}

/* A master cannot run before its nodes have booted. So bits that have the value by then mean something else.
 */
static bool holds_at_first(const struct record *reference, struct frame_byte place,
                           const struct running_guess *guess)
{
    for (size_t i = 0; i < reference->frame_count; i++) {
        const struct record_frame *heard = &reference->frames[i];
        if (heard->sender == TIMELINE_FROM_NODE && !record_is_boot_up(heard))
            return false;
        if (has_place(heard, place))
            return (heard->frame.data[place.byte] & guess->mask) == guess->value;
    }
    return false;
}

/* Whether the bits take their value several times during the start, as those of a rising number do. */
static bool flickers(const struct running_evidence *evidence, struct frame_byte place, uint8_t mask,
                     uint8_t value)
{
    const struct record *reference = evidence->reference;
    unsigned count = 0;
    bool held = false;
    for (size_t i = 0; i < reference->frame_count && reference->frames[i].time <= evidence->fault_time; i++)
        if (has_place(&reference->frames[i], place)) {
            bool holds = !((reference->frames[i].frame.data[place.byte] ^ value) & mask);
            count += holds && !held;
            held = holds;
        }
    return count > 1;
}

static struct running_guess guess_from(const struct running_evidence *evidence, struct frame_byte place)
{
    const struct record *reference = evidence->reference;
    struct byte_evidence seen = weigh(evidence, place);
    struct running_guess guess = {.like = *place.like, .byte = place.byte, .mask = seen.stopped | seen.dead};
    bool is_stable = stable_bits(reference, place, (struct time_span){0, reference->end}, 4) == UINT8_MAX;
    uint8_t lasting =
        stable_bits(reference, place, (struct time_span){evidence->fault_time, reference->end}, 0);
    if (!seen.stopped && seen.silence_count && (seen.dead || seen.is_absent_when_dead || seen.has_exited) &&
        is_stable) {
        guess.mask = seen.dead ? seen.dead : seen.value & lasting;
        guess.age = later(5 * seen.period, 20 * MILLISECOND);
    }
    bool has_ones = guess.mask & seen.value;
    bool is_one_bit = !(guess.mask & (guess.mask - 1));
    bool does_last = (guess.mask & lasting) == guess.mask;
    /* Several bits may be the number of a state, which has other values that no run has shown yet. */
    if (!is_one_bit || !has_ones)
        guess.mask |= guess.mask ? seen.steady & lasting : 0;
    if (flickers(evidence, place, guess.mask, seen.value))
        guess.mask |= lasting;
    guess.value = seen.value & guess.mask;
    guess.cleared = seen.cleared & seen.stopped;
    if (!guess.mask || (!has_ones && holds_at_first(reference, place, &guess)))
        return (struct running_guess){0};
    /* The upper bits of a position also differ when the nodes are off, but they change later in the run. */
    if (!seen.stopped && (!does_last || (!is_stable && !is_one_bit)))
        return (struct running_guess){0};
    guess.is_sure = has_ones && seen.stopped && does_last;
    guess.rank = 1 + (unsigned)(seen.stopped != 0) * 128 + (unsigned)has_ones * 64 + seen.stop_count * 16 +
                 (unsigned)does_last * 8 + (unsigned)(seen.dead || seen.is_absent_when_dead) * 4 +
                 (unsigned)is_stable * 2 + (unsigned)!flickers(evidence, place, guess.mask, seen.value);
    return guess;
}

void running_improve_guess(const struct running_evidence *evidence, struct running_guess *best)
{
    size_t count;
    const struct record_frame **ids = record_list_ids(evidence->reference, 0, &count);
    for (size_t i = 0; i < count; i++)
        for (unsigned byte = 0; is_candidate(ids[i]) && byte < FRAME_BYTES; byte++) {
            struct running_guess guess = guess_from(evidence, (struct frame_byte){ids[i], byte});
            if (guess.rank > best->rank)
                *best = guess;
        }
    free(ids);
}

bool running_take_guess(struct model *model, const struct running_guess *guess)
{
    if (!guess->rank)
        return false;
    struct strbuf id = {0};
    struct strbuf field = {0};
    struct strbuf rest = {0};
    model_add_id(model, guess->like.bus, guess->like.frame.id, &id);
    strbuf_addf(&field, "frame %s u8@%u", id.data, guess->byte);
    if (guess->mask != UINT8_MAX)
        strbuf_addf(&field, " & 0x%02X", guess->mask);
    strbuf_addf(&rest, guess->value < 10 ? "== %u" : "== 0x%02X", guess->value);
    if (guess->age)
        strbuf_addf(&rest, " and frame %s age < %jdms", id.data, (intmax_t)(guess->age / MILLISECOND));
    model->run_frame = guess->like;
    model->run_byte = guess->byte;
    model->run_flags = guess->age ? 0 : guess->cleared;
    model->running_source = guess->age ? RUNNING_FRAME : RUNNING_BITS;
    model->running = xasprintf("%s %s", field.data, rest.data);
    model->running_lines =
        xasprintf("signal run_bits = %s\ncondition running = run_bits %s\n", field.data, rest.data);
    strbuf_free(&id);
    strbuf_free(&field);
    strbuf_free(&rest);
    return true;
}

/* Takes ownership of the condition, and frees `subject`, which it was made from. Returns true. */
static bool take_condition(struct model *model, char *condition, struct strbuf *subject)
{
    model->running = condition;
    model->running_lines = xasprintf("condition running = %s\n", condition);
    strbuf_free(subject);
    return true;
}

bool running_take_drives(struct model *model, const struct record *reference)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < model->node_count; i++)
        if (record_find_mark(reference, "@enabled %zu", i))
            strbuf_addf(&names, "%s%s", names.length ? "," : "", model->nodes[i].name);
    if (!names.length)
        return false;
    model->running_source = RUNNING_DRIVES;
    return take_condition(model, xasprintf("node %s drive enabled", names.data), &names);
}

bool running_take_none(struct model *model)
{
    struct strbuf names = {0};
    model->running_source = RUNNING_NONE;
    for (size_t i = 0; i < model->node_count; i++)
        if (model->nodes[i].is_started)
            strbuf_addf(&names, "%s%s", names.length ? "," : "", model->nodes[i].name);
    if (names.length)
        return take_condition(model, xasprintf("node %s state operational", names.data), &names);
    const struct model_node *node = model->nodes;
    while (node < model->nodes + model->node_count && !node->polled_data)
        node++;
    if (node == model->nodes + model->node_count)
        return false;
    model_add_id(model, node->bus, COB_SDO_REQUEST + node->id, &names);
    return take_condition(model, xasprintf("frame %s u16@1 == 0x%04X", names.data, node->polled_data >> 8),
                          &names);
}
