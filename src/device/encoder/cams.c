#include "device/encoder/cams.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "device/encoder/limits.h"
#include "device/encoder/roles.h"
#include "device/encoder/state.h"

/* Limits and positions are held within this, so that their differences cannot overflow. */
#define VALUE_MAX (INT64_C(1) << 61)
/* CiA 406 gives the hysteresis 16 bits. This bounds it in files that give it more. */
#define HYSTERESIS_MAX (POSITION_STEPS_MAX / 4)

struct cam {
    int64_t low;
    int64_t high;
    int64_t hysteresis;
};

/* In each mask, bit n stands for cam n + 1. */
struct cam_channel {
    uint8_t number;
    uint8_t present; /* the cams that have a limit in the dictionary */
    uint8_t enabled;
    uint8_t inverted;
    uint8_t on; /* before polarity */
    struct position_scale scale;
    struct cam cams[CAMS];
};

static int64_t bounded(int64_t number)
{
    return min_i64(max_i64(number, -VALUE_MAX), VALUE_MAX);
}

static struct cam_channel *channel_of(const struct encoder *encoder, const struct entry *entry)
{
    for (size_t i = 0; i < encoder->cams.channel_count; i++)
        if (encoder->cams.channels[i].number == encoder_role_channel(entry))
            return &encoder->cams.channels[i];
    return NULL;
}

void cams_init(struct encoder *encoder)
{
    struct cam_state *state = &encoder->cams;
    *state = (struct cam_state){.deadline = NEVER, .updated_at = NEVER};
    const struct slot *slots = dictionary_slots(encoder->profile->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(encoder->profile->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        if (entry->application_role == ENCODER_CAM_STATE && !channel_of(encoder, entry))
            ARRAY_APPEND(state->channels, state->channel_count)->number = encoder_role_channel(entry);
    }
}

void cams_free(struct encoder *encoder)
{
    free(encoder->cams.channels);
}

static void take_parameter(const struct encoder *encoder, struct cam_channel *channel,
                           const struct entry *entry)
{
    int64_t number = type_integer(entry->type, node_get(encoder->node, entry));
    unsigned cam = entry->index % CAMS;
    switch (entry->application_role) {
    case ENCODER_CAM_ENABLE:
        channel->enabled = (uint8_t)number;
        break;
    case ENCODER_CAM_POLARITY:
        channel->inverted = (uint8_t)number;
        break;
    case ENCODER_CAM_LOW:
        channel->cams[cam].low = bounded(number);
        channel->present |= (uint8_t)(1 << cam);
        break;
    case ENCODER_CAM_HIGH:
        channel->cams[cam].high = bounded(number);
        channel->present |= (uint8_t)(1 << cam);
        break;
    default:
        channel->cams[cam].hysteresis = min_i64(max_i64(number, 0), HYSTERESIS_MAX);
        break;
    }
}

void cams_configure(struct encoder *encoder)
{
    struct cam_state *state = &encoder->cams;
    if (!state->channel_count)
        return;
    /* A channel with no entry in 6301h has all its cams enabled. */
    for (size_t i = 0; i < state->channel_count; i++)
        state->channels[i].enabled = UINT8_MAX;
    const struct slot *slots = dictionary_slots(encoder->profile->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(encoder->profile->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        bool is_parameter = entry->application_role >= ENCODER_CAM_ENABLE &&
                            entry->application_role <= ENCODER_CAM_HYSTERESIS;
        struct cam_channel *channel = is_parameter ? channel_of(encoder, entry) : NULL;
        if (channel)
            take_parameter(encoder, channel, entry);
    }
    for (size_t i = 0; i < state->channel_count; i++) {
        struct cam_channel *channel = &state->channels[i];
        channel->enabled &= channel->present;
        channel->on &= channel->enabled;
        channel->scale = settings_channel_scale(encoder, channel->number);
    }
    cams_recheck(encoder);
}

void cams_recheck(struct encoder *encoder)
{
    if (encoder->cams.channel_count)
        encoder->cams.deadline = 0;
}

static int64_t position_of(const struct encoder *encoder, const struct cam_channel *channel, int64_t count)
{
    return bounded(position_scaled_by(encoder, &channel->scale, position_raw(encoder, count)));
}

/* Returns the cams that are on once the position has arrived at `count`. */
static uint8_t switch_at(const struct encoder *encoder, const struct cam_channel *channel, uint8_t on,
                         int64_t count)
{
    int64_t position = position_of(encoder, channel, count);
    uint8_t next = 0;
    for (unsigned i = 0; i < CAMS; i++) {
        const struct cam *cam = &channel->cams[i];
        int64_t margin = on >> i & 1 ? cam->hysteresis : 0;
        if (position >= cam->low - margin && position <= cam->high + margin)
            next |= (uint8_t)(1 << i);
    }
    return next & channel->enabled;
}

/* Returns whether a rotary position has any value at which this cam would switch. */
static bool can_switch(const struct position_scale *scale, const struct cam *cam, bool on)
{
    int64_t highest = scale->lowest + scale->span - 1;
    if (on)
        return cam->low - cam->hysteresis > scale->lowest || cam->high + cam->hysteresis < highest;
    return max_i64(cam->low, scale->lowest) <= min_i64(cam->high, highest);
}

/* Returns the steps from `position` to where the cam switches, or INT64_MAX if none lies that way. */
static int64_t steps_to_switch(const struct cam *cam, bool on, int64_t position, bool upwards)
{
    if (on)
        return 1 + cam->hysteresis + (upwards ? cam->high - position : position - cam->low);
    int64_t steps = upwards ? cam->low - position : position - cam->high;
    return steps > 0 && cam->low <= cam->high ? steps : INT64_MAX;
}

/* Returns after how many counts, at the soonest, any cam can switch. `on` must be the state at `count`. */
static int64_t counts_to_switch(const struct encoder *encoder, const struct cam_channel *channel, uint8_t on,
                                int64_t count, bool upwards)
{
    int64_t position = position_of(encoder, channel, count);
    int64_t steps = INT64_MAX;
    bool any = false;
    for (unsigned i = 0; i < CAMS; i++) {
        const struct cam *cam = &channel->cams[i];
        if (!(channel->enabled >> i & 1) ||
            (!encoder_is_linear(encoder) && !can_switch(&channel->scale, cam, on >> i & 1)))
            continue;
        any = true;
        steps = min_i64(steps, steps_to_switch(cam, on >> i & 1, position, upwards));
    }
    assert(steps > 0);
    return any ? position_counts_to(encoder, &channel->scale, count, steps, upwards) : INT64_MAX;
}

/*
 * Like counts_to_switch(), but it looks past the end of the range and the end of the sensor if no cam
 * switches there. Otherwise a shaft that swings around 0 would be polled, however far away the cams are.
 */
static int64_t counts_to_check(const struct encoder *encoder, const struct cam_channel *channel,
                               int64_t count, bool upwards)
{
    const unsigned ends = 2;
    int64_t total = counts_to_switch(encoder, channel, channel->on, count, upwards);
    for (unsigned i = 0; i < ends && total < VALUE_MAX; i++) {
        int64_t there = upwards ? count + total : count - total;
        if (switch_at(encoder, channel, channel->on, there) != channel->on)
            break;
        total += min_i64(counts_to_switch(encoder, channel, channel->on, there, upwards), VALUE_MAX);
    }
    return total;
}

/* Returns the state after the sensor has passed through every count between `from` and `to`. */
static uint8_t travel(const struct encoder *encoder, const struct cam_channel *channel, int64_t from,
                      int64_t to)
{
    /* The state depends only on the last two ranges of the position, so a longer way is cut to those. */
    int64_t steps = min_i64(2 * channel->scale.span + 2, POSITION_STEPS_MAX);
    int64_t reach = steps * encoder->geometry.resolution / channel->scale.steps_per_turn + 1;
    bool upwards = to > from;
    int64_t count = upwards ? max_i64(from, to - reach) : min_i64(from, to + reach);
    uint8_t on = switch_at(encoder, channel, channel->on, count);
    while (count != to) {
        int64_t stride = min_i64(counts_to_switch(encoder, channel, on, count, upwards),
                                 upwards ? to - count : count - to);
        count += upwards ? stride : -stride;
        on = switch_at(encoder, channel, on, count);
    }
    return on;
}

/*
 * No cam can have switched earlier than one check period ago, or the deadline would have come. Within that
 * period the position has either jumped, or passed every value on its way, however narrow a cam is.
 */
static uint8_t state_at(struct encoder *encoder, const struct cam_channel *channel, nanos now)
{
    if (!channel->enabled)
        return 0;
    int64_t count = position_count(encoder, now);
    nanos since = later(encoder->cams.updated_at, now - LIMITS_CHECK_PERIOD);
    if (since >= now || limits_may_have_jumped(encoder, now, now - since))
        return switch_at(encoder, channel, channel->on, count);
    return travel(encoder, channel, position_count_before(encoder, since), count);
}

void cams_advance(struct encoder *encoder, nanos now)
{
    struct cam_state *state = &encoder->cams;
    if (!state->channel_count)
        return;
    bool powered = node_state(encoder->node) != NMT_OFF;
    bool switched = false;
    for (size_t i = 0; i < state->channel_count; i++) {
        struct cam_channel *channel = &state->channels[i];
        uint8_t on = powered ? state_at(encoder, channel, now) : 0;
        switched |= on != channel->on;
        channel->on = on;
    }
    state->updated_at = powered ? now : NEVER;
    if (switched)
        node_values_changed(encoder->node, now);
}

void cams_run(struct encoder *encoder, nanos now)
{
    struct cam_state *state = &encoder->cams;
    cams_advance(encoder, now);
    int64_t up = INT64_MAX;
    int64_t down = INT64_MAX;
    for (size_t i = 0; state->updated_at != NEVER && i < state->channel_count; i++) {
        const struct cam_channel *channel = &state->channels[i];
        int64_t count = position_count(encoder, now);
        up = min_i64(up, counts_to_check(encoder, channel, count, true));
        down = min_i64(down, counts_to_check(encoder, channel, count, false));
    }
    state->deadline =
        up == INT64_MAX && down == INT64_MAX ? NEVER : limits_next_check(encoder, now, up, down);
}

static uint8_t outputs(struct encoder *encoder, const struct cam_channel *channel, nanos now)
{
    return (state_at(encoder, channel, now) ^ channel->inverted) & channel->enabled;
}

uint8_t cams_read(struct encoder *encoder, const struct entry *entry, nanos now)
{
    const struct cam_channel *channel = channel_of(encoder, profile_original(encoder->profile, entry));
    assert(channel);
    return outputs(encoder, channel, now);
}

void cams_reading(struct encoder *encoder, nanos now, struct reading *reading)
{
    if (!encoder->cams.channel_count)
        return;
    const struct cam_channel *channel = &encoder->cams.channels[0];
    uint8_t output = outputs(encoder, channel, now);
    for (unsigned i = 0; channel->present >> i; i++) {
        reading->cams[reading->cam_count++] = (struct cam_reading){
            .enabled = channel->enabled >> i & 1,
            .inverted = channel->inverted >> i & 1,
            .output = output >> i & 1,
            .low = channel->cams[i].low,
            .high = channel->cams[i].high,
            .hysteresis = channel->cams[i].hysteresis,
        };
    }
}
