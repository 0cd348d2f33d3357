#include "encoder/position.h"

#include "base/minmax.h"
#include "encoder/state.h"

/* The result is never negative. Most ranges are powers of two, which spares a costly division. */
static int64_t modulo(int64_t number, int64_t range)
{
    if (!(range & (range - 1)))
        return number & (range - 1);
    int64_t rest = number % range;
    return rest < 0 ? rest + range : rest;
}

/* The count of a linear device stops at the ends of its wire. */
static int64_t sense(const struct encoder *encoder, turns position)
{
    int64_t count = turns_to_steps(position, encoder->counts_per_turn);
    if (!encoder_is_linear(encoder))
        return count;
    return count < 0 ? 0 : min_i64(count, encoder->geometry.resolution - 1);
}

static int64_t directed(const struct encoder *encoder, int64_t count)
{
    return encoder->scale.reversed ? -count : count;
}

int64_t position_count(struct encoder *encoder, nanos time)
{
    if (time != encoder->position.sampled_at && !encoder->position.stands_still) {
        encoder->position.sample = sense(encoder, coupling_position(encoder->coupling, time));
        encoder->position.sampled_at = time;
    }
    return directed(encoder, encoder->position.sample);
}

int64_t position_raw(const struct encoder *encoder, int64_t count)
{
    const struct geometry *geometry = &encoder->geometry;
    if (encoder_is_linear(encoder))
        return encoder->scale.reversed ? geometry->resolution - 1 + count : count;
    return modulo(count, geometry->resolution * geometry->turn_count);
}

static int64_t apply_scale(const struct encoder *encoder, const struct position_scale *scale, int64_t raw)
{
    if (encoder_is_linear(encoder))
        return (int64_t)((uint64_t)(raw - scale->zero) + (uint64_t)scale->shift);
    int64_t resolution = encoder->geometry.resolution;
    int64_t steps = raw - scale->zero;
    if (scale->steps_per_turn != resolution) {
        int64_t within_turn = modulo(steps, resolution);
        steps = (steps - within_turn) / resolution * scale->steps_per_turn +
                (int64_t)((uint64_t)within_turn * (uint64_t)scale->steps_per_turn / (uint64_t)resolution);
    }
    return scale->lowest + modulo(steps + scale->shift - scale->lowest, scale->span);
}

int64_t position_scaled(const struct encoder *encoder, int64_t raw)
{
    return apply_scale(encoder, &encoder->scale, raw);
}

int64_t position_shifted(const struct encoder *encoder, int64_t raw, int64_t shift)
{
    struct position_scale scale = encoder->scale;
    scale.zero = 0;
    scale.shift = encoder_is_linear(encoder) ? shift : shift % scale.span;
    return apply_scale(encoder, &scale, raw);
}

int64_t position_at(struct encoder *encoder, nanos now)
{
    if (encoder->errors.active & encoder->errors.invalidating)
        return INT32_MAX;
    if (now < encoder->position.held_until)
        return encoder->position.held_position;
    return position_scaled(encoder, position_raw(encoder, position_count(encoder, now)));
}

int64_t position_speed_of_change(const struct encoder *encoder, int64_t change)
{
    const double most = 0x1p62;
    double speed = (double)change * encoder->tachometer.gain / encoder->tachometer.divisor;
    if (!(fabs(speed) < most))
        return (int64_t)copysign(most, speed);
    return (int64_t)(speed + copysign(0.5, speed));
}

int64_t position_speed(struct encoder *encoder, nanos now)
{
    if (encoder->position.stands_still)
        return 0;
    turns before = coupling_came_from(encoder->coupling, now - encoder->tachometer.window);
    return position_speed_of_change(encoder,
                                    position_count(encoder, now) - directed(encoder, sense(encoder, before)));
}

int64_t position_raw_for(struct encoder *encoder, const struct write *write, nanos now)
{
    return position_raw(encoder, write->is_setting ? directed(encoder, sense(encoder, encoder->mounting))
                                                   : position_count(encoder, now));
}

void position_invalidate(struct encoder *encoder)
{
    if (!encoder->position.stands_still)
        encoder->position.sampled_at = NEVER;
}

void position_hold(struct encoder *encoder, nanos now, nanos until)
{
    if (until > now)
        encoder->position.held_position = position_at(encoder, now);
    encoder->position.held_until = until;
}

void position_stand_still(struct encoder *encoder, nanos now, bool stands_still)
{
    position_count(encoder, now);
    encoder->position.stands_still = stands_still;
}
