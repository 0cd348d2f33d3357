#include "motion_samples.h"

#include "base/alloc.h"
#include "plant/coupling.h"

struct fixture {
    struct shaft *shaft;
    struct coupling *coupling;
};

static int new_fixture(void **state)
{
    static struct fixture fixture;
    fixture.shaft = shaft_new(real_of(SHAFT_DEFAULT_LEAD));
    fixture.coupling = coupling_new(fixture.shaft, real_of(1), real_of(0), 1);
    *state = &fixture;
    return 0;
}

static int free_fixture(void **state)
{
    struct fixture *fixture = *state;
    coupling_free(fixture->coupling);
    shaft_free(fixture->shaft);
    return 0;
}

static void assert_stands_at(struct coupling *coupling, nanos now, double position)
{
    assert_near(coupling_position(coupling, now), position, 1e-15);
    assert_near(coupling_position(coupling, now - WINDOW), position, 1e-15);
    struct speed_bounds bounds = coupling_speed_bounds(coupling, now, WINDOW);
    assert_true(bounds.slowest == 0 && bounds.fastest == 0 && bounds.jitter == 0);
    assert_int_equal(bounds.until, NEVER);
}

static void gear_and_offset_apply(void **state)
{
    struct fixture *fixture = *state;
    struct coupling *geared = coupling_new(fixture->shaft, real_of(-2.5), real_of(0.25), 1);
    START(fixture->shaft, 0, MOTION_SPIN, .speed = real_of(2));
    assert_near(coupling_position(geared, SECOND), -4.75, 0);
    assert_near(coupling_speed_bounds(geared, 0, WINDOW).slowest, -5, 0);
    assert_near(coupling_speed_bounds(geared, 0, WINDOW).fastest, 0, 0);
    coupling_free(geared);
}

static void a_hold_under_a_fault_shows_no_speed(void **state)
{
    struct fixture *fixture = *state;
    const struct {
        enum coupling_fault fault;
        double amount;
        double seen_at_one;
        double seen_back_at_zero;
    } cases[] = {
        {COUPLING_FREEZE, 0, 0, 0},
        {COUPLING_JUMP, 0.25, 1.25, 0.25},
        {COUPLING_SLIP, 0.02, 0.98, 0},
        {COUPLING_BACKLASH, 0.1, 0.95, 0.05},
    };
    for (nanos i = 0, now = 0; i < 4; i++, now += SECOND) {
        coupling_set_fault(fixture->coupling, now, cases[i].fault, real_of(cases[i].amount));
        START(fixture->shaft, now, MOTION_HOLD, .position = real_of(1));
        assert_stands_at(fixture->coupling, now, cases[i].seen_at_one);
        START(fixture->shaft, now + 1, MOTION_HOLD, .position = real_of(0));
        assert_stands_at(fixture->coupling, now + 1, cases[i].seen_back_at_zero);
        coupling_clear_fault(fixture->coupling, now + 2, cases[i].fault);
        assert_stands_at(fixture->coupling, now + 2 + WINDOW, 0);
    }
}

static void a_jump_is_a_real_step(void **state)
{
    struct coupling *coupling = ((struct fixture *)*state)->coupling;
    coupling_set_fault(coupling, 0, COUPLING_JUMP, real_of(0.5));
    assert_near(coupling_position(coupling, 0), 0.5, 0);
    assert_near(coupling_position(coupling, -1), 0, 0);
    assert_true(isinf(coupling_speed_bounds(coupling, WINDOW - 1, WINDOW).fastest));
    coupling_set_fault(coupling, SECOND, COUPLING_JUMP, real_of(2));
    coupling_clear_fault(coupling, SECOND + 5, COUPLING_JUMP);
    assert_near(coupling_position(coupling, SECOND + 5), 0, 0);
    assert_near(coupling_position(coupling, SECOND + 4), 2, 0);
    assert_near(coupling_position(coupling, SECOND - 1), 0.5, 0);
}

static void faults_combine_and_clear_one_by_one(void **state)
{
    struct fixture *fixture = *state;
    struct coupling *coupling = fixture->coupling;
    START(fixture->shaft, 0, MOTION_SPIN, .speed = real_of(1));
    coupling_set_fault(coupling, SECOND, COUPLING_SLIP, real_of(0.5));
    coupling_set_fault(coupling, SECOND, COUPLING_BACKLASH, real_of(2));
    assert_near(coupling_position(coupling, 2 * SECOND), 1, 0);
    assert_near(coupling_position(coupling, 4 * SECOND), 2, 0);
    struct speed_bounds bounds = coupling_speed_bounds(coupling, 4 * SECOND, WINDOW);
    assert_true(bounds.slowest == 0.5 && bounds.fastest == 0.5 && bounds.until == NEVER);

    coupling_set_fault(coupling, 4 * SECOND, COUPLING_SLIP, real_of(0.25));
    coupling_set_fault(coupling, 8 * SECOND, COUPLING_FREEZE, real_of(0));
    coupling_set_fault(coupling, 9 * SECOND, COUPLING_JUMP, real_of(100));
    assert_stands_at(coupling, 10 * SECOND, 5);
    coupling_clear_fault(coupling, 12 * SECOND, COUPLING_FREEZE);
    assert_near(coupling_position(coupling, 12 * SECOND), 108, 0);
    coupling_clear_fault(coupling, 12 * SECOND, COUPLING_BACKLASH);
    assert_near(coupling_position(coupling, 12 * SECOND), 109, 0);
    coupling_clear_fault(coupling, 12 * SECOND, COUPLING_SLIP);
    assert_near(coupling_position(coupling, 12 * SECOND), 112, 0);
}

static void noise_is_bounded_seeded_and_new_each_millisecond(void **state)
{
    struct fixture *fixture = *state;
    struct coupling *same = coupling_new(fixture->shaft, real_of(1), real_of(0), 1);
    struct coupling *other = coupling_new(fixture->shaft, real_of(1), real_of(0), 2);
    coupling_set_fault(fixture->coupling, 0, COUPLING_NOISE, real_of(0.5));
    coupling_set_fault(same, 0, COUPLING_NOISE, real_of(0.5));
    coupling_set_fault(other, 0, COUPLING_NOISE, real_of(0.5));
    double lowest = 0;
    double highest = 0;
    for (nanos now = 0; now < 2 * SECOND; now += MILLISECOND) {
        double seen = real_to_double(coupling_position(fixture->coupling, now));
        assert_true(seen == real_to_double(coupling_position(same, now + MILLISECOND - 1)));
        assert_true(seen != real_to_double(coupling_position(same, now + MILLISECOND)));
        assert_true(seen != real_to_double(coupling_position(other, now)));
        lowest = fmin(lowest, seen);
        highest = fmax(highest, seen);
    }
    assert_near(lowest, -0.495, 0.005);
    assert_near(highest, 0.495, 0.005);
    coupling_free(same);
    coupling_free(other);
}

static void backlash_agrees_with_a_stepwise_model_however_often_it_is_read(void **state)
{
    struct fixture *fixture = *state;
    struct coupling *seldom = coupling_new(fixture->shaft, real_of(1), real_of(0), 1);
    const nanos step = 250 * MICROSECOND;
    uint64_t seed = 3;
    nanos now = 0;
    for (int round = 0; round < 40; round++) {
        double half_play = random_between(&seed, 0.01, 0.3);
        double model = real_to_double(shaft_position(fixture->shaft, now));
        coupling_set_fault(fixture->coupling, now, COUPLING_BACKLASH, real_of(2 * half_play));
        coupling_set_fault(seldom, now, COUPLING_BACKLASH, real_of(2 * half_play));
        START(fixture->shaft, now, MOTION_STOP);
        set_random_end_stops(fixture->shaft, now, &seed, true);
        int64_t steps_per_command = round % 4 ? 6000 : 40;
        for (nanos end = now + 6 * SECOND; now < end;) {
            if (random_below(&seed, steps_per_command) == 0)
                start_random_motion(fixture->shaft, now, &seed, true);
            now += step;
            double driver = real_to_double(shaft_position(fixture->shaft, now));
            model = fmin(fmax(model, driver - half_play), driver + half_play);
            /* The model misses a turning point between two of its steps. */
            assert_near(coupling_position(fixture->coupling, now), model, 5.0 * (double)step / SECOND);
            if (random_below(&seed, 8000) == 0 || now == end) {
                nanos past = now - random_below(&seed, SHAFT_HISTORY);
                assert_near(coupling_position(seldom, now), coupling_position(fixture->coupling, now), 1e-14);
                assert_near(coupling_position(seldom, past), coupling_position(fixture->coupling, past),
                            1e-14);
            }
        }
        coupling_clear_fault(fixture->coupling, now, COUPLING_BACKLASH);
        coupling_clear_fault(seldom, now, COUPLING_BACKLASH);
    }
    coupling_free(seldom);
}

/* Each has billions of turning points in a year, so a walk through them all would not end. */
static void backlash_is_exact_after_a_year_unread(void **state)
{
    struct fixture *fixture = *state;
    struct recording *zigzag = recording_new(false);
    recording_append(zigzag, 0, real_of(0));
    recording_append(zigzag, MICROSECOND, real_of(1));
    recording_append(zigzag, 3 * MICROSECOND, real_of(-1));
    recording_append(zigzag, 4 * MICROSECOND, real_of(0));
    const struct motion motions[] = {
        {.kind = MOTION_SINE, .position = real_of(1), .period = 4 * MICROSECOND},
        {.kind = MOTION_SWEEP, .position = real_of(1), .far_end = real_of(-1), .speed = real_of(1e6)},
        {.kind = MOTION_PLAY, .recording = zigzag, .loop = true},
    };
    for (nanos i = 0, now = 0; i < 3; i++, now += 2 * YEAR) {
        START(fixture->shaft, now, MOTION_HOLD);
        coupling_set_fault(fixture->coupling, now, COUPLING_BACKLASH, real_of(0.5));
        shaft_start(fixture->shaft, now, &motions[i]);
        assert_near(coupling_position(fixture->coupling, now + YEAR + 1100), 0.75, 1e-15);
        assert_near(coupling_position(fixture->coupling, now + YEAR - 900), -0.75, 1e-15);
    }
    recording_unref(zigzag);
}

static void the_speed_bounds_are_never_wrong_under_faults(void **state)
{
    struct fixture *fixture = *state;
    struct coupling *coupling = coupling_new(fixture->shaft, real_of(-1.5), real_of(3), 1);
    uint64_t seed = 4;
    nanos now = 0;
    for (int round = 0; round < 40000; round++) {
        if (random_below(&seed, 8) == 0)
            start_random_motion(fixture->shaft, now, &seed, false);
        if (random_below(&seed, 40) == 0)
            set_random_end_stops(fixture->shaft, now, &seed, false);
        enum coupling_fault fault = (enum coupling_fault)random_below(&seed, COUPLING_FAULTS);
        if (random_below(&seed, 20) == 0)
            coupling_set_fault(coupling, now, fault, real_of(random_between(&seed, 0, 0.3)));
        else if (fault != COUPLING_BACKLASH && random_below(&seed, 6) == 0)
            coupling_clear_fault(coupling, now, fault);

        struct speed_bounds bounds = coupling_speed_bounds(coupling, now, WINDOW);
        assert_true(bounds.until > now);
        bounds.until = earlier(bounds.until, now + SHAFT_HISTORY - WINDOW);
        for (int pair = 0; pair < 4; pair++) {
            nanos a = random_time_in(&seed, now, &bounds);
            nanos b = random_time_in(&seed, now, &bounds);
            turns first = coupling_position(coupling, earlier(a, b));
            assert_within_bounds(&bounds, later(a, b) - earlier(a, b), first,
                                 coupling_position(coupling, later(a, b)));
        }
        now = earlier(bounds.until, now + random_below(&seed, 4) * random_below(&seed, 2 * WINDOW));
    }
    coupling_free(coupling);
}

static void the_short_cut_to_the_steps_never_changes_them(void **state)
{
    struct shaft *shaft = ((struct fixture *)*state)->shaft;
    struct coupling *coupling = coupling_new(shaft, real_of(-2.5), real_of(0.125), 1);
    const struct real resolutions[] = {real_of(1000), real_of(0x1p32)};
    uint64_t seed = 7;
    nanos now = 0;
    for (int round = 0; round < 1500; round++) {
        if (round % 3 == 0) /* Many of its milliseconds end on a step. */
            START(shaft, now, MOTION_SPIN, .speed = typed(round % 2 ? "6rpm" : "-5999rpm", DIMENSION_SPEED));
        else if (round % 10 == 1)
            START(shaft, now, MOTION_HOLD);
        else
            start_random_motion(shaft, now, &seed, false);
        if (round % 17 == 0)
            set_random_end_stops(shaft, now, &seed, false);
        for (int read = 0; read < 20; read++) {
            if (random_below(&seed, 200) == 0)
                coupling_set_fault(coupling, now, COUPLING_JUMP, real_of(0.3));
            else if (random_below(&seed, 10) == 0)
                coupling_clear_fault(coupling, now, COUPLING_JUMP);
            struct real per_turn = resolutions[(round + read / 15) / 7 % 2];
            assert_int_equal(coupling_steps_came_from(coupling, now - WINDOW, per_turn),
                             units_turns_to_steps(coupling_came_from(coupling, now - WINDOW), per_turn));
            assert_int_equal(coupling_steps(coupling, now, per_turn),
                             units_turns_to_steps(coupling_position(coupling, now), per_turn));
            now += random_below(&seed, round % 99 ? 100 : YEAR / 100 / MILLISECOND) * MILLISECOND;
        }
    }
    coupling_free(coupling);
}

static void sensors_on_one_shaft_share_only_equal_readings(void **state)
{
    struct shaft *shaft = ((struct fixture *)*state)->shaft;
    struct coupling *couplings[] = {
        coupling_new(shaft, real_of(1), real_of(0), 1),
        coupling_new(shaft, real_of(1), real_of(0), 2),
        coupling_new(shaft, real_of(1), real_of(0.25), 3),
        coupling_new(shaft, real_of(3), real_of(0), 4),
    };
    uint64_t seed = 11;
    nanos now = 0;
    for (int read = 0; read < 30000; read++) {
        struct coupling *coupling = couplings[random_below(&seed, COUNT_OF(couplings))];
        int64_t event = random_below(&seed, 100);
        if (event == 0)
            coupling_set_fault(coupling, now, COUPLING_JUMP, real_of(0.3));
        else if (event < 4)
            coupling_clear_fault(coupling, now, COUPLING_JUMP);
        else if (event < 6)
            start_random_motion(shaft, now, &seed, false);
        else if (event < 20)
            now += (nanos)random_below(&seed, 3) * WINDOW / 2;
        struct real per_turn = real_of(random_below(&seed, 4) ? 16384 : 1000);
        assert_int_equal(coupling_steps_came_from(coupling, now - WINDOW, per_turn),
                         units_turns_to_steps(coupling_came_from(coupling, now - WINDOW), per_turn));
        assert_int_equal(coupling_steps(coupling, now, per_turn),
                         units_turns_to_steps(coupling_position(coupling, now), per_turn));
    }
    for (size_t i = 0; i < COUNT_OF(couplings); i++)
        coupling_free(couplings[i]);
}

#define COUPLING_TEST(name) cmocka_unit_test_setup_teardown(name, new_fixture, free_fixture)

int main(void)
{
    const struct CMUnitTest tests[] = {
        COUPLING_TEST(gear_and_offset_apply),
        COUPLING_TEST(a_hold_under_a_fault_shows_no_speed),
        COUPLING_TEST(a_jump_is_a_real_step),
        COUPLING_TEST(faults_combine_and_clear_one_by_one),
        COUPLING_TEST(noise_is_bounded_seeded_and_new_each_millisecond),
        COUPLING_TEST(backlash_agrees_with_a_stepwise_model_however_often_it_is_read),
        COUPLING_TEST(backlash_is_exact_after_a_year_unread),
        COUPLING_TEST(the_speed_bounds_are_never_wrong_under_faults),
        COUPLING_TEST(the_short_cut_to_the_steps_never_changes_them),
        COUPLING_TEST(sensors_on_one_shaft_share_only_equal_readings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
