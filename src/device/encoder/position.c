#include "device/encoder/position.h"

#include <assert.h>

#include "base/minmax.h"
#include "device/encoder/state.h"

/* The result is never negative. Most ranges are powers of two, which spares a costly division. */
static int64_t modulo(int64_t number, int64_t range)
{
    if (!(range & (range - 1)))
        return number & (range - 1);
    int64_t rest = number % range;
    return rest < 0 ? rest + range : rest;
}

/* The count of a linear device stops at the ends of its wire. */
static int64_t sense(const struct encoder *encoder, int64_t count)
{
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
        encoder->position.sample =
            sense(encoder, coupling_steps(encoder->coupling, time, encoder->counts_per_turn));
        encoder->position.sampled_at = time;
    }
    return directed(encoder, encoder->position.sample);
}

int64_t position_count_before(struct encoder *encoder, nanos time)
{
    if (encoder->position.stands_still)
        return directed(encoder, encoder->position.sample);
    return directed(
        encoder, sense(encoder, coupling_steps_came_from(encoder->coupling, time, encoder->counts_per_turn)));
}

int64_t position_of_sensor(const struct encoder *encoder, int64_t count)
{
    const struct geometry *geometry = &encoder->geometry;
    if (encoder_is_linear(encoder))
        return encoder->scale.reversed ? geometry->resolution - 1 + count : count;
    return modulo(count, geometry->resolution * geometry->turn_count);
}

int64_t position_raw(const struct encoder *encoder, int64_t count)
{
    return encoder->scale.endless ? count : position_of_sensor(encoder, count);
}

int64_t position_scaled_by(const struct encoder *encoder, const struct position_scale *scale, int64_t raw)
{
    /* The arithmetic is unsigned because settings and an endless count can be large enough to overflow. */
    uint64_t steps = (uint64_t)raw - (uint64_t)scale->zero;
    if (encoder_is_linear(encoder))
        return (int64_t)(steps + (uint64_t)scale->shift);
    int64_t resolution = encoder->geometry.resolution;
    if (scale->steps_per_turn != resolution) {
        uint64_t per_turn = (uint64_t)scale->steps_per_turn;
        uint64_t within_turn = (uint64_t)modulo((int64_t)steps, resolution);
        steps = (uint64_t)((int64_t)(steps - within_turn) / resolution) * per_turn +
                within_turn * per_turn / (uint64_t)resolution;
    }
    return scale->lowest + modulo((int64_t)(steps + (uint64_t)(scale->shift - scale->lowest)), scale->span);
}

int64_t position_scaled(const struct encoder *encoder, int64_t raw)
{
    return position_scaled_by(encoder, &encoder->scale, raw);
}

int64_t position_uncalibrated(const struct encoder *encoder, int64_t raw)
{
    struct position_scale scale = encoder->scale;
    scale.zero = scale.shift = scale.lowest = 0;
    return position_scaled_by(encoder, &scale, raw);
}

int64_t position_counts_to(const struct encoder *encoder, const struct position_scale *scale, int64_t count,
                           int64_t steps, bool upwards)
{
    assert(steps > 0);
    int64_t resolution = encoder->geometry.resolution;
    int64_t raw = position_of_sensor(encoder, count);
    int64_t to_end = upwards ? resolution * encoder->geometry.turn_count - raw : raw + 1;
    if (encoder_is_linear(encoder))
        return steps < to_end ? steps : INT64_MAX;

    int64_t above_lowest = position_scaled_by(encoder, scale, position_raw(encoder, count)) - scale->lowest;
    int64_t to_wrap = upwards ? scale->span - above_lowest : above_lowest + 1;
    steps = min_i64(min_i64(steps, to_wrap), POSITION_STEPS_MAX);
    /* `fraction` is how far the count has come into its present step, in `resolution` parts of a step. */
    int64_t per_turn = scale->steps_per_turn;
    uint64_t within_turn = (uint64_t)modulo(raw - scale->zero % resolution, resolution);
    int64_t fraction = (int64_t)(within_turn * (uint64_t)per_turn % (uint64_t)resolution);
    int64_t counts =
        (upwards ? steps * resolution - fraction - 1 : (steps - 1) * resolution + fraction) / per_turn + 1;
    return scale->endless ? counts : min_i64(counts, to_end);
}

int64_t position_at(struct encoder *encoder, nanos now)
{
    if (encoder_position_is_invalid(encoder))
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
    int64_t before = position_count_before(encoder, now - encoder->tachometer.window);
    return position_speed_of_change(encoder, position_count(encoder, now) - before);
}

/* Rounds to nearest. Both values are first held within a bound that is far above what any object holds. */
static int64_t change_per_second(int64_t from, int64_t to, nanos window)
{
    const int64_t most = INT64_C(1) << 50;
    int64_t change = min_i64(max_i64(to, -most), most) - min_i64(max_i64(from, -most), most);
    int64_t milliseconds = window / MILLISECOND;
    return (2000 * change + (change < 0 ? -milliseconds : milliseconds)) / (2 * milliseconds);
}

int64_t position_derivative(struct encoder *encoder, nanos now, unsigned order)
{
    assert(order <= POSITION_ORDER_MAX);
    nanos window = encoder->tachometer.window;
    int64_t values[POSITION_ORDER_MAX + 1]; /* for now, one window ago, and so on */
    int64_t count = position_count(encoder, now);
    for (unsigned i = 0; i <= order; i++) {
        int64_t before = position_count_before(encoder, now - (i + 1) * window);
        values[i] = position_speed_of_change(encoder, count - before);
        count = before;
    }
    for (; order; order--)
        for (unsigned i = 0; i < order; i++)
            values[i] = change_per_second(values[i + 1], values[i], window);
    return values[0];
}

int64_t position_raw_for(struct encoder *encoder, const struct write *write, nanos now)
{
    return position_raw(
        encoder, write->is_setting
                     ? directed(encoder, sense(encoder, units_turns_to_steps(encoder->mounting,
                                                                             encoder->counts_per_turn)))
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
