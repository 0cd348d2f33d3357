/* The lines that name instants, and a result on its way between two processes. */
#include "base/alloc.h"
#include "base/number.h"
#include "base/random.h"
#include "report/result.h"
#include "script/command.h"
#include "script/instant.h"
#include "script/time_text.h"
#include "stand.h"

static struct frame random_frame(uint64_t *seed)
{
    static const uint32_t ids[] = {
        0x000, 0x080, 0x081, 0x181, 0x581, 0x601, 0x701, 0x7E5, 0x601 | FRAME_EXTENDED};
    static const uint8_t bytes[] = {0x00, 0x2B, 0x60, 0x80};
    struct frame frame = {.id = ids[random_next(seed) % COUNT_OF(ids)],
                          .length = (uint8_t)(random_next(seed) % 6)};
    if (random_next(seed) % 4 == 0)
        frame.id |= FRAME_REMOTE;
    for (size_t i = 0; !(frame.id & FRAME_REMOTE) && i < frame.length; i++)
        frame.data[i] = bytes[random_next(seed) % COUNT_OF(bytes)];
    return frame;
}

/* The survey counts each frame under its own pattern, and the line counts all frames that fit. */
static void a_pattern_fits_just_the_frames_that_it_names(void **state)
{
    (void)state;
    struct rig *rig = rig_new(&(struct reporter){0}, 1);
    struct command *command = command_new(rig);
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        struct frame frames[] = {random_frame(&seed), random_frame(&seed)};
        struct strbuf patterns[2] = {{0}};
        struct strbuf line = {0};
        struct problem problem;
        for (size_t i = 0; i < 2; i++)
            instant_add_pattern(NULL, &frames[i], &patterns[i]);
        instant_add_line(FRAME_JUST_AFTER, patterns[0].data, 2, SECOND, &line);
        assert_true(command_parse(command, line.data, &problem));
        assert_true(pattern_matches(&command->instant.pattern, NULL, &frames[0]));
        assert_int_equal(pattern_matches(&command->instant.pattern, NULL, &frames[1]),
                         strcmp(patterns[0].data, patterns[1].data) == 0);
        strbuf_free(&patterns[0]);
        strbuf_free(&patterns[1]);
        strbuf_free(&line);
    }
    command_free(command);
    rig_free(rig);
}

static void a_time_is_written_to_the_nanosecond(void **state)
{
    (void)state;
    static const nanos times[] = {0, 1, 250000, 1000001, SECOND, 1030 * MILLISECOND, 86400 * SECOND + 10};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        struct problem problem;
        nanos read = NEVER;
        assert_true(number_parse_duration(time_text_for_command(times[i]).text, &read, &problem));
        assert_int_equal(read, times[i]);
    }
}

static void a_packed_result_comes_back_whole_or_not_at_all(void **state)
{
    (void)state;
    struct run_result sent = {0};
    result_add_test(&sent, "waits", (struct line_origin){0});
    struct test_result *test = result_add_test(&sent, "fails \xFF", (struct line_origin){"t.scn", 7});
    test_result_fail(test, "why");
    test_result_warn(test, "");
    test_result_note_time(test, "stop time", 5, NEVER);
    timeline_add(test->timeline = timeline_new(), 4, TIMELINE_NOTE, NULL, "a note");
    struct strbuf bytes = {0};
    result_pack(&sent, &bytes);
    result_clear(&sent);

    struct run_result got = {0};
    for (size_t size = 0; size < bytes.length; size++) {
        assert_false(result_unpack(bytes.data, size, &got));
        assert_int_equal(got.count, 0);
    }
    assert_true(result_unpack(bytes.data, bytes.length, &got));
    assert_int_equal(got.count, 2);
    assert_null(got.tests[0].file);
    test = &got.tests[1];
    assert_string_equal(test->title, "fails \xFF");
    assert_string_equal(test->failure, "why");
    assert_string_equal(test->warnings[0], "");
    assert_string_equal(test->times[0].name, "stop time");
    assert_string_equal(test->timeline->entries[0].text, "a note");
    result_clear(&got);
    strbuf_free(&bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pattern_fits_just_the_frames_that_it_names),
        cmocka_unit_test(a_time_is_written_to_the_nanosecond),
        cmocka_unit_test(a_packed_result_comes_back_whole_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
