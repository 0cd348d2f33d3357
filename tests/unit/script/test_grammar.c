/* What the check of a program takes and refuses, before anything runs. Each limit is tried from both sides.
 */
#include <stdio.h>

#include "base/alloc.h"
#include "base/strbuf.h"
#include "plant/recording.h"
#include "script/script.h"
#include "script/words.h"
#include "stand.h"

static struct strbuf requests;

static const char *or_dash(const char *text)
{
    return text ? text : "-";
}

static struct recording *load(const struct recording_request *request, struct problem *problem)
{
    (void)problem;
    strbuf_addf(&requests, "%s %s %s %s %s %s\n", request->named_in, request->path,
                or_dash(request->time_unit), or_dash(request->position_unit), or_dash(request->time_column),
                or_dash(request->position_column));
    struct recording *recording = recording_new(false);
    recording_append(recording, 0, real_of(0));
    return recording;
}

/* Gives "" for a good program. A refusal always has a text. */
static const char *check(const char *text)
{
    static struct problem problem;
    problem = (struct problem){0};
    struct command_list *list = command_list_parse(
        stand_rig(), &(struct command_source){.text = text, .file = "t", .first_line = 1, .load = load},
        &problem);
    command_list_free(list);
    if (!list && strlen(problem.text) <= strlen("t:1: "))
        fail_msg("\"%s\" is refused without a reason", text);
    return list ? "" : problem.text;
}

static void assert_good(const char *text)
{
    if (*check(text))
        fail_msg("\"%.200s\": %s", text, check(text));
}

static void assert_bad(const char *text, const char *reason)
{
    if (!*check(text) || !strstr(check(text), reason))
        fail_msg("\"%.200s\" gives \"%s\", not \"%s\"", text, check(text), reason);
}

static int start(void **state)
{
    (void)state;
    stand_up("--wire wv58mr:1 cia406:3");
    assert_good("signal run = frame 205 u8@0");
    return 0;
}

static int finish(void **state)
{
    strbuf_free(&requests);
    return stand_down(state);
}

/* Each form of each command. A `|` follows each word at which the line could end. */
static const char *const forms[] = {
    "shaft main hold 1rev|",
    "shaft main spin 1rpm| accel 1rpm/s|",
    "shaft main stop| accel 1rpm/s|",
    "shaft main move 1rev at 1rpm|",
    "shaft main move to 1rev at 1rpm| accel 1rpm/s|",
    "shaft main move by 1rev at 1rpm| accel 1rpm/s|",
    "shaft main sine 1rev period 1s|",
    "shaft main sweep 0rev 1rev at 1rpm| accel 1rpm/s|",
    "shaft main limits 0rev 1rev|",
    "shaft main limits off|",
    "shaft main follow 205 i16@0 speed 1rpm| lag 1s| accel 1rpm/s| timeout 1s| bus can0| while run == 1|",
    "shaft main follow frame 205 i16@0 & 3 position 1mm|",
    "shaft main follow node 1 6003:0 position 1mm| lag 1s|",
    "shaft main follow shaft main position position 1rev|",
    "node 1-2,3 power cycle|",
    "node all fault mute| for 1s|",
    "node 1 fault jump -5deg| for 1s|",
    "node 1 fault noise 0deg|",
    "node 1 fault slip 2%|",
    "node 1 fault sdo-abort 0x08000000|",
    "node 1 fault sdo-delay 1s|",
    "node 1 fault srdo-late 1s|",
    "node 1 fault pdo-length 8|",
    "node 1 clear| jump| 5deg|",
    "node 1 clear| mute|",
    "node 1 get 6004:0|",
    "node 1,3 set 1017:0 10|",
    "node 1 force 1018:1 10|",
    "node 1 replace| serial 1| id 9|",
    "send can0/305#01| every 1s|",
    "send can0/305 stop|",
    "bus can0 load 5%| id 700|",
    "rig reset|",
    "rig reload|",
    "wait 1s|",
    "wait until node 1 state off| within 1s|",
    "expect shaft main stopped| for 1s|",
    "expect not ( frame 205#01 or run != 1 )| and node 1 unsaved < 1|",
    "expect node 1 6004:0 & 0xFF == frame can0/205 u8@0| +- 5|",
    "expect node 1 refusals == 1| +/- 0.5|",
    "expect shaft main speed == 1rpm| ± 1rpm|",
    "expect shaft main position > shaft main position|",
    "status|",
    "help|",
    "quit| 1|",
};

/* Gives the first `count` words, with a wrong one in the place `spoilt`, and whether they are a command. */
static bool spell(const char *form, size_t count, size_t spoilt, struct strbuf *out)
{
    bool is_whole = false;
    strbuf_clear(out);
    for (size_t place = 0; place < count; place++) {
        size_t length = strcspn(form, "| ");
        if (place == spoilt)
            strbuf_add(out, "zzzzz ");
        else
            strbuf_addf(out, "%.*s ", (int)length, form);
        is_whole = form[length] == '|';
        form += length + strspn(form + length, "| ");
    }
    return is_whole;
}

static void a_missing_wrong_or_surplus_word_is_refused(void **state)
{
    (void)state;
    struct strbuf line = {0};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        size_t words = 1;
        for (const char *at = forms[i]; *at; at++)
            words += *at == ' ';
        for (size_t count = 1; count <= words; count++) {
            if (spell(forms[i], count, SIZE_MAX, &line)) {
                assert_good(line.data);
                strbuf_add(&line, "9z");
                assert_bad(line.data, "9z");
            } else {
                assert_bad(line.data, "t:1: ");
            }
            spell(forms[i], words, count - 1, &line);
            assert_bad(line.data, "t:1: ");
        }
    }
    strbuf_free(&line);
}

static void each_limit_lies_between_these_two(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"quit 125", "quit 126", "from 0 to 125"},
        {"quit 0", "quit -1", "from 0 to 125"},
        {"repeat 0x7FFFFFFFFFFFFFFF\nend", "repeat 0x8000000000000000\nend", "out of range"},
        {"node 1-1 clear", "node 0-1 clear", "from 1 to 127"},
        {"node 2-2 clear", "node 2-1 clear", "from 2 to 127"},
        {"node 1-3 clear", "node 1-4 clear", "there is no node \"4\""},
        {"node can0/1-3 clear", "node can1/1-3 clear", "there is no node \"can1/1\""},
        {"node 1,3 clear", "node 4,3 clear", "there is no node \"4\""},
        {"node 1 replace id 1", "node 1 replace id 0", "from 1 to 255"},
        {"node 3 replace id 255", "node 3,1 replace id 255", "takes the ids 1 to 127, not 255"},
        {"node 1 replace serial 0 serial 0xFFFFFFFF", "node 1 replace serial 0x100000000", "out of range"},
        {"node 1 fault slip -100%", "node 1 fault slip -100.1%", "no share"},
        {"node 1 fault pdo-drop 100%", "node 1 fault pdo-drop 100.1%", "no share"},
        {"node 1 fault slip 2 %", "node 1 fault slip 2", "no share"},
        {"node 1 fault backlash 0deg", "node 1 fault backlash -1deg", "must not be negative"},
        {"node 1 fault pdo-length 0", "node 1 fault pdo-length 9", "from 0 to 8"},
        {"node 1 fault emcy 1", "node 1 fault emcy 0", "the code 0 means no error"},
        {"node 1 fault emcy FFFF", "node 1 fault emcy 1FFFF", "not a hexadecimal number from 0 to FFFF"},
        {"node 1 fault emcy 65535", "node 1 fault emcy 65536", "from 0 to 65535"},
        {"node 1-2 fault srdo-order", "node 1-3 fault srdo-order", "node 3 (cia406) has no fault"},
        {"node 1-2 clear srdo-order", "node 1-3 clear srdo-order", "node 3 (cia406) has no fault"},
        {"node 3 get 1019:0", "node 3,1 get 1019:0", "1019h:0 does not exist"},
        {"node 1 set 2002:0 1", "node 1 get 2002:0", "2002h:0 is write-only"},
        {"node 1 set 1017:0 = 10", "node 1 set 1017:0 =", "\"=\" is not a whole number"},
        {"node 1 set 1010:1 LOAD", "node 1 set 1017:0 load", "not a whole number"},
        {"bus can0 load 0%", "bus can0 load -1%", "not a percentage"},
        {"bus can0 load 100%", "bus can0 load 100.1%", "not a percentage"},
        {"bus can0 load 1% id 1FFFFFFF", "bus can0 load 1% id 20000000", "from 0 to 1FFFFFFF"},
        {"send 7FF#", "send 800#", "does not begin with a frame id"},
        {"send 0#", "send '#00'", "does not begin with a frame id"},
        {"send 1FFFFFFF#", "send 20000000#", "does not begin with a frame id"},
        {"send 00000001#", "send 000000001#", "does not begin with a frame id"},
        {"send 0800#", "send '80G#'", "does not begin with a frame id"},
        {"send 701#r8", "send 701#R9", "not a remote frame"},
        {"send 701#R0", "send 701#R00", "not a remote frame"},
        {"send 305#01.02", "send 305#0.102", "two hexadecimal digits"},
        {"send 305#0102030405060708", "send 305#01020304050607080", "at most 8 bytes"},
        {"send 305#01 every 100us", "send 305#01 every 99.999us", "the limit is 100 us"},
        {"shaft main sine 1rev period T#1ns", "shaft main sine 1rev period 0s", "above 0"},
        {"shaft main stop accel 1e-9rpm/s", "shaft main stop accel 0rpm/s", "above 0; leave it out"},
        {"shaft main move 1rev at 1e-9rpm", "shaft main move 1rev at 0rpm", "above 0; the target"},
        {"shaft main sweep 1rev 0rev at 1rpm", "shaft main sweep 1rev 360deg at 1rpm",
         "two different points"},
        {"shaft main limits 1rev 361deg", "shaft main limits 1rev 360deg", "below the second"},
        {"shaft main hold 1e15rev", "shaft main hold 1.1e15rev", "out of range"},
        {"shaft main hold 1e-15rev", "shaft main hold 0.9e-15rev", "out of range"},
        {"shaft main follow run speed 1rpm timeout T#1ns", "shaft main follow run speed 1rpm timeout 0s",
         "above 0"},
        {"shaft main follow A0 u8@0 speed 1rpm", "shaft main follow 205 speed 1rpm", "not a type and a byte"},
        {"shaft main follow run speed 1rpm bus can0", "shaft main follow node 1 6003:0 speed 1rpm bus can0",
         "\"bus\" needs a value in a frame"},
        {"shaft main follow node 1,1 6003:0 speed 1rpm", "shaft main follow node 1,2 6003:0 speed 1rpm",
         "cannot stand after follow"},
        {"shaft main follow run speed 1rpm while run = 1 and run = 2",
         "shaft main follow run speed 1rpm while run = 1 while run = 2", "there is a \"while\" already"},
        {"print frame 205 u64@0 frame 205 REAL64@0", "print frame 205 u64@1", "byte 0 to 0"},
        {"print frame 16#205 i8@7", "print frame 205 i@7", "not a type and a byte"},
        {"print frame 205 u8@0 & 0", "print frame 205 string@0", "not a type and a byte"},
        {"print frame 205 u8@0&1&3", "print frame 205 real32@0 & 1", "only a whole number"},
        {"expect frame 16#205 u8@0 == 1", "expect frame 205#01 u8@0 == 1", "is a whole frame"},
        {"expect node 1 1008:0 != x", "expect node 1 1008:0 < x", "1008h:0 is not a number; compare it with"},
        {"expect node 1 1008:0 == node 3 1008:0", "expect node 1 1008:0 == run", "different kinds"},
        {"expect run == node 1 1001:0", "expect run == node 1 1008:0", "different kinds"},
        {"expect shaft main speed < shaft main speed", "expect shaft main speed < shaft main position",
         "different kinds"},
        {"expect run != 1 +- 0", "expect node 1 1008:0 == x +- 0", "a tolerance goes only with numbers"},
        {"expect run == 1 +- 0x10", "expect run == 1 +- 1mm", "\"1mm\" is not a tolerance"},
        {"expect run > -300", "expect run > 1.5", "not a whole number"},
        {"expect run == 1", "expect run == zzzzz", "unknown value \"zzzzz\""},
        {"expect frame 205 u8@0 = 1", "expect fraem 205 u8@0 = 1", "did you mean \"frame\"?"},
        {"expect node 1 unsaved = 1", "expect noed 1 unsaved = 1", "did you mean \"node\"?"},
        {"expect shaft main stopped", "expect shfat main stopped", "did you mean \"shaft\"?"},
        {"expect run = 1 for 1s", "expect run = 1 within 1s", "for what must happen"},
        {"wait until run = 1 within 1s", "wait until run = 1 for 1s", "for what must last"},
        {"expect run == 1", "expect run ==", "missing after \"==\": a value"},
        {"expect run == run", "expect run == 'run'", "not a whole number"},
        {"expect run == 1", "expect run == 'zzzzz'", "not a whole number"},
        {"print 'it''s'", "print 'it''s", "a quote is not closed; add '"},
        {"signal größe_1.a-b=run", "signal a/b = run", "cannot be a signal's name"},
        {"signal _ = run", "signal '' = run", "cannot be a signal's name"},
        {"signal x = node 1 refusals", "signal x = node 1-2 refusals", "cannot stand in a signal"},
        {"signal whilst = run", "signal WHILE = run", "a word of the language"},
        {"signal x = run", "signal x run", "unknown word \"run\""},
        {"signal x = run", "signal x = run run", "unexpected \"run\""},
        {"test a for f_1 in faults\nend", "test a for f in faults of 1\nend", "write node"},
        {"test a for f in 'except'\nend", "test a for f in x except zzzzz\nend", "to leave out; remove it"},
        {"test a for f in x\nend", "test a for f x\nend", "unknown word \"x\""},
        {"test a\nend", "test\nend", "a title"},
        {"repeat\nrepeat 2\nwait 1us\nend\nend", "repeat\nrepeat 2\nwait 0s\nend\nend", "would never end"},
        {"repeat\nexpect run = 1 for 1s\nend", "repeat\nsend 305# every 1s\nend", "would never end"},
        {"repeat\nquit\nend", "wait 1s\nrepeat\nend", "t:2: this \"repeat\" would never end"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_good(cases[i][0]);
        assert_bad(cases[i][1], cases[i][2]);
    }
}

static void the_longest_line_and_the_longest_name(void **state)
{
    (void)state;
    struct strbuf text = {0};
    strbuf_addf(&text, "print %04090d", 0);
    assert_good(text.data);
    strbuf_add(&text, "0");
    assert_bad(text.data, "the limit is 4096 bytes");
    for (int digits = 63; digits <= 64; digits++) {
        strbuf_clear(&text);
        strbuf_addf(&text, "signal s%0*d = run", digits, 0);
        assert_int_equal(!*check(text.data), digits == 63);
    }
    strbuf_free(&text);
}

static void a_recording_is_read_once_for_each_way_to_read_it(void **state)
{
    (void)state;
    assert_good("shaft main play a.csv\nshaft main play b.csv loop\nshaft main play a.csv loop\n"
                "shaft main play a.csv time ms position 0.5 deg time-column 2 position-column 'Axis B'\n"
                "shaft main play a.csv position-column 3 loop\nshaft main play b.csv");
    assert_string_equal(requests.data,
                        "t a.csv - - - -\nt b.csv - - - -\nt a.csv ms 0.5deg 2 Axis B\nt a.csv - - - 3\n");
    assert_bad("shaft main play", "a CSV file");
    assert_bad("shaft main play a.csv position", "a unit, or what one count is worth");
    assert_bad("shaft main play a.csv time-column", "a column's number or name");
    assert_bad("shaft main play a.csv lop", "did you mean \"loop\"?");
    struct problem problem;
    assert_null(
        command_list_parse(stand_rig(), &(struct command_source){.text = "shaft main play a.csv"}, &problem));
    assert_string_equal(problem.text, "play reads a file, which is not allowed here");
}

static void a_mistake_is_placed_where_its_line_was_written(void **state)
{
    (void)state;
    static const struct line_origin origins[] = {{"a", 7}, {"b", 3}, {"a", 9}};
    static const char *const cases[][2] = {{"end", "a:7: "}, {"help\nend", "b:3: "}, {"\n\nend", "a:9: "}};
    struct problem problem;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(command_list_parse(
            stand_rig(), &(struct command_source){.text = cases[i][0], .origins = origins}, &problem));
        assert_memory_equal(problem.text, cases[i][1], strlen(cases[i][1]));
    }
}

static void lines_are_split_into_words(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"a\u00A0b\fc\rd;e,f", "a|b|c|d|e|f|"},
        {",1", "1|"},
        {"1,2 1,a a,1 ,1", "1,2|1|a|a|1|1|"},
        {"\"a \"\"b\"\" #\"c 'd'", "a \"b\" #c|d|"},
        {"send 305#01#c", "send|305#01|"},
        {"send a/305#01 305#01", "send|a/305#01|305|"},
        {"print send 305#01", "print|send|305|"},
        {"not (frame 3.5#01) x305#01", "not|(frame|3.5#01)|x305|"},
        {"frame x305#01", "frame|x305|"},
        {"test 305#01 00000305#01 0305#01", "test|305#01|00000305#01|0305|"},
        {"a==16#F&W#16#F,2#1 u8@8#7 T#1s#c", "a==16#F&W#16#F|2#1|u8@8#7|T#1s|"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct words words;
        struct problem problem;
        /* The digit before the line is no part of it. */
        char line[128];
        snprintf(line, sizeof line, "1%s", cases[i][0]);
        assert_true(words_split(&words, line + 1, &problem));
        strbuf_clear(&requests);
        while (words_peek(&words))
            strbuf_addf(&requests, "%s|", words_take(&words, ""));
        assert_string_equal(requests.data, cases[i][1]);
    }
}

static void a_prompt_knows_which_lines_open_and_close_a_block(void **state)
{
    (void)state;
    assert_int_equal(words_nesting_change("repeat 2"), 1);
    assert_int_equal(words_nesting_change(" SETUP"), 1);
    assert_int_equal(words_nesting_change("test a"), 1);
    assert_int_equal(words_nesting_change("end # of it"), -1);
    assert_int_equal(words_nesting_change("print end"), 0);
    assert_int_equal(words_nesting_change("test 'a"), 0);
}

#define grammar_test(test) cmocka_unit_test_setup_teardown(test, start, finish)

static void a_symbol_needs_no_blank_on_either_side(void **state)
{
    (void)state;
    /* Each ~ is tried with and without a blank, alone and together with all the others. */
    static const char *const lines[] = {
        "expect (~run~&~3~&~1~==~1~+-~1~)~and~(~not~(~node 1 state off~)~)~for 1s",
        "expect (~shaft main stopped~)~or~(~frame 205#01~)~or~(~run~<>~run~)",
        "expect shaft main position~==~1 rev~+/-~1 deg and~(~shaft main speed~<=~1 rpm~)",
        "expect node 1 unsaved~>~0 and node 1 6004:0~&~1~!=~frame 205 u8@0~±~2",
        "expect (~node 1 1008:0~=~x~)~and shaft main speed~>=~shaft main speed",
        "signal x~=~node 1 refusals~&~1",
        "signal x~=~run~&~1",
        "shaft main follow run~&~1 speed 1 rpm while run~==~1",
    };
    struct strbuf line = {0};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        for (size_t odd = 0; odd < 2 * strlen(lines[i]); odd++) {
            strbuf_clear(&line);
            for (size_t at = 0; lines[i][at]; at++) {
                bool is_blank = (at == odd / 2) == odd % 2;
                strbuf_add_bytes(&line, lines[i][at] == '~' ? " " : &lines[i][at],
                                 lines[i][at] != '~' || is_blank);
            }
            assert_good(line.data);
        }
    }
    strbuf_free(&line);
}

static void only_brackets_within_each_other_count_as_depth(void **state)
{
    (void)state;
    struct strbuf line = {0};
    for (int i = 0; i < 32; i++)
        strbuf_add(&line, i ? " or not (run = 1)" : "expect (run = 1)");
    assert_good(line.data);
    strbuf_free(&line);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        grammar_test(a_missing_wrong_or_surplus_word_is_refused),
        grammar_test(each_limit_lies_between_these_two),
        grammar_test(the_longest_line_and_the_longest_name),
        grammar_test(a_recording_is_read_once_for_each_way_to_read_it),
        grammar_test(a_mistake_is_placed_where_its_line_was_written),
        grammar_test(lines_are_split_into_words),
        grammar_test(a_prompt_knows_which_lines_open_and_close_a_block),
        grammar_test(a_symbol_needs_no_blank_on_either_side),
        grammar_test(only_brackets_within_each_other_count_as_depth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
