#include "report/junit.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "report/console.h"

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
static void put_text(struct strbuf *out, const char *text, bool is_attribute)
{
    for (size_t size = strlen(text), length; size; text += length, size -= length) {
        length = utf8_length(text, size);
        bool is_forbidden =
            !length || (unsigned char)*text < ' ' ||
            (length == 3 && strncmp(text, "\xEF\xBF", 2) == 0 && (unsigned char)text[2] >= 0xBE);
        const char *entity = entity_of(*text, is_attribute);
        length = is_forbidden ? 1 : length;
        if (entity)
            strbuf_add(out, entity);
        else if (is_forbidden)
            strbuf_addf(out, "\\x%02X", (unsigned char)*text);
        else
            strbuf_add_bytes(out, text, length);
    }
}

static void put_attribute(struct strbuf *out, const char *name, const char *text)
{
    strbuf_addf(out, " %s=\"", name);
    put_text(out, text, true);
    strbuf_add(out, "\"");
}

static const char *suite_name(const struct test_result *test)
{
    return test->file ? test->file : "encsim";
}

/* Readers take a dot in a class name for the end of a package, so this is the file's name up to its first. */
static void put_class_name(struct strbuf *out, const struct test_result *test)
{
    const char *name = suite_name(test);
    name = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
    char *stem = xmemdup(name, *name == '.' ? strlen(name) : strcspn(name, "."));
    put_attribute(out, "classname", stem);
    free(stem);
}

static void put_failure(struct strbuf *out, const struct test_result *test)
{
    const char *message =
        test->failure ? test->failure : "did not run to its end: encsimd is running, or was killed";
    strbuf_add(out, "      <failure type=\"failure\"");
    put_attribute(out, "message", message);
    strbuf_add(out, ">");
    put_text(out, message, false);
    strbuf_add(out, "\n");
    struct strbuf details = {0};
    if (test->failed_command)
        strbuf_addf(&details, "The line was: %s\n", test->failed_command);
    console_add_repetition(test, "", &details);
    if (test->story)
        strbuf_addf(&details, "\nWhat happened, counted from the start of the test:\n%s", test->story);
    if (test->frames)
        strbuf_addf(&details,
                    *test->frames ? "\nThe last frames:\n%s" : "\nNo frame came during the test.\n%s",
                    test->frames);
    put_text(out, strbuf_text(&details), false);
    strbuf_free(&details);
    strbuf_add(out, "</failure>\n");
}

static void put_time_property(struct strbuf *out, const char *name, nanos time)
{
    strbuf_add(out, "        <property");
    put_attribute(out, "name", name);
    strbuf_addf(out, " value=\"%.6f\"/>\n", (double)time / SECOND);
}

static void put_properties(struct strbuf *out, const struct test_result *test)
{
    if (test->reaction == NEVER && !test->time_count && !test->instant_count)
        return;
    strbuf_add(out, "      <properties>\n");
    if (test->reaction != NEVER)
        put_time_property(out, "reaction", test->reaction);
    for (size_t i = 0; i < test->time_count; i++)
        put_time_property(out, test->times[i].name, test->times[i].measured);
    if (test->instant_count)
        strbuf_addf(out,
                    "        <property name=\"instants\" value=\"%zu\"/>\n"
                    "        <property name=\"failed instants\" value=\"%zu\"/>\n",
                    test->instant_count, test_result_count_instants(test, TEST_FAILED));
    strbuf_add(out, "      </properties>\n");
}

static void put_case(struct strbuf *out, const struct test_result *test)
{
    strbuf_add(out, "    <testcase");
    put_attribute(out, "name", test->title);
    put_class_name(out, test);
    put_attribute(out, "file", suite_name(test));
    strbuf_addf(out, " line=\"%u\" time=\"%.3f\">\n", test->line, (double)test->duration / SECOND);
    put_properties(out, test);
    if (test->state != TEST_PASSED)
        put_failure(out, test);
    strbuf_add(out, "    </testcase>\n");
}

static void put_totals(struct strbuf *out, const struct test_result *tests, size_t count)
{
    size_t failures = 0;
    double seconds = 0;
    for (size_t i = 0; i < count; i++) {
        failures += tests[i].state != TEST_PASSED;
        seconds += (double)tests[i].duration / SECOND;
    }
    strbuf_addf(out, " tests=\"%zu\" failures=\"%zu\" errors=\"0\" time=\"%.3f\">\n", count, failures,
                seconds);
}

void junit_format(const struct run_result *result, struct strbuf *out)
{
    const struct test_result *tests = result->tests;
    size_t count = result->count;
    strbuf_add(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"encsim\"");
    put_totals(out, tests, count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && strcmp(suite_name(&tests[end]), suite_name(&tests[first])) == 0)
            end++;
        strbuf_add(out, "  <testsuite");
        put_attribute(out, "name", suite_name(&tests[first]));
        strbuf_add(out, " skipped=\"0\"");
        put_totals(out, tests + first, end - first);
        for (size_t i = first; i < end; i++)
            put_case(out, &tests[i]);
        strbuf_add(out, "  </testsuite>\n");
    }
    strbuf_add(out, "</testsuites>\n");
}
