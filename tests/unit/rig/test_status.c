#include <stdlib.h>

#include "base/alloc.h"
#include "control/screen.h"
#include "rig/status.h"
#include "stand.h"

static struct strbuf text;
static struct strbuf fitted;

static int clean_up(void **state)
{
    strbuf_free(&text);
    strbuf_free(&fitted);
    return stand_down(state);
}

static const char *status(void (*write)(struct rig *, nanos, struct strbuf *))
{
    strbuf_clear(&text);
    write(stand_rig(), rig_now(stand_rig()), &text);
    return text.data;
}

static void json_keeps_text_as_text_and_numbers_short(void **state)
{
    (void)state;
    json_append(&text,
                json_pack("[o, o, o, o, o]", json_text("a\"\\\n\xFF°"), json_text(NULL),
                          json_decimals(0.10004, 4), json_decimals(2.9999, 2), json_digits(1234.5678, 6)));
    assert_string_equal(text.data, "[\"a\\\"\\\\\\n\uFFFD°\",null,0.1,3,1234.57]");
    strbuf_clear(&text);
    json_append(&text, json_pack("{s:[o]}", "third", json_digits(1.0 / 3, 17)));
    assert_string_equal(text.data, "{\"third\":[0.33333333333333331]}");
}

static void the_status_tells_of_shafts_nodes_and_load(void **state)
{
    (void)state;
    stand_up("-m 'spin 30rpm' --autostart --set 6200:0=10 --bitrate 125k wv5800m:4");
    stand_pass(SECOND + SECOND / 2);
    stand_command("node 4 fault slip 2%\n");
    assert_contains(status(status_json),
                    "{\"time\":2.5,\"buses\":[{\"name\":\"can0\",\"interface\":null,\"link\":null,"
                    "\"listen\":null,\"clients\":0,\"bitrate\":125000,\"load\":0.076,\"frames\":246,\"frames_"
                    "per_second\":100,"
                    "\"dropped\":{\"output\":0,\"input\":0,\"clients\":0}}]");
    assert_contains(
        text.data,
        "\"position_rev\":1.25,\"speed_rpm\":30,\"lead_mm\":100,\"stopped\":false,\"following\":false");
    assert_contains(text.data, "\"state\":\"Operational\",\"id\":4,\"bitrate\":125000,\"error_register\":0,"
                               "\"position\":20480,\"speed\":8,");
    assert_contains(text.data, "\"faults\":[{\"name\":\"slip\",\"argument\":\"2%\"}]");
    assert_contains(status(status_text),
                    "4     wv5800m-12  Operational     20480  1.250 rev  29.3 rpm  green on  slip 2%\n");
    assert_contains(text.data, "\nshaft main: 1.250 rev (125.0 mm), 30.0 rpm\nbus can0: load 7.6% of 125 "
                               "kbit/s, 100 frames/s\ntime 2.500 s\n");
}

static void with_a_wire_the_load_has_the_stuff_bits(void **state)
{
    (void)state;
    stand_up("--wire --bitrate 125k wv5800m");
    stand_send("000# 000# 000# 000# 000#");
    stand_pass(SECOND);
    assert_contains(status(status_json), "\"load\":0.0021,");
    assert_contains(text.data, "\"wire\":{\"longest_wait_us\":1696,\"replaced\":0,\"dropped\":0}");
    assert_contains(status(status_text), "on the wire: longest wait 1.696 ms, 0 replaced, 0 dropped\n");
}

static void a_speed_has_nine_digits(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("shaft main spin 1.23456789123rpm");
    assert_contains(status(status_json), "\"speed_rpm\":1.23456789,");
}

static size_t fit(size_t columns, size_t rows)
{
    strbuf_clear(&fitted);
    screen_fit(status(status_text), columns, rows, &fitted);
    size_t lines = 0;
    for (const char *line = fitted.data; *line; line += strcspn(line, "\n") + 1, lines++)
        assert_true(!columns || strcspn(line, "\n") <= columns);
    return lines;
}

static void watch_keeps_the_faults_in_view(void **state)
{
    (void)state;
    stand_up("-m 'spin 3000rpm' wv5800m:1-40");
    stand_command("node 40 fault position\nnode 40 fault slip 2%\n");
    fit(0, 0);
    assert_string_equal(fitted.data, text.data);
    assert_int_equal(fit(80, 24), 23);
    assert_contains(fitted.data, "  position, slip 2%\n(23 more nodes)\n\nshaft main");
    assert_contains(fitted.data, "POSITION");
    assert_null(strstr(fitted.data, "LEDS"));
    fit(30, 0);
    assert_contains(fitted.data, "slip 2%\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(json_keeps_text_as_text_and_numbers_short, clean_up),
        cmocka_unit_test_teardown(the_status_tells_of_shafts_nodes_and_load, clean_up),
        cmocka_unit_test_teardown(with_a_wire_the_load_has_the_stuff_bits, clean_up),
        cmocka_unit_test_teardown(a_speed_has_nine_digits, clean_up),
        cmocka_unit_test_teardown(watch_keeps_the_faults_in_view, clean_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
