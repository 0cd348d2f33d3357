#include "device/encoder/limits.h"

#include "device/encoder/state.h"

/* This margin keeps a speed that is typed at the limit within it, whatever the rounding. */
#define RPM_MARGIN 1e-4
/* So that a time of whole nanoseconds stays whole, whatever the rounding. */
#define TIME_MARGIN 1e-3

enum area_state limits_area_state(const struct work_area *area, int64_t position)
{
    if (!area->on)
        return AREA_INSIDE;
    return position > area->high ? AREA_ABOVE : position < area->low ? AREA_BELOW : AREA_INSIDE;
}

/* Returns the bounds of the speed, signed by the counting direction. */
static struct speed_bounds directed_bounds(struct encoder *encoder, nanos now, nanos window)
{
    if (encoder->position.stands_still)
        return (struct speed_bounds){.until = NEVER};
    struct speed_bounds bounds = coupling_speed_bounds(encoder->coupling, now, window);
    if (encoder->scale.reversed)
        return (struct speed_bounds){-bounds.fastest, -bounds.slowest, bounds.jitter, bounds.until};
    return bounds;
}

static double seconds(nanos time)
{
    return (double)time / SECOND;
}

static bool is_overspeed(struct encoder *encoder, nanos now, nanos *next_check)
{
    nanos window = encoder->tachometer.window;
    double most = ((double)encoder->model->overspeed_rpm + RPM_MARGIN) / 60 * seconds(window);
    struct speed_bounds bounds = directed_bounds(encoder, now, window);
    double least_change = bounds.slowest * seconds(window) - bounds.jitter;
    double most_change = bounds.fastest * seconds(window) + bounds.jitter;
    bool never = least_change >= -most && most_change <= most;
    bool always = least_change > most || most_change < -most;
    *next_check = earlier(*next_check, never || always ? bounds.until : now + LIMITS_CHECK_PERIOD);
    if (never || always)
        return always;
    return fabs(real_to_double(real_sub(coupling_position(encoder->coupling, now),
                                        coupling_came_from(encoder->coupling, now - window)))) > most;
}

/* The speed that the device would report for this change of the sensor's count. */
static int64_t reported_speed(const struct encoder *encoder, double change)
{
    return position_speed_of_change(encoder, (int64_t)fmin(fmax(change, -0x1p62), 0x1p62));
}

static bool is_beyond(int64_t speed, int64_t limit, enum cause cause)
{
    return cause == CAUSE_SPEED_LOW ? speed < limit : speed > limit;
}

static bool is_beyond_speed_limit(struct encoder *encoder, enum cause cause, nanos now, nanos *next_check)
{
    int64_t low = settings_get(encoder, ENCODER_SPEED_LOW, 0);
    int64_t high = settings_get(encoder, ENCODER_SPEED_HIGH, 0);
    if (!low && !high)
        return false;
    int64_t limit = cause == CAUSE_SPEED_LOW ? low : high;
    double span = seconds(encoder->tachometer.window);
    struct speed_bounds bounds = directed_bounds(encoder, now, encoder->tachometer.window);
    double least = floor((bounds.slowest * span - bounds.jitter) * real_to_double(encoder->counts_per_turn));
    double most = ceil((bounds.fastest * span + bounds.jitter) * real_to_double(encoder->counts_per_turn));
    if (encoder_is_linear(encoder)) {
        least = fmin(least, 0);
        most = fmax(most, 0);
    }
    bool settled = is_beyond(reported_speed(encoder, least), limit, cause) ==
                   is_beyond(reported_speed(encoder, most), limit, cause);
    *next_check = earlier(*next_check, settled ? bounds.until : now + LIMITS_CHECK_PERIOD);
    return is_beyond(position_speed(encoder, now), limit, cause);
}

/* How many counts the sensor can move up, or down, before the area's state can change. */
static double room_in_area(const struct encoder *encoder, const struct work_area *area, int64_t raw,
                           bool upwards)
{
    const struct position_scale *scale = &encoder->scale;
    struct real position = real_of_int(position_scaled(encoder, raw));
    /* Each edge lies just below the step that it names. A position that wraps has two more. */
    const struct real edges[] = {real_of_int(area->low), real_add(real_of_int(area->high), real_of(1)),
                                 real_of_int(scale->lowest), real_of_int(scale->lowest + scale->span)};
    double steps = INFINITY;
    for (size_t i = 0; i < (encoder_is_linear(encoder) ? 2 : 4); i++) {
        double above = real_to_double(real_sub(edges[i], position));
        double distance = upwards ? above - 1 : -above;
        if (distance >= 0)
            steps = fmin(steps, distance);
    }
    int64_t range = encoder->geometry.resolution * encoder->geometry.turn_count;
    double to_end = (double)(upwards ? range - 1 - raw : raw);
    if (encoder_is_linear(encoder))
        return steps < to_end ? steps : INFINITY;
    /* The position also jumps where the sensor's own range ends, unless the scaled range divides it. */
    double counts = floor(steps * real_to_double(encoder->counts_per_turn) / (double)scale->steps_per_turn);
    return scale->endless ? counts : fmin(counts, to_end);
}

static nanos time_to_cover(double room, double speed, double jitter)
{
    if (isinf(room) || (speed <= 0 && jitter <= room))
        return NEVER;
    double time = room > jitter ? (room - jitter) / speed * SECOND : 0;
    return time < (double)LONGEST_TIME ? later((nanos)(time + TIME_MARGIN), LIMITS_CHECK_PERIOD)
                                       : LONGEST_TIME;
}

static nanos time_to_leave(struct encoder *encoder, nanos now, double above, double below)
{
    struct speed_bounds bounds = directed_bounds(encoder, now, 0);
    nanos safe = earlier(time_to_cover(above, bounds.fastest, bounds.jitter),
                         time_to_cover(below, -bounds.slowest, bounds.jitter));
    return earlier(after(now, safe), bounds.until);
}

/*
 * Returns the turns that the sensor can surely move before it has gone `counts` counts. That is one count
 * less, since it may be anywhere within its present count.
 */
static double room_before(const struct encoder *encoder, int64_t counts)
{
    return counts == INT64_MAX ? INFINITY : (double)(counts - 1) / real_to_double(encoder->counts_per_turn);
}

nanos limits_next_check(struct encoder *encoder, nanos now, int64_t up, int64_t down)
{
    return time_to_leave(encoder, now, room_before(encoder, up), room_before(encoder, down));
}

bool limits_may_have_jumped(struct encoder *encoder, nanos now, nanos window)
{
    struct speed_bounds bounds = directed_bounds(encoder, now, window);
    return bounds.jitter * real_to_double(encoder->counts_per_turn) >= 1 || isinf(bounds.slowest) ||
           isinf(bounds.fastest);
}

static bool is_outside_area(struct encoder *encoder, const struct work_area *area, nanos now,
                            nanos *next_check)
{
    if (!area->on)
        return false;
    int64_t raw = position_raw(encoder, position_count(encoder, now));
    double above = room_in_area(encoder, area, raw, true) / real_to_double(encoder->counts_per_turn);
    double below = room_in_area(encoder, area, raw, false) / real_to_double(encoder->counts_per_turn);
    *next_check = earlier(*next_check, time_to_leave(encoder, now, above, below));
    if (now < encoder->position.held_until)
        *next_check = earlier(*next_check, encoder->position.held_until);
    return limits_area_state(area, position_at(encoder, now)) != AREA_INSIDE;
}

bool limits_crossed(struct encoder *encoder, enum cause cause, nanos now, nanos *next_check)
{
    switch (cause) {
    case CAUSE_OVERSPEED:
        return encoder->model->overspeed_rpm && is_overspeed(encoder, now, next_check);
    case CAUSE_SPEED_LOW:
    case CAUSE_SPEED_HIGH:
        return is_beyond_speed_limit(encoder, cause, now, next_check);
    case CAUSE_AREA_1:
    case CAUSE_AREA_2:
        return is_outside_area(encoder, &encoder->areas[cause - CAUSE_AREA_1], now, next_check);
    default:
        return false;
    }
}
