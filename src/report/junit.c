#include "report/junit.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"

struct junit_file {
    char *path;
    FILE *stream;
    bool can_be_rewritten;
};

static const char *entity_of(char letter, bool is_attribute)
{
    switch (letter) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '"':
        return "&quot;";
    case '\t':
        return "&#9;";
    case '\n':
        return is_attribute ? "&#10;" : "\n";
    default:
        return NULL;
    }
}

/* XML 1.0 has no way to hold a control character, U+FFFE or U+FFFF. Their bytes are written as \xNN. */
static void put_text(FILE *out, const char *text, bool is_attribute)
{
    for (size_t size = strlen(text), length; size; text += length, size -= length) {
        length = utf8_length(text, size);
        bool is_forbidden =
            !length || (unsigned char)*text < ' ' ||
            (length == 3 && strncmp(text, "\xEF\xBF", 2) == 0 && (unsigned char)text[2] >= 0xBE);
        const char *entity = entity_of(*text, is_attribute);
        length = is_forbidden ? 1 : length;
        if (entity)
            fputs(entity, out);
        else if (is_forbidden)
            fprintf(out, "\\x%02X", (unsigned char)*text);
        else
            fwrite(text, 1, length, out);
    }
}

static void put_attribute(FILE *out, const char *name, const char *text)
{
    fprintf(out, " %s=\"", name);
    put_text(out, text, true);
    fputc('"', out);
}

static const char *suite_name(const struct test_result *test)
{
    return test->file ? test->file : "encsim";
}

/* Readers take a dot in a class name for the end of a package, so this is the file's name up to its first. */
static void put_class_name(FILE *out, const struct test_result *test)
{
    const char *name = suite_name(test);
    name = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
    char *stem = xmemdup(name, *name == '.' ? strlen(name) : strcspn(name, "."));
    put_attribute(out, "classname", stem);
    free(stem);
}

static void put_failure(FILE *out, const struct test_result *test)
{
    const char *message =
        test->failure ? test->failure : "did not run to its end: encsimd is running, or was killed";
    fputs("      <failure type=\"failure\"", out);
    put_attribute(out, "message", message);
    fputc('>', out);
    put_text(out, message, false);
    fputc('\n', out);
    put_text(out, test->details ? test->details : "", false);
    fputs("</failure>\n", out);
}

static void put_case(FILE *out, const struct test_result *test)
{
    fputs("    <testcase", out);
    put_attribute(out, "name", test->title);
    put_class_name(out, test);
    put_attribute(out, "file", suite_name(test));
    fprintf(out, " line=\"%u\" time=\"%.3f\">\n", test->line, (double)test->duration / SECOND);
    if (test->reaction != NEVER)
        fprintf(
            out,
            "      <properties>\n        <property name=\"reaction\" value=\"%.6f\"/>\n      </properties>\n",
            (double)test->reaction / SECOND);
    if (test->state != TEST_PASSED)
        put_failure(out, test);
    fputs("    </testcase>\n", out);
}

static void put_totals(FILE *out, const struct test_result *tests, size_t count)
{
    size_t failures = 0;
    double seconds = 0;
    for (size_t i = 0; i < count; i++) {
        failures += tests[i].state != TEST_PASSED;
        seconds += (double)tests[i].duration / SECOND;
    }
    fprintf(out, " tests=\"%zu\" failures=\"%zu\" errors=\"0\" time=\"%.3f\">\n", count, failures, seconds);
}

static void put_report(FILE *out, const struct test_results *results)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"encsim\"", out);
    put_totals(out, results->tests, results->count);
    for (size_t first = 0, end = 0; first < results->count; first = end) {
        const struct test_result *tests = results->tests;
        while (end < results->count && strcmp(suite_name(&tests[end]), suite_name(&tests[first])) == 0)
            end++;
        fputs("  <testsuite", out);
        put_attribute(out, "name", suite_name(&tests[first]));
        fputs(" skipped=\"0\"", out);
        put_totals(out, tests + first, end - first);
        for (size_t i = first; i < end; i++)
            put_case(out, &tests[i]);
        fputs("  </testsuite>\n", out);
    }
    fputs("</testsuites>\n", out);
}

static bool write_report(const struct junit_file *file, const struct test_results *results)
{
    if (file->can_be_rewritten && (fseek(file->stream, 0, SEEK_SET) || ftruncate(fileno(file->stream), 0)))
        return false;
    put_report(file->stream, results);
    return fflush(file->stream) == 0 && !ferror(file->stream);
}

static bool cannot_write(const char *path, struct problem *problem)
{
    return problem_at(problem, path, 0, "cannot write the test report there: %s", strerror(errno));
}

static bool close_file(struct junit_file *file, bool is_written, struct problem *problem)
{
    bool good = is_written || cannot_write(file->path, problem);
    if (file->stream != stdout && fclose(file->stream) != 0 && good)
        good = cannot_write(file->path, problem);
    free(file->path);
    free(file);
    return good;
}

struct junit_file *junit_open(const char *path, const struct test_results *results, struct problem *problem)
{
    FILE *stream = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    if (!stream) {
        cannot_write(path, problem);
        return NULL;
    }
    struct stat status;
    struct junit_file *file = xcalloc(1, sizeof *file);
    *file = (struct junit_file){xstrdup(path), stream,
                                stream != stdout && fstat(fileno(stream), &status) == 0 &&
                                    S_ISREG(status.st_mode)};
    if (!file->can_be_rewritten || write_report(file, results))
        return file;
    close_file(file, false, problem);
    return NULL;
}

bool junit_close(struct junit_file *file, const struct test_results *results, struct problem *problem)
{
    return close_file(file, write_report(file, results), problem);
}
