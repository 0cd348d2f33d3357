/* Each refusal has a reason in the log, with the right object and the right numbers. */
#include "custom.h"

#include "base/alloc.h"

struct refusal {
    const char *frames; /* the last one is refused */
    const char *reason;
};

#define assert_reasons(arguments, ...)                      \
    do {                                                    \
        static const struct refusal rows[] = {__VA_ARGS__}; \
        check_reasons(arguments, rows, COUNT_OF(rows));     \
    } while (0)

static void check_reasons(const char *arguments, const struct refusal *rows, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        stand_up(arguments);
        stand_send(rows[i].frames);
        assert_logged(rows[i].reason);
        assert_int_equal(node_refusal_count(stand_node()), 1);
    }
}

static void of_the_sdo_protocol(void **state)
{
    (void)state;
    assert_reasons(
        "cia406", {"601#40001000", "an SDO request of 4 bytes is ignored"},
        {"000#0201 601#4000100000000000", "gets no answer; node 1 is Stopped"},
        {"601#6102030405060708", "SDO command 61h belongs to no open transfer (SDO abort 05040001h)"},
        {"601#E102030405060708", "E1h is no SDO command"},
        {"601#4008100000000000 601#7000000000000000", "the next segment of 1008h:0 needs the toggle bit 0"},
        {"601#2100200009000000 601#0900000000000000", "9 bytes were announced for 2000h:0, but 3 came"},
        {"601#2100200001000100", "2000h:0 holds at most 65536 bytes"},
        {"601#2B19100000000000", "1019h:0 is UNSIGNED8, of 1 byte, but the request has 2"},
        {"601#2F17100000000000", "1017h:0 is UNSIGNED16, of 2 bytes, but the request has 1"},
        {"601#A008100080000000", "a block has from 1 to 127 segments, not 128"},
        {"601#A008100002000000 601#A300000000000000 601#A203020000000000",
         "segment 3 was confirmed, but only 2 were sent"},
        {"601#C600200001000000 601#0000000000000000", "numbered from 1"},
        {"601#C600200001000000 601#8100000000000000 601#D93412FF00000000",
         "for 2000h:0 has the CRC 0000h, not 1234h"},
        {"601#C600200001000000 601#0100000000000000 601#0200000000000000",
         "2000h:0 was sent more than 1 bytes"});
    assert_reasons("wv58m", {"601#2100600002000000", "no segmented SDO transfer"},
                   {"601#A000100001000000", "no SDO block transfer"},
                   {"601#2300600000000100", "6000h:0 is UNSIGNED16, which cannot hold 65536"});
}

static void a_request_during_a_block_transfer_has_its_own_address(void **state)
{
    (void)state;
    stand_up("cia406");
    stand_send("601#A008100002000000");
    stand_frames();
    assert_send("601#4018100400000000", "581#4318100401000000");
}

static void of_access(void **state)
{
    (void)state;
    assert_reasons("wv5800m", {"601#4034120000000000", "this device has no object 1234h"},
                   {"601#4018101A00000000", "1018h has no sub-index 1Ah"},
                   {"601#2200100000000000", ") is read-only (SDO abort 06010002h)"},
                   {"601#2204600000000000", "6004h:0 (Position) is read-only (SDO abort 06010002h)"},
                   {"601#22001A0100000000", "is read-only: this device's mapping is fixed"},
                   {"601#4002200000000000", "is write-only"},
                   {"601#2205100080000040", "bit 30 of 1005h:0 must be 0"},
                   {"601#4003100200000000", "1003h:2 is empty: the history has 0 entries"},
                   {"601#2203100001000000", "1003h:0 takes only 0"},
                   {"000#0101 601#2214100081000080",
                    "1014h:0 can change only in Pre-operational; node 1 is Operational"},
                   {"601#2200180182010000",
                    "1800h:1 cannot go from one valid id straight to another; write 80000181h first"},
                   {"601#2200180100080080", "1800h:1: the id 800h has more than 11 bits"},
                   {"601#2210100153415645", "1010h:1 takes only \"save\" in lower case, which is 65766173h"},
                   {"601#2211100100000000", "1011h:1 takes only \"load\" in lower case, which is 64616F6Ch"},
                   {"601#2202600005000000", "6002h:0 takes only 67108864, not 5"},
                   {"601#2203600000000004", "6003h:0 takes 0 to 67108863, not 67108864"});
}

static void of_the_services(void **state)
{
    (void)state;
    assert_reasons(
        QUIET "cia406", {"000#01", "an NMT command of 1 bytes is ignored"},
        {"000#0301", "03h is no NMT command"},
        {"000#8101 000#0201", "NMT command 02h is ignored; node 1 is Initialising"},
        {"601#2217100064000000 701#R", "ignored while the heartbeat (1017h) is on"},
        {"601#2216100201000500 601#2216100309000500", "1016h:2 already watches node 5"},
        {"601#2200180101070000", "1800h:1: CiA 301 reserves the id 701h"},
        {"601#22001802F1000000", "1800h:2: transmission type 241 is reserved"},
        {"601#2201180301000000",
         "1801h:3 can change only while the PDO is invalid; set bit 31 of 1801h:1 first"},
        {"601#22011A0000000000",
         "1A01h can change only while its PDO is invalid; set bit 31 of 1801h:1 first"},
        {"601#22001A0200000000", "1A00h:2 can change only while 1A00h:0 is 0"},
        {"601#22021A0120003412", "1234h:0 cannot be mapped: this device has no such object"},
        {"601#22021A0120000010", "1000h:0 cannot be mapped into a TPDO"},
        {"601#22021A0128000460", "6004h:0 is UNSIGNED32 and cannot be mapped with 40 bits"},
        {"601#22021A0109000460", "with 9 bits (09h): this device's granularity is 8 bits"},
        {"601#22021A0108000500", "no dummy of the type UNSIGNED8 (0005h) in a TPDO"},
        {"601#22021A0140000860 601#22021A0208000110 601#22021A0002000000", "1A02h would map 72 bits"},
        {"601#2206100001000000 601#2219100002000000", "1019h can change only while 1006h is 0"},
        {"601#2219100002000000 080#0102", "a SYNC of 2 bytes is ignored"},
        {"601#2205100080000040 601#2205100081000040", "can change only while bit 30 is 0"},
        {"181#R", "an RTR for TPDO1 is ignored while bit 31 of 1800h:1 is set"},
        {"601#2201180181020040 281#R", "an RTR for TPDO2 is ignored while bit 30 of 1801h:1 is set"},
        {"281#R", "an RTR for TPDO2 is answered only in Operational; node 1 is Pre-operational"},
        {"601#2202180181030000 000#0101 381#R", "an RTR for TPDO3 is ignored: nothing is mapped"},
        {"601#2200140101020000 000#0101 201#01", "RPDO1 of 1 bytes is ignored: 4 are mapped"},
        {"601#2200140101020000 000#0101 201#FFFFFFFF", "RPDO1: with the present scaling, 6003h:0 takes"});
}

static void of_lss(void **state)
{
    (void)state;
#define CONFIGURE "7E5#0401000000000000 "
    assert_reasons("wv5800m", {"7E5#0401", "an LSS request of 2 bytes is ignored"},
                   {"7E5#0402000000000000", "LSS mode 2 is ignored"},
                   {"7E5#4C01000000000000", "LSS command 4Ch is ignored: this device has no identify"},
                   {CONFIGURE "7E5#1180000000000000", "a node id is from 1 to 127, not 128"},
                   {CONFIGURE "7E5#1301020000000000", "no bit rate at index 2 of table 1"},
                   {CONFIGURE "7E5#1201000000000000", "12h is no LSS command"});
}

static void each_lss_request_that_needs_the_configuration_state_says_so(void **state)
{
    (void)state;
    static const uint8_t commands[] = {0x10, 0x11, 0x17, 0x18, 0x59, 0x5A, 0x5E, 0x5F};
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        char frame[32];
        snprintf(frame, sizeof frame, "7E5#%02X00000000000000", commands[i]);
        assert_send(frame, "");
        assert_int_equal(strstr(stand_log(), "no node is in the configuration state") != NULL,
                         i % 4 == 1 || i % 4 == 2);
    }
}

static void of_the_wv58m(void **state)
{
    (void)state;
    assert_reasons(
        "--set 6000:0=4 wv58m", {"701#R", "this device has only the heartbeat"},
        {CONFIGURE, "this device has no LSS"},
        {"601#2302600000300000", "6002h must be 4096 (6001h) times a power of two up to 4096, not 12288"},
        {"601#2303600001000000 601#4000100000000000",
         "while the write to 6003h:0 is still being carried out"});
    assert_reasons("--set 6000:0=0 wv58m",
                   {"601#2303600001000000", "6003h can change only while scaling is on"});
    stand_based_on("wv58m", "", "turns = 1;");
    assert_refuses(0x6002, 0, 4096, 0x06040043);
    assert_logged("6002h cannot be written on a singleturn encoder");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(of_the_sdo_protocol),
        stand_test(a_request_during_a_block_transfer_has_its_own_address),
        stand_test(of_access),
        stand_test(of_the_services),
        stand_test(of_lss),
        stand_test(each_lss_request_that_needs_the_configuration_state_says_so),
        stand_test(of_the_wv58m),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
