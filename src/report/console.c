#include "report/console.h"

#include <string.h>

#include "script/time_text.h"

static void add_separator(struct strbuf *out)
{
    strbuf_add(out, out->length ? ", " : "");
}

static bool is_named(const struct test_result *test, nanos measured, nanos limit)
{
    for (size_t i = 0; i < test->time_count; i++)
        if (test->times[i].measured == measured && test->times[i].limit == limit)
            return true;
    return false;
}

static void describe_success(const struct test_result *test, struct strbuf *out)
{
    size_t instants = test_result_count_instants(test, TEST_PASSED);
    const char *worst = instants ? "worst " : "";
    if (instants)
        strbuf_addf(out, "%zu instant%s", instants, instants == 1 ? "" : "s");
    for (size_t i = 0; i < test->time_count; i++) {
        add_separator(out);
        strbuf_addf(out, "%s%s %s", worst, test->times[i].name,
                    time_text_measured(test->times[i].measured, test->times[i].limit).text);
    }
    if (test->reaction != NEVER && !is_named(test, test->reaction, test->limit)) {
        add_separator(out);
        strbuf_addf(out, "%s%s", worst, time_text_measured(test->reaction, test->limit).text);
    }
}

static void describe_failure(const struct test_result *test, struct strbuf *out)
{
    size_t failed = test_result_count_instants(test, TEST_FAILED);
    if (failed)
        strbuf_addf(out, "%zu of %zu instants failed; the first: ", failed, test->instant_count);
    strbuf_add(out, test->failure);
}

void console_add_repetition(const struct test_result *test, const char *indent, struct strbuf *out)
{
    if (!test->instant_count || test->instants[test->shown_instant].state != TEST_FAILED)
        return;
    strbuf_addf(out, "%sto repeat it, write this in the place of the \"anytime\" line:\n%s  %s\n", indent,
                indent, test->instants[test->shown_instant].line);
}

void console_add_verdict(const struct test_result *test, size_t title_width, struct strbuf *out)
{
    struct strbuf text = {0};
    (test->state == TEST_PASSED ? describe_success : describe_failure)(test, &text);
    verdict_add_line(test->state == TEST_PASSED, test->title, title_width, strbuf_text(&text), out);
    strbuf_free(&text);
    for (const char *line = test->story; line && *line; line = strchr(line, '\n') + 1)
        strbuf_addf(out, "      %.*s\n", (int)strcspn(line, "\n"), line);
    for (size_t i = 0; test->state != TEST_PASSED && i < test->time_count; i++) {
        strbuf_add(out, "      measured: ");
        strbuf_add_printable(out, test->times[i].name);
        strbuf_addf(out, " %s%s\n", time_text_measured(test->times[i].measured, test->times[i].limit).text,
                    test->instant_count ? " (the worst of the instants at which this wait succeeded)" : "");
    }
    console_add_repetition(test, "      ", out);
}
