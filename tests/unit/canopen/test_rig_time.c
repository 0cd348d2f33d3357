/* A rig's time: the schedule, a late host, the load of a bus, and what goes into the log and the status. */
#include "custom.h"

#include "base/random.h"
#include "rig/histogram.h"
#include "rig/status.h"

static int count_lines(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += *text == '\n';
    return count;
}

static const char *status(void)
{
    static char text[2048];
    struct strbuf out = {0};
    status_text(stand_rig(), rig_now(stand_rig()), &out);
    snprintf(text, sizeof text, "%s", strbuf_text(&out));
    strbuf_free(&out);
    return text;
}

static void count_frame(void *context, const struct bus_event *event)
{
    (void)event;
    ++*(int *)context;
}

static void count_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    (void)device, (void)time, (void)reason;
    *(int *)context += 100;
}

static void count_change(void *context, nanos time)
{
    (void)time;
    *(int *)context += 10000;
}

static void the_schedule_gives_the_earliest_timer_with_the_lowest_rank(void **state)
{
    (void)state;
    struct schedule *schedule = schedule_new();
    struct timer timers[60] = {0};
    for (uint32_t i = 0; i < 60; i++)
        timers[i] = (struct timer){.rank = i, .time = NEVER};
    uint64_t seed = 1;
    for (int step = 0; step < 20000; step++) {
        struct timer *first = schedule_first(schedule);
        struct timer *timer = first && step % 2 ? first : &timers[random_next(&seed) % 60];
        schedule_set(schedule, timer, step % 7 ? step / 8 + (nanos)(random_next(&seed) % 40) : NEVER);
        struct timer *least = timers;
        for (size_t i = 1; i < 60; i++)
            least = timers[i].time < least->time ? &timers[i] : least;
        assert_ptr_equal(schedule_first(schedule), least->time == NEVER ? NULL : least);
    }
    schedule_free(schedule);
}

static void a_percentile_is_at_most_a_sixteenth_too_high(void **state)
{
    (void)state;
    for (nanos duration = 0; duration < 100 * SECOND; duration += 1 + duration / 23) {
        struct histogram histogram = {0};
        histogram_add(&histogram, duration);
        assert_int_equal(histogram_percentile(&histogram, 100), duration);
        histogram_add(&histogram, 1000 * SECOND);
        assert_in_range(histogram_percentile(&histogram, 50), duration,
                        duration < 32 ? duration : duration + duration / 16);
        assert_int_equal(histogram_percentile(&histogram, 51), 1000 * SECOND);
    }
}

static void a_host_that_is_a_little_late_catches_up_and_a_stalled_one_does_not(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    rig_run_live(stand_rig(), 1005 * MILLISECOND);
    assert_int_equal(rig_lateness(stand_rig()).samples, 0);
    rig_run_live(stand_rig(), 1010 * MILLISECOND);
    rig_run_live(stand_rig(), 1120 * MILLISECOND - 1);
    assert_frames("11x701#7F");
    assert_nothing_logged();
    rig_run_live(stand_rig(), 1220 * MILLISECOND);
    assert_frames("701#7F");
    assert_logged("held up for 0.100 s; 10 cyclic frames were left out");
    assert_after(10, "701#7F");
    assert_contains(
        status(),
        "time 1.230 s; lateness p50 100000 us, p99 100000 us, worst 100000 us; 10 missed periods\n");
    assert_int_equal(rig_lateness(stand_rig()).samples, 3);
    for (int i = 0; i < 5; i++)
        rig_run_live(stand_rig(), rig_now(stand_rig()) + SECOND);
    assert_int_equal(count_lines(stand_log()), 2);
}

static void of_one_instant_the_commands_can_run_before_the_nodes(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    assert_command("wait 10ms\nnode 1 fault position", "");
    rig_run_commands(stand_rig(), 1010 * MILLISECOND);
    assert_frames("081#05FF810000000000");
    assert_after(0, "701#7F");
}

static void the_first_status_ends_the_run(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    int code = -1;
    assert_false(rig_has_quit(stand_rig(), &code));
    assert_int_equal(code, -1);
    rig_quit(stand_rig(), 3);
    rig_quit(stand_rig(), 4);
    assert_true(rig_has_quit(stand_rig(), &code));
    assert_int_equal(code, 3);
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
    assert_send("601#4000100000000000", "");
    assert_after(100, "");
}

static void taps_hear_until_they_are_removed(void **state)
{
    (void)state;
    stand_up(QUIET "cia406");
    int on_rig = 0;
    int on_bus = 0;
    const struct tap rig_tap = {
        .frame = count_frame, .refusal = count_refusal, .change = count_change, .context = &on_rig};
    const struct tap bus_tap = {.frame = count_frame, .context = &on_bus};
    rig_add_tap(stand_rig(), &rig_tap);
    bus_add_tap(rig_bus(stand_rig(), 0), &bus_tap);
    stand_send("601#4000700000000000 601#4000700000000000 000#0101");
    stand_command("shaft main hold 1rev");
    rig_remove_tap(stand_rig(), &rig_tap);
    bus_remove_tap(rig_bus(stand_rig(), 0), &bus_tap);
    stand_send("000#0201");
    assert_int_equal(on_rig, 20205);
    assert_int_equal(on_bus, 5);
}

static void the_load_is_that_of_the_last_whole_second(void **state)
{
    (void)state;
    stand_up("--bitrate 125k --set 1017:0=10 cia406");
    struct bus *bus = rig_bus(stand_rig(), 0);
    stand_pass(1500 * MILLISECOND);
    struct bus_load load = bus_load(bus, rig_now(stand_rig()));
    assert_int_equal(load.frames_per_second, 100);
    assert_int_equal(load.fraction * 125000 + 0.5, 5500);
    assert_command("node 1 power off", "150x701#7F");
    assert_int_equal(bus_load(bus, 3 * SECOND).frames_per_second, 51);
    assert_int_equal(bus_load(bus, 3 * SECOND).frames, 246);
    stand_pass(SECOND);
    stand_send("123#");
    assert_int_equal(bus_load(bus, 5 * SECOND).frames_per_second, 0);
    assert_true(bus_load(bus, 5 * SECOND).fraction == 0);
}

static void an_overload_is_logged_once_while_it_lasts(void **state)
{
    (void)state;
    stand_up("--bitrate 10k cia406");
    for (int second = 0; second < 8; second++) {
        for (int i = 0; i < 200; i++)
            stand_send(i < 75 ? "123#00" : "123#");
        assert_nothing_logged();
        if (second != 2 && second != 4)
            stand_send("123#");
        assert_int_equal(strstr(stand_log(), "would overload a real bus of 10 kbit/s") != NULL,
                         second == 0 || second == 3);
        stand_pass(SECOND);
    }
}

static void two_senders_on_one_id_are_logged_once_they_have_settled(void **state)
{
    (void)state;
    stand_up("cia406:1-2");
    assert_writes(0x1802, 1, 0x282);
    stand_pass(99 * MILLISECOND);
    assert_nothing_logged();
    stand_pass(MILLISECOND);
    assert_string_equal(stand_log(), "can0: two senders on COB-ID 282h: node 1's TPDO3 and node 2's TPDO2\n");
    assert_writes(0x1803, 1, 0x82);
    assert_writes(0x1400, 1, 0x182);
    stand_pass(SECOND);
    assert_string_equal(stand_log(), "can0: two senders on COB-ID 082h: node 1's TPDO4 and node 2's EMCY\n");
    assert_null(stand_try("--set 1@1800:1=0x702 --set 1@1801:1=0x582 wv5800m:1-2"));
    assert_string_equal(stand_log(),
                        "can0: two senders on COB-ID 582h: node 1's TPDO2 and node 2's SDO reply\n"
                        "can0: two senders on COB-ID 702h: node 1's TPDO1 and node 2's heartbeat\n");
    assert_null(stand_try("wv58mr:1 wv58mr:3 wv58mr:5 wv58mr:9 wv58mr:11 wv58mr:13"));
    const char *log = stand_log();
    assert_int_equal(count_lines(log), 9);
    assert_contains(log, "node 1's inverted SRDO2 and node 9's inverted SRDO1\n");
    assert_contains(log, "can0: 4 more COB-IDs have two senders\n");
}

static void a_repeated_refusal_is_logged_again_after_a_minute(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_ignores("000#0301", "no NMT command");
    stand_pass(60 * SECOND - 1);
    stand_send("000#0301 000#0301");
    assert_nothing_logged();
    stand_pass(1);
    assert_ignores("000#0301", "2 more refusals were not logged");
    stand_pass(5 * SECOND);
    for (uint16_t index = 0x7000; index < 0x7040; index++)
        assert_unreadable(index, 0, 0x06020000);
    assert_int_equal(count_lines(stand_log()), 30);
}

static void the_log_tells_of_a_new_rate_on_a_bus_that_has_none(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_writes(0x5F0A, 2, 4);
    stand_restart("000#8201");
    assert_logged("node 1 now has the bit rate 250 kbit/s; it is still heard");
    stand_restart("000#8201");
    assert_nothing_logged();
}

static void the_status_is_a_table_with_each_way_out(void **state)
{
    (void)state;
    stand_up("-m 'spin -30rpm' --set 1@5F0A:1=7 wv5800m sgh10:2");
    assert_string_equal(stand_command("node 2 power off\nnode 1 fault mute\nnode 1 fault pdo-length 3"), "");
    *bus_health(rig_bus(stand_rig(), 0)) = (struct bus_health){.interface = "vcan1",
                                                               .link = "up",
                                                               .listen = "a:1",
                                                               .clients = 1,
                                                               .socketcand = "b:2",
                                                               .socketcand_clients = 2,
                                                               .dropped_output = 3,
                                                               .dropped_input = 4,
                                                               .dropped_clients = 5};
    assert_contains(
        status(),
        "NODE      DEVICE      STATE            POSITION        TRAVEL      SPEED  LEDS            FAULTS\n"
        "1 (id 7)  wv5800m-12  Pre-operational  67100672  4095.500 rev  -29.3 rpm  green flashing  mute, "
        "pdo-length 3\n"
        "2         sgh10       Off                     -             -          -  -               -\n\n"
        "shaft main: -0.500 rev (-50.0 mm), -30.0 rpm\n"
        "bus can0: load 0.0% of 500 kbit/s, 2 frames/s; vcan1 is up, dropped 3 out and 4 in; 1 client on "
        "a:1, dropped 5; 2 socketcand clients on b:2\n"
        "time 1.000 s\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_schedule_gives_the_earliest_timer_with_the_lowest_rank),
        stand_test(a_percentile_is_at_most_a_sixteenth_too_high),
        stand_test(a_host_that_is_a_little_late_catches_up_and_a_stalled_one_does_not),
        stand_test(of_one_instant_the_commands_can_run_before_the_nodes),
        stand_test(the_first_status_ends_the_run),
        stand_test(taps_hear_until_they_are_removed),
        stand_test(the_load_is_that_of_the_last_whole_second),
        stand_test(an_overload_is_logged_once_while_it_lasts),
        stand_test(two_senders_on_one_id_are_logged_once_they_have_settled),
        stand_test(a_repeated_refusal_is_logged_again_after_a_minute),
        stand_test(the_log_tells_of_a_new_rate_on_a_bus_that_has_none),
        stand_test(the_status_is_a_table_with_each_way_out),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
