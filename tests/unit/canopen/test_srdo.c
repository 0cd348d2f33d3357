/* Safety-related data objects and their signatures. */
#include "custom.h"

#define ARMED "--arm-safety --set 1302:1=0 wv58mr"
#define PLAIN "101#00000000"
#define INVERTED "102#FFFFFFFF"

static void pairs_flow_only_in_operational(void **state)
{
    (void)state;
    stand_up(ARMED);
    assert_after(100, "");
    assert_send("000#0101", "");
    assert_after(24.999, "");
    assert_after(0.001, PLAIN " " INVERTED);
    assert_after(25, PLAIN " " INVERTED);
    assert_send("000#8001", "");
    assert_after(100, "");
}

static void a_late_half_is_dropped_when_operational_ends(void **state)
{
    (void)state;
    stand_up(ARMED);
    assert_command("node 1 fault srdo-late 10ms", "");
    assert_send("000#0101", "");
    assert_after(34.999, PLAIN);
    assert_after(0.001, INVERTED);
    assert_after(15, PLAIN);
    assert_send("000#8001", "");
    assert_after(100, "");
}

static void any_value_but_a5h_is_not_valid(void **state)
{
    (void)state;
    stand_up(ARMED);
    assert_writes(0x13FE, 0, 0xA4);
    assert_reads(0x13FE, 0, 0xA4);
    assert_send("000#0101", "");
    assert_after(100, "");
    assert_send("000#8001", "");
    assert_writes(0x13FE, 0, 0xA5);
    assert_writes(0x61FE, 0, 0xFF);
    assert_reads(0x61FE, 0, 0xFF);
}

static void each_covered_parameter_withdraws_the_configuration(void **state)
{
    (void)state;
    static const struct {
        uint8_t sub;
        int value;
    } changes[] = {{1, 0}, {2, 26}, {3, 21}, {5, 0x121}, {6, 0x122}};
    for (size_t i = 0; i < 5; i++) {
        stand_up(ARMED);
        assert_writes(0x1301, 4, 254);
        assert_reads(0x13FE, 0, 0xA5);
        assert_writes(0x1301, changes[i].sub, changes[i].value);
        assert_reads(0x13FE, 0, 0);
        assert_refuses(0x13FE, 0, 0xA5, 0x06090030);
        assert_logged("the configuration is not valid yet: the signature 13FFh:1 must be");
    }
}

static void the_refusal_of_a_signature_shows_what_it_covers(void **state)
{
    (void)state;
    stand_up("wv58mr");
    assert_refuses(0x13FF, 1, 1, 0x06090030);
    assert_logged(
        "must be 250Dh, not 0001h; that is the CRC-16 of 01 19 00 14 01 01 00 00 02 01 00 00 08 01 08");
    assert_refuses(0x1301, 5, 0x800, 0x06090030);
    assert_refuses(0x1302, 6, 0x800, 0x06090030);
}

static void an_invalid_cob_id_stops_the_pair(void **state)
{
    (void)state;
    stand_up("--set 1301:6=0x80000102 " ARMED);
    assert_send("000#0101", "");
    assert_after(100, "");
}

static void a_value_other_than_a5h_falls_to_0_too(void **state)
{
    (void)state;
    stand_up("wv58mr");
    assert_writes(0x13FE, 0, 1);
    assert_writes(0x61FE, 0, 1);
    assert_writes(0x1302, 2, 25);
    assert_writes(0x6003, 0, 5);
    assert_reads(0x13FE, 0, 1);
    assert_reads(0x61FE, 0, 0);
    assert_writes(0x61FE, 0, 1);
    assert_writes(0x1302, 2, 26);
    assert_reads(0x13FE, 0, 0);
    assert_reads(0x61FE, 0, 1);
    assert_writes(0x1302, 2, 27);
    assert_writes(0x13FE, 0, 1);
    assert_reads(0x13FE, 0, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(pairs_flow_only_in_operational),
        stand_test(a_late_half_is_dropped_when_operational_ends),
        stand_test(any_value_but_a5h_is_not_valid),
        stand_test(each_covered_parameter_withdraws_the_configuration),
        stand_test(the_refusal_of_a_signature_shows_what_it_covers),
        stand_test(an_invalid_cob_id_stops_the_pair),
        stand_test(a_value_other_than_a5h_falls_to_0_too),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
