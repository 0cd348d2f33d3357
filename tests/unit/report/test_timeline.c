/* A time line keeps to its limits, and survives the way from a child process. */
#include <string.h>

#include "base/sha256.h"
#include "report/result.h"
#include "report/timeline_compare.h"
#include "unit.h"

static struct timeline_entry *add_frame(struct timeline *timeline, nanos time, uint32_t id, uint8_t byte)
{
    struct timeline_entry *entry = timeline_add(timeline, time, TIMELINE_FRAME, "can0", NULL);
    entry->frame = (struct frame){id, 1, {byte}};
    entry->sender = id == 0x205 ? TIMELINE_FROM_OUTSIDE : TIMELINE_FROM_NODE;
    timeline->duration = later(timeline->duration, time);
    return entry;
}

static void test_it_is_unpacked_whole_or_not_at_all(void **state)
{
    (void)state;
    struct run_result sent = {0};
    struct timeline *timeline = result_add_test(&sent, "t", (struct line_origin){0})->timeline =
        timeline_new();
    add_frame(timeline, 5, 0x181, 7)->device = 3;
    timeline_add(timeline, 2, TIMELINE_LINE, "t.scn:4", "wait until run == 0")->measured = 9;
    timeline_add_point(timeline_add_track(timeline, TIMELINE_SHAFT, "main", "rev"), 4, 0.5);
    struct strbuf bytes = {0};
    result_pack(&sent, &bytes);
    struct run_result got = {0};
    for (size_t size = 0; size < bytes.length; size++)
        assert_false(result_unpack(bytes.data, size, &got));
    assert_true(result_unpack(bytes.data, bytes.length, &got));
    struct timeline *copy = got.tests[0].timeline;
    assert_int_equal(copy->entry_count, 2);
    assert_string_equal(copy->entries[0].text, "wait until run == 0");
    assert_int_equal(copy->entries[0].measured, 9);
    assert_null(copy->entries[1].text);
    assert_int_equal(copy->entries[1].frame.data[0], 7);
    assert_int_equal(copy->entries[1].device, 3);
    assert_true(timeline_find_track(copy, TIMELINE_SHAFT, "main")->points[0].value == 0.5);
    strbuf_free(&bytes);
    result_clear(&got);
    result_clear(&sent);
}

static void test_floods_displace_no_fault_and_no_peak(void **state)
{
    (void)state;
    enum {
        COUNT = 2 * TIMELINE_ENTRIES_MAX,
        MIDDLE = COUNT / 2
    };
    struct timeline *timeline = timeline_new();
    struct timeline_track *track = timeline_add_track(timeline, TIMELINE_SIGNAL, "speed", NULL);
    for (nanos time = 0; time < COUNT; time++) {
        add_frame(timeline, time, 0x181, 0)->is_routine = true;
        timeline_add_change(track, time, time == MIDDLE ? 1000 : (double)(time % 7));
        if (time == MIDDLE)
            timeline_add(timeline, time, TIMELINE_FAULT_BEGINS, "node 1", "mute");
    }
    assert_in_range(timeline->entry_count, TIMELINE_ENTRIES_MAX / 2, TIMELINE_ENTRIES_MAX);
    assert_int_equal(timeline->entry_count + timeline->dropped, COUNT + 1);
    assert_int_equal(timeline->entries[0].time, 0);
    assert_int_equal(timeline->entries[timeline->entry_count - 1].time, COUNT - 1);
    size_t faults = 0;
    for (size_t i = 0; i < timeline->entry_count; i++)
        faults += timeline->entries[i].kind == TIMELINE_FAULT_BEGINS;
    assert_int_equal(faults, 1);
    timeline_thin_track(track, 16);
    size_t peaks = 0;
    for (size_t i = 0; i < track->count; i++)
        peaks += track->points[i].time == MIDDLE;
    assert_in_range(track->count, 1, 16);
    assert_int_equal(peaks, 1);
    timeline_free(timeline);
}

static void test_the_first_difference_is_found_for_the_bus_and_for_the_master(void **state)
{
    (void)state;
    struct timeline *reference = timeline_new();
    struct timeline *run = timeline_new();
    for (nanos time = 0; time < 100 * MILLISECOND; time += 10 * MILLISECOND) {
        add_frame(reference, time, 0x181, 0);
        add_frame(reference, time + MILLISECOND, 0x205, 1);
        if (time < 30 * MILLISECOND)
            add_frame(run, time + 200 * MICROSECOND, 0x181, 0);
        add_frame(run, time + MILLISECOND, 0x205, time < 70 * MILLISECOND);
    }
    assert_int_equal(timeline_first_difference(run, reference, false), 30 * MILLISECOND);
    assert_int_equal(timeline_first_difference(run, reference, true), 71 * MILLISECOND);
    assert_int_equal(timeline_first_difference(reference, reference, false), NEVER);
    timeline_free(reference);
    timeline_free(run);
}

/* The second text needs a block of its own for the length. */
static void test_checksums_are_those_of_the_standard(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"},
        {"abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
         "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1"}};
    for (size_t i = 0; i < 2; i++) {
        struct sha256 hash;
        char text[SHA256_TEXT_SIZE];
        sha256_begin(&hash);
        sha256_add(&hash, cases[i][0], strlen(cases[i][0]));
        sha256_end(&hash, text);
        assert_string_equal(text, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_it_is_unpacked_whole_or_not_at_all),
        cmocka_unit_test(test_floods_displace_no_fault_and_no_peak),
        cmocka_unit_test(test_the_first_difference_is_found_for_the_bus_and_for_the_master),
        cmocka_unit_test(test_checksums_are_those_of_the_standard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
