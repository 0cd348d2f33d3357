#include "script/command_list.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/text.h"

void command_list_free(struct command_list *list)
{
    if (!list)
        return;
    for (size_t i = 0; i < list->recording_count; i++) {
        free(list->recordings[i].key);
        recording_unref(list->recordings[i].recording);
    }
    for (size_t i = 0; i < list->test_count; i++)
        free(list->tests[i].title);
    for (size_t i = 0; i < list->loop_list_count; i++)
        test_loops_free(list->loop_lists[i].loops, list->loop_lists[i].count);
    free(list->loop_lists);
    texts_free(list->files, list->file_count);
    free(list->recordings);
    free(list->tests);
    free(list->steps);
    free(list->text);
    free(list);
}

const char *command_list_keep_file(struct command_list *list, const char *file)
{
    if (!file)
        return NULL;
    if (!list->file_count || strcmp(list->files[list->file_count - 1], file) != 0)
        *ARRAY_APPEND(list->files, list->file_count) = xstrdup(file);
    return list->files[list->file_count - 1];
}

struct line_origin command_source_origin(const struct command_source *source, unsigned place)
{
    return source->origins ? source->origins[place]
                           : (struct line_origin){source->file, source->first_line + place};
}

const char *command_list_test_value(const struct listed_test *test, size_t loop)
{
    size_t rest = test->combination;
    for (size_t i = loop + 1; i < test->loop_count; i++)
        rest /= test->loops[i].value_count;
    return test->loops[loop].values[rest % test->loops[loop].value_count];
}

/*
 * Returns the length of the longest variable that `text` begins with, or 0. Other letters may follow it, as
 * the unit does in $dms.
 */
static size_t find_variable(const struct listed_test *test, const char *text, size_t *loop)
{
    size_t longest = 0;
    for (size_t i = 0; i < test->loop_count; i++) {
        size_t length = strlen(test->loops[i].variable);
        if (length > longest && strncasecmp(text, test->loops[i].variable, length) == 0) {
            longest = length;
            *loop = i;
        }
    }
    return longest;
}

void command_list_substitute(const struct listed_test *test, const char *text, size_t length,
                             struct strbuf *out)
{
    const char *end = text + length;
    for (const char *dollar; test && (dollar = memchr(text, '$', (size_t)(end - text)));) {
        size_t loop = 0;
        size_t name_length = find_variable(test, dollar, &loop);
        strbuf_add_bytes(out, text, (size_t)(dollar - text));
        strbuf_add(out, name_length ? command_list_test_value(test, loop) : "$");
        text = dollar + (name_length ? name_length : 1);
    }
    strbuf_add_bytes(out, text, (size_t)(end - text));
}

const char *command_list_line(const struct command_list *list, const struct listed_step *step,
                              const struct listed_test *test, struct strbuf *storage)
{
    const char *line = list->text + step->offset;
    strbuf_clear(storage);
    command_list_substitute(test, line, strcspn(line, "\n"), storage);
    return strbuf_text(storage);
}

static char *key_of(const struct recording_request *request)
{
    return xasprintf("%s\n%s\n%s\n%s\n%s\n%s", request->path, text_or_empty(request->named_in),
                     text_or_empty(request->time_unit), text_or_empty(request->position_unit),
                     text_or_empty(request->time_column), text_or_empty(request->position_column));
}

struct recording *command_list_find_recording(const struct command_list *list,
                                              const struct recording_request *request)
{
    char *key = key_of(request);
    size_t place = 0;
    while (place < list->recording_count && strcmp(list->recordings[place].key, key) != 0)
        place++;
    free(key);
    return place < list->recording_count ? list->recordings[place].recording : NULL;
}

void command_list_add_recording(struct command_list *list, const struct recording_request *request,
                                struct recording *recording)
{
    *ARRAY_APPEND(list->recordings, list->recording_count) =
        (struct loaded_recording){key_of(request), recording};
}

bool command_list_begins_with_timed_wait(const struct command_list *list)
{
    return list->begins_with_timed_wait;
}

bool command_list_has_tests(const struct command_list *list)
{
    return list->has_test_blocks;
}

size_t command_list_test_count(const struct command_list *list)
{
    return list->test_count;
}

const char *command_list_test_title(const struct command_list *list, size_t test)
{
    return list->tests[test].title;
}

struct line_origin command_list_test_origin(const struct command_list *list, size_t test)
{
    const struct listed_step *step = &list->steps[list->tests[test].step];
    return (struct line_origin){step->file, step->line};
}

void command_list_select_tests(struct command_list *list,
                               bool (*is_wanted)(const void *context, const char *title), const void *context)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->test_count; i++) {
        if (is_wanted(context, list->tests[i].title))
            list->tests[kept++] = list->tests[i];
        else
            free(list->tests[i].title);
    }
    list->test_count = kept;
}
