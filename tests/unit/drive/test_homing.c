#include "base/alloc.h"
#include "drive_stand.h"

// clang-format off
#define LIMIT_SWITCHES                                        \
    "node 1 input negative = shaft main position <= -4.3rev\n" \
    "node 1 input positive = shaft main position >= 4.6rev\n"
#define HOME(method) SET("6098:0", method) ENABLE(6) CONTROL(0x1F)
#define DONE "wait until " BITS(0x1400) " within 50s\n"

static void each_method_finds_its_place_from_anywhere(void **state)
{
    (void)state;
    static const char above[] = "shaft main position >= 1.2rev";
    static const char below[] = "shaft main position <= 1.2rev";
    static const char cam[] = "shaft main position >= 1.2rev and shaft main position <= 2.4rev";
    static const struct {
        const char *home_switch;
        double edge, index;
    } methods[] = {
        {cam, -4.3, -4}, {cam, 4.6, 4}, {above, 1.2, 1}, {above, 1.2, 2}, {below, 1.2, 2}, {below, 1.2, 1}, {cam, 1.2, 1},
        {cam, 1.2, 2},   {cam, 2.4, 2}, {cam, 2.4, 3},   {cam, 2.4, 3},   {cam, 2.4, 2},   {cam, 1.2, 2},   {cam, 1.2, 1},
    };
    static const double starts[] = {-4.5, 0, 1.8, 3.5, 4.8};
    for (size_t i = 0; i < 2 * COUNT_OF(methods) * COUNT_OF(starts); i++) {
        size_t row = i / 2 % COUNT_OF(methods);
        struct strbuf text = {0};
        strbuf_addf(&text,
                    "shaft main hold %grev\n" LIMIT_SWITCHES "node 1 input home = %s\nnode 1 set 6098:0 %zu\n"
                    SET("607C:0", 123) SET("6099:1", 30000) SET("6099:2", 5000) ENABLE(6) CONTROL(0x1F) EXPECT(BITS(0)) DONE
                    "expect shaft main position == %grev +- 0.0001rev and node 1 6064:0 == 123\n",
                    starts[i / 2 / COUNT_OF(methods)], methods[row].home_switch, row + 1 + i % 2 * 16,
                    i % 2 ? methods[row].edge : methods[row].index);
        run(text.data);
        strbuf_free(&text);
    }
}

static void some_methods_need_no_switch(void **state)
{
    (void)state;
    run("shaft main hold 2.5rev\n" EXPECT("node 1 6064:0 == 25000") SET("607C:0", -7) HOME(37)
        EXPECT(BITS(0)) "wait 4ms\n" 
        EXPECT(BITS(0x1400) " and node 1 6064:0 == -7 and shaft main stopped"));
    run("shaft main hold 2.5rev\n" HOME(33) DONE EXPECT("shaft main position == 2rev and node 1 6064:0 == 0"));
    run("shaft main hold 2.5rev\n" HOME(34) DONE EXPECT("shaft main position == 3rev"));
}

static void the_bits_show_each_stage(void **state)
{
    (void)state;
    run(LIMIT_SWITCHES SET("6098:0", 17) ENABLE(6) EXPECT(BITS(0x400)) CONTROL(0x1F) EXPECT(BITS(0)) "wait 1s\n"
        CONTROL(0x0F) AFTER(99.5, BITS(0x400)) CONTROL(0x1F)
        "wait until " BITS(0x1000) " within 10s\n" DONE CONTROL(0) EXPECT(BITS(0x1400)));
    run(LIMIT_SWITCHES HOME(19) "wait until " BITS(0x2000) " within 10s\nwait 1s\n" EXPECT(BITS(0x2400)));
    assert_contains(stand_log(), "the method 19 has run into the positive limit switch");
}

static void home_is_lost_with_the_power(void **state)
{
    (void)state;
    run("shaft main hold 1rev\n" HOME(35) DONE "node 1 power cycle\nwait 100ms\n" SET("6060:0", 6)
        EXPECT(BITS(0x400) " and node 1 6064:0 == 10000"));
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_method_finds_its_place_from_anywhere),
        stand_test(some_methods_need_no_switch),
        stand_test(the_bits_show_each_stage),
        stand_test(home_is_lost_with_the_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
