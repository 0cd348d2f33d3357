/* Position and speed, from what the sensor sees. The pages in docs/devices have the formulas. */
#include "encoder/parts.h"

/* Never negative. Most ranges are powers of two, and a division costs more than the rest of a PDO. */
static int64_t modulo(int64_t number, int64_t range)
{
    if (!(range & (range - 1)))
        return number & (range - 1);
    int64_t rest = number % range;
    return rest < 0 ? rest + range : rest;
}

/* A wire has end stops. */
static int64_t sense(const struct encoder *encoder, turns position)
{
    int64_t count = whole_steps(position * encoder->counts_per_turn);
    if (!is_linear(encoder))
        return count;
    return count < 0 ? 0 : earlier(count, encoder->geometry.resolution - 1);
}

static int64_t directed(const struct encoder *encoder, int64_t count)
{
    return encoder->scale.reversed ? -count : count;
}

int64_t count_at(struct encoder *encoder, nanos time)
{
    if (time != encoder->sampled_at && !encoder->stands_still) {
        encoder->sample = sense(encoder, coupling_position(encoder->coupling, time));
        encoder->sampled_at = time;
    }
    return directed(encoder, encoder->sample);
}

int64_t raw_position(const struct encoder *encoder, int64_t count)
{
    const struct geometry *geometry = &encoder->geometry;
    if (is_linear(encoder))
        return encoder->scale.reversed ? geometry->resolution - 1 + count : count;
    return modulo(count, geometry->resolution * geometry->turn_count);
}

static int64_t apply_scale(const struct encoder *encoder, const struct scale *scale, int64_t raw)
{
    if (is_linear(encoder))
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

int64_t scaled_position(const struct encoder *encoder, int64_t raw)
{
    return apply_scale(encoder, &encoder->scale, raw);
}

int64_t shifted_position(const struct encoder *encoder, int64_t raw, int64_t shift)
{
    struct scale scale = encoder->scale;
    scale.zero = 0;
    scale.shift = is_linear(encoder) ? shift : shift % scale.span;
    return apply_scale(encoder, &scale, raw);
}

int64_t position_at(struct encoder *encoder, nanos now)
{
    if (encoder->active & encoder->invalidating)
        return INT32_MAX;
    if (now < encoder->held_until)
        return encoder->held_position;
    return scaled_position(encoder, raw_position(encoder, count_at(encoder, now)));
}

int64_t speed_of_change(const struct encoder *encoder, int64_t change)
{
    const double most = 0x1p62;
    double speed = (double)change * encoder->tachometer.gain / encoder->tachometer.divisor;
    if (!(fabs(speed) < most))
        return (int64_t)copysign(most, speed);
    return (int64_t)(speed + copysign(0.5, speed));
}

int64_t speed_at(struct encoder *encoder, nanos now)
{
    if (encoder->stands_still)
        return 0;
    turns before = coupling_came_from(encoder->coupling, now - encoder->tachometer.window);
    return speed_of_change(encoder, count_at(encoder, now) - directed(encoder, sense(encoder, before)));
}

int64_t raw_position_for(struct encoder *encoder, const struct write *write, nanos now)
{
    return raw_position(encoder, write->is_setting ? directed(encoder, sense(encoder, encoder->mounting))
                                                   : count_at(encoder, now));
}
