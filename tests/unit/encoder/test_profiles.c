/* Profiles that users write. */
#include "formats/profile/catalog.h"
#include "scratch.h"
#include "stand.h"

static void a_sibling_states_only_what_differs(void **state)
{
    (void)state;
    scratch_write(
        "mine.cfg",
        "base = \"wv5800m-4\"; resolution = 1024; preset_acts_at_once = true;\n"
        "errors = ({ name = \"hot\"; code = 0xFF20; alarms = 2; }, { name = \"position\"; remove = true; "
        "});\n"
        "objects = ({ index = 0x1018; entries = ({ sub = 2; default = 77; }); },\n"
        "  { index = 0x650D; remove = true; },\n"
        "  { index = 0x2100; name = \"Mine\"; type = \"i16\"; access = \"rw\"; range = \"-2..2, 9\"; },\n"
        "  { index = 0x2101; type = \"u32\"; role = \"position\"; });\n");
    stand_up("-m 'hold 1rev' mine.cfg");
    assert_reads(0x6002, 0, 16384);
    assert_reads(0x2101, 0, 1024);
    assert_reads(0x1018, 2, 77);
    assert_reads(0x1018, 0, 4);
    assert_unreadable(0x650D, 0, 0x06020000);
    assert_writes(0x2100, 0, -2);
    assert_refuses(0x2100, 0, 3, 0x06090030);
    assert_writes(0x6003, 0, 5);
    assert_reads(0x6004, 0, 5);
    assert_command("node 1 fault hot", "081#20FF810000000000");
    assert_contains(stand_command("node 1 fault position"), "has no fault");
}

static void mistakes_have_a_place_and_a_remedy(void **state)
{
    (void)state;
    static const char *const files[][2] = {
        {"\nresolutoin = 1;", "bad.cfg:2: unknown key \"resolutoin\"; did you mean \"resolution\"?"},
        {"format = 2;\nnovelty = 1;", "bad.cfg:1: this profile has format 2"},
        {"\nbase = \"wv5800\";",
         "bad.cfg:2: base: there is no profile \"wv5800\"; did you mean \"wv5800m\"?"},
        {"base = \"wv5800m-9\";", "there is no profile \"wv5800m-9\""},
        {"", "bad.cfg:1: this profile has no objects"},
        {"base = \"bad.cfg\";", "the limit is 16"},
        {"\nbase = \"absent.cfg\";", "bad.cfg:2:"},
        {"objects = ({ index = 6004; });", "hexadecimal"},
        {"objects = ({ index = 0x2000; });", "needs a type"},
        {"objects = ({ index = 0x2000; type = \"u8\";\ndefault = 256; });", "bad.cfg:2: default: 256"},
        {"objects = ({ index = 0x2000; type = \"u32\"; default = 4294967297; });", "4294967297"},
        {"objects = ({ index = 0x2000; type = \"u8\"; range = \"5..1\"; });", "lower end first"},
        {"\nobjects = ({ index = 0x2000; type = \"u8\"; same_as = \"2001:0\"; });",
         "bad.cfg:2: 2000h:0 is the same as"},
        {"objects = ({ index = 0x2000; type = \"u8\"; role = \"speed\"; });", "family"},
        {"base = \"sgh10\"; objects = ({ index = 0x1018; default = 1; });", "has sub-indices"},
        {"canopen = { bitrates = [\"1M\", \"125k\"]; };", "from the lowest"},
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        scratch_write("bad.cfg", files[i][0]);
        struct problem problem;
        assert_null(catalog_load("bad.cfg", NULL, NULL, &problem));
        assert_contains(problem.text, files[i][1]);
    }
}

static void settings_keep_ranges_but_no_rules_of_state(void **state)
{
    (void)state;
    stand_up("--set 1018:2=0x1234 --set 1018:4=4711 --set 1801:1=0x300 --set 1008:0=Mine --set 2@6001:0=360 "
             "wv5800m:1-2");
    assert_reads(0x1018, 2, 0x1234);
    assert_reads(0x650B, 0, 4711);
    assert_reads(0x1801, 1, 0x300);
    assert_reads(0x1008, 0, 0x656E694D);
    assert_reads(0x6001, 0, 16384);
    stand_address(2);
    assert_reads(0x6002, 0, 360 * 4096);
    assert_contains(stand_try("--set 1017:0=5 wv5800m"), "takes 0, 10 to 65535, not 5");
    assert_contains(stand_try("--set 6004:0=5 wv5800m"), "cannot be set");
    assert_contains(stand_try("wv5800m:1-3 sgh10:3"), "id 3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_sibling_states_only_what_differs),
        stand_test(mistakes_have_a_place_and_a_remedy),
        stand_test(settings_keep_ranges_but_no_rules_of_state),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
