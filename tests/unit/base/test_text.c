#include "unit.h"

#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "formats/encoding.h"
#include "formats/text.h"

static const char *const wide_encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

static size_t encode(const char *encoding, const char *text, char *out, size_t room)
{
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *copy = xstrdup(text);
    char *in = copy;
    size_t in_left = strlen(text);
    size_t out_left = room;
    assert_int_equal(iconv(converter, &in, &in_left, &out, &out_left), 0);
    iconv_close(converter);
    free(copy);
    return room - out_left;
}

static void assert_decodes(const void *bytes, size_t size, const char *expected)
{
    struct strbuf text = {0};
    struct problem problem;
    if (!text_decode("f", bytes, size, &text, &problem))
        fail_msg("%s", problem.text);
    assert_string_equal(text.data, expected);
    strbuf_free(&text);
}

static void assert_reads_as(const char *text, const char *expected)
{
    assert_decodes(text, strlen(text), expected);
}

static void every_encoding_gives_the_same_text(void **state)
{
    (void)state;
    const char *marked = "\uFEFFhold 90° # 編碼器 \U0001F600\r\nwait 5µs";
    const char *clean = "hold 90° # 編碼器 \U0001F600\nwait 5µs\n";
    char bytes[256];
    assert_reads_as(marked, clean);
    for (size_t i = 0; i < COUNT_OF(wide_encodings); i++) {
        assert_decodes(bytes, encode(wide_encodings[i], marked, bytes, sizeof bytes), clean);
        assert_decodes(bytes, encode(wide_encodings[i], clean, bytes, sizeof bytes), clean);
    }
    assert_decodes(bytes, encode("CP1252", "90° – Größe €", bytes, sizeof bytes), "90° – Größe €\n");
}

static void line_ends_and_marks_are_tidied(void **state)
{
    (void)state;
    assert_reads_as("a\r\nb\rc\n\r\nd", "a\nb\nc\n\nd\n");
    assert_reads_as("\uFEFFa\n\uFEFFb\n\x1A", "a\nb\n");
    assert_reads_as("a\x1A", "a\n");
    assert_reads_as("", "\n");
}

static void pieces_may_end_anywhere(void **state)
{
    (void)state;
    const char *encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32BE"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        uint8_t bytes[256];
        size_t size =
            encode(encodings[i], "0123456\r\n€\U0001F600°\r0123456789", (char *)bytes, sizeof bytes);
        for (size_t cut = 0; cut <= size; cut++) {
            char text[DECODED_PER_BYTE * sizeof bytes] = "";
            struct decoder decoder = decoder_for(bytes, size);
            const uint8_t *in = bytes;
            char *out = decoder_run(&decoder, &in, bytes + cut, false, text);
            *decoder_run(&decoder, &in, bytes + size, true, out) = '\0';
            assert_string_equal(text, "0123456\n€\U0001F600°\n0123456789");
        }
    }
}

static void a_long_stream_loses_no_line(void **state)
{
    (void)state;
    struct strbuf bytes = {0};
    for (unsigned i = 1; i <= 50000; i++)
        strbuf_addf(&bytes, "%u°\r\n", i);
    struct text_stream *stream = text_stream_from_memory("f", bytes.data, bytes.length, 7);
    struct problem problem;
    char *line;
    size_t length;
    while (text_stream_next(stream, &line, &length, &problem) == TEXT_LINE) {
        char *rest;
        assert_int_equal(strtoul(line, &rest, 10), text_stream_line_number(stream));
        assert_string_equal(rest, "°");
        assert_int_equal(length, strlen(line));
    }
    assert_int_equal(text_stream_line_number(stream), 50000);
    text_stream_close(stream);
    strbuf_free(&bytes);
}

static void a_pipe_gives_each_line_as_it_comes(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    char *path = xasprintf("/dev/fd/%d", ends[0]);
    struct problem problem;
    struct text_stream *stream = text_stream_open(path, 4096, &problem);
    char *line;
    size_t length;

    assert_int_equal(write(ends[1], "a\n", 2), 2);
    assert_int_equal(text_stream_next(stream, &line, &length, &problem), TEXT_LINE);
    assert_string_equal(line, "a");

    char endless[5000];
    memset(endless, 'x', sizeof endless);
    assert_int_equal(write(ends[1], endless, sizeof endless), sizeof endless);
    assert_int_equal(text_stream_next(stream, &line, &length, &problem), TEXT_FAILED);
    assert_contains(problem.text, ":2: the line is longer than the limit of 4 KiB");

    text_stream_close(stream);
    close(ends[0]);
    close(ends[1]);
    free(path);
}

static void what_is_no_text_file_is_refused(void **state)
{
    (void)state;
    struct strbuf text = {0};
    struct problem problem;
    assert_false(text_decode("f", "one\ntwo\0 and three\n", 19, &text, &problem));
    assert_contains(problem.text, "f:2: a 0 byte");
    assert_false(text_read(SOURCE_ROOT, TEXT_FILE_MAX, &text, &problem));
    assert_contains(problem.text, "directory");
    assert_false(text_read(SOURCE_ROOT "/absent", TEXT_FILE_MAX, &text, &problem));
    assert_contains(problem.text, "/absent: cannot open it: No such file");
    assert_false(text_read(SOURCE_ROOT "/meson.build", 100, &text, &problem));
    assert_contains(problem.text, "limit of 100 bytes");
    assert_false(text_read("/dev/zero", TEXT_FILE_MAX, &text, &problem));
    assert_contains(problem.text, "limit of 16 MiB");
    assert_null(text.data);
}

static void paths_are_relative_to_the_file_that_names_them(void **state)
{
    (void)state;
    const char *cases[][3] = {
        {"rig/a.scn", "b.csv", "rig/b.csv"}, {"/a.scn", "b.csv", "/b.csv"}, {"rig/a.scn", "/b.csv", "/b.csv"},
        {"a.scn", "b.csv", "b.csv"},         {NULL, "b.csv", "b.csv"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *path = path_relative_to(cases[i][0], cases[i][1]);
        assert_string_equal(path, cases[i][2]);
        free(path);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_gives_the_same_text),
        cmocka_unit_test(line_ends_and_marks_are_tidied),
        cmocka_unit_test(pieces_may_end_anywhere),
        cmocka_unit_test(a_long_stream_loses_no_line),
        cmocka_unit_test(a_pipe_gives_each_line_as_it_comes),
        cmocka_unit_test(what_is_no_text_file_is_refused),
        cmocka_unit_test(paths_are_relative_to_the_file_that_names_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
