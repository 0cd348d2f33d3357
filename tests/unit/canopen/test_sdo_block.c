/* SDO block transfer. */
#include "custom.h"

/* Fills 2000h with the 15 bytes "1234567ABCDEFGZ". */
static void start_with_data(void)
{
    stand_up("--set 2000:0=31323334353637414243444546475A cia406");
}

static void an_upload_offers_a_crc_only_on_request(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#A000100014000000 601#A300000000000000", "581#C200100004000000 581#8196010200000000");
    assert_send("601#A201140000000000", "581#CD00000000000000");
    assert_send("601#A100000000000000", "");
    assert_after(2000, "");
    assert_send("601#A400100014000000", "581#C600100004000000");
}

static void an_upload_goes_on_after_the_confirmed_segment(void **state)
{
    (void)state;
    start_with_data();
    assert_send("601#A000200002000000 601#A300000000000000",
                "581#C20020000F000000 581#0131323334353637 581#0241424344454647");
    assert_send("601#A200010000000000", "581#0131323334353637");
    assert_send("601#A2017F0000000000", "581#0141424344454647 581#825A000000000000");
    assert_send("601#A2027F0000000000", "581#D900000000000000");
}

static void data_that_fills_its_last_segment_ends_there(void **state)
{
    (void)state;
    stand_up("--set 2000:0=31323334353637 cia406");
    assert_send("601#A00020007F000000 601#A300000000000000 601#A2017F0000000000",
                "581#C200200007000000 581#8131323334353637 581#C100000000000000");
    stand_up("cia406");
    assert_send("601#A00020007F000000 601#A300000000000000 601#A2007F0000000000 601#A2017F0000000000",
                "581#C200200000000000 2x581#8100000000000000 581#DD00000000000000");
}

static void an_upload_refuses_wrong_numbers_and_steps(void **state)
{
    (void)state;
    start_with_data();
    assert_send("601#A000200000000000 601#A000200080000000", "2x581#8000200002000405");
    assert_send("601#A000200001000000 601#A300000000000000 601#A202010000000000",
                "581#C20020000F000000 581#0131323334353637 581#8000200003000405");
    assert_send("601#A000200001000000 601#A300000000000000 601#A201000000000000",
                "581#C20020000F000000 581#0131323334353637 581#8000200002000405");
    assert_send("601#A000200001000000 601#A200010000000000", "581#C20020000F000000 581#8000200001000405");
    assert_send("601#A000200001000000 601#A100000000000000", "581#C20020000F000000 581#8000200001000405");
    assert_send("601#A300000000000000 601#C100000000000000", "2x581#8000000001000405");
    assert_send("601#A000700001000000 601#C000700000000000", "2x581#8000700000000206");
}

static void short_data_switches_to_the_plain_protocol(void **state)
{
    (void)state;
    start_with_data();
    assert_send("601#A00020007F0F0000", "581#410020000F000000");
    assert_send("601#A00020007F0E0000", "581#C20020000F000000");
}

static void a_download_confirms_the_last_segment_before_a_gap(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#C000200000000000", "581#A40020007F000000");
    assert_send("601#0131323334353637 601#835A000000000000", "581#A2017F0000000000");
    assert_send("601#0141424344454647 601#825A000000000000", "581#A2027F0000000000");
    assert_send("601#D9FFFF0000000000", "581#A100000000000000");
    assert_string_equal(stand_command("node 1 get 2000:0"), "31323334353637414243444546475A\n");
}

static void a_full_block_is_confirmed_after_127_segments(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#C20020007A030000", "581#A40020007F000000");
    for (unsigned number = 1; number <= 127; number++) {
        char frame[32];
        snprintf(frame, sizeof frame, "601#%02X00000000000000", number);
        assert_send(frame, number < 127 ? "" : "581#A27F7F0000000000");
    }
    assert_send("601#8100000000000000 601#D900000000000000", "581#A2017F0000000000 581#A100000000000000");
    assert_send("601#4000200000000000", "581#410020007A030000");
}

static void a_download_refuses_too_much_and_ends_at_an_abort(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#C200200006000000 601#0100000000000000 601#0200000000000000",
                "581#A40020007F000000 581#8000200010000706");
    assert_send("601#C200200006000000 601#0000000000000000", "581#A40020007F000000 581#8000200003000405");
    assert_send("601#C200200006000000 601#8000200000000008 601#4001100000000000",
                "581#A40020007F000000 581#4F01100000000000");
    assert_send("601#C203600005000000", "581#8003600010000706");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(an_upload_offers_a_crc_only_on_request),
        stand_test(an_upload_goes_on_after_the_confirmed_segment),
        stand_test(data_that_fills_its_last_segment_ends_there),
        stand_test(an_upload_refuses_wrong_numbers_and_steps),
        stand_test(short_data_switches_to_the_plain_protocol),
        stand_test(a_download_confirms_the_last_segment_before_a_gap),
        stand_test(a_full_block_is_confirmed_after_127_segments),
        stand_test(a_download_refuses_too_much_and_ends_at_an_abort),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
