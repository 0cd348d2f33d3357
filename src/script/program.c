#include "script/program.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/text.h"

void program_free(struct program *program)
{
    if (!program)
        return;
    for (size_t i = 0; i < program->recording_count; i++) {
        free(program->recordings[i].key);
        recording_unref(program->recordings[i].recording);
    }
    for (size_t i = 0; i < program->test_count; i++)
        free(program->tests[i].title);
    for (size_t i = 0; i < program->loop_list_count; i++)
        test_loops_free(program->loop_lists[i].loops, program->loop_lists[i].count);
    free(program->loop_lists);
    texts_free(program->files, program->file_count);
    free(program->recordings);
    free(program->tests);
    free(program->steps);
    free(program->text);
    free(program);
}

const char *program_keep_file(struct program *program, const char *file)
{
    if (!file)
        return NULL;
    if (!program->file_count || strcmp(program->files[program->file_count - 1], file) != 0)
        *ARRAY_APPEND(program->files, program->file_count) = xstrdup(file);
    return program->files[program->file_count - 1];
}

struct line_origin program_source_origin(const struct program_source *source, unsigned place)
{
    return source->origins ? source->origins[place]
                           : (struct line_origin){source->file, source->first_line + place};
}

const char *program_test_value(const struct program_test *test, size_t loop)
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
static size_t find_variable(const struct program_test *test, const char *text, size_t *loop)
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

void program_substitute(const struct program_test *test, const char *text, size_t length, struct strbuf *out)
{
    const char *end = text + length;
    for (const char *dollar; test && (dollar = memchr(text, '$', (size_t)(end - text)));) {
        size_t loop = 0;
        size_t name_length = find_variable(test, dollar, &loop);
        strbuf_add_bytes(out, text, (size_t)(dollar - text));
        strbuf_add(out, name_length ? program_test_value(test, loop) : "$");
        text = dollar + (name_length ? name_length : 1);
    }
    strbuf_add_bytes(out, text, (size_t)(end - text));
}

const char *program_line(const struct program *program, const struct program_step *step,
                         const struct program_test *test, struct strbuf *storage)
{
    const char *line = program->text + step->offset;
    strbuf_clear(storage);
    program_substitute(test, line, strcspn(line, "\n"), storage);
    return strbuf_text(storage);
}

static char *key_of(const struct recording_request *request)
{
    return xasprintf("%s\n%s\n%s\n%s\n%s\n%s", request->path, text_or_empty(request->named_in),
                     text_or_empty(request->time_unit), text_or_empty(request->position_unit),
                     text_or_empty(request->time_column), text_or_empty(request->position_column));
}

struct recording *program_find_recording(const struct program *program,
                                         const struct recording_request *request)
{
    char *key = key_of(request);
    size_t place = 0;
    while (place < program->recording_count && strcmp(program->recordings[place].key, key) != 0)
        place++;
    free(key);
    return place < program->recording_count ? program->recordings[place].recording : NULL;
}

void program_add_recording(struct program *program, const struct recording_request *request,
                           struct recording *recording)
{
    *ARRAY_APPEND(program->recordings, program->recording_count) =
        (struct loaded_recording){key_of(request), recording};
}

bool program_begins_with_timed_wait(const struct program *program)
{
    return program->begins_with_timed_wait;
}

bool program_has_tests(const struct program *program)
{
    return program->has_test_blocks;
}

size_t program_test_count(const struct program *program)
{
    return program->test_count;
}

const char *program_test_title(const struct program *program, size_t test)
{
    return program->tests[test].title;
}

struct line_origin program_test_origin(const struct program *program, size_t test)
{
    const struct program_step *step = &program->steps[program->tests[test].step];
    return (struct line_origin){step->file, step->line};
}

void program_select_tests(struct program *program, bool (*is_wanted)(const void *context, const char *title),
                          const void *context)
{
    size_t kept = 0;
    for (size_t i = 0; i < program->test_count; i++) {
        if (is_wanted(context, program->tests[i].title))
            program->tests[kept++] = program->tests[i];
        else
            free(program->tests[i].title);
    }
    program->test_count = kept;
}
