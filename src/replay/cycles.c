#include "replay/cycles.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "canopen/node.h"

/* The coarsest clock of the programs that write captures. */
#define CLOCK_STEP (10 * MILLISECOND)

enum {
    WINDOW = 64,          /* intervals that are judged together */
    TOLERANCE_PARTS = 50, /* a period may be off by one part in this many */
    SRDO_REFRESH_TIME = 2,
    LASTING_FRAMES = 5, /* a difference in fewer frames in a row may come from timing or from lost frames */
};

/* How the node is set up to send a frame. When any of this changes, the frames so far are judged. */
struct cycle_setup {
    bool is_heartbeat;
    bool exists;  /* else the real device sends a PDO that the node lacks */
    bool is_sent; /* in the node's present state */
    bool is_sent_on_change;
    enum channel_kind kind;
    unsigned number;
    uint8_t length;
    uint8_t transmission_type;
    nanos period; /* of its timer, or 0 */
};

/* What one side has sent in the window that is being collected. */
struct cycle_window {
    uint64_t count;
    bool data_changes;
    struct frame last_frame;
    nanos last_time;
    nanos intervals[WINDOW];
    size_t interval_count;
};

struct cycle {
    uint32_t frame_id;
    struct cycle_setup setup;
    struct cycle_window sides[SIDE_COUNT];
    unsigned line; /* of the window's first frame */
    /* Each difference is reported once for each setup. */
    bool period_was_reported;
    uint16_t reported_lengths;
    /* The device's last frame, and how many frames the node has sent since then. */
    unsigned last_real_line;
    nanos last_real_time;
    uint64_t simulated_since;
};

/* Heartbeats in a row in which the device is in another NMT state than the node. */
struct state_difference {
    unsigned count;
    unsigned line; /* of the first one */
    uint8_t real;
    enum nmt_state simulated;
};

struct cycles {
    struct device *device;
    struct suggestions *suggestions;
    struct findings *findings;
    struct cycle *items;
    size_t count;
    nanos last_real_time; /* of any of the items */
    struct state_difference state;
    bool has_reported_period;
};

struct cycles *cycles_new(struct device *device, struct suggestions *suggestions, struct findings *findings)
{
    struct cycles *cycles = xcalloc(1, sizeof *cycles);
    *cycles = (struct cycles){.device = device, .suggestions = suggestions, .findings = findings};
    return cycles;
}

void cycles_free(struct cycles *cycles)
{
    free(cycles->items);
    free(cycles);
}

bool cycles_find_pdo(const struct node *node, uint32_t frame_id, struct channel *channel)
{
    for (size_t cursor = 0; node_next_channel(node, &cursor, channel);) {
        bool is_pdo = channel->kind == CHANNEL_TPDO || channel->kind == CHANNEL_SRDO ||
                      channel->kind == CHANNEL_SRDO_INVERTED;
        if (is_pdo && channel->transmits && channel->frame_id == frame_id)
            return true;
    }
    return false;
}

static uint64_t number_of(const struct node *node, unsigned index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(node_dictionary(node), (uint16_t)index, sub);
    return entry && !entry_holds_bytes(entry) ? node_get(node, entry) : 0;
}

bool cycles_has_heartbeat(const struct cycles *cycles)
{
    return number_of(device_node(cycles->device), INDEX_HEARTBEAT_TIME, 0) != 0;
}

/* With a repeat counter, the number of frames depends on whether the position changes. */
static bool has_repeat_counter(const struct node *node, unsigned number)
{
    const struct dictionary *dictionary = node_dictionary(node);
    for (size_t i = 0; number <= 2 && i < dictionary_slot_count(dictionary); i++) {
        const struct entry *entry = dictionary_slots(dictionary)[i].entry;
        if (entry->role == (number == 1 ? ROLE_TPDO1_REPEAT : ROLE_TPDO2_REPEAT))
            return node_get(node, entry) != 0;
    }
    return false;
}

static struct cycle_setup setup_of(const struct device *device, uint32_t frame_id)
{
    const struct node *node = device_node(device);
    struct channel channel;
    if (frame_id == COB_HEARTBEAT + (uint32_t)node_id(node))
        return (struct cycle_setup){.is_heartbeat = true,
                                    .exists = true,
                                    .is_sent = true,
                                    .length = 1,
                                    .period = (nanos)number_of(node, INDEX_HEARTBEAT_TIME, 0) * MILLISECOND};
    if (!cycles_find_pdo(node, frame_id, &channel))
        return (struct cycle_setup){0};
    struct cycle_setup setup = {.exists = true,
                                .is_sent = node_state(node) == NMT_OPERATIONAL,
                                .kind = channel.kind,
                                .number = channel.number,
                                .length = channel.length,
                                .period = channel.period};
    if (channel.kind != CHANNEL_TPDO)
        return setup;
    uint8_t type = setup.transmission_type =
        (uint8_t)number_of(node, INDEX_TPDO + channel.number - 1, PDO_TYPE);
    bool is_event =
        type == TRANSMIT_PROFILE_EVENT || (type == TRANSMIT_MANUFACTURER_EVENT && !channel.period);
    setup.is_sent_on_change =
        type == TRANSMIT_ACYCLIC || (is_event && device_profile(device)->traits.pdo_on_change);
    return setup;
}

static bool is_same_setup(const struct cycle_setup *a, const struct cycle_setup *b)
{
    return a->exists == b->exists && a->is_sent == b->is_sent && a->number == b->number &&
           a->length == b->length && a->transmission_type == b->transmission_type && a->period == b->period;
}

static int compare_times(const void *first, const void *second)
{
    const nanos *a = first;
    const nanos *b = second;
    return (*a > *b) - (*a < *b);
}

/*
 * Gives the mean of the intervals near the median, which leaves out pauses and lost frames; or 0 if there are
 * too few. `error` grows by how far the jitter may have moved that mean.
 */
static nanos measure_period(struct cycle_window *window, nanos *error)
{
    if (window->interval_count < 2)
        return 0;
    qsort(window->intervals, window->interval_count, sizeof(nanos), compare_times);
    const nanos *first = window->intervals;
    const nanos *last = first + window->interval_count - 1;
    nanos median = first[window->interval_count / 2];
    while (*first < median / 2 - CLOCK_STEP)
        first++;
    while (*last > median + later(median / 2, CLOCK_STEP))
        last--;
    nanos sum = 0;
    for (const nanos *interval = first; interval <= last; interval++)
        sum += *interval;
    *error += (*last - *first) / (last - first + 1);
    return sum / (last - first + 1);
}

static void add_name(const struct cycle *cycle, struct strbuf *out)
{
    const struct cycle_setup *setup = &cycle->setup;
    if (setup->is_heartbeat)
        strbuf_add(out, "heartbeat");
    else if (!setup->exists)
        strbuf_addf(out, "PDO on %03" PRIX32 "h", cycle->frame_id);
    else
        strbuf_addf(out, "%s%u%s", setup->kind == CHANNEL_TPDO ? "TPDO" : "SRDO", setup->number,
                    setup->kind == CHANNEL_SRDO_INVERTED ? " inverted" : "");
}

static void add_rate(const struct cycle_window *window, nanos period, struct strbuf *out)
{
    if (period)
        strbuf_addf(out, "it every %.1f ms", (double)period / MILLISECOND);
    else if (window->count)
        strbuf_addf(out, "it %" PRIu64 " time%s", window->count, window->count == 1 ? "" : "s");
    else
        strbuf_add(out, "none");
}

/* Timers are mostly set to round numbers, so a period within 1% of one is taken for it. */
static uint64_t in_milliseconds(nanos period)
{
    nanos unit = 100 * MILLISECOND;
    while (unit > MILLISECOND && llabs((period + unit / 2) / unit * unit - period) > period / 100)
        unit /= 10;
    return (uint64_t)((period + unit / 2) / unit * unit / MILLISECOND);
}

static void suggest_period(const struct cycles *cycles, const struct cycle_setup *setup, nanos period)
{
    const struct dictionary *dictionary = node_dictionary(device_node(cycles->device));
    uint16_t index = (uint16_t)((setup->kind == CHANNEL_TPDO ? INDEX_TPDO : INDEX_SRDO) + setup->number - 1);
    uint8_t sub = setup->kind == CHANNEL_TPDO ? PDO_EVENT_TIMER : SRDO_REFRESH_TIME;
    const struct slot *slots = dictionary_slots(dictionary);
    for (size_t i = 0; index == INDEX_TPDO && i < dictionary_slot_count(dictionary); i++) {
        if (slots[i].entry->role == ROLE_TPDO1_TIMER) {
            index = slots[i].entry->index;
            sub = slots[i].entry->sub;
        }
    }
    if (setup->is_heartbeat) {
        index = INDEX_HEARTBEAT_TIME;
        sub = 0;
    }
    if (setup->kind != CHANNEL_TPDO || setup->transmission_type >= TRANSMIT_MANUFACTURER_EVENT)
        suggestions_note_estimate(cycles->suggestions, index, sub, in_milliseconds(period));
}

static void report_period(struct cycles *cycles, struct cycle *cycle, const nanos periods[SIDE_COUNT])
{
    struct strbuf text = {0};
    add_name(cycle, &text);
    strbuf_add(&text, ": the device sends ");
    add_rate(&cycle->sides[SIDE_REAL], periods[SIDE_REAL], &text);
    strbuf_add(&text, "; encsim sends ");
    add_rate(&cycle->sides[SIDE_SIMULATED], periods[SIDE_SIMULATED], &text);
    if (cycle->setup.exists && !cycle->setup.is_sent)
        strbuf_add(&text, ", since it is not Operational; a device that starts by itself needs --autostart");
    findings_add(cycles->findings, cycle->line, cycles->device, text.data);
    strbuf_free(&text);
    cycle->period_was_reported = cycles->has_reported_period = true;
    if (cycle->setup.exists && (periods[SIDE_REAL] || !cycle->sides[SIDE_REAL].count))
        suggest_period(cycles, &cycle->setup, periods[SIDE_REAL]);
}

/* Timers are compared by their periods. Frames that answer a SYNC or a request are compared by their number.
 */
static void judge(struct cycles *cycles, struct cycle *cycle)
{
    struct cycle_window *real = &cycle->sides[SIDE_REAL];
    struct cycle_window *simulated = &cycle->sides[SIDE_SIMULATED];
    const struct cycle_setup *setup = &cycle->setup;
    nanos error = 0;
    nanos periods[SIDE_COUNT] = {measure_period(real, &error), measure_period(simulated, &error)};
    bool has_timer = setup->is_sent && setup->period;
    if (has_timer && !periods[SIDE_SIMULATED])
        periods[SIDE_SIMULATED] = setup->period;

    bool follows_shaft =
        (real->data_changes || simulated->data_changes) && setup->is_sent && !setup->is_heartbeat &&
        (setup->is_sent_on_change || has_repeat_counter(device_node(cycles->device), setup->number));
    bool differs;
    if (follows_shaft) {
        differs = has_timer && periods[SIDE_REAL] > setup->period + setup->period / TOLERANCE_PARTS + error;
    } else if (has_timer && periods[SIDE_REAL]) {
        differs = llabs(periods[SIDE_REAL] - periods[SIDE_SIMULATED]) >
                  periods[SIDE_SIMULATED] / TOLERANCE_PARTS + error;
    } else {
        int64_t more = max_i64((int64_t)real->count, (int64_t)simulated->count);
        differs = more - min_i64((int64_t)real->count, (int64_t)simulated->count) > 2 + more / 10;
    }
    cycles->findings->has_compared_cycles |= periods[SIDE_REAL] != 0;
    /* If only the numbers of frames differ, the periods would not show the difference. */
    if (!has_timer &&
        llabs(periods[SIDE_REAL] - periods[SIDE_SIMULATED]) <= periods[SIDE_REAL] / TOLERANCE_PARTS)
        periods[SIDE_REAL] = periods[SIDE_SIMULATED] = 0;
    if (differs && !cycle->period_was_reported)
        report_period(cycles, cycle, periods);
    memset(cycle->sides, 0, sizeof cycle->sides);
}

static struct cycle *find_cycle(struct cycles *cycles, uint32_t frame_id)
{
    for (size_t i = 0; i < cycles->count; i++) {
        if (cycles->items[i].frame_id == frame_id)
            return &cycles->items[i];
    }
    struct cycle *cycle = ARRAY_APPEND(cycles->items, cycles->count);
    cycle->frame_id = frame_id;
    return cycle;
}

static void check_length(const struct cycles *cycles, struct cycle *cycle, uint8_t length, unsigned line)
{
    cycles->findings->has_compared_cycles |= cycle->setup.exists && !cycle->setup.is_heartbeat;
    if (!cycle->setup.exists || length == cycle->setup.length || cycle->reported_lengths & 1U << length)
        return;
    struct strbuf text = {0};
    add_name(cycle, &text);
    strbuf_addf(&text, ": the device sends %u bytes; encsim sends %u", length, cycle->setup.length);
    findings_add(cycles->findings, line, cycles->device, text.data);
    strbuf_free(&text);
    cycle->reported_lengths |= (uint16_t)(1U << length);
}

/* Keeps the first difference that lasts. */
static void check_state(struct cycles *cycles, uint8_t real, unsigned line)
{
    const struct node *node = device_node(cycles->device);
    struct state_difference *state = &cycles->state;
    if (state->count >= LASTING_FRAMES)
        return;
    if (real == node_state(node) || node_state(node) == NMT_INITIALISING || node_state(node) == NMT_OFF)
        state->count = 0;
    else if (!state->count++)
        *state = (struct state_difference){1, line, real, node_state(node)};
}

void cycles_note(struct cycles *cycles, enum compare_side side, const struct frame *frame, nanos time,
                 unsigned line)
{
    struct cycle *cycle = find_cycle(cycles, frame->id);
    struct cycle_setup setup = setup_of(cycles->device, frame->id);
    if (!is_same_setup(&setup, &cycle->setup)) {
        judge(cycles, cycle);
        *cycle = (struct cycle){.frame_id = frame->id, .setup = setup};
    }
    if (side == SIDE_REAL) {
        check_length(cycles, cycle, frame->length, line);
        if (setup.is_heartbeat && frame->length)
            check_state(cycles, frame->data[0], line);
        cycle->last_real_line = line;
        cycle->last_real_time = cycles->last_real_time = time;
        cycle->simulated_since = 0;
    } else {
        cycle->simulated_since++;
    }
    /* Without times, only frames that follow no timer can be compared, by their number. */
    if (time == NEVER && setup.is_sent && setup.period)
        return;
    if (cycle->sides[SIDE_REAL].interval_count == WINDOW)
        judge(cycles, cycle);

    struct cycle_window *window = &cycle->sides[side];
    if (!cycle->sides[SIDE_REAL].count && !window->count)
        cycle->line = line;
    if (window->count++) {
        window->data_changes |= memcmp(frame->data, window->last_frame.data, frame->length) != 0;
        if (window->interval_count < WINDOW && time != NEVER)
            window->intervals[window->interval_count++] = time - window->last_time;
    }
    window->last_frame = *frame;
    window->last_time = time;
}

/* A period leaves out pauses, so it does not show that one frame has ended while the device sends others. */
static void check_end(struct cycles *cycles, const struct cycle *cycle)
{
    const struct cycle_setup *setup = &cycle->setup;
    if (cycle->period_was_reported || !cycle->last_real_line || !setup->period ||
        cycle->simulated_since < LASTING_FRAMES ||
        (!setup->is_heartbeat && has_repeat_counter(device_node(cycles->device), setup->number)) ||
        cycles->last_real_time - cycle->last_real_time < LASTING_FRAMES * later(setup->period, CLOCK_STEP))
        return;
    struct strbuf text = {0};
    add_name(cycle, &text);
    strbuf_addf(&text, ": the device sends it here for the last time; encsim sends it %" PRIu64 " more times",
                cycle->simulated_since);
    findings_add(cycles->findings, cycle->last_real_line, cycles->device, text.data);
    strbuf_free(&text);
}

static void report_state(const struct cycles *cycles)
{
    const struct state_difference *state = &cycles->state;
    bool has_name =
        state->real == NMT_OPERATIONAL || state->real == NMT_PREOPERATIONAL || state->real == NMT_STOPPED;
    struct strbuf text = {0};
    strbuf_addf(&text, "heartbeat: the device sends the state %02Xh (%s); encsim is %s", state->real,
                has_name ? nmt_state_name(state->real) : "unknown", nmt_state_name(state->simulated));
    findings_add(cycles->findings, state->line, cycles->device, text.data);
    strbuf_free(&text);
}

void cycles_finish(struct cycles *cycles)
{
    for (size_t i = 0; i < cycles->count; i++) {
        judge(cycles, &cycles->items[i]);
        check_end(cycles, &cycles->items[i]);
    }
    /* Another state mostly shows as PDOs that only one side sends, and is then reported already. */
    if (cycles->state.count >= LASTING_FRAMES && !cycles->has_reported_period)
        report_state(cycles);
}
