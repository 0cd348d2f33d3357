/*
 * Each struct is copied as it is in memory, and then what its pointers point to. One walk serves for packing
 * and for unpacking, so the two cannot disagree.
 */
#include <assert.h>
#include <string.h>

#include "base/alloc.h"
#include "report/result.h"

struct result_walk {
    struct strbuf *out; /* NULL while unpacking */
    const char *rest;
    size_t rest_size;
    bool is_cut_short;
};

static bool has_left(struct result_walk *walk, size_t count, size_t size)
{
    walk->is_cut_short |= !walk->out && count > walk->rest_size / size;
    return !walk->is_cut_short;
}

static void walk_bytes(struct result_walk *walk, void *bytes, size_t size)
{
    if (walk->out) {
        strbuf_add_bytes(walk->out, bytes, size);
    } else if (size && has_left(walk, size, 1)) {
        memcpy(bytes, walk->rest, size);
        walk->rest += size;
        walk->rest_size -= size;
    }
}

/* While unpacking, a pointer still has its value from the other process. It only shows whether it is NULL. */
static void walk_text(struct result_walk *walk, char **text)
{
    if (!*text)
        return;
    size_t length = walk->out ? strlen(*text) : 0;
    walk_bytes(walk, &length, sizeof length);
    if (!walk->out)
        *text = has_left(walk, length, 1) ? xcalloc(length + 1, 1) : NULL;
    if (*text)
        walk_bytes(walk, *text, length);
}

/* Returns the array, which is a new one while unpacking. */
static void *walk_array(struct result_walk *walk, void *array, size_t *count, size_t size)
{
    if (!walk->out) {
        *count = has_left(walk, *count, size) ? *count : 0;
        array = NULL;
        for (size_t i = 0; i < *count; i++)
            array = array_grow(array, i, size);
    }
    assert(array || !*count);
    if (*count)
        walk_bytes(walk, array, *count * size);
    return array;
}

/* Returns the time line, which is a new one while unpacking. */
static struct timeline *walk_timeline(struct result_walk *walk, struct timeline *timeline)
{
    timeline = walk_array(walk, timeline, &(size_t){timeline != NULL}, sizeof *timeline);
    if (!timeline)
        return NULL;
    timeline->entries =
        walk_array(walk, timeline->entries, &timeline->entry_count, sizeof *timeline->entries);
    for (size_t i = 0; i < timeline->entry_count; i++) {
        walk_text(walk, &timeline->entries[i].subject);
        walk_text(walk, &timeline->entries[i].text);
    }
    for (size_t i = 0; i < timeline->track_count; i++) {
        struct timeline_track *track = &timeline->tracks[i];
        walk_text(walk, &track->name);
        walk_text(walk, &track->unit);
        track->points = walk_array(walk, track->points, &track->count, sizeof *track->points);
    }
    return timeline;
}

static void walk_test(struct result_walk *walk, struct test_result *test)
{
    char **texts[] = {&test->title,          &test->file,   &test->failure,
                      &test->failed_command, &test->frames, &test->program.reason};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        walk_text(walk, texts[i]);
    test->warnings = walk_array(walk, test->warnings, &test->warning_count, sizeof *test->warnings);
    for (size_t i = 0; i < test->warning_count; i++)
        walk_text(walk, &test->warnings[i]);
    test->times = walk_array(walk, test->times, &test->time_count, sizeof *test->times);
    for (size_t i = 0; i < test->time_count; i++)
        walk_text(walk, &test->times[i].name);
    test->instants = walk_array(walk, test->instants, &test->instant_count, sizeof *test->instants);
    for (size_t i = 0; i < test->instant_count; i++) {
        walk_text(walk, &test->instants[i].line);
        walk_text(walk, &test->instants[i].failure);
    }
    struct violation_list *broken = &test->violations;
    broken->items = walk_array(walk, broken->items, &broken->count, sizeof *broken->items);
    test->timeline = walk_timeline(walk, test->timeline);
}

static void walk_result(struct result_walk *walk, struct run_result *result)
{
    walk_bytes(walk, result, sizeof *result);
    walk_text(walk, &result->failure);
    result->tests = walk_array(walk, result->tests, &result->count, sizeof *result->tests);
    for (size_t i = 0; i < result->count; i++)
        walk_test(walk, &result->tests[i]);
}

void result_pack(const struct run_result *result, struct strbuf *out)
{
    struct run_result copy = *result;
    walk_result(&(struct result_walk){.out = out}, &copy);
}

bool result_unpack(const void *bytes, size_t size, struct run_result *result)
{
    struct result_walk walk = {.rest = bytes, .rest_size = size};
    walk_result(&walk, result);
    if (walk.is_cut_short)
        result_clear(result);
    return !walk.is_cut_short;
}
