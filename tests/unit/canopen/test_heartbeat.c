/* The heartbeat producer and consumers, and guarding. */
#include "custom.h"

#define MISSED "081#3081110000000000"
#define CLEARED "081#0000000000000000"

static void the_producer_tells_the_state_once_a_period(void **state)
{
    (void)state;
    stand_up(QUIET "cia406");
    assert_writes(0x1017, 0, 100);
    assert_after(99.999, "");
    assert_after(0.001, "701#7F");
    stand_send("000#0101");
    assert_after(100, "701#05");
    stand_send("000#0201");
    assert_after(150, "701#04");
    stand_send("000#8001");
    assert_writes(0x1017, 0, 100);
    assert_after(99, "");
    assert_command("node 1 fault no-heartbeat", "");
    assert_after(1, "");
    assert_command("node 1 clear", "");
    assert_after(100, "701#7F");
    assert_writes(0x1017, 0, 0);
    assert_after(1000, "");
}

static void a_saved_period_counts_from_the_boot_up(void **state)
{
    (void)state;
    stand_up("--set 1017:0=20 cia406");
    stand_restart("000#8101");
    assert_after(19.999, "");
    assert_after(0.001, "701#7F");
}

static void only_a_heartbeat_starts_or_feeds_a_consumer(void **state)
{
    (void)state;
    stand_up("--set 1016:1=0x007F0064 cia406");
    assert_send("77F#00 77F# 77F#0505 77E#05", "");
    assert_after(1000, "");
    assert_send("77F#7F", "");
    assert_after(60, "");
    assert_send("77F#00", "");
    assert_after(39.999, "");
    assert_false(node_misses_partner(stand_node()));
    assert_after(0.001, MISSED);
    assert_true(node_misses_partner(stand_node()));
    assert_after(1000, "");
    assert_send("77F#00", "");
    assert_send("77F#04", CLEARED);
}

static void each_missing_producer_is_an_error_of_its_own(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart cia406");
    assert_writes(0x1016, 1, 0x00020064);
    assert_writes(0x1016, 4, 0x00030032);
    assert_send("702#05 703#05", "");
    assert_after(50, MISSED);
    assert_state(NMT_PREOPERATIONAL);
    assert_after(50, MISSED);
    assert_send("703#05", "");
    assert_writes(0x1016, 1, 0);
    assert_frames(CLEARED);
    assert_after(50, MISSED);
}

static void a_reset_makes_consumers_wait_again(void **state)
{
    (void)state;
    stand_up("--set 1016:1=0x00020064 --set 1016:2=0x00030064 cia406");
    stand_send("702#05");
    assert_after(100, MISSED);
    stand_send("703#05");
    stand_restart("000#8201");
    assert_after(1000, "");
    assert_send("703#05", "");
}

static void two_consumers_cannot_watch_one_producer(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_writes(0x1016, 1, 0x00020064);
    assert_writes(0x1016, 1, 0x00020065);
    assert_refuses(0x1016, 4, 0x00020001, 0x06040043);
    assert_writes(0x1016, 2, 0x00020000);
    assert_writes(0x1016, 3, 0x00800064);
    assert_writes(0x1016, 4, 0x00800064);
    assert_send("780#05 700#05", "");
    assert_after(99, "");
    assert_after(1000, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_producer_tells_the_state_once_a_period),
        stand_test(a_saved_period_counts_from_the_boot_up),
        stand_test(only_a_heartbeat_starts_or_feeds_a_consumer),
        stand_test(each_missing_producer_is_an_error_of_its_own),
        stand_test(a_reset_makes_consumers_wait_again),
        stand_test(two_consumers_cannot_watch_one_producer),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
