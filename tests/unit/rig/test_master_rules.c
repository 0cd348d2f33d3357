/* Each rule for a master: what breaks it, and what a careful master may do. */
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/violations.h"
#include "stand.h"

#define START "000#0101;"
#define READ "601#4000100000000000;"
#define READ_NAME "601#4008100000000000;"
#define SAVE_ALL "601#2310100173617665;"
#define TPDO_OFF "601#2300180181010080;"
#define COUNT_0 "601#2F001A0000000000;"
#define RPDO_ON                                                                                \
    "601#2300140101020080;601#2F00160000000000;601#2300160120000360;601#2F00160001000000;601#" \
    "2300140101020000;"
#define RPDO "201#00000000;"
#define WATCH_MASTER "601#2316100164007F00;+1;"
#define GUARD_TIME "601#2B0C100032000000;601#2F0D100002000000;+1;"
#define HEARTBEAT_ON "601#2B17100064000000;"
#define BLOCK_WRITE "601#C20020000A000000;"
#define LSS_ALL "7E5#0401000000000000;"

/* A step is a frame of the master, +MILLISECONDS, or !COMMAND. What is found is NAME, or (NAME) for a note.
 */
struct rule_case {
    const char *steps;
    const char *found;
    const char *arguments;
};

static void take_step(const char *step)
{
    if (*step == '+')
        stand_pass(strtol(step, NULL, 10) * MILLISECOND);
    else if (*step == '!')
        assert_string_equal(stand_command(step + 1), "");
    else
        stand_send(step);
}

static void run_cases(const struct rule_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        stand_up(cases[i].arguments ? cases[i].arguments : "cia406");
        char *steps = xstrdup(cases[i].steps);
        for (char *rest = steps; rest;)
            take_step(strsep(&rest, ";"));
        struct violation_list list = rig_take_violations(stand_rig());
        struct strbuf found = {0};
        for (size_t k = 0; k < list.count; k++)
            strbuf_addf(&found, list.items[k].level == VIOLATION_MUST ? "%s%s" : "%s(%s)", k ? " " : "",
                        master_rule_info(list.items[k].rule)->name);
        if (strcmp(strbuf_text(&found), cases[i].found) != 0)
            fail_msg("%s gives \"%s\", not \"%s\"", cases[i].steps, strbuf_text(&found), cases[i].found);
        strbuf_free(&found);
        free(list.items);
        free(steps);
        stand_down(NULL);
    }
}

#define RUN_CASES(...) \
    run_cases((const struct rule_case[]){__VA_ARGS__}, COUNT_OF(((const struct rule_case[]){__VA_ARGS__})))

static void the_form_of_frames(void **state)
{
    (void)state;
    RUN_CASES({"000#0100;000#027F;000#8001;000#8201;+10;000#8100;00000000#01;000#R;602#40", "", NULL},
              {"000#010100", "nmt-form", NULL}, {"000#0301", "nmt-form", NULL},
              {"000#0180", "nmt-form", NULL}, {"601#40001000", "request-length", NULL},
              {"7E5#0401", "request-length", NULL}, {"581#00", "id-in-use", NULL},
              {"701#05", "id-in-use", NULL}, {START "181#00", "id-in-use", NULL},
              {"181#00;" START "181#R;77F#05;182#00", "", NULL}, {"080#0102", "sync-length", NULL},
              {START "080#01", "sync-length", NULL},
              {"601#2F19100005000000;" START "080#01;080#", "sync-length", NULL},
              {START "080#01", "(sync-length)", "wv5800m"});
}

static void sdo_transfers(void **state)
{
    (void)state;
    RUN_CASES({READ_NAME "601#6000000000000000;601#7000000000000000;601#4099990000000000", "", NULL},
              {READ_NAME "601#7000000000000000", "sdo-sequence", NULL},
              {BLOCK_WRITE "601#0123232323232323;601#8223232300000000;601#D100000000000000;" READ, "", NULL},
              {BLOCK_WRITE "601#0100000000000000;601#0300000000000000", "sdo-sequence", NULL},
              {"601#C600200001000000;601#8101000000000000;601#D9FFFF0000000000", "sdo-sequence", NULL},
              {READ READ_NAME "+10", "one-transfer", "--wire cia406"},
              {READ "+10;" READ_NAME "+10", "", "--wire cia406"},
              {"!node 1 fault sdo-drop;" READ "+100;" READ, "(abort-after-timeout)", NULL},
              {"!node 1 fault sdo-drop;" READ "+100;601#8000100000000405;" READ, "", NULL},
              {"!bus can0 fault corrupt 581#* 20 once;" READ READ, "(abort-bad-reply)", NULL},
              {"000#0201;" READ, "(node-state)", NULL});
    stand_up("cia406");
    for (int i = 0; i < 60; i++)
        stand_send("601#4099990000000000");
    assert_prints("print bus can0 violations retries bus can0 violations", "1 0\n");
}

static void writes(void **state)
{
    (void)state;
    RUN_CASES(
        {"601#2B00620064000000;601#2200620064000000", "", NULL}, {"601#2300620064000000", "write-fits", NULL},
        {"601#2300620064000000", "", "wv58m"}, {"601#2304600000000000", "write-fits", NULL},
        {"601#2399290000000000", "write-fits", NULL}, {"601#2320100100000000", "(write-fits)", NULL},
        {"601#2F001A0000000000", "(write-fits)", "wv5800m"},
        {TPDO_OFF COUNT_0
         "601#23001A0120000460;601#2F001A0001000000;601#2B00180364000000;601#2300180190010000",
         "", NULL},
        {COUNT_0, "remap-order", NULL}, {TPDO_OFF "601#23001A0120000460", "remap-order", NULL},
        {"601#2300180190010000", "valid-pdo-changed", NULL},
        {"601#2B00180364000000", "valid-pdo-changed", NULL},
        {"601#2300180181010000;601#2B00180300000000;601#2300180190010080", "", NULL},
        {TPDO_OFF "601#2300180101070000", "reserved-id", NULL}, {"601#2300180101070080", "", NULL},
        {"601#2F001802F1000000", "pdo-setting", NULL},
        {TPDO_OFF COUNT_0 "601#23001A0120000010", "pdo-setting", NULL},
        {"601#23061000E8030000;601#2F19100005000000", "sync-overflow", NULL},
        {WATCH_MASTER "601#23161002C8007F00", "consumer-time", NULL}, {"601#2310100165766173", "store", NULL},
        {SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL SAVE_ALL,
         "(saves-too-often)", NULL});
}

static void starting_and_resetting(void **state)
{
    (void)state;
    RUN_CASES(
        {TPDO_OFF "601#2300180182010000;000#0100", "shared-tpdo-id", "cia406:1 cia406:2"},
        {TPDO_OFF "601#2300180182010000;" START "602#2300180182010080;000#0102", "", "cia406:1 cia406:2"},
        {"601#2316100164000200;602#2B17100064000000;000#0100", "consumer-time", "cia406:1 cia406:2"},
        {"601#2316100165000200;602#2B17100064000000;000#0100", "", "cia406:1 cia406:2"},
        {"601#2B00600063000000;" START, "(start-after-failure)", NULL},
        {"601#2B00600063000000;601#2B00600004000000;" START, "", NULL},
        {"000#8101;" HEARTBEAT_ON "+200;" START, "(wait-for-boot-up)", "--boot-time 100ms cia406"},
        {HEARTBEAT_ON START "!node 1 power cycle;+100;" START, "(configure-after-boot-up)", NULL},
        {HEARTBEAT_ON START "!node 1 power cycle;+100;" HEARTBEAT_ON START, "", NULL},
        {"!node 1 force 1018:1 77;601#4018100100000000;" START, "(wrong-device)", NULL},
        {"!node 1 power off;" READ "+500;000#0100", "(missing-node)", NULL},
        {"601#231110016C6F6164;" START, "store", NULL},
        {"601#231110016C6F6164;000#8101;+10;" START, "", NULL},
        {SAVE_ALL "000#8101;+10", "store", "--wire cia406"},
        {SAVE_ALL "+10;000#8101;+10", "", "--wire cia406"});
}

static void cyclic_frames(void **state)
{
    (void)state;
    RUN_CASES(
        {RPDO_ON START RPDO, "", NULL}, {RPDO_ON START "201#00", "rpdo-length", NULL},
        {RPDO_ON START "201#0000000000", "(rpdo-length)", NULL},
        {RPDO_ON RPDO "+1100;77F#05", "(node-state)", NULL},
        {RPDO_ON RPDO "+10;" RPDO "+1100;77F#05", "", NULL},
        {RPDO_ON "601#2B0014050A000000;" START "+1;" RPDO "+10;" RPDO "+11;" RPDO, "rpdo-deadline", NULL},
        {RPDO_ON "601#2B0014050A000000;" START "+1;" RPDO "+100;000#8001;+100;" START RPDO, "", NULL},
        {"601#2306100010270000;" START "+1;080#;+15;080#;+16;080#", "(sync-gap)", NULL},
        {HEARTBEAT_ON "601#2F00180201000000;" START "+2100", "(sync-missing)", NULL},
        {HEARTBEAT_ON "601#2F00180201000000;" START "+10;080#;+2100", "", NULL},
        {START "+2100;77F#05", "(node-watched)", NULL}, {HEARTBEAT_ON "701#R;701#R", "", NULL},
        {HEARTBEAT_ON "701#R;701#R;701#R", "guarding-and-heartbeat", NULL},
        {WATCH_MASTER "77F#05;+100;77F#05;+101;77F#05", "keep-alive", NULL},
        {WATCH_MASTER "77F#05;+200;080#;+100;080#;+100;080#", "keep-alive", NULL},
        {WATCH_MASTER "77F#05;+200;000#0200;+500;000#8100", "", NULL},
        {GUARD_TIME "701#R;+99;701#R;+101;701#R", "keep-alive", NULL},
        {HEARTBEAT_ON START "205#01;+200;!node 1 fault mute;+2500;205#01;+100;205#01", "(react-to-silence)",
         NULL},
        {HEARTBEAT_ON START "205#01;+200;!node 1 fault mute;+2500;205#00;+100;205#00", "", NULL});
}

static void lss(void **state)
{
    (void)state;
    RUN_CASES({LSS_ALL "7E5#1105000000000000;7E5#1700000000000000", "", NULL},
              {"7E5#1105000000000000", "lss-setting", NULL},
              {LSS_ALL "7E5#1180000000000000", "lss-setting", NULL},
              {LSS_ALL "7E5#1105000000000000", "lss-setting", "cia406:1 cia406:2"},
              {LSS_ALL "7E5#150A000000000000;+19;000#0100", "lss-silence", NULL},
              {LSS_ALL "7E5#150A000000000000;+20;000#0100", "", NULL});
}

static void a_fault_is_not_the_masters_doing(void **state)
{
    (void)state;
    RUN_CASES(
        {"!bus can0 fault length 000#* 3;!bus can0 fault corrupt 601#* 08;" START "601#2B00620064000000", "",
         NULL},
        {"!send 000#01;!send 581#00", "", NULL}, {"!bus can0 fault drop 000#*;000#01", "nmt-form", NULL},
        {"!bus can0 fault corrupt 601#* 0000000000000080 once;" TPDO_OFF COUNT_0, "(remap-order)", NULL},
        {"!bus can0 fault repeat 601#60*;" READ_NAME "601#6000000000000000;601#7000000000000000", "", NULL},
        {"!node 1 fault sdo-abort 0x05030000;" READ, "(sdo-sequence)", NULL},
        {TPDO_OFF "!node 1 power cycle;+100;" COUNT_0, "(remap-order)", NULL},
        {WATCH_MASTER "77F#05;!program fault bus-off for 200ms;+300;77F#05", "(keep-alive)", NULL},
        {"!program fault no-ack;!program clear;000#8101;+100;" COUNT_0, "(remap-order)", NULL},
        {"601#C200200000040000;!node 1 fault mute for 1ms;601#2223232323232323;!node 1 power "
         "cycle;+100;601#2323232323232323",
         "(sdo-sequence)", NULL},
        /* After a reset, the master knows the node's state again. */
        {"!node 1 fault mute for 1ms;+10;000#8101;+100;" COUNT_0, "remap-order", NULL},
        {"!node 2 fault mute;" COUNT_0, "remap-order", "cia406:1 cia406:2"},
        {"!node 1 fault mute;!rig reset;+100;" COUNT_0, "remap-order", NULL},
        {"!rig reset;+100;" WATCH_MASTER "77F#05;+101;77F#05", "keep-alive", NULL});
}

static void the_value_counts_and_explains(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_string_equal(stand_command("signal broken = bus can0 violations\nexpect broken==0 for 1s"), "");
    stand_send("000#01");
    assert_contains(stand_output(),
                    "(the last: the master sends an NMT frame of length 1, not 2, in 000#01 [nmt-form])");
    stand_send("000#01 601#40");
    assert_prints("print bus can0 violations bus can0 violations nmt-form and bus can0",
                  "3 2 and bus can0\n");
    assert_prints("rig reset\nprint bus can0 violations", "0\n");
    assert_contains(stand_command("expect bus can0 violations nmt-from == 0"), "did you mean \"nmt-form\"");
    assert_prints("signal bus = node 1 6200:0\nexpect bus == 0 and bus can0 violations == 0", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_form_of_frames),
        stand_test(sdo_transfers),
        stand_test(writes),
        stand_test(starting_and_resetting),
        stand_test(cyclic_frames),
        stand_test(lss),
        stand_test(a_fault_is_not_the_masters_doing),
        stand_test(the_value_counts_and_explains),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
