/* Emergency messages, their inhibit time, the error register and the history. */
#include "custom.h"

#define RAISED "081#05FF810000000000"
#define CLEARED "081#0000000000000000"
#define PULSE "node 1 fault position\nnode 1 clear\n"

static void each_class_of_code_has_its_bit_in_the_register(void **state)
{
    (void)state;
    static const struct {
        unsigned code;
        int bits;
    } classes[] = {{0x1FFF, 0x01}, {0x2000, 0x03}, {0x3FFF, 0x05}, {0x4000, 0x09}, {0x5000, 0x01},
                   {0x8000, 0x11}, {0x82FF, 0x11}, {0x8300, 0x01}, {0xFEFF, 0x01}, {0xFF00, 0x81}};
    stand_up("cia406");
    for (size_t i = 0; i < sizeof classes / sizeof *classes; i++) {
        char command[64];
        snprintf(command, sizeof command, "node 1 fault emcy 0x%X", classes[i].code);
        assert_string_equal(stand_command(command), "");
        assert_reads(0x1001, 0, classes[i].bits);
    }
}

static void clearing_one_error_reports_the_rest(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault position\nnode 1 fault emcy 0x2000", RAISED " 081#0020830000000000");
    assert_command("node 1 clear position", "081#0000030000000000");
    assert_reads(0x1003, 0, 2);
    assert_reads(0x1003, 1, 0x2000);
    assert_reads(0x1003, 2, 0xFF05);
    assert_unreadable(0x1003, 3, 0x08000024);
    stand_send("000#8201");
    assert_after(50, "701#00 081#0020030000000000");
    assert_reads(0x1003, 0, 1);
}

static void held_messages_leave_in_order_one_inhibit_time_apart(void **state)
{
    (void)state;
    stand_up("--set 1015:0=100 cia406");
    assert_command(PULSE PULSE, RAISED);
    assert_after(9.999, "");
    assert_after(0.001, CLEARED);
    assert_after(9.999, "");
    assert_after(0.001, RAISED);
    assert_after(10, CLEARED);
    assert_after(10, "");
    assert_command("node 1 fault position", RAISED);
}

static void stopped_drops_held_messages_with_their_inhibit_time(void **state)
{
    (void)state;
    stand_up("--set 1015:0=10000 cia406");
    assert_command(PULSE PULSE PULSE, RAISED);
    assert_send("000#0201", "");
    assert_after(1000, "");
    assert_send("000#8001", "");
    assert_command("node 1 fault position", RAISED);
    assert_send("000#0201 000#8001", "");
    assert_command("node 1 clear", "");
    assert_after(1000, CLEARED);
}

static void a_reset_ends_the_inhibit_time(void **state)
{
    (void)state;
    stand_up("--set 1015:0=10000 cia406");
    assert_command(PULSE, RAISED);
    stand_restart("000#8201");
    assert_command("node 1 fault position", RAISED);
    assert_after(2000, "");
}

static void a_held_message_goes_by_1014h_as_it_is_then(void **state)
{
    (void)state;
    stand_up("--set 1015:0=1000 cia406");
    assert_command(PULSE PULSE, RAISED);
    assert_writes(0x1014, 0, 0x80000081);
    assert_writes(0x1014, 0, 0xA0);
    assert_after(100, "0A0#0000000000000000");
    assert_writes(0x1014, 0, 0x800000A0);
    assert_after(100, "");
    assert_writes(0x1014, 0, 0x81);
    assert_command("node 1 fault position", RAISED);
    assert_after(500, "");
}

static void at_most_1024_are_held(void **state)
{
    (void)state;
    stand_up("--set 1015:0=1 cia406");
    assert_command("repeat 600\n" PULSE "end", RAISED);
    stand_pass(1023 * 100 * MICROSECOND);
    stand_frames();
    assert_after(100, RAISED);
}

static void bit_30_of_1014h_is_reserved(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1014; refused_bits = 0; });");
    assert_refuses(0x1014, 0, 0x40000081, 0x06090030);
    assert_refuses(0x1014, 0, 0x82, 0x06090030);
}

static void without_1014h_and_1003h_the_default_id_serves(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1014; remove = true; }, { index = 0x1003; remove = true; });");
    assert_command("node 1 fault position", RAISED);
}

static void the_error_register_sends_a_pdo_that_maps_it(void **state)
{
    (void)state;
    stand_up("--set 1A00:1=0x10010008 cia406");
    assert_send("000#0101", "181#00");
    assert_after(10, "");
    assert_command("node 1 fault emcy 0x2000", "081#0020030000000000 181#03");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_class_of_code_has_its_bit_in_the_register),
        stand_test(clearing_one_error_reports_the_rest),
        stand_test(held_messages_leave_in_order_one_inhibit_time_apart),
        stand_test(stopped_drops_held_messages_with_their_inhibit_time),
        stand_test(a_reset_ends_the_inhibit_time),
        stand_test(a_held_message_goes_by_1014h_as_it_is_then),
        stand_test(at_most_1024_are_held),
        stand_test(bit_30_of_1014h_is_reserved),
        stand_test(without_1014h_and_1003h_the_default_id_serves),
        stand_test(the_error_register_sends_a_pdo_that_maps_it),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
