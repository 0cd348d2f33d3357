/* Seeded properties of the whole core. */
#include <inttypes.h>
#include <stdio.h>

#include "base/random.h"
#include "hostile.h"
#include "rig/histogram.h"
#include "stand.h"

enum {
    MICRO = 1000000, /* positions are typed in millionths of a turn */
};

static int64_t below(uint64_t *seed, int64_t limit)
{
    return (int64_t)(random_next(seed) % (uint64_t)limit);
}

static int64_t wrap(int64_t number, int64_t range)
{
    return (number % range + range) % range;
}

/* The model has only whole numbers. Puts the shaft somewhere, and gives what the sensor counts there. */
static int64_t place_shaft(uint64_t *seed, int64_t resolution, int64_t range, bool reversed)
{
    int64_t place = below(seed, 20000LL * MICRO) - 10000LL * MICRO;
    place -= below(seed, 2) ? place % 15625 : 0; /* on a step's boundary */
    char command[64];
    snprintf(command, sizeof command, "shaft main hold %" PRId64 "e-6rev", place);
    assert_command(command, "");
    int64_t raw = wrap((place * resolution - wrap(place * resolution, MICRO)) / MICRO, range);
    return reversed ? wrap(range - raw, range) : raw;
}

static void the_wv5800m_follows_its_formula(void **state)
{
    (void)state;
    static const char *const names[] = {"wv5800m-st", "wv5800m-4", "wv5800m-8", "wv5800m-12"};
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        int64_t turn_count = 1 << 4 * (round / 500);
        int64_t range = 16384 * turn_count;
        int64_t steps = 1 + below(&seed, 65535);
        int64_t preset = below(&seed, steps * turn_count);
        int64_t offset = below(&seed, 2 * range) - range;
        bool reversed = below(&seed, 2);
        if (round % 500 == 0)
            stand_up(names[round / 500]);
        assert_writes(0x6000, 0, 4 + reversed);
        assert_writes(0x6001, 0, steps);
        assert_writes(0x6003, 0, preset);
        assert_writes(0x2001, 0, offset);
        int64_t zero = place_shaft(&seed, 16384, range, reversed);
        assert_writes(0x2002, 0, 1);
        int64_t raw = place_shaft(&seed, 16384, range, reversed);
        assert_reads(0x600C, 0, raw);
        assert_reads(0x6004, 0,
                     wrap(wrap(raw - zero, range) * steps / 16384 + preset + offset, steps * turn_count));
    }
}

static void the_wv58m_follows_its_formula(void **state)
{
    (void)state;
    uint64_t seed = 2;
    stand_up("wv58m-1012");
    for (int round = 0; round < 500; round++) {
        int64_t steps = 32 + below(&seed, 993);
        int64_t total = steps << (7 + below(&seed, 6));
        int64_t preset = below(&seed, total) - total / 2;
        int64_t offset = below(&seed, total - 2) - total / 2 + 1;
        bool reversed = below(&seed, 2);
        int64_t zero = place_shaft(&seed, 1024, 1024 * 4096, reversed);
        assert_writes(0x6000, 0, 4 + reversed);
        assert_writes(0x6001, 0, steps);
        assert_writes(0x6002, 0, total);
        assert_writes(0x6003, 0, preset);
        assert_writes(0x2001, 0, offset);
        int64_t raw = place_shaft(&seed, 1024, 1024 * 4096, reversed);
        int64_t position = wrap(raw - zero, 1024 * 4096) * steps / 1024 + preset + offset;
        assert_reads(0x6004, 0, wrap(position + total / 2, total) - total / 2);
    }
}

/* The node sleeps while it thinks no limit within reach. Here the limits are worked out every millisecond. */
static void no_crossing_goes_unnoticed(void **state)
{
    (void)state;
    static const char *const motions[] = {
        "shaft main sine 3rev period 700ms",      "shaft main sweep -2rev 20rev at 900rpm accel 4000rpm/s",
        "shaft main spin -333rpm accel 500rpm/s", "shaft main move by 5rev at 7000rpm",
        "shaft main stop accel 300rpm/s",         "node 1 fault slip 30% for 300ms",
        "node 1 fault jump 2rev for 50ms",        "node 1 fault backlash 1rev for 1s",
    };
    uint64_t seed = 3;
    stand_up(
        "--set 6001:0=1000 --set 6401:1=2500 --set 6402:1=9000 --set 2003:0=-60 --set 2004:0=150 wv5800m-4");
    bool was_outside = true;
    bool was_beyond = false;
    int crossings = 0;
    for (int step = 0; step < 100000; step++) {
        if (step % 400 == 0)
            assert_string_equal(stand_command(motions[below(&seed, 8)]), "");
        if (step % 9000 == 0)
            assert_writes(0x6000, 0, 4 + below(&seed, 2));
        stand_pass(MILLISECOND);
        bool outside = stand_value(0x6004, 0) < 2500 || stand_value(0x6004, 0) > 9000;
        bool beyond = stand_value(0x6030, 1) < -60 || stand_value(0x6030, 1) > 150;
        if (outside == was_outside)
            assert_reads(0x6503, 0, outside ? 0x1000 : 0);
        if (beyond == was_beyond)
            assert_reads(0x6505, 0, beyond);
        crossings += outside != was_outside;
        was_outside = outside;
        was_beyond = beyond;
        stand_frames();
    }
    assert_true(crossings > 50);
}

static void no_frames_wedge_a_node(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 10; seed++) {
        stand_up("-m 'sine 5rev period 3s' wv5800m:1 sgh10:2 wv58m:3 wv58mr:4 cia406:6");
        struct rig *rig = stand_rig();
        uint64_t chance = seed;
        for (int i = 0; i < 20000; i++) {
            struct frame frame = hostile_frame(rig, &chance);
            bus_receive(rig_bus(rig, 0), rig_now(rig), &frame, NULL);
            stand_pass(below(&chance, 4 * MILLISECOND));
            stand_frames();
        }
        assert_string_equal(stand_command("node all power cycle"), "");
        stand_pass(50 * MILLISECOND);
        for (size_t i = 0; i < rig_device_count(rig); i++) {
            char text[32];
            uint8_t id = node_id(device_node(rig_device(rig, i)));
            snprintf(text, sizeof text, "000#80%02X %03X#4000100000000000", id, 0x600 + id);
            stand_frames();
            stand_send(id == NODE_ID_UNCONFIGURED ? "7E5#4C00000000000000" : text);
            snprintf(text, sizeof text, "%03X#4", 0x580 + id);
            assert_contains(stand_frames(), id == NODE_ID_UNCONFIGURED ? "7E4#50" : text);
        }
    }
}

static void the_schedule_rings_in_order(void **state)
{
    (void)state;
    struct timer timers[50] = {0};
    struct schedule *schedule = schedule_new();
    uint64_t seed = 4;
    for (int round = 0; round < 50000; round++) {
        struct timer *timer = &timers[below(&seed, 50)];
        timer->rank = (uint32_t)(timer - timers);
        schedule_set(schedule, timer, below(&seed, 4) ? round / 10 + below(&seed, 6) : NEVER);
        const struct timer *first = NULL;
        for (const struct timer *other = timers; other < timers + 50; other++)
            if (other->place != TIMER_IDLE && (!first || other->time < first->time))
                first = other;
        assert_ptr_equal(schedule_first(schedule), first);
    }
    schedule_free(schedule);
}

static void percentiles_are_close(void **state)
{
    (void)state;
    static struct histogram histogram;
    for (nanos duration = 1; duration <= 100000; duration++)
        histogram_add(&histogram, duration);
    assert_in_range(histogram_percentile(&histogram, 50), 50000, 53200);
    assert_in_range(histogram_percentile(&histogram, 99), 99000, 100000);
}

static void after_a_stall_cyclic_frames_go_on_in_phase(void **state)
{
    (void)state;
    stand_up("--autostart --set 6200:0=100 wv5800m");
    rig_run_live(stand_rig(), 6010 * MILLISECOND);
    assert_frames("");
    assert_int_equal(rig_deadline(stand_rig()), 6050 * MILLISECOND);
    assert_int_equal(rig_lateness(stand_rig()).missed_periods, 50);
    assert_contains(stand_log(), "held up");
    rig_run_live(stand_rig(), 6051 * MILLISECOND);
    assert_frames("181#000000000000");
}

static void too_much_traffic_gets_one_warning(void **state)
{
    (void)state;
    stand_up("--bitrate 125k --autostart --set 6200:0=10 wv5800m:1-13");
    stand_pass(5 * SECOND);
    assert_string_equal(stand_log(), "");
    stand_up("--bitrate 125k --autostart --set 6200:0=10 wv5800m:1-14");
    stand_pass(5 * SECOND);
    assert_string_equal(stand_log(),
                        "can0: this traffic would overload a real bus of 125 kbit/s; send less often, or "
                        "choose a higher bit rate\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_wv5800m_follows_its_formula),
        stand_test(the_wv58m_follows_its_formula),
        stand_test(no_crossing_goes_unnoticed),
        stand_test(no_frames_wedge_a_node),
        stand_test(the_schedule_rings_in_order),
        stand_test(percentiles_are_close),
        stand_test(after_a_stall_cyclic_frames_go_on_in_phase),
        stand_test(too_much_traffic_gets_one_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
