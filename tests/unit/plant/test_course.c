/* End stops, and following within an acceleration. */
#include "motion_samples.h"

static void set_stops(struct shaft *shaft, nanos now, double low, double high)
{
    shaft_set_end_stops(shaft, now, &(struct end_stops){real_of(low), real_of(high)});
}

static void a_spin_stops_dead_at_an_end_stop_and_leaves_at_once(void **state)
{
    shaft_set_end_stops(*state, 0, &(struct end_stops){real_of(0), typed("30mm", DIMENSION_DISTANCE)});
    START(*state, 0, MOTION_SPIN, .speed = typed("10mm/s", DIMENSION_SPEED));
    assert_int_equal(shaft_rests_at(*state), 3 * SECOND);
    struct speed_bounds bounds = shaft_speed_bounds(*state, SECOND, WINDOW);
    assert_true(bounds.slowest == 0.1 && bounds.fastest == 0.1);
    assert_in_range(bounds.until, 3 * SECOND - 1, 3 * SECOND);
    assert_near(shaft_speed(*state, 3 * SECOND - 1), 0.1, 1e-15);
    assert_near(shaft_speed(*state, 3 * SECOND), 0, 0);
    assert_near(shaft_position(*state, YEAR), shaft_end_stops(*state)->high, 0);
    assert_steady(*state, 3 * SECOND + WINDOW, 0, NEVER);

    START(*state, YEAR, MOTION_SPIN, .speed = real_of(-1), .acceleration = real_of(0.15));
    assert_near(shaft_position(*state, YEAR + SECOND), 0.225, 1e-15);
    assert_in_range(shaft_rests_at(*state), YEAR + 2 * SECOND, YEAR + 2 * SECOND + 1);
}

static void a_shaft_that_cannot_brake_in_time_starts_anew_from_the_stop(void **state)
{
    set_stops(*state, 0, -0.5, 1.5);
    START(*state, 0, MOTION_SPIN, .speed = real_of(2));
    START(*state, 0, MOTION_SPIN, .speed = real_of(-5), .acceleration = real_of(1));
    assert_near(shaft_position(*state, SECOND), 1.5, 0);
    assert_near(shaft_speed(*state, 2 * SECOND), -1, 1e-8);
    assert_in_range(shaft_rests_at(*state), 3 * SECOND, 3 * SECOND + 1);
}

static void a_sine_is_clipped_and_keeps_its_timing(void **state)
{
    START(*state, 0, MOTION_SINE, .position = real_of(2), .period = 12 * SECOND);
    set_stops(*state, SECOND / 2, -5, 1.5);
    assert_near(shaft_position(*state, SECOND), 1, 1e-22);
    assert_near(shaft_position(*state, 3 * SECOND), 1.5, 0);
    assert_near(shaft_speed(*state, 2 * SECOND), 0, 0);
    assert_near(shaft_position(*state, 9 * SECOND), -2, 0);
    assert_int_equal(shaft_rests_at(*state), NEVER);
    set_stops(*state, 10 * SECOND, 3, 4);
    assert_int_equal(shaft_rests_at(*state), 10 * SECOND);
    assert_steady(*state, 10 * SECOND + WINDOW, 0, NEVER);
}

static void changing_the_stops_keeps_the_motion(void **state)
{
    START(*state, 0, MOTION_MOVE_BY, .position = real_of(10), .speed = real_of(1));
    set_stops(*state, SECOND, 0, 2);
    assert_int_equal(shaft_rests_at(*state), 2 * SECOND);
    shaft_set_end_stops(*state, 5 * SECOND, NULL);
    assert_null(shaft_end_stops(*state));
    assert_int_equal(shaft_rests_at(*state), 13 * SECOND);

    /* Outside new stops, and when it is put beyond them, it shows no speed. */
    set_stops(*state, 20 * SECOND, 0, 4);
    assert_near(shaft_position(*state, 20 * SECOND - WINDOW), 4, 0);
    assert_steady(*state, 20 * SECOND, 0, NEVER);
    START(*state, 21 * SECOND, MOTION_HOLD, .position = real_of(-3));
    shaft_set_end_stops(*state, 21 * SECOND, NULL);
    assert_near(shaft_position(*state, 22 * SECOND), 0, 0);
}

static void no_motion_passes_a_stop_and_each_rests_when_it_says(void **state)
{
    struct shaft *shaft = *state;
    uint64_t seed = 5;
    for (nanos now = 0; now < 4000 * SECOND; now += random_below(&seed, 2 * SECOND)) {
        if (random_below(&seed, 3) == 0)
            set_random_end_stops(shaft, now, &seed, false);
        else
            start_random_motion(shaft, now, &seed, false);
        const struct end_stops *stops = shaft_end_stops(shaft);
        nanos rest = shaft_rests_at(shaft);
        for (int sample = 0; sample < 20; sample++) {
            nanos time = now + random_below(&seed, 5 * SECOND);
            turns position = shaft_position(shaft, time);
            if (stops)
                assert_near(position, real_min(real_max(position, stops->low), stops->high), 1e-18);
            if (time >= rest) {
                assert_near(position, shaft_position(shaft, rest), 0);
                assert_near(shaft_speed(shaft, time), 0, 0);
            }
        }
        if (rest != NEVER && rest > now + MICROSECOND)
            assert_false(real_equal(shaft_position(shaft, rest - MICROSECOND), shaft_position(shaft, rest)));
    }
}

static void following_without_a_lag_is_a_ramp(void **state)
{
    START(*state, 0, MOTION_FOLLOW_SPEED, .speed = real_of(4), .acceleration = real_of(2));
    assert_near(shaft_speed(*state, SECOND), 2, 0);
    assert_steady(*state, 3 * SECOND, 4, NEVER);
    START(*state, 3 * SECOND, MOTION_STOP, .acceleration = real_of(2));
    assert_int_equal(shaft_rests_at(*state), 5 * SECOND);
    START(*state, 5 * SECOND, MOTION_FOLLOW_POSITION, .position = real_of(4), .acceleration = real_of(2));
    assert_near(shaft_speed(*state, 7 * SECOND), -4, 0);
    assert_int_equal(shaft_rests_at(*state), 9 * SECOND);
}

/* The acceleration that a controller would choose for the next `step` seconds. */
static double model_acceleration(const struct motion *motion, double position, double speed, double step)
{
    double most = real_to_double(motion->acceleration);
    double lag = (double)motion->lag / SECOND;
    double way = real_to_double(motion->position) - position - speed * step;
    double size =
        fabs(way) > most * lag * lag ? sqrt(most * (2 * fabs(way) - most * lag * lag)) : fabs(way) / lag;
    double wanted = motion->kind == MOTION_FOLLOW_SPEED ? (real_to_double(motion->speed) - speed) / lag
                                                        : (copysign(size, way) - speed) / step;
    return fmax(-most, fmin(wanted, most));
}

static void following_with_both_agrees_with_a_stepwise_controller(void **state)
{
    const nanos tick = 20 * MICROSECOND;
    const double step = (double)tick / SECOND;
    uint64_t seed = 6;
    nanos now = 0;
    for (int round = 0; round < 100; round++) {
        double position = real_to_double(shaft_position(*state, now));
        double speed = real_to_double(shaft_speed(*state, now));
        struct motion motion = {.kind = round % 3 ? MOTION_FOLLOW_POSITION : MOTION_FOLLOW_SPEED};
        motion.position = real_of(position + random_between(&seed, -1, 1) * (round % 2 ? 1 : 0.05));
        motion.speed = real_of(random_between(&seed, -3, 3));
        motion.acceleration = real_of(random_between(&seed, 2, 20));
        motion.lag = 20 * MILLISECOND + random_below(&seed, WINDOW);
        shaft_start(*state, now, &motion);
        for (nanos end = now + random_below(&seed, 2 * SECOND); now < end; now += tick) {
            if (now % (10 * MILLISECOND) == 0) {
                assert_near(shaft_position(*state, now), position, 1e-3);
                assert_near(shaft_speed(*state, now), speed, 1e-2);
            }
            double change = model_acceleration(&motion, position, speed, step) * step;
            position += (speed + change / 2) * step;
            speed += change;
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHAFT_TEST(a_spin_stops_dead_at_an_end_stop_and_leaves_at_once),
        SHAFT_TEST(a_shaft_that_cannot_brake_in_time_starts_anew_from_the_stop),
        SHAFT_TEST(a_sine_is_clipped_and_keeps_its_timing),
        SHAFT_TEST(changing_the_stops_keeps_the_motion),
        SHAFT_TEST(no_motion_passes_a_stop_and_each_rests_when_it_says),
        SHAFT_TEST(following_without_a_lag_is_a_ramp),
        SHAFT_TEST(following_with_both_agrees_with_a_stepwise_controller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
