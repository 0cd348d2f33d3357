/* A daemon runs for years, so whatever can be repeated must give its memory back. */
#include <malloc.h>

#include "base/alloc.h"
#include "scratch.h"
#include "stand.h"

enum {
    ROUNDS = 20,
    SMALLEST_BLOCK = 4 * sizeof(size_t),
};

/* The C library counts the small blocks in its cache as used, so this first fills that cache. */
static size_t bytes_in_use(void)
{
    for (size_t size = 1; size < 1100; size += sizeof(size_t)) {
        void *volatile blocks[32];
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            blocks[i] = malloc(size);
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            free(blocks[i]);
    }
    return mallinfo2().uordblks;
}

static void assert_no_growth(void (*round)(void))
{
    round();
    size_t before = bytes_in_use();
    if (!before)
        skip(); /* A sanitizer has replaced malloc(), and looks for leaks itself. */
    for (int i = 0; i < ROUNDS; i++)
        round();
    assert_in_range(bytes_in_use(), 1, before + (size_t)ROUNDS * SMALLEST_BLOCK / 2);
}

static void build_and_refuse(void)
{
    assert_non_null(stand_try("--set 1017:0=5 wv5800m"));
    stand_down(NULL);
}

static void use_everything(void)
{
    stand_up("--wire --arm-safety --autostart --set 3@2000:0=0102 wv58mr:1 cia406:3");
    stand_command("signal run = frame 205 u8@0\nshaft main play a.csv loop\nwait 1ms\n"
                  "shaft main follow run speed 1rpm while node 1 6004:0 > 0\nsend 00000205#01 every 1ms\n"
                  "node all fault backlash 1deg for 1s\nnode 3 set 2000:0 03\nnode all set 1010:1 save\n"
                  "test a for f in faults of node 3 except jump\nnode 3 fault $f\nexpect run == 9\nend\n"
                  "node 3 replace\nstatus\nprint run node all 1008:0\nwait 1ms\nrig reset\nprint done");
    stand_pass(5 * MILLISECOND);
    assert_contains(stand_output(), "done\n");
    assert_contains(stand_command("expect node 1-2 6004:0 == rnu"), "did you mean");
    stand_down(NULL);
}

static void a_rig_that_was_refused_leaves_nothing(void **state)
{
    (void)state;
    assert_no_growth(build_and_refuse);
}

static void a_rig_that_has_run_leaves_nothing(void **state)
{
    (void)state;
    scratch_write("a.csv", "time [s],position [mm]\n0,0\n2,400\n");
    assert_no_growth(use_everything);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_rig_that_was_refused_leaves_nothing),
        stand_test(a_rig_that_has_run_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
