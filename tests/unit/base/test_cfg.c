#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/random.h"
#include "base/strbuf.h"
#include "formats/cfg/cfg.h"
#include "scratch.h"
#include "unit.h"

static struct problem problem;

static struct cfg *parse(const char *text)
{
    struct cfg *cfg = cfg_parse("a.cfg", text, strlen(text), &problem);
    if (!cfg)
        fail_msg("%s", problem.text);
    return cfg;
}

static const struct cfg_value *get(const struct cfg *cfg, const char *key)
{
    const struct cfg_value *setting = cfg_member(cfg_root(cfg), key);
    assert_non_null(setting);
    return setting;
}

static void refused(const char *text, const char *message)
{
    assert_null(cfg_parse("a.cfg", text, strlen(text), &problem));
    assert_contains(problem.text, message);
}

static void numbers_never_wrap(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        uint64_t value;
    } cases[] = {
        {"n = 0xFFFFFFFF", 4294967295},
        {"n = 4294967295", 4294967295},
        {"n = 4294967297", 4294967297},
        {"n = 18446744073709551615", UINT64_MAX},
        {"n = 0X10L", 16},
        {"n = 010", 10},
        {"n = 16#FF;", 255},
        {"n = 16#steps", 16},
        {"n = +7LL", 7},
        {"n = \"1Fh\"", 31},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cfg *cfg = parse(cases[i].text);
        uint64_t value = 0;
        assert_true(cfg_unsigned(get(cfg, "n"), 0, UINT64_MAX, &value, &problem));
        assert_int_equal(value, cases[i].value);
        cfg_free(cfg);
    }
}

static void numbers_out_of_range_are_refused(void **state)
{
    (void)state;
    struct cfg *cfg = parse("id = 4294967297;\nhuge = 18446744073709551616;\nlow = -9223372036854775808;\n"
                            "high = 9223372036854775808;");
    uint64_t number;
    struct integer integer;
    assert_false(cfg_unsigned(get(cfg, "id"), 1, 127, &number, &problem));
    assert_string_equal(problem.text, "a.cfg:1: id: 4294967297 is out of range; it must be from 1 to 127");
    assert_false(cfg_unsigned(get(cfg, "huge"), 0, UINT64_MAX, &number, &problem));
    assert_contains(problem.text, "a.cfg:2: huge: 18446744073709551616 does not fit");
    assert_false(cfg_unsigned(get(cfg, "low"), 0, UINT64_MAX, &number, &problem));
    assert_true(cfg_integer(get(cfg, "low"), &integer, &problem));
    assert_true(integer.negative && integer.magnitude == UINT64_C(1) << 63);
    assert_true(cfg_unsigned(get(cfg, "high"), 0, UINT64_MAX, &number, &problem));
    assert_true(number == UINT64_C(1) << 63);
    cfg_free(cfg);
}

static void getters_read_their_kind(void **state)
{
    (void)state;
    struct cfg *cfg = parse("Boot-Time: \"50ms\", ON = TRUE; gear = 3; half = -.5; hex = 0x10\n"
                            "text = \"a\\\"b\" /* joined */ \"\\tc\nd\"; list = [1, \"x\",]; # no newline");
    nanos time = 0;
    bool on = false;
    uint64_t number = 0;
    const char *text = NULL;
    assert_true(cfg_duration(get(cfg, "boot_time"), &time, &problem) && time == 50 * MILLISECOND);
    assert_true(cfg_bool(get(cfg, "on"), &on, &problem) && on);
    assert_true(cfg_text(get(cfg, "half"), &text, &problem));
    assert_string_equal(text, "-.5");
    assert_true(cfg_unsigned(get(cfg, "hex"), 0, 99, &number, &problem) && number == 16);
    assert_true(cfg_unsigned(NULL, 0, 99, &number, &problem) && number == 16);
    assert_true(cfg_string(get(cfg, "text"), &text, &problem));
    assert_string_equal(text, "a\"b\tc\nd");
    assert_int_equal(cfg_count(get(cfg, "list")), 2);
    assert_int_equal(cfg_item_count(get(cfg, "gear")), 1);

    assert_false(cfg_string(cfg_at(get(cfg, "list"), 0), &text, &problem));
    assert_string_equal(problem.text, "a.cfg:3: list: expected text in quotes, not 1");
    assert_false(cfg_duration(get(cfg, "gear"), &time, &problem));
    assert_false(cfg_bool(get(cfg, "gear"), &on, &problem));
    assert_null(cfg_require(cfg_root(cfg), "device", &problem));
    assert_contains(problem.text, "a.cfg:1: \"device\" is missing");
    cfg_free(cfg);
}

static void unknown_words_get_the_nearest(void **state)
{
    (void)state;
    static const char *const keys[] = {"bitrate", "listen", NULL};
    struct cfg *cfg = parse("LISTEN = \"Bit_rate\";\nbirate = 1;");
    size_t choice;
    assert_false(cfg_group(cfg_root(cfg), keys, &problem));
    assert_string_equal(problem.text, "a.cfg:2: unknown key \"birate\"; did you mean \"bitrate\"?");
    assert_false(cfg_one_of(get(cfg, "listen"), keys, COUNT_OF(keys), &choice, &problem));
    assert_contains(problem.text, "a.cfg:1: LISTEN: unknown value \"Bit_rate\"; did you mean \"bitrate\"?");
    cfg_free(cfg);
}

static void mistakes_are_named(void **state)
{
    (void)state;
    refused("\na = “x”;", "a.cfg:2: these quotes are curly");
    refused("a = 'x';", "straight double quotes");
    refused("a = 1;\nb = 50ms;", "a.cfg:2: syntax error at 50ms: expected a number, true, false, or text in");
    refused("a = \"x;\nb = \"y\";\n", "a.cfg:1: this string runs on");
    refused("\na = \"x", "a.cfg:2: this string has no end");
    refused("a = 1; /* \n\n", "a.cfg:1: this comment has no end");
    refused("a = (\n{ b = 1; },\n", "a.cfg:1: this ( is never closed");
    refused("a = (\n{}\n{});",
            "a.cfg:3: syntax error at {: expected a comma, or a ) to close the ( of line 1");
    refused("a \"x\";", "expected = after a");
    refused("gear = 1,5;", "write a decimal as 1.5");
    refused("a = ;", "expected a value");
    refused("a = 1 = 2;", "syntax error at =");
    refused("a = 1; }", "syntax error at }");
    refused("a = \"\\x00\";", "cannot hold");
    refused("l = (1,\n\"x\");\na_b = \"x\";\nA-B = 2;", "a.cfg:4: duplicate key: A-B");
    refused("@include \"b.cfg\"", "a.cfg:1: @include works only in a file");
}

static void limits_are_named(void **state)
{
    (void)state;
    struct strbuf text = {0};
    strbuf_add(&text, "a = ");
    for (int i = 0; i < 100000; i++)
        strbuf_add(&text, "(");
    refused(text.data, "nest deeper than the limit of 32");
    strbuf_clear(&text);
    for (int i = 0; i < 1000; i++)
        strbuf_addf(&text, "k%d = 1;\n", i);
    refused(text.data, "a.cfg:257: more keys in one group than the limit of 256");
    strbuf_free(&text);
}

static void long_lists_keep_their_lines(void **state)
{
    (void)state;
    struct strbuf text = {0};
    strbuf_add(&text, "list = (");
    for (int i = 0; i < 70000; i++)
        strbuf_add(&text, "\"x\",\n");
    strbuf_add(&text, ")");
    struct cfg *cfg = parse(text.data);
    assert_int_equal(cfg_line(cfg_at(get(cfg, "list"), 69999)), 70000);
    cfg_free(cfg);
    strbuf_free(&text);
}

static void encodings_read_alike(void **state)
{
    (void)state;
    static const char utf16[] = "\xFF\xFE#\0\r\0\n\0a\0=\0\xA0\0\"\0\xE4\0\"\0";
    struct cfg *cfg = cfg_parse("a.cfg", utf16, sizeof utf16 - 1, &problem);
    const char *text = NULL;
    assert_non_null(cfg);
    assert_true(cfg_string(get(cfg, "a"), &text, &problem));
    assert_string_equal(text, "ä");
    assert_int_equal(cfg_line(get(cfg, "a")), 2);
    cfg_free(cfg);
}

static void quoted_text_reads_back(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 300; round++) {
        char original[12] = {0};
        for (size_t i = 0; i + 1 < sizeof original; i++)
            original[i] = (char)(1 + random_next(&seed) % 255);
        struct strbuf text = {0};
        strbuf_add(&text, "a = \"");
        for (const char *c = original; *c; c++)
            strbuf_addf(&text,
                        *c == '"' || *c == '\\' ? "\\%c"
                        : isprint((uint8_t)*c)  ? "%c"
                                                : "\\x%02X",
                        (uint8_t)*c);
        strbuf_add(&text, "\"");
        struct cfg *cfg = parse(text.data);
        const char *read = NULL;
        assert_true(cfg_string(get(cfg, "a"), &read, &problem));
        assert_string_equal(read, original);
        cfg_free(cfg);
        strbuf_free(&text);
    }
}

static void includes_keep_file_and_line(void **state)
{
    (void)state;
    assert_int_equal(mkdir("parts", 0700), 0);
    scratch_write("main.cfg", "a = 1;\ngroup = {\n  @include \"parts/one.cfg\"\n};\nz = 1;");
    scratch_write("parts/one.cfg", "\n@include \"two.cfg\"\nb = 2; # no newline");
    scratch_write("parts/two.cfg", "\n\n\nc = 3;");
    struct cfg *cfg = cfg_read("main.cfg", &problem);
    assert_non_null(cfg);
    cfg_fail(cfg_member(get(cfg, "group"), "c"), &problem, "here");
    assert_string_equal(problem.text, "parts/two.cfg:4: here");
    cfg_fail(cfg_member(get(cfg, "group"), "b"), &problem, "here");
    assert_string_equal(problem.text, "parts/one.cfg:3: here");
    cfg_fail(get(cfg, "z"), &problem, "here");
    assert_string_equal(problem.text, "main.cfg:5: here");
    cfg_free(cfg);
}

static void include_refused(const char *text, const char *message)
{
    scratch_write("main.cfg", text);
    assert_null(cfg_read("main.cfg", &problem));
    assert_contains(problem.text, message);
}

static void bad_includes_are_refused(void **state)
{
    (void)state;
    include_refused("\n@include \".\"", "main.cfg:2: cannot include .: it is a directory");
    include_refused("@include \"none.cfg\"", "main.cfg:1: cannot include none.cfg: No such file");
    include_refused("@include none.cfg", "main.cfg:1: @include needs a path");
    assert_int_equal(mkfifo("pipe", 0600), 0);
    include_refused("@include \"pipe\"", "not a regular file");
    scratch_write("back.cfg", "\n@include \"./main.cfg\"");
    include_refused("@include \"back.cfg\"", "back.cfg:2: ./main.cfg includes itself");
    scratch_write("big.cfg", "");
    assert_int_equal(truncate("big.cfg", 16 << 20), 0);
    include_refused("@include \"big.cfg\"", "together larger than the limit of 16 MiB");
}

static void includes_nest_sixteen_deep(void **state)
{
    (void)state;
    char name[16];
    char text[80];
    for (int i = 0; i < 16; i++) {
        snprintf(name, sizeof name, "%d", i);
        snprintf(text, sizeof text, "@include \"%d\"", i + 1);
        scratch_write(name, text);
    }
    scratch_write("16", "a = 1;");
    struct cfg *cfg = cfg_read("0", &problem);
    assert_non_null(cfg);
    cfg_free(cfg);
    include_refused("@include \"0\"", "15:1: includes nest deeper than the limit of 16");

    for (int i = 1; i < 16; i++) {
        snprintf(name, sizeof name, "%d", i);
        snprintf(text, sizeof text, "@include \"%d\" @include \"%d\" @include \"%d\"", i + 1, i + 1, i + 1);
        scratch_write(name, text);
    }
    scratch_write("16", "");
    include_refused("@include \"1\"", "more includes than the limit of 4096");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_never_wrap),          cmocka_unit_test(numbers_out_of_range_are_refused),
        cmocka_unit_test(getters_read_their_kind),     cmocka_unit_test(unknown_words_get_the_nearest),
        cmocka_unit_test(mistakes_are_named),          cmocka_unit_test(limits_are_named),
        cmocka_unit_test(long_lists_keep_their_lines), cmocka_unit_test(encodings_read_alike),
        cmocka_unit_test(quoted_text_reads_back),      cmocka_unit_test(includes_keep_file_and_line),
        cmocka_unit_test(bad_includes_are_refused),    cmocka_unit_test(includes_nest_sixteen_deep),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
