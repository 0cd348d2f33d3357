/* PDO parameters, and the rules for changing a mapping. */
#include "custom.h"

/* Leaves TPDO3 and RPDO1 invalid and empty. */
static void start_unmapped(const char *lines)
{
    stand_custom(QUIET "--set 1801:1=0x80000281 --set 1600:0=0 ", lines);
}

static void reserved_transmission_types_are_refused(void **state)
{
    (void)state;
    stand_up("cia406");
    for (int type = 0; type <= 255; type++) {
        assert_int_equal(stand_write(0x1800, 2, type), type > 240 && type < 252 ? 0x06090030 : 0);
        assert_int_equal(stand_write(0x1400, 2, type), type > 240 && type < 254 ? 0x06090030 : 0);
    }
}

static void inhibit_time_and_sync_start_change_only_while_invalid(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1802; entries = ({ sub = 6; range = \"0..255\"; }); });");
    assert_refuses(0x1800, 3, 1, 0x06090030);
    assert_refuses(0x1800, 6, 1, 0x06090030);
    assert_writes(0x1800, 3, 0);
    assert_writes(0x1802, 3, 241);
    assert_writes(0x1802, 6, 240);
    assert_refuses(0x1802, 6, 241, 0x06090030);
}

static void a_mapping_holds_exactly_64_bits(void **state)
{
    (void)state;
    start_unmapped("canopen = { granularity = 0; };");
    assert_writes(0x1A02, 1, 0x6004001F);
    assert_writes(0x1A02, 2, 0x600C0020);
    assert_writes(0x1A02, 3, 0x60040002);
    assert_refuses(0x1A02, 0, 3, 0x06040042);
    assert_writes(0x1A02, 3, 0x60040001);
    assert_writes(0x1A02, 0, 3);
    assert_writes(0x1802, 1, 0x381);
    assert_writes(0x6003, 0, 3);
    assert_send("000#0101", "381#0300000000000080");
}

static void an_entry_must_fit_its_object(void **state)
{
    (void)state;
    start_unmapped("canopen = { granularity = 0; }; objects = ({ index = 0x2000; mappable = true; }, { index "
                   "= 0x2001; name = \"Command\"; type = \"u8\"; access = \"wo\"; mappable = true; });");
    assert_refuses(0x1A02, 1, 0x60040021, 0x06040041);
    assert_refuses(0x1A02, 1, 0x60040000, 0x06040041);
    assert_refuses(0x1A02, 1, 0x20010008, 0x06040041);
    assert_refuses(0x1600, 1, 0x60040020, 0x06040041);
    assert_writes(0x1600, 1, 0x20010008);
    assert_writes(0x1A02, 1, 0x20000040);
    assert_refuses(0x1A02, 1, 0x20000048, 0x06040041);
    assert_refuses(0x1A02, 1, 0x20000009, 0x06040041);
    assert_writes(0x1A02, 1, 0);
    assert_refuses(0x1A02, 0, 1, 0x06020000);
    for (uint8_t sub = 1; sub <= 8; sub++)
        assert_writes(0x1A02, sub, 0x10010001);
    assert_refuses(0x1A02, 0, 9, 0x06040042);
    assert_writes(0x1A02, 0, 8);
}

static void the_granularity_limits_what_a_master_maps(void **state)
{
    (void)state;
    start_unmapped("canopen = { granularity = 16; }; objects = ({ index = 0x1A03; entries = ({ sub = 1; "
                   "default = 0x100D0008; }); });");
    assert_refuses(0x1A02, 1, 0x60040018, 0x06040041);
    assert_logged("granularity is 16 bits");
    assert_refuses(0x1600, 1, 0x00050008, 0x06040041);
    assert_refuses(0x1A02, 1, 0x70000018, 0x06020000);
    assert_writes(0x1A02, 1, 0x60040010);
    assert_writes(0x1A03, 1, 0x100D0008);
    assert_writes(0x1A03, 0, 1);
}

static void only_the_devices_own_dummies_can_be_mapped(void **state)
{
    (void)state;
    start_unmapped("");
    assert_refuses(0x1A02, 1, 0x00050008, 0x06040041);
    assert_refuses(0x1600, 1, 0x00050010, 0x06040041);
    assert_refuses(0x1600, 1, 0x00050000, 0x06040041);
    assert_refuses(0x1600, 1, 0x00050108, 0x06040041);
    start_unmapped("canopen = { rpdo_dummies = [\"u16\"]; tpdo_dummies = [\"u8\"]; };");
    assert_refuses(0x1600, 1, 0x00050008, 0x06040041);
    assert_writes(0x1600, 1, 0x00060010);
    assert_writes(0x1600, 2, 0x60030008);
    assert_writes(0x1600, 0, 2);
    assert_writes(0x1400, 1, 0x201);
    assert_writes(0x1A02, 1, 0x00050008);
    assert_writes(0x1A02, 2, 0x60040008);
    assert_writes(0x1A02, 0, 2);
    assert_writes(0x1802, 1, 0x381);
    assert_send("000#0101", "381#0000");
    stand_pass(SECOND);
    assert_send("201#FFFF07", "381#0007");
}

static void remapping_a_valid_pdo_needs_the_key_that_the_refusal_names(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart cia406");
    assert_refuses(0x1A01, 0, 0, 0x06010000);
    assert_logged("remaps_valid_pdo = true");
    stand_custom(QUIET "--autostart ", "canopen = { remaps_valid_pdo = true; };");
    assert_writes(0x1A01, 0, 0);
    assert_send("080#", "");
    assert_writes(0x1A01, 1, 0x10010008);
    assert_writes(0x1A01, 0, 1);
    assert_send("080#", "281#00");
}

static void a_delivered_mapping_keeps_what_fits(void **state)
{
    (void)state;
    stand_custom(QUIET "--autostart --set 6003:0=5 ",
                 "objects = ({ index = 0x1A01; entries = ({ sub = 0; default = 5; }, { sub = \"1..5\"; "
                 "default = [0x70000010, 0, 0x60040020, 0x60040020, 0x60040008]; }); });");
    assert_send("080#", "281#000005000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(reserved_transmission_types_are_refused),
        stand_test(inhibit_time_and_sync_start_change_only_while_invalid),
        stand_test(a_mapping_holds_exactly_64_bits),
        stand_test(an_entry_must_fit_its_object),
        stand_test(the_granularity_limits_what_a_master_maps),
        stand_test(only_the_devices_own_dummies_can_be_mapped),
        stand_test(remapping_a_valid_pdo_needs_the_key_that_the_refusal_names),
        stand_test(a_delivered_mapping_keeps_what_fits),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
