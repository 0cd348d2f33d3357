/* The commands that play the rest of the machine: follow, limits, send, force, replace and rig reset. */
#include "base/alloc.h"
#include "stand.h"

#define assert_speed(expected) assert_prints("print shaft main speed", expected " rpm\n")
#define assert_position(expected) assert_prints("print shaft main position", expected " rev\n")

static void mistakes_have_a_place_and_a_remedy(void **state)
{
    (void)state;
    static const char *const mistakes[][2] = {
        {"send 305", "write ID#DATA"},
        {"send 305#1", "two hexadecimal digits"},
        {"send 305#01*", "as in 305#0100"},
        {"send 30.#01", "a dot in its id"},
        {"send 305#01 every 0ms", "the limit is 100 us"},
        {"send 305#01 evry 1ms", "did you mean \"every\"?"},
        {"shaft main limits 2m 1m", "below the second"},
        {"shaft main follow 205 u8@0 speed 1rpm timeout 0s", "above 0"},
        {"shaft main follow 205 u8@0 speed 1rpm whlie", "did you mean \"while\"?"},
        {"shaft main follow 205 u8@0 speed 1rpm while frame 205#01", "only for an instant"},
        {"shaft main follow node 1 6003:0 speed 1rpm timeout 1s", "needs a value in a frame"},
        {"shaft main follow node 1 1008:0 speed 1rpm", "not a number"},
        {"node 1 force 1234:0 1", "does not exist"},
        {"node 1 force 6004:0 1", "test:1: node 1: "},
        {"node 1 replace id 128", "takes the ids 1 to 127"},
        {"node 1 replace seriel 1", "did you mean \"serial\"?"},
        {"rig rest", "did you mean \"reset\"?"},
        {"bus can0 load 70%", "--wire"},
        {"bus can0 load 101%", "0% to 100%"},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        assert_contains(stand_command(mistakes[i][0]), mistakes[i][1]);
}

static void follow_ramps_and_brakes_while_disabled(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("signal run = frame 205 u8@0 & 1\nsignal demand = frame 205 i16@2\n"
                  "shaft main follow demand speed 0.1rpm accel 60rpm/s while run == 1",
                  "");
    stand_send("205#00005802");
    stand_pass(SECOND);
    assert_speed("0");
    stand_send("205#01005802");
    stand_pass(SECOND / 2);
    assert_speed("30");
    stand_pass(SECOND);
    stand_send("205#00005802");
    stand_pass(SECOND / 2);
    assert_speed("30");
    stand_pass(SECOND);
    assert_position("1.5");
}

static void follow_resumes_when_its_condition_returns(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints(
        "shaft main follow 205 i8@0 speed 1rpm while node 1 state operational or frame 305 u8@0 == 1", "");
    stand_send("205#3C");
    assert_speed("0");
    stand_send("000#0101");
    assert_speed("60");
    stand_send("000#0201");
    assert_speed("0");
    stand_send("305#01");
    assert_speed("60");
    assert_prints("shaft main spin 5rpm", "");
    stand_send("305#00 205#01");
    assert_speed("5");
}

static void follow_times_out_and_logs_a_short_frame(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("shaft main follow frame 205 i16@0 speed 1rpm timeout 100ms", "");
    stand_send("205#3C00");
    stand_pass(90 * MILLISECOND);
    stand_send("205#3C00");
    stand_pass(90 * MILLISECOND);
    stand_log();
    stand_send("205#3C 205#3C");
    assert_string_equal(stand_log(),
                        "shaft main: frame 205 is too short to follow: its length is 1, and i16@0 needs 2\n");
    stand_pass(60 * SECOND);
    assert_position("0.19");
    stand_send("205#3C00");
    assert_speed("60");
}

static void follow_takes_an_object(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("shaft main follow node 1 2003:0 speed 2rpm", "");
    assert_writes(0x2003, 0, -7);
    assert_speed("-14");
}

static void a_shaft_that_follows_itself_lets_time_pass(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("shaft main follow 205 u8@0 speed 1rpm while shaft main speed < 1rpm", "");
    stand_send("205#3C");
    stand_pass(10 * MILLISECOND);
    assert_position("0");
}

static void end_stops_can_be_left_again(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("shaft main limits 0m 0.2m\nshaft main spin 60rpm\nwait until shaft main stopped\n"
                  "print shaft main position\nshaft main spin -60rpm\nwait 1s\nprint shaft main position\n"
                  "wait 5s\nprint shaft main position\nshaft main limits off\nshaft main hold -1rev\n"
                  "print shaft main position");
    stand_pass(8 * SECOND);
    assert_string_equal(stand_output(), "2 rev\n1 rev\n0 rev\n-1 rev\n");
}

static void send_reaches_the_nodes_and_repeats(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("send 601#40.00.10.00.00.00.00.00", "581#4300100096010200");
    assert_command("send 701#R every 10ms", "701#7F");
    assert_after(29.999, "701#FF 701#7F");
    assert_command("send 701#R every 20ms", "701#FF");
    assert_after(20, "701#7F");
    assert_command("send 701 stop", "");
    assert_after(100, "");
}

static void force_sets_what_is_read_only(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("node 1 force 1018:1 16#237", "");
    assert_reads(0x1018, 1, 0x237);
}

static void a_spare_part_comes_from_the_factory(void **state)
{
    (void)state;
    stand_up("--set 1017:0=1000 --set 1018:2=5 -m 'hold 1rev' wv5800m:3");
    assert_writes(0x5F0A, 1, 9);
    assert_writes(0x2002, 0, 1);
    assert_writes(0x1010, 1, SAVE);
    stand_restart("000#8103");
    stand_send("609#40");
    assert_contains(stand_log(), "node 3 (now id 9): ");
    assert_command("node 3 fault mute\nnode 3 replace serial 77", "");
    assert_after(3000, "703#00");
    assert_reads(0x1018, 4, 77);
    assert_reads(0x1018, 2, 5);
    assert_reads(0x6004, 0, 16384);
    assert_prints("print node 3 refusals\nnode 3 replace id 1", "1\n");
    assert_after(50, "701#00");
}

static void a_reset_is_a_new_beginning(void **state)
{
    (void)state;
    stand_up("--set 1017:0=500 -m 'spin 60rpm' wv5800m");
    assert_writes(0x1017, 0, 0);
    assert_writes(0x1010, 1, SAVE);
    stand_send("601#40 205#01");
    stand_command("signal run = frame 205 u8@0\nshaft main limits 0rev 0.1rev\nnode 1 fault mute\n"
                  "shaft main follow run speed 1rpm\nsend 000#0101 every 10ms\nnode 1 power off");
    stand_frames();
    assert_prints("rig reset\nprint run node 1 refusals shaft main position shaft main speed",
                  "none 0 0 rev 60 rpm\n");
    assert_after(550, "701#00 701#7F");
    assert_position("0.55");
    assert_prints("rig reset\nshaft main stop", "");
    stand_pass(SECOND);
    assert_position("0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(mistakes_have_a_place_and_a_remedy),
        stand_test(follow_ramps_and_brakes_while_disabled),
        stand_test(follow_resumes_when_its_condition_returns),
        stand_test(follow_times_out_and_logs_a_short_frame),
        stand_test(follow_takes_an_object),
        stand_test(a_shaft_that_follows_itself_lets_time_pass),
        stand_test(end_stops_can_be_left_again),
        stand_test(send_reaches_the_nodes_and_repeats),
        stand_test(force_sets_what_is_read_only),
        stand_test(a_spare_part_comes_from_the_factory),
        stand_test(a_reset_is_a_new_beginning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
