#include "motion_samples.h"

#include <stdio.h>

#include "base/alloc.h"
#include "base/minmax.h"

static int64_t tenths_of_mm(struct shaft *shaft, nanos time)
{
    return units_turns_to_steps(shaft_position(shaft, time), real_of(SHAFT_DEFAULT_LEAD * 10));
}

static void play_stroke(struct shaft *shaft, nanos now, double last, bool loop)
{
    struct recording *recording = recording_new(true);
    recording_append(recording, 0, real_of(100));
    recording_append(recording, 2 * SECOND, real_of(500));
    recording_append(recording, 3 * SECOND, real_of(last));
    START(shaft, now, MOTION_PLAY, .recording = recording, .loop = loop);
    recording_unref(recording);
}

static void units_convert_and_errors_say_what_is_right(void **state)
{
    (void)state;
    assert_near(typed("-90DEG", DIMENSION_DISTANCE), -0.25, 0);
    assert_near(typed("1.5 m", DIMENSION_DISTANCE), 15, 0);
    assert_near(typed("3.14159265358979rad", DIMENSION_DISTANCE), 0.5, 1e-14);
    assert_near(typed("60RPM", DIMENSION_SPEED), 1, 0);
    assert_near(typed("6m/min", DIMENSION_SPEED), 1, 0);
    assert_near(typed("120rpm/s", DIMENSION_ACCELERATION), 2, 0);
    assert_near(typed("500mm/s2", DIMENSION_ACCELERATION), 5, 0);
    assert_near(typed("720°/s²", DIMENSION_ACCELERATION), 2, 0);

    const char *wrong[][2] = {
        {"60", "has no unit"},         {"60deg", "is a distance, not a speed"},
        {"1,5rpm", "with a point"},    {"60rmp", "as in 60rpm"},
        {"nanrpm", "is not a speed"},  {"1e300rpm", "out of range"},
        {"1rpm/s", "an acceleration"},
    };
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct quantity quantity;
        struct problem problem;
        assert_false(quantity_parse(wrong[i][0], DIMENSION_SPEED, &quantity, &problem));
        assert_contains(problem.text, wrong[i][1]);
    }
}

static void units_are_taken_as_people_spell_them(void **state)
{
    (void)state;
    const char *one_turn_a_second[] = {"60U/min",  "60 u/min",  "60UpM",     "60r/min",
                                       "60min-1",  "60 min⁻¹",  "1rps",      "1U/s",
                                       "1rev/sec", "100mm/sek", "6m/minute", "360m/h"};
    for (size_t i = 0; i < COUNT_OF(one_turn_a_second); i++)
        assert_near(typed(one_turn_a_second[i], DIMENSION_SPEED), 1, 0);
    const char *one_turn_a_second_squared[] = {"60U/min/s",  "60rpm/sec",    "100mm/sec2",
                                               "100mm/s**2", "1rev/sec/sec", "360m/min²"};
    for (size_t i = 0; i < COUNT_OF(one_turn_a_second_squared); i++)
        assert_near(typed(one_turn_a_second_squared[i], DIMENSION_ACCELERATION), 1, 0);
    assert_near(typed("2U", DIMENSION_DISTANCE), 2, 0);

    const char *wrong[] = {"60/min", "1m/",     "1m//s", "1m/s/s/s", "1m/s/s2",
                           "1m/s3",  "1m/s2/s", "1m/2",  "1rpm2"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        for (enum dimension dimension = 0; dimension <= DIMENSION_ACCELERATION; dimension++)
            assert_false(quantity_parse(wrong[i], dimension, &(struct quantity){0}, &(struct problem){0}));
    }
    assert_false(quantity_find_distance_unit("U", &(struct quantity){0}));
}

static void a_position_typed_on_a_boundary_is_that_step(void **state)
{
    for (int step = -10240; step <= 10240; step++) {
        char word[40];
        snprintf(word, sizeof word, "%.1fmm", step / 10.0);
        START(*state, 0, MOTION_HOLD, .position = typed(word, DIMENSION_DISTANCE));
        assert_int_equal(tenths_of_mm(*state, 0), step);
        snprintf(word, sizeof word, "%.5fmm", step / 10.0 - 0.00001);
        assert_int_equal(units_turns_to_steps(typed(word, DIMENSION_DISTANCE), real_of(1000)), step - 1);
        snprintf(word, sizeof word, "%.11fdeg", step * 360.0 / 16384);
        assert_int_equal(units_turns_to_steps(typed(word, DIMENSION_DISTANCE), real_of(16384)), step);
    }
}

static void many_relative_moves_stay_on_their_steps(void **state)
{
    turns step = typed("0.1mm", DIMENSION_DISTANCE);
    for (int64_t i = 0; i < 300000; i++) {
        assert_int_equal(tenths_of_mm(*state, i * SECOND), i);
        START(*state, i * SECOND, MOTION_MOVE_BY, .position = step, .speed = real_of(1));
    }
}

static void hold_has_no_past(void **state)
{
    START(*state, 0, MOTION_SPIN, .speed = real_of(1));
    assert_near(shaft_position(*state, -WINDOW), 0, 0);
    START(*state, SECOND, MOTION_HOLD, .position = real_of(7));
    assert_steady(*state, SECOND, 0, NEVER);
    START(*state, SECOND, MOTION_SPIN, .speed = real_of(1));
    assert_near(shaft_position(*state, SECOND - WINDOW), 7, 0);
    assert_near(shaft_position(*state, 2 * SECOND), 8, 0);
}

static void a_move_ramps_cruises_and_lands(void **state)
{
    START(*state, 0, MOTION_MOVE_TO, .position = real_of(10), .speed = real_of(5),
          .acceleration = real_of(5));
    assert_near(shaft_position(*state, SECOND), 2.5, 0);
    assert_steady(*state, SECOND + WINDOW, 5, 2 * SECOND);
    assert_near(shaft_speed(*state, 2500 * MILLISECOND), 2.5, 0);
    assert_int_equal(shaft_rests_at(*state), 3 * SECOND);
    assert_near(shaft_position(*state, 3 * SECOND), 10, 0);
    assert_steady(*state, 3 * SECOND + WINDOW, 0, NEVER);
}

static void a_move_copes_with_any_start_speed(void **state)
{
    const struct {
        double speed;
        double way;
        nanos duration;
    } cases[] = {
        {-2, 6, 8 * SECOND}, /* away: 2 s to brake, then 8 turns */
        {4, 12, 6 * SECOND}, /* above the cruise speed: 4 s of braking, and 4 turns at 2 a second */
        {4, 4, 8 * SECOND},  /* too fast to stop: 4 turns beyond, and back */
        {4, 0, 10 * SECOND}, /* at the target already */
        {0, 1, 2 * SECOND},  /* too short to reach the cruise speed */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        START(*state, 0, MOTION_HOLD);
        START(*state, 0, MOTION_SPIN, .speed = real_of(cases[i].speed));
        START(*state, 0, MOTION_MOVE_BY, .position = real_of(cases[i].way), .speed = real_of(2),
              .acceleration = real_of(1));
        assert_int_equal(shaft_rests_at(*state), cases[i].duration);
        assert_near(shaft_position(*state, cases[i].duration - MICROSECOND), cases[i].way, 1e-12);
    }
}

static void a_sweep_first_travels_to_its_first_point(void **state)
{
    START(*state, 0, MOTION_SWEEP, .position = real_of(2), .far_end = real_of(-2), .speed = real_of(2));
    const int64_t each_second[] = {0, 2000, 0, -2000, 0, 2000, 0, -2000};
    for (size_t i = 0; i < COUNT_OF(each_second); i++)
        assert_int_equal(tenths_of_mm(*state, (nanos)i * SECOND), each_second[i]);
    assert_steady(*state, 8 * SECOND, 2, 9 * SECOND);
    assert_int_equal(shaft_rests_at(*state), NEVER);
}

static void a_recording_is_absolute_and_starts_without_a_spike(void **state)
{
    play_stroke(*state, SECOND, 200, false);
    assert_int_equal(tenths_of_mm(*state, SECOND - WINDOW), 1000);
    assert_int_equal(tenths_of_mm(*state, 2 * SECOND), 3000);
    assert_steady(*state, 2 * SECOND, 2, 3 * SECOND - 1);
    assert_int_equal(shaft_rests_at(*state), 4 * SECOND);
    assert_int_equal(tenths_of_mm(*state, 9 * SECOND), 2000);
    assert_steady(*state, 4 * SECOND + WINDOW, 0, NEVER);

    play_stroke(*state, 10 * SECOND, 200, true);
    assert_int_equal(tenths_of_mm(*state, 13 * SECOND - 1), 2000);
    assert_int_equal(tenths_of_mm(*state, 13 * SECOND), 1000);
    assert_true(isinf(shaft_speed_bounds(*state, 13 * SECOND, WINDOW).slowest));
}

static void a_lag_is_first_order_and_comes_to_rest(void **state)
{
    START(*state, 0, MOTION_FOLLOW_SPEED, .speed = real_of(2), .lag = SECOND);
    assert_near(shaft_speed(*state, SECOND), 2 * (1 - exp(-1)), 1e-15);
    assert_near(shaft_position(*state, SECOND), 2 * exp(-1), 1e-15);
    assert_steady(*state, 30 * SECOND, 2, NEVER);

    START(*state, 31 * SECOND, MOTION_FOLLOW_POSITION, .position = real_of(61), .lag = WINDOW);
    assert_near(shaft_position(*state, 31 * SECOND + WINDOW), 61 - exp(-1), 1e-13);
    nanos rest = shaft_rests_at(*state);
    assert_in_range(rest, 33 * SECOND, 34 * SECOND);
    START(*state, 32 * SECOND, MOTION_FOLLOW_POSITION, .position = real_of(NAN), .lag = WINDOW);
    assert_near(shaft_position(*state, rest), 61, 0);
    assert_steady(*state, rest + WINDOW, 0, NEVER);
}

static void the_history_outlasts_a_flood_of_frames(void **state)
{
    for (int64_t frame = 0; frame < 20000; frame++) {
        START(*state, frame * MILLISECOND, MOTION_FOLLOW_POSITION, .position = real_of_int(frame + 1));
        assert_near(shaft_position(*state, frame * MILLISECOND - SHAFT_HISTORY),
                    real_of_int(max_i64(0, frame + 1 - SHAFT_HISTORY / MILLISECOND)), 0);
    }
}

static void after_a_year_every_count_is_right(void **state)
{
    const nanos year = YEAR / MILLISECOND;
    for (int64_t rpm = 5990; rpm <= 6000; rpm++) {
        START(*state, 0, MOTION_HOLD);
        START(*state, 0, MOTION_SPIN, .speed = real_div(real_of_int(rpm), real_of(60)));
        for (int64_t ms = year; ms < year + 4000; ms++)
            assert_int_equal(units_turns_to_steps(shaft_position(*state, ms * MILLISECOND), real_of(16384)),
                             ms * rpm * 16384 / 60000);
    }

    /* A lap of this sweep is no whole number of nanoseconds, and each millisecond ends on a step. */
    turns near = typed("100.1mm", DIMENSION_DISTANCE);
    START(*state, 0, MOTION_HOLD);
    START(*state, 0, MOTION_SWEEP, .position = near, .far_end = typed("223.5mm", DIMENSION_DISTANCE),
          .speed = real_of(97));
    for (int64_t ms = year; ms < year + 4000; ms++) {
        int64_t phase = (97 * ms - 1001) % 2468;
        assert_int_equal(tenths_of_mm(*state, ms * MILLISECOND),
                         1001 + (phase < 1234 ? phase : 2468 - phase));
    }

    START(*state, 0, MOTION_HOLD, .position = real_of(5));
    START(*state, 0, MOTION_SINE, .position = real_of(1), .period = 12 * MILLISECOND);
    assert_int_equal(tenths_of_mm(*state, YEAR + MILLISECOND), 5500);
    assert_int_equal(tenths_of_mm(*state, YEAR + 6 * MILLISECOND), 5000);
    assert_int_equal(tenths_of_mm(*state, YEAR + 9 * MILLISECOND), 4000);

    play_stroke(*state, 0, 100, true);
    for (int64_t ms = 0; ms < 2000; ms++)
        assert_int_equal(tenths_of_mm(*state, YEAR + ms * MILLISECOND), 1000 + 2 * ms);
}

static bool is_ramped(const struct motion *motion)
{
    bool takes_acceleration = motion->kind != MOTION_SINE && motion->kind != MOTION_PLAY;
    return takes_acceleration && real_sign(motion->acceleration) > 0;
}

static void a_command_takes_over_without_a_jump(void **state)
{
    struct shaft *shaft = *state;
    uint64_t seed = 1;
    nanos now = 0;
    for (int round = 0; round < 3000; round++) {
        turns position = shaft_position(shaft, now);
        turns speed = shaft_speed(shaft, now);
        turns earlier_position = shaft_position(shaft, now - WINDOW);
        struct motion motion = start_random_motion(shaft, now, &seed, true);
        assert_near(shaft_position(shaft, now), position, 1e-25);
        assert_near(shaft_position(shaft, now - WINDOW), earlier_position, 0);
        if (is_ramped(&motion) || motion.kind == MOTION_FOLLOW_SPEED)
            assert_near(shaft_speed(shaft, now), speed, 1e-7);
        if (motion.kind == MOTION_MOVE_TO)
            assert_near(shaft_position(shaft, shaft_rests_at(shaft)), motion.position, 0);

        for (int64_t steps = random_below(&seed, 400); steps > 0; steps--) {
            now += 5 * MILLISECOND;
            turns next_position = shaft_position(shaft, now);
            turns next_speed = shaft_speed(shaft, now);
            assert_near(next_position, position, 0.005 * 11);
            if (is_ramped(&motion)) {
                assert_near(next_speed, speed, 0.005 * real_to_double(motion.acceleration) + 1e-6);
                assert_near(real_sub(next_position, position),
                            real_scale(real_add(speed, next_speed), 0.005 / 2),
                            real_to_double(motion.acceleration) * 7e-6);
            }
            position = next_position;
            speed = next_speed;
        }
    }
}

static void the_speed_bounds_are_never_wrong(void **state)
{
    struct shaft *shaft = *state;
    uint64_t seed = 2;
    nanos now = 0;
    for (int round = 0; round < 40000; round++) {
        if (random_below(&seed, 6) == 0)
            start_random_motion(shaft, now, &seed, false);
        if (random_below(&seed, 20) == 0)
            set_random_end_stops(shaft, now, &seed, false);
        struct speed_bounds bounds = shaft_speed_bounds(shaft, now, WINDOW);
        assert_true(bounds.until > now);
        if (now - WINDOW >= shaft_rests_at(shaft))
            assert_steady(shaft, now, 0, NEVER);
        for (int pair = 0; pair < 8; pair++) {
            nanos a = random_time_in(&seed, now, &bounds);
            nanos b = random_time_in(&seed, now, &bounds);
            assert_within_bounds(&bounds, later(a, b) - earlier(a, b), shaft_position(shaft, earlier(a, b)),
                                 shaft_position(shaft, later(a, b)));
        }
        now = earlier(bounds.until, now + random_below(&seed, 4) * random_below(&seed, 2 * WINDOW));
    }
}

static void each_window_has_its_own_speed_bounds(void **state)
{
    struct shaft *shaft = *state;
    START(shaft, SECOND, MOTION_SPIN, .speed = real_of(2));
    for (int round = 0; round < 2; round++) {
        assert_true(shaft_speed_bounds(shaft, 2 * SECOND, 2 * SECOND).slowest == 0);
        assert_true(shaft_speed_bounds(shaft, 2 * SECOND, 0).slowest == 2);
    }
}

static void a_command_for_the_past_acts_at_the_latest_change(void **state)
{
    struct shaft *shaft = *state;
    START(shaft, 2 * SECOND, MOTION_SPIN, .speed = real_of(1));
    START(shaft, SECOND, MOTION_SPIN, .speed = real_of(3));
    assert_near(shaft_position(shaft, 3 * SECOND), 3, 0);
}

static void a_demand_that_differs_in_anything_takes_over(void **state)
{
    struct shaft *shaft = *state;
    START(shaft, 0, MOTION_FOLLOW_SPEED, .speed = real_of(8), .acceleration = real_of(1));
    START(shaft, SECOND, MOTION_FOLLOW_SPEED, .speed = real_of(8), .acceleration = real_of(2));
    assert_near(shaft_speed(shaft, 2 * SECOND), 3, 0);
    START(shaft, 2 * SECOND, MOTION_FOLLOW_SPEED, .speed = real_of(8), .lag = 100 * SECOND);
    START(shaft, 2 * SECOND, MOTION_FOLLOW_SPEED, .speed = real_of(8));
    assert_near(shaft_speed(shaft, 3 * SECOND), 8, 0);
    START(shaft, 3 * SECOND, MOTION_FOLLOW_SPEED, .speed = real_of(NAN));
    START(shaft, 3 * SECOND, MOTION_FOLLOW_POSITION, .position = real_of(INFINITY));
    assert_near(shaft_speed(shaft, 4 * SECOND), 8, 0);
}

static void a_step_in_a_recording_leaves_the_speed_open_both_ways(void **state)
{
    struct shaft *shaft = *state;
    struct recording *recording = recording_new(false);
    static const int rows[][2] = {{0, 0}, {1000, 0}, {1000, 5}, {3000, 5}};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        recording_append(recording, rows[i][0] * MILLISECOND, real_of(rows[i][1]));
    START(shaft, 0, MOTION_PLAY, .recording = recording);
    recording_unref(recording);
    struct speed_bounds bounds = shaft_speed_bounds(shaft, 999 * MILLISECOND, 0);
    assert_true(bounds.slowest == -INFINITY && bounds.fastest == INFINITY);
    assert_near(shaft_position(shaft, SECOND - 1), 0, 0);
    assert_near(shaft_position(shaft, SECOND), 5, 0);
    assert_int_equal(shaft_rests_at(shaft), SECOND);
}

static void a_command_that_is_replaced_at_once_leaves_no_trace_in_the_bounds(void **state)
{
    struct shaft *shaft = *state;
    START(shaft, 0, MOTION_SPIN, .speed = real_of(1), .acceleration = real_of(1));
    START(shaft, 2 * SECOND, MOTION_SPIN, .speed = real_of(9));
    START(shaft, 2 * SECOND, MOTION_SPIN, .speed = real_of(2));
    struct speed_bounds bounds = shaft_speed_bounds(shaft, 2 * SECOND + MILLISECOND, 2 * MILLISECOND);
    assert_true(bounds.slowest == 1 && bounds.fastest == 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(units_convert_and_errors_say_what_is_right),
        cmocka_unit_test(units_are_taken_as_people_spell_them),
        SHAFT_TEST(a_position_typed_on_a_boundary_is_that_step),
        SHAFT_TEST(many_relative_moves_stay_on_their_steps),
        SHAFT_TEST(hold_has_no_past),
        SHAFT_TEST(a_move_ramps_cruises_and_lands),
        SHAFT_TEST(a_move_copes_with_any_start_speed),
        SHAFT_TEST(a_sweep_first_travels_to_its_first_point),
        SHAFT_TEST(a_recording_is_absolute_and_starts_without_a_spike),
        SHAFT_TEST(a_lag_is_first_order_and_comes_to_rest),
        SHAFT_TEST(the_history_outlasts_a_flood_of_frames),
        SHAFT_TEST(after_a_year_every_count_is_right),
        SHAFT_TEST(a_command_takes_over_without_a_jump),
        SHAFT_TEST(the_speed_bounds_are_never_wrong),
        SHAFT_TEST(each_window_has_its_own_speed_bounds),
        SHAFT_TEST(a_command_for_the_past_acts_at_the_latest_change),
        SHAFT_TEST(a_demand_that_differs_in_anything_takes_over),
        SHAFT_TEST(a_step_in_a_recording_leaves_the_speed_open_both_ways),
        SHAFT_TEST(a_command_that_is_replaced_at_once_leaves_no_trace_in_the_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
