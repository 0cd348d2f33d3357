/* What a rig keeps for its scripts: the last frames, frames that repeat, and time limits. */
#include "custom.h"

#include "rig/last_frames.h"
#include "rig/sends.h"
#include "rig/time_limit.h"

static struct problem problem;

static struct bus *bus(size_t number)
{
    return rig_bus(stand_rig(), number);
}

static void start_with_two_buses(void)
{
    stand_up("cia406");
    assert_non_null(rig_add_bus(stand_rig(), "other", 0, &problem));
}

static void put(size_t bus_number, uint32_t id, uint8_t byte)
{
    bus_receive(bus(bus_number), 0, &(struct frame){id, 1, {byte}}, NULL);
}

/* Gives the first byte of the latest frame up to `serial`, or -1 if there is none. */
static int latest(const struct bus *on, uint32_t id, uint64_t serial)
{
    struct seen_frame seen = last_frames_find(rig_last_frames(stand_rig()), on, id, serial);
    return seen.serial ? seen.frame.data[0] : -1;
}

static uint64_t frames_on(size_t bus_number)
{
    return bus_load(bus(bus_number), rig_now(stand_rig())).frames;
}

static bool repeat(size_t bus_number, uint32_t id)
{
    return sends_repeat(stand_rig(), bus(bus_number), rig_now(stand_rig()), &(struct frame){.id = id},
                        10 * MILLISECOND, &problem);
}

static void note_time(void *context, nanos now)
{
    *(nanos *)context = now;
}

/* Wakes as a live host does that is on time for each deadline. */
static void run_on_time(nanos end)
{
    while (rig_now(stand_rig()) < end)
        rig_run_live(stand_rig(), earlier(rig_deadline(stand_rig()), end));
}

static void each_bus_and_id_has_its_latest_data_frame(void **state)
{
    (void)state;
    start_with_two_buses();
    put(0, 0x7FF, 1);
    put(1, 0x7FF, 2);
    put(0, 0x7FF | FRAME_REMOTE, 3);
    put(0, 0x7FF | FRAME_EXTENDED, 4);
    assert_int_equal(latest(bus(0), 0x7FF, UINT64_MAX), 1);
    assert_int_equal(latest(NULL, 0x7FF, UINT64_MAX), 2);
    assert_int_equal(latest(NULL, 0x7FF | FRAME_EXTENDED, UINT64_MAX), 4);
    assert_int_equal(latest(NULL, 0x7FE | FRAME_EXTENDED, UINT64_MAX), -1);
    struct last_frames *last = rig_last_frames(stand_rig());
    stand_send("601#4000100000000000");
    assert_int_equal(last_frames_newest(last), 7);
    assert_int_equal(last_frames_newest_foreign(last), 6);
    last_frames_forget(last, bus(0));
    assert_int_equal(latest(bus(0), 0x7FF, UINT64_MAX), -1);
    assert_int_equal(latest(NULL, 0x7FF, UINT64_MAX), 2);
    last_frames_forget(last, NULL);
    assert_int_equal(latest(NULL, 0x7FF, UINT64_MAX), -1);
}

static void the_extended_id_that_has_been_silent_the_longest_is_forgotten(void **state)
{
    (void)state;
    stand_up("cia406");
    for (uint32_t i = 0; i < 1024; i++)
        put(0, FRAME_EXTENDED | (i + 1022) % 1024 * 2, (uint8_t)i);
    put(0, FRAME_EXTENDED | 2044, 0);
    put(0, FRAME_EXTENDED | 3, 9);
    for (uint32_t i = 0; i < 1024; i++)
        assert_int_equal(latest(NULL, FRAME_EXTENDED | (i + 1022) % 1024 * 2, UINT64_MAX),
                         i == 1 ? -1 : (int)(i % 256));
    assert_int_equal(latest(NULL, FRAME_EXTENDED | 3, UINT64_MAX), 9);
}

static void an_instant_can_be_gone_through_frame_by_frame(void **state)
{
    (void)state;
    start_with_two_buses();
    struct last_frames *last = rig_last_frames(stand_rig());
    put(0, 0x100, 1);
    uint64_t serial = last_frames_newest(last);
    const struct bus *on = NULL;
    assert_null(last_frames_next(last, SECOND, 0, &on));
    last_frames_keep_instant(last, true);
    last_frames_keep_instant(last, true);
    put(1, 0x100, 2);
    put(0, FRAME_EXTENDED, 3);
    put(0, 0x100, 4);
    last_frames_keep_instant(last, false);
    assert_int_equal(last_frames_next(last, SECOND, serial, &on)->frame.data[0], 2);
    assert_ptr_equal(on, bus(1));
    assert_int_equal(last_frames_next(last, SECOND, serial + 2, &on)->frame.data[0], 4);
    assert_null(last_frames_next(last, SECOND, serial + 3, &on));
    assert_null(last_frames_next(last, SECOND + 1, serial, &on));
    assert_int_equal(latest(NULL, 0x100, serial), 1);
    assert_int_equal(latest(NULL, 0x100, serial + 2), 2);
    assert_int_equal(latest(NULL, 0x100, serial + 3), 4);
    assert_int_equal(latest(NULL, FRAME_EXTENDED, serial + 1), -1);
    stand_pass(1);
    for (int i = 0; i <= LAST_FRAMES_INSTANT_MAX; i++)
        put(1, 0x100, 0);
    assert_int_equal(last_frames_next(last, SECOND + 1, 0, &on)->serial,
                     serial + 4 + LAST_FRAMES_INSTANT_MAX / 2);
    last_frames_keep_instant(last, false);
    assert_null(last_frames_next(last, SECOND + 1, 0, &on));
}

static void a_repeated_frame_ends_by_its_bus_and_id(void **state)
{
    (void)state;
    start_with_two_buses();
    assert_true(repeat(0, 0x100) && repeat(1, 0x100) && repeat(1, 0x101) && repeat(1, 0x101 | FRAME_REMOTE));
    stand_pass(10 * MILLISECOND);
    assert_int_equal(frames_on(1), 5);
    sends_stop(stand_rig(), bus(1), 0x100);
    stand_pass(10 * MILLISECOND);
    assert_int_equal(frames_on(1), 6);
    sends_stop_all(stand_rig(), bus(1));
    stand_pass(10 * MILLISECOND);
    assert_int_equal(frames_on(1), 6);
    assert_int_equal(frames_on(0), 1 + 4);
    rig_run_live(stand_rig(), 1240 * MILLISECOND);
    assert_int_equal(frames_on(0), 1 + 5);
    assert_int_equal(rig_lateness(stand_rig()).missed_periods, 20);
    for (uint32_t id = 0x101; id <= 0x200; id++)
        assert_int_equal(repeat(1, id), id < 0x200);
    assert_contains(problem.text, "the limit is 256");
}

static void a_reset_of_the_rig_ends_its_frames_and_forgets_the_last_ones(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_true(repeat(0, 0x100));
    assert_string_equal(stand_command("rig reset"), "");
    stand_pass(100 * MILLISECOND);
    assert_int_equal(latest(NULL, 0x100, UINT64_MAX), -1);
}

static void a_time_limit_does_not_count_the_time_that_the_host_was_held_up(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    nanos expired_at = 0;
    struct time_limit limit;
    time_limit_init(&limit, stand_rig(), note_time, &expired_at);
    rig_run_live(stand_rig(), 1020 * MILLISECOND);
    time_limit_begin(&limit, rig_now(stand_rig()), 100 * MILLISECOND);
    assert_false(time_limit_is_armed(&limit));
    time_limit_arm(&limit);
    assert_true(time_limit_is_armed(&limit));
    rig_run_live(stand_rig(), 1031 * MILLISECOND - 1);
    assert_int_equal(time_limit_held_up(&limit), 0);
    rig_run_live(stand_rig(), 1041 * MILLISECOND);
    rig_run_live(stand_rig(), 1057 * MILLISECOND);
    assert_int_equal(time_limit_held_up(&limit), 8 * MILLISECOND);
    assert_int_equal(time_limit_used(&limit, 1052 * MILLISECOND), 29 * MILLISECOND);
    assert_int_equal(time_limit_used(&limit, 2 * SECOND), 100 * MILLISECOND);
    run_on_time(2 * SECOND);
    assert_int_equal(expired_at, 1128 * MILLISECOND);

    time_limit_begin(&limit, 2 * SECOND, 50 * MILLISECOND);
    time_limit_arm(&limit);
    rig_run_live(stand_rig(), 2310 * MILLISECOND);
    run_on_time(3 * SECOND);
    assert_int_equal(expired_at, 2360 * MILLISECOND);

    time_limit_begin(&limit, 3 * SECOND, 50 * MILLISECOND);
    time_limit_arm(&limit);
    time_limit_disarm(&limit);
    run_on_time(4 * SECOND);
    assert_int_equal(expired_at, 2360 * MILLISECOND);
}

static void a_host_that_is_always_late_still_comes_to_a_verdict(void **state)
{
    (void)state;
    stand_up("cia406");
    nanos expired_at = 0;
    struct time_limit limit;
    time_limit_init(&limit, stand_rig(), note_time, &expired_at);
    for (int round = 0; round < 2; round++) {
        expired_at = 0;
        time_limit_begin(&limit, rig_now(stand_rig()), 50 * MILLISECOND);
        time_limit_arm(&limit);
        int turns_taken = 0;
        for (; !expired_at && turns_taken < 100; turns_taken++)
            rig_run_live(stand_rig(), rig_now(stand_rig()) + SECOND);
        assert_int_equal(turns_taken, 17);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_bus_and_id_has_its_latest_data_frame),
        stand_test(the_extended_id_that_has_been_silent_the_longest_is_forgotten),
        stand_test(an_instant_can_be_gone_through_frame_by_frame),
        stand_test(a_repeated_frame_ends_by_its_bus_and_id),
        stand_test(a_reset_of_the_rig_ends_its_frames_and_forgets_the_last_ones),
        stand_test(a_time_limit_does_not_count_the_time_that_the_host_was_held_up),
        stand_test(a_host_that_is_always_late_still_comes_to_a_verdict),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
