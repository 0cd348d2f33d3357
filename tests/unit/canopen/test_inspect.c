/* What can be seen of a node from outside, and which objects the services use. */
#include "custom.h"

#include "canopen/service_table.h"
#include "device/implemented.h"

/* Gives each channel as "KIND.NUMBER ID SENDS PERIOD LENGTH FIELDS". */
static const char *channels(void)
{
    static char text[1024];
    size_t length = 0;
    struct channel channel;
    text[0] = '\0';
    for (size_t cursor = 0; node_next_channel(stand_node(), &cursor, &channel);) {
        length += (size_t)snprintf(text + length, sizeof text - length, "%d.%u %03X %d %d %u", channel.kind,
                                   channel.number, channel.frame_id, channel.transmits,
                                   (int)(channel.period / MILLISECOND), channel.length);
        for (size_t i = 0; i < channel.field_count; i++)
            length += (size_t)snprintf(text + length, sizeof text - length, " %04X/%u",
                                       channel.fields[i].entry->index, channel.fields[i].bits);
        length += (size_t)snprintf(text + length, sizeof text - length, "; ");
    }
    return text;
}

static void the_channels_follow_the_objects(void **state)
{
    (void)state;
    stand_up("--set 1800:5=20 --set 1801:5=30 --set 1400:1=0x201 cia406");
    assert_string_equal(channels(), "0.0 080 0 0 0; 1.0 081 1 0 8; 2.1 181 1 20 4 6004/32; 2.2 281 1 0 4 "
                                    "6004/32; 3.1 201 0 0 4 6003/32; ");
    stand_up(QUIET "--set 1801:1=0x80000281 --set 1014:0=0x80000081 --set 1019:0=2 --set 1006:0=5000 --set "
                   "1005:0=0x40000090 cia406");
    assert_string_equal(channels(), "0.0 090 1 5 1; ");
    stand_up("--arm-safety --set 1301:1=0 wv58mr");
    assert_string_equal(strstr(channels(), "; 4."),
                        "; 4.2 111 1 25 2 6124/8 6124/8; 5.2 112 1 25 2 6125/8 6125/8; ");
}

static void the_services_use_exactly_their_objects(void **state)
{
    (void)state;
    static const uint16_t used[][2] = {{0x1000, 0x1001}, {0x1003, 0x1003}, {0x1005, 0x100A}, {0x100C, 0x100D},
                                       {0x1010, 0x1011}, {0x1014, 0x1019}, {0x1020, 0x1020}, {0x1029, 0x1029},
                                       {0x1200, 0x127F}, {0x1301, 0x1BFF}, {0x1F80, 0x1F80}};
    struct traits traits = traits_standard();
    for (uint16_t index = 0x1000; index <= 0x2000; index++) {
        bool is_used = false;
        for (size_t i = 0; i < sizeof used / sizeof *used; i++)
            is_used |= index >= used[i][0] && index <= used[i][1];
        bool is_free = index == 0x1000 || index == 0x1200 || (index >= 0x1008 && index <= 0x100A);
        const struct entry entry = {.index = index};
        assert_int_equal(service_uses(&traits, &entry), is_used);
        assert_int_equal(service_needs_number(&entry), is_used && !is_free);
        assert_int_equal(service_computes(&entry), index == 0x1001 || index == 0x1003);
    }
    traits.guarding = false;
    assert_false(service_uses(&traits, &(struct entry){.index = 0x100D}));
    assert_true(service_computes(&(struct entry){.index = 0x2000, .role = ROLE_ERROR_RANKING}));
    assert_true(service_computes(&(struct entry){.index = 0x2000, .role = ROLE_ERROR_COUNTERS}));
}

static void abort_codes_have_their_meanings(void **state)
{
    (void)state;
    static const struct {
        abort_code code;
        const char *word;
    } meanings[] = {{0x05030000, "toggle"},     {0x06040047, "internal"}, {0x06060000, "hardware"},
                    {0x06090031, "high"},       {0x06090032, "low"},      {0x06090036, "minimum"},
                    {0x060A0023, "connection"}, {0x08000021, "local"},    {0x08000023, "dictionary"},
                    {0x08000024, "no data"}};
    for (size_t i = 0; i < sizeof meanings / sizeof *meanings; i++)
        assert_contains(abort_code_meaning(meanings[i].code), meanings[i].word);
    assert_null(abort_code_meaning(0x08000025));
}

static void a_further_sdo_server_has_two_channels_while_it_is_valid(void **state)
{
    (void)state;
    stand_custom(QUIET "--set 1801:1=0x80000281 --set 1202:1=0x641 ",
                 "objects = ({ index = 0x1202; name = \"Server\"; entries = ({ sub = \"1..2\"; name = "
                 "\"COB-ID\"; type = \"u32\"; access = \"rw\"; default = 0x80000000; }); });");
    assert_string_equal(channels(), "0.0 080 0 0 0; 1.0 081 1 0 8; ");
    assert_writes(0x1202, 2, 0x5C1);
    assert_string_equal(channels(), "0.0 080 0 0 0; 1.0 081 1 0 8; 6.3 641 0 0 8; 7.3 5C1 1 0 8; ");
}

static const char *listed(void (*list)(const struct profile *profile, struct strbuf *out))
{
    static char text[2048];
    struct strbuf out = {0};
    list(device_profile(stand_device()), &out);
    snprintf(text, sizeof text, "%s", strbuf_text(&out));
    strbuf_free(&out);
    return text;
}

static void the_listing_names_the_services_and_what_only_holds_a_value(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x127F; entries = ({ sub = \"1..2\"; type = \"u32\"; }); },"
                     "{ index = 0x2001; name = \"Two\"; entries = ({ sub = \"1..2\"; type = \"u8\"; }); },"
                     "{ index = 0x2002; name = \"Half\"; type = \"u32\"; entries = ({ sub = 1; role = "
                     "\"position\"; }, { sub = 2; name = \"Rest\"; }); });");
    assert_string_equal(strstr(listed(implemented_list), "cycle timer"),
                        "cycle timer, NMT, SDO, 1 further SDO server, 4 TPDOs, 1 RPDO, heartbeat, heartbeat "
                        "consumer, guarding, EMCY, error behaviour, self-start, storage, LSS");
    assert_contains(listed(implemented_list_only_stored),
                    "  2000h User data\n  2001h Two\n  2002h:2 Half: Rest\n");
    stand_up("wv58m");
    assert_string_equal(strstr(listed(implemented_list), "NMT"),
                        "NMT, SDO, 2 TPDOs, heartbeat, EMCY, storage");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_channels_follow_the_objects),
        stand_test(the_services_use_exactly_their_objects),
        stand_test(abort_codes_have_their_meanings),
        stand_test(a_further_sdo_server_has_two_channels_while_it_is_valid),
        stand_test(the_listing_names_the_services_and_what_only_holds_a_value),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
