/* Motions for tests: typed ones and random ones. */
#pragma once

#include "unit.h"

#include "base/random.h"
#include "plant/shaft.h"

#define YEAR (SECOND * 3600 * 24 * 365)
#define WINDOW (100 * MILLISECOND)

#define START(shaft, now, ...) shaft_start(shaft, now, &(struct motion){.kind = __VA_ARGS__})

#define AS_REAL(number) _Generic((number), struct real : same_real, default : real_of)(number)

/* Takes reals or plain numbers. */
#define assert_near(actual, expected, margin)                                                 \
    do {                                                                                      \
        struct real expected_ = AS_REAL(expected);                                            \
        double error_ = real_to_double(real_sub(AS_REAL(actual), expected_));                 \
        if (!(fabs(error_) <= (margin)))                                                      \
            fail_msg("%s is %g more than %.17g", #actual, error_, real_to_double(expected_)); \
    } while (0)

static inline struct real same_real(struct real number)
{
    return number;
}

#define SHAFT_TEST(name) cmocka_unit_test_setup_teardown(name, new_shaft, free_shaft)

static inline int new_shaft(void **state)
{
    *state = shaft_new(real_of(SHAFT_DEFAULT_LEAD));
    return 0;
}

static inline int free_shaft(void **state)
{
    shaft_free(*state);
    return 0;
}

static inline void assert_steady(struct shaft *shaft, nanos now, double speed, nanos until)
{
    struct speed_bounds bounds = shaft_speed_bounds(shaft, now, WINDOW);
    assert_near(bounds.slowest, speed, 0);
    assert_near(bounds.fastest, speed, 0);
    assert_near(bounds.jitter, 0, 0);
    assert_int_equal(bounds.until, until);
}

static inline turns typed(const char *word, enum dimension dimension)
{
    struct quantity quantity;
    struct problem problem;
    if (!quantity_parse(word, dimension, &quantity, &problem))
        fail_msg("%s", problem.text);
    return quantity_turns(quantity, real_of(SHAFT_DEFAULT_LEAD));
}

static inline double random_between(uint64_t *seed, double low, double high)
{
    return low + (high - low) * random_fraction(random_next(seed));
}

static inline int64_t random_below(uint64_t *seed, int64_t count)
{
    return (int64_t)(random_next(seed) % (uint64_t)count);
}

/* Rows lie on whole milliseconds. Unless `smooth`, it may have steps, and need not end where it begins. */
static inline struct recording *random_recording(uint64_t *seed, turns first, bool smooth)
{
    struct recording *recording = recording_new(false);
    nanos time = 0;
    recording_append(recording, time, first);
    for (int64_t rows = random_below(seed, 8); rows > 0; rows--) {
        if (smooth || random_below(seed, 6))
            time += (20 + random_below(seed, 300)) * MILLISECOND;
        recording_append(recording, time, real_add(first, real_of(random_between(seed, -0.1, 0.1))));
    }
    if (smooth)
        recording_append(recording, time + 50 * MILLISECOND, first);
    return recording;
}

/* Starts any motion at up to about 10 turns a second; if `smooth`, one whose position never jumps. */
static inline struct motion start_random_motion(struct shaft *shaft, nanos now, uint64_t *seed, bool smooth)
{
    turns here = shaft_position(shaft, now);
    struct motion motion = {0};
    motion.kind = (enum motion_kind)(smooth + random_below(seed, MOTION_FOLLOW_POSITION + 1 - smooth));
    motion.position = real_of(random_between(seed, -0.3, 0.3));
    motion.far_end = real_add(here, real_of(random_between(seed, -0.3, 0.3)));
    motion.speed = real_of(random_between(seed, 0.1, 3));
    motion.acceleration = real_of(random_below(seed, 3) ? random_between(seed, 1, 40) : 0);
    motion.period = 200 * MILLISECOND + random_below(seed, SECOND);
    motion.lag = smooth || random_below(seed, 3) ? 30 * MILLISECOND + random_below(seed, WINDOW) : 0;
    motion.loop = random_below(seed, 2);

    if (motion.kind != MOTION_SINE && motion.kind != MOTION_MOVE_BY)
        motion.position = real_add(motion.position, here);
    if (motion.kind == MOTION_SPIN || motion.kind == MOTION_FOLLOW_SPEED)
        motion.speed = real_mul(motion.speed, real_of_int(random_below(seed, 3) - 1));
    if (motion.kind == MOTION_PLAY)
        motion.recording =
            random_recording(seed, smooth || random_below(seed, 2) ? here : motion.position, smooth);
    shaft_start(shaft, now, &motion);
    recording_unref(motion.recording);
    motion.recording = NULL;
    return motion;
}

/* Sets end stops near the shaft, or none. If `smooth`, they enclose it. */
static inline void set_random_end_stops(struct shaft *shaft, nanos now, uint64_t *seed, bool smooth)
{
    turns low = real_add(shaft_position(shaft, now), real_of(random_between(seed, -0.3, smooth ? 0 : 0.05)));
    turns high = real_add(low, real_of(random_between(seed, smooth ? 0.3 : 0, 0.6)));
    shaft_set_end_stops(shaft, now, random_below(seed, 3) ? &(struct end_stops){low, high} : NULL);
}

/* A time in the span of `bounds`, often at one of its ends. */
static inline nanos random_time_in(uint64_t *seed, nanos now, const struct speed_bounds *bounds)
{
    nanos end = earlier(bounds->until, now + 5 * SECOND);
    switch (random_below(seed, 4)) {
    case 0:
        return now - WINDOW;
    case 1:
        return end;
    default:
        return now - WINDOW + random_below(seed, end - now + WINDOW);
    }
}

static inline void assert_within_bounds(const struct speed_bounds *bounds, nanos duration, turns from,
                                        turns to)
{
    if (!duration)
        return;
    double seconds = (double)duration / SECOND;
    double change = real_to_double(real_sub(to, from));
    double margin = bounds->jitter + 1e-12;
    if (!(change >= bounds->slowest * seconds - margin && change <= bounds->fastest * seconds + margin))
        fail_msg("%.15g turns in %.9f s lie outside %.15g to %.15g a second", change, seconds,
                 bounds->slowest, bounds->fastest);
}
