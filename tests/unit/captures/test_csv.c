/* Recorded motion, in the dialects that loggers and spreadsheets write. */
#include <stdio.h>

#include "formats/csv/csv.h"
#include "unit.h"

/* The rows as "milliseconds=position", or why there are none. */
static const char *read_with(const char *text, struct recording_request request)
{
    static struct problem result;
    struct text_stream *stream = text_stream_from_memory("in.csv", text, strlen(text), 65536);
    struct recording *recording = csv_read(stream, &request, &result);
    text_stream_close(stream);
    if (!recording)
        return result.text;
    const struct recording_rows *rows = recording_rows(recording);
    problem_set(&result, "%s", rows->linear ? "mm" : "rev");
    for (size_t i = 0; i < rows->count; i++)
        problem_set(&result, "%s %.10g=%.10g", result.text, (double)rows->times[i] / 1e6,
                    real_to_double(rows->positions[i]));
    recording_unref(recording);
    return result.text;
}

static const char *read_text(const char *text)
{
    return read_with(text, (struct recording_request){0});
}

static void all_dialects_give_the_same(void **state)
{
    (void)state;
    static const char *const files[] = {
        "time [s],position [mm]\n0,0\n0.5,1234.5\n2,-3\n",
        "\xEF\xBB\xBFTIME [S],POSITION [MM]\r\n0,0\r\n0.5,1234.5\r\n2,-3",
        "time [s];position [mm]\n0;0\n0,5;1234,5\n2;-3\n",
        "time (s)\tposition (mm)\n0\t0\n0,5\t1.234,5\n2\t\u22123\n",
        "\"time [s]\",\"position [mm]\"\n\"0\",\"0\"\n\"0,5\",\"1234,5\"\n\"2\",\"-3\"\n",
        "time [s],position [mm]\n0,0\n0.5,\"1,234.5\"\n2,-3\n",
        ("sep=;\nTime study, position of axis 2\n5\" cylinder;;\nRate;100;200\n;;\n"
         "Zeit [ms];Kraft [N];Weg [m]\n0;1;0\n\n500;2;1,2345\n;;\n2000;3;-0,003\n"),
        "index,pos_mm,speed_mm_s,note,t_ms\n1,0,0,,10\n2,1234.5,7,\"a,\nb\",510\n3,,1,,600\n4,-3,0,,2010\n",
        "Time;Position\ns;mm\n0;0\n5e-1;1,2345E+03\n2;-3\n",
        "\"time\n[s]\",\"position\n[mm]\"\n0,0\n.5,+1234.5\n2.,-3\n",
        "# time/s  position/mm\n  0   0\n# halfway\n 0.5  1234.5\n 2 -3\n",
        "time in s | position in mm\n0 | 0\n0.5 | 1 234.5\n2 | -3\n",
        ("timestamp,position [mm]\n2026-12-31T23:59:59.5Z,0\n2027-01-01T00:00:00Z,1234.5\n"
         "2027-01-01T01:00:01.5+01:00,-3\n"),
        "Zeit;Hub [mm]\n21.12.2026 10:00:00,0;0\n21.12.2026 10:00:00,5;1234,5\n21.12.2026 10:00:02,0;-3\n",
        "time [s],position [mm],\n1700000000.25,0,\n1700000000.75,1234.5,\n1700000002.25,-3,\n",
        "time [s] position [mm]\n0 0\n0.5 1234.5\n2 -3\n",
        "Time stamp [s]  Position [mm]  Force\n0 0 5\n0.5 1234.5 5\n2 -3 5\n",
        "row,time [s],position [mm]\n1,0,0\n2,0.5,1234.5\n3,2,-3\nTotal,2.5,1231.5\n",
        "Date;Time;Weg [mm]\n21.12.2026;23:59:59,5;0\n22.12.2026;0:00:00;1234,5\n22.12.2026;0:00:01,5;-3\n",
        "time,x [mm]\n1/2/2026 11:59:59.5 PM,0\n1/3/2026 12:00:00 AM,1234.5\n1/3/2026 12:00:01.5 AM,-3\n",
        "time,x [mm]\n01/02/2026 23:59:59.5,0\n02/02/2026 00:00,1234.5\n02/02/2026 00:00:01.5,-3\n",
        "time,x [mm]\n21 Dec 2026 10:00:00,0\n21 Dec 2026 10:00:00.5,1234.5\n21 Dec 2026 10:00:02,-3\n",
        "0 s,0 mm\n500 ms,1.2345 m\n2 s,-3 mm\n",
        "time [s],target position [mm],position [mm]\n0,9,0\n0.5,9,1234.5\n2,9,-3\n",
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        if (strcmp(read_text(files[i]), "mm 0=0 500=1234.5 2000=-3") != 0)
            fail_msg("%s\ngives: %s", files[i], read_text(files[i]));
    }
}

static void the_command_gives_units_and_columns(void **state)
{
    (void)state;
    struct recording_request request = {.time_unit = "ms", .position_unit = "deg"};
    assert_string_equal(read_with("0,0\n10,90\n", request), "rev 0=0 10=0.25");
    assert_string_equal(read_with("a;b\n0;0\n10;90\n", request), "rev 0=0 10=0.25");
    assert_contains(read_with("time [s],angle\n0,0\n", request), "in.csv:1: the header gives the time in s");
    request.time_column = "3";
    request.position_column = "1";
    assert_string_equal(read_with("0,7,0\n90,7,10\n", request), "rev 0=0 10=0.25");
    request.position_column = "axis b";
    assert_string_equal(read_with("Axis A,Axis B,tick\n7,0,0\n7,90,10\n", request), "rev 0=0 10=0.25");
}

static void a_heading_has_units_of_its_own(void **state)
{
    (void)state;
    assert_string_equal(read_text("Zeit [s];Winkel [Grad]\n0;90\n"), "rev 0=0.25");
    assert_string_equal(read_text("time (s),stroke (in)\n0,2\n"), "mm 0=50.8");
}

static void three_decimals_are_no_thousands(void **state)
{
    (void)state;
    assert_string_equal(read_text("t [s];x [mm]\n0;1,125\n1;2\n"), "mm 0=1.125 1000=2");
    assert_string_equal(read_text("t [s];x [mm]\n0;1.125\n1;2,5\n"), "mm 0=1125 1000=2.5");
}

static void what_cannot_be_read_names_its_line(void **state)
{
    (void)state;
    static const char *const files[][2] = {
        {"time [s],position [mm]\n0,0\n\n2,1\n1,2\n", "in.csv:5: the time runs backwards"},
        {"Title\ntime,position [mm]\n0,0\n", "in.csv:2: the time has no unit"},
        {"time [s],position\n0,0\n", "in.csv:1: the position has no unit"},
        {"time [s],position [furlong]\n0,0\n", "in.csv:1: \"furlong\" is no unit of position"},
        {"time [s],position [mm]\n0,abc\n1,2\n", "in.csv:2: the position \"abc\" is not a number"},
        {"time [s],position [mm]\n0,0\n1,nan\n", "in.csv:3: the position \"nan\" is not a number"},
        {"time [s],position [mm]\n0,0\n1\n", "in.csv:3: the position \"\" is not a number"},
        {"time [s],position [mm]\n0,0\n0,5,1,5\n", "in.csv:3: this row has 4 cells"},
        {"time [s],position [mm]\n0,\"1,250\"\n", "in.csv:2: the comma in \"1,250\" could mark"},
        {"time [s];position [mm]\n0;0,5\n1;0.5\n", "in.csv:3: the position \"0.5\" has another decimal mark"},
        {"time [s],left [mm],right [mm]\n0,0,0\n", "in.csv:1: both \"left [mm]\" and \"right [mm]\""},
        {"time [s],position [mm]\n0,\"1\n", "in.csv:2: a quote opens here"},
        {"time [s],position [mm]\n", "in.csv:1: no row"},
        {"Zeit [s];Weg [mm]\n0;0\n1;1.500\n", "in.csv:3: the point in \"1.500\" could mark"},
        {"time [s],position error [mm],axis 1 [mm]\n0,0,0\n", "in.csv:1: both \"position error"},
        {"time [s],position x 0.1 mm\n0,0\n", "in.csv:1: \"0.1 mm\" is no unit of position"},
        {"time [hh:mm],position [mm]\n10:00,0\n", "in.csv:2: the time \"10:00\" is not a number, nor"},
        {"time,x [mm]\n1/2/2026 10:00,0\n5/4/2026 10:00,0\n", "in.csv:3: cannot tell whether the day"},
        {"Time stamp Position Force\n0 0 5\n", "in.csv:2: cannot tell which columns"},
        {"time [s],position [mm]\n0,0\n#DIV/0!,1\n", "in.csv:3: the time \"#DIV/0!\" is not"},
        {"1,2,3\n", "in.csv:1: cannot tell which columns"},
        {"", "in.csv:1: found no table of times and positions in the first 256 rows"},
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        assert_contains(read_text(files[i][0]), files[i][1]);
}

static void counts_are_taken_with_their_worth(void **state)
{
    (void)state;
    static const char *const headers[] = {"time [s],position [counts]", "t_s,pos_inc",
                                          "time (s),EncoderCounts", "Zeit [s],Lage [Inkremente]",
                                          "time [s],ticks"};
    for (size_t i = 0; i < sizeof headers / sizeof *headers; i++) {
        char file[128];
        snprintf(file, sizeof file, "%s,speed [counts/s]\n0,0,7\n1,1024,7\n", headers[i]);
        assert_contains(read_text(file), "in.csv:1: the position is in counts; add what one count is worth");
        assert_string_equal(read_with(file, (struct recording_request){.position_unit = "0.09deg"}),
                            "rev 0=0 1000=0.256");
        assert_string_equal(read_with(file, (struct recording_request){.position_unit = "360deg/4096"}),
                            "rev 0=0 1000=0.25");
        assert_string_equal(read_with(file, (struct recording_request){.position_unit = "0.1mm"}),
                            "mm 0=0 1000=102.4");
    }
    const char *both = "time [s],count,position [mm]\n0,1,5\n1,2,6\n";
    assert_string_equal(read_text(both), "mm 0=5 1000=6");
    assert_contains(read_with(both, (struct recording_request){.position_unit = "0.1mm"}), "drop one");
    const char *bare = "time [s],position\n0,1\n";
    assert_contains(read_with(bare, (struct recording_request){.position_unit = "counts"}), "0.0879deg");
    assert_contains(read_with(bare, (struct recording_request){.position_unit = "0deg"}), "cannot be worth");
    assert_contains(read_with(bare, (struct recording_request){.position_unit = "0.1"}), "has no unit");
    assert_contains(read_with(bare, (struct recording_request){.position_unit = "1rev/0"}), "in.csv:1: ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_dialects_give_the_same),
        cmocka_unit_test(counts_are_taken_with_their_worth),
        cmocka_unit_test(the_command_gives_units_and_columns),
        cmocka_unit_test(a_heading_has_units_of_its_own),
        cmocka_unit_test(three_decimals_are_no_thousands),
        cmocka_unit_test(what_cannot_be_read_names_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
