/* Node guarding and life guarding. */
#include "custom.h"

#define GUARDED QUIET "--autostart --set 100C:0=100 --set 100D:0=3 "
#define EXPIRED "081#3081110000000000"
#define CLEARED "081#0000000000000000"

static void the_life_time_counts_from_each_request(void **state)
{
    (void)state;
    stand_up(GUARDED "cia406");
    assert_after(1000, "");
    assert_send("701#R", "701#05");
    assert_after(299, "");
    assert_send("701#R", "701#85");
    assert_after(299.999, "");
    assert_after(0.001, EXPIRED);
    assert_true(node_misses_partner(stand_node()));
    assert_after(1000, "");
    assert_send("701#R", "701#7F " CLEARED);
    assert_false(node_misses_partner(stand_node()));
}

static void switching_it_off_ends_the_error(void **state)
{
    (void)state;
    static const struct {
        uint16_t index;
        int value;
    } ways[] = {{0x100C, 0}, {0x100D, 0}, {0x1017, 5000}};
    for (size_t i = 0; i < 3; i++) {
        stand_up(GUARDED "cia406");
        assert_send("701#R", "701#05");
        assert_writes(0x100D, 0, 4);
        assert_after(300, EXPIRED);
        assert_writes(ways[i].index, 0, ways[i].value);
        assert_frames(CLEARED);
        assert_after(1000, "");
    }
}

static void a_reset_clears_the_toggle_and_the_life_time(void **state)
{
    (void)state;
    stand_up(GUARDED "cia406");
    assert_send("701#R", "701#05");
    stand_restart("000#8201");
    assert_after(1000, "");
    assert_send("701#R", "701#05");
    assert_command("node 1 fault bad-toggle", "");
    assert_send("701#R 701#R", "2x701#85");
}

static void a_request_that_is_ignored_is_logged(void **state)
{
    (void)state;
    stand_up("--set 1017:0=5000 cia406");
    assert_ignores("701#R", "while the heartbeat (1017h) is on");
    stand_custom("", "canopen = { guarding = false; };");
    assert_ignores("701#R", "this device has only the heartbeat");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_life_time_counts_from_each_request),
        stand_test(switching_it_off_ends_the_error),
        stand_test(a_reset_clears_the_toggle_and_the_life_time),
        stand_test(a_request_that_is_ignored_is_logged),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
