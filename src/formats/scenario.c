#include "formats/scenario.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "formats/text.h"
#include "script/words.h"

/* A file whose lines are being copied. The outermost one may be no file, and has no `outer`. */
struct open_file {
    const struct open_file *outer;
    unsigned depth;
    const char *name;
    struct stat status;
};

struct includer {
    struct included_text *result;
    struct strbuf text;
    size_t line_count;
    struct words words;
    struct problem *problem;
};

void included_text_apply(const struct included_text *included, struct command_source *source)
{
    if (!included->text)
        return;
    source->text = included->text;
    source->origins = included->origins;
}

void included_text_clear(struct included_text *included)
{
    for (size_t i = 0; i < included->file_count; i++)
        free(included->files[i]);
    free(included->files);
    free(included->origins);
    free(included->text);
    *included = (struct included_text){0};
}

static bool is_same_file(const struct open_file *a, const struct open_file *b)
{
    return a->status.st_dev == b->status.st_dev && a->status.st_ino == b->status.st_ino;
}

/* Appends "a.scn includes b.scn", for the files from `first` to `file`. */
static void add_chain(const struct open_file *first, const struct open_file *file, struct strbuf *out)
{
    if (file != first) {
        add_chain(first, file->outer, out);
        strbuf_add(out, file->outer == first ? " includes " : ", which includes ");
    }
    strbuf_addf(out, "%.200s", file->name);
}

static bool check_file(const struct includer *includer, struct open_file *file)
{
    struct problem *problem = includer->problem;
    /* If it is missing, text_read() says so. A pipe or a device could block the daemon for ever. */
    bool exists = stat(file->name, &file->status) == 0;
    if (exists && !S_ISREG(file->status.st_mode))
        return problem_set(problem, "%s is not an ordinary file", file->name);
    for (const struct open_file *outer = file->outer; exists && outer; outer = outer->outer) {
        if (!is_same_file(outer, file))
            continue;
        struct strbuf chain = {0};
        add_chain(outer, file, &chain);
        problem_set(problem, "the includes form a circle: %s; remove one of them", chain.data);
        strbuf_free(&chain);
        return false;
    }
    if (file->depth > INCLUDE_DEPTH_MAX)
        return problem_set(problem, "includes are nested too deep: the limit is %d", INCLUDE_DEPTH_MAX);
    return includer->result->file_count <= INCLUDE_FILES_MAX ||
           problem_set(problem, "too many files are included: the limit is %d", INCLUDE_FILES_MAX);
}

static bool add_lines(struct includer *includer, const struct command_source *source,
                      const struct open_file *file, const char *named_in);

/* The word `include` has been taken from the line. */
static bool add_file(struct includer *includer, const struct open_file *outer, const char *named_in)
{
    struct included_text *result = includer->result;
    struct problem *problem = includer->problem;
    const char *typed = words_take(&includer->words, "a file, such as \"machine.scn\"");
    if (!typed)
        return false;
    if (words_peek(&includer->words))
        return problem_set(problem, "include takes one file; put a name with blanks in quotes");
    if (!*typed)
        return problem_set(problem, "the name of the file is empty");
    char *path = *ARRAY_APPEND(result->files, result->file_count) = path_relative_to(named_in, typed);
    struct open_file file = {.outer = outer, .depth = outer->depth + 1, .name = path};
    struct strbuf text = {0};
    bool good = check_file(includer, &file) &&
                (text_read(path, TEXT_FILE_MAX, &text, problem) ||
                 problem_set(problem, "cannot include %s", problem->text)) &&
                add_lines(includer,
                          &(struct command_source){.text = strbuf_text(&text), .file = path, .first_line = 1},
                          &file, path);
    strbuf_free(&text);
    return good;
}

static bool add_line(struct includer *includer, const char *line, size_t length, struct line_origin origin)
{
    strbuf_add_bytes(&includer->text, line, length);
    strbuf_add(&includer->text, "\n");
    *ARRAY_APPEND(includer->result->origins, includer->line_count) = origin;
    return includer->text.length <= TEXT_FILE_MAX ||
           problem_set(includer->problem, "the scenario is too long with its includes: the limit is %zu MiB",
                       TEXT_FILE_MAX >> 20);
}

static bool add_lines(struct includer *includer, const struct command_source *source,
                      const struct open_file *file, const char *named_in)
{
    const char *at = source->text;
    for (unsigned number = 0; *at; number++) {
        struct line_origin origin = command_source_origin(source, number);
        size_t length = strcspn(at, "\n");
        /* A line that cannot be split is left for the parser to refuse. */
        bool is_include = words_split_command(&includer->words, at, includer->problem) &&
                          words_accept(&includer->words, "include");
        if (is_include ? !add_file(includer, file, named_in ? named_in : origin.file)
                       : !add_line(includer, at, length, origin))
            return problem_locate(includer->problem, origin.file, origin.line);
        at += length + (at[length] == '\n');
    }
    return true;
}

bool scenario_include(const struct command_source *source, const char *folder, struct included_text *result,
                      struct problem *problem)
{
    if (!strcasestr(source->text, "include"))
        return true;
    struct open_file file = {.name = source->file};
    if (!folder && source->file && !source->origins && stat(source->file, &file.status) != 0)
        file.status = (struct stat){0};
    /* The lines of a pipe, such as /dev/stdin, have no folder of their own. */
    bool is_piped =
        file.status.st_ino && (!S_ISREG(file.status.st_mode) || strncmp(file.name, "/dev/", 5) == 0);
    char *named_in = folder ? xasprintf("%s/-", folder) : is_piped ? xstrdup("-") : NULL;
    struct includer includer = {.result = result, .problem = problem};
    bool good = add_lines(&includer, source, &file, named_in);
    if (good && result->file_count)
        result->text = xstrdup(strbuf_text(&includer.text));
    strbuf_free(&includer.text);
    free(named_in);
    return good;
}
