#include "formats/cfg/scan.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "formats/text.h"

#define NO_BREAK_SPACE "\xC2\xA0"
#define MARKS "=:;,{}[]()"

static bool starts_with(const char *text, const char *start)
{
    return *text == *start && strncmp(text, start, strlen(start)) == 0;
}

static struct cfg_source *innermost(struct cfg_scanner *scanner)
{
    return &scanner->sources[scanner->depth - 1];
}

static struct cfg_source *push(struct cfg_scanner *scanner, const char *name, struct strbuf text)
{
    char *file = xstrdup(name);
    *ARRAY_APPEND(scanner->files, scanner->file_count) = file;
    scanner->total_size += text.length;
    scanner->sources[scanner->depth++] =
        (struct cfg_source){.text = text, .next = strbuf_text(&text), .file = file, .line = 1};
    return innermost(scanner);
}

bool cfg_scan_file(struct cfg_scanner *scanner, const char *path, struct problem *problem)
{
    struct strbuf text = {0};
    if (!text_read(path, TEXT_FILE_MAX, &text, problem)) {
        strbuf_free(&text);
        return false;
    }
    struct cfg_source *source = push(scanner, path, text);
    struct stat status;
    if (stat(path, &status) == 0) {
        source->device = status.st_dev;
        source->inode = status.st_ino;
    }
    return true;
}

bool cfg_scan_memory(struct cfg_scanner *scanner, const char *name, const void *bytes, size_t size,
                     struct problem *problem)
{
    if (size > TEXT_FILE_MAX)
        return problem_at(problem, name, 0, "larger than the limit of %zu MiB", TEXT_FILE_MAX >> 20);
    struct strbuf text = {0};
    if (!text_decode(name, bytes, size, &text, problem)) {
        strbuf_free(&text);
        return false;
    }
    push(scanner, name, text);
    scanner->in_memory = true;
    return true;
}

void cfg_scan_rewind(struct cfg_scanner *scanner)
{
    for (; scanner->depth > 1; scanner->depth--)
        strbuf_free(&innermost(scanner)->text);
    struct cfg_source *source = scanner->sources;
    source->next = strbuf_text(&source->text);
    source->line = 1;
    scanner->total_size = source->text.length;
    scanner->include_count = 0;
}

void cfg_scan_close(struct cfg_scanner *scanner)
{
    for (; scanner->depth; scanner->depth--)
        strbuf_free(&innermost(scanner)->text);
}

/* The no-break space comes with text that was copied from a web page. */
static size_t space_length(const char *text)
{
    if (*text == ' ' || (*text >= '\t' && *text <= '\r'))
        return 1;
    return starts_with(text, NO_BREAK_SPACE) ? strlen(NO_BREAK_SPACE) : 0;
}

static void pass(struct cfg_source *source, size_t length)
{
    for (; length; length--)
        source->line += *source->next++ == '\n';
}

static bool skip_blanks(struct cfg_source *source, struct problem *problem)
{
    for (;;) {
        const char *end = source->next + space_length(source->next);
        if (*source->next == '#' || starts_with(source->next, "//")) {
            while (*end && *end != '\n')
                end++;
        } else if (starts_with(source->next, "/*")) {
            for (end += 2; !starts_with(end, "*/"); end++) {
                if (!*end)
                    return problem_at(problem, source->file, source->line,
                                      "this comment has no end; close it with */");
            }
            end += 2;
        }
        if (end == source->next)
            return true;
        pass(source, (size_t)(end - source->next));
    }
}

static bool measure_string(struct cfg_token *token, struct problem *problem)
{
    const char *end = token->text + 1;
    for (; *end != '"'; end++) {
        if (!*end)
            return problem_at(problem, token->file, token->line,
                              "this string has no end; close it with a straight quote (\")");
        if (*end == '\\' && strncasecmp(end, "\\x00", 4) == 0)
            return problem_at(problem, token->file, token->line, "a string cannot hold \\x00");
        end += *end == '\\' && end[1];
    }
    token->length = (size_t)(end + 1 - token->text);
    return true;
}

static bool ends_word(const char *text)
{
    return strchr(MARKS "\"#", *text) || space_length(text) || starts_with(text, "//") ||
           starts_with(text, "/*");
}

/* The # of a literal such as 16#FF starts no comment. */
static size_t word_length(const char *text)
{
    size_t length = 0;
    while (!ends_word(text + length))
        length++;
    size_t whole = length;
    while (text[whole] == '#' || !ends_word(text + whole))
        whole++;
    return number_is_iec_literal(text, whole) ? whole : length;
}

static bool scan(struct cfg_source *source, struct cfg_token *token, struct problem *problem)
{
    if (!skip_blanks(source, problem))
        return false;
    *token = (struct cfg_token){.text = source->next, .file = source->file, .line = source->line};
    if (!*token->text) {
        token->kind = CFG_END;
        token->line -= token->line > 1; /* the last newline begins no line */
    } else if (strchr(MARKS, *token->text)) {
        token->kind = CFG_MARK;
        token->length = 1;
    } else if (*token->text == '"') {
        token->kind = CFG_STRING;
        if (!measure_string(token, problem))
            return false;
    } else {
        token->kind = CFG_WORD;
        token->length = word_length(token->text);
    }
    pass(source, token->length);
    return true;
}

static bool may_include(struct cfg_scanner *scanner, const char *path, struct problem *problem)
{
    if (scanner->in_memory)
        return problem_set(problem, "@include works only in a file");
    struct stat status;
    if (stat(path, &status) != 0)
        return problem_set(problem, "cannot include %s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return problem_set(problem, "cannot include %s: it is %s; name a file", path,
                           S_ISDIR(status.st_mode) ? "a directory" : "not a regular file");
    for (size_t i = 0; i < scanner->depth; i++) {
        if (scanner->sources[i].device == status.st_dev && scanner->sources[i].inode == status.st_ino)
            return problem_set(problem, "%s includes itself; remove this @include", path);
    }
    if (scanner->depth > CFG_INCLUDE_DEPTH_MAX)
        return problem_set(problem, "includes nest deeper than the limit of %d", CFG_INCLUDE_DEPTH_MAX);
    if (scanner->include_count++ == CFG_INCLUDES_MAX)
        return problem_set(problem, "more includes than the limit of %d", CFG_INCLUDES_MAX);
    if (scanner->total_size + (size_t)status.st_size > TEXT_FILE_MAX)
        return problem_set(problem, "with %s, the files are together larger than the limit of %zu MiB", path,
                           TEXT_FILE_MAX >> 20);
    return true;
}

/* A path has only the escapes \\ and \". */
static char *included_path(const struct cfg_token *string)
{
    struct strbuf typed = {0};
    for (size_t i = 1; i < string->length - 1; i++) {
        i += string->text[i] == '\\' && strchr("\\\"", string->text[i + 1]);
        strbuf_add_bytes(&typed, &string->text[i], 1);
    }
    char *path = path_relative_to(string->file, strbuf_text(&typed));
    strbuf_free(&typed);
    return path;
}

static bool include(struct cfg_scanner *scanner, const struct cfg_token *directive, struct problem *problem)
{
    struct cfg_source *source = innermost(scanner);
    struct cfg_token string;
    if (!scan(source, &string, problem))
        return false;
    if (string.kind != CFG_STRING || memchr(string.text, '\n', string.length))
        return problem_at(problem, directive->file, directive->line,
                          "@include needs a path in straight quotes, as in @include \"nodes.cfg\"");
    source->next += *source->next == ';';
    char *path = included_path(&string);
    bool done = may_include(scanner, path, problem) && cfg_scan_file(scanner, path, problem);
    free(path);
    return done || problem_locate(problem, directive->file, directive->line);
}

static bool is_include(const struct cfg_token *token)
{
    return token->kind == CFG_WORD && ascii_equals(token->text, token->length, "@include");
}

bool cfg_scan_next(struct cfg_scanner *scanner, struct cfg_token *token, struct problem *problem)
{
    while (scan(innermost(scanner), token, problem)) {
        if (token->kind == CFG_END && scanner->depth > 1) {
            strbuf_free(&innermost(scanner)->text);
            scanner->depth--;
        } else if (!is_include(token)) {
            return true;
        } else if (!include(scanner, token, problem)) {
            return false;
        }
    }
    return false;
}
