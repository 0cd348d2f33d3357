#include "report/html.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/embedded.h"
#include "io/output_file.h"
#include "report/html_data.h"
#include "report/provenance.h"

/* page/report.html has this in the place of its data. */
#define PLACEHOLDER "@DATA@"

struct html_report {
    struct output_file *file;
    json_t *provenance;
    struct html_budget budget;
};

/* Takes `data`, which is an object. */
static bool write_page(struct html_report *report, json_t *data, struct problem *problem)
{
    const char *page = (const char *)report_page->bytes;
    const char *place = memmem(page, report_page->size, PLACEHOLDER, strlen(PLACEHOLDER));
    const char *rest = place + strlen(PLACEHOLDER);
    struct strbuf text = {0};
    strbuf_add_bytes(&text, page, (size_t)(place - page));
    size_t start = text.length;
    json_object_set(data, "provenance", report->provenance);
    html_add_json(data, &text);
    text.data[text.length - 1] = ','; /* The object goes on. */
    size_t used = text.length - start;
    html_budget_spend(&report->budget, used < HTML_DATA_MAX ? HTML_DATA_MAX - used : 0, &text);
    strbuf_add(&text, "}");
    strbuf_add_bytes(&text, rest, report_page->size - (size_t)(rest - page));
    bool good = output_replace(report->file, &text, problem);
    strbuf_free(&text);
    return good;
}

void html_report_free(struct html_report *report)
{
    if (!report)
        return;
    output_close(report->file);
    json_decref(report->provenance);
    free(report);
}

static bool close_with(struct html_report *report, json_t *data, struct problem *problem)
{
    bool good = write_page(report, data, problem);
    html_report_free(report);
    return good;
}

struct html_report *html_report_open(const char *path, char *const argv[], const struct plan *plan,
                                     struct problem *problem)
{
    struct output_file *file = output_open(path, OUTPUT_REPORT, problem);
    if (!file)
        return NULL;
    struct html_report *report = xcalloc(1, sizeof *report);
    report->file = file;
    report->provenance = provenance_json(argv, plan);
    if (!output_can_be_rewritten(file) || write_page(report, json_object(), problem))
        return report;
    html_report_free(report);
    return NULL;
}

void html_report_add_timeline(struct html_report *report, size_t place, const struct test_result *test)
{
    if (test->timeline)
        html_budget_add(&report->budget, place, test->state != TEST_PASSED, test->timeline, NEVER);
}

bool html_report_close_tests(struct html_report *report, const struct run_result *result,
                             struct problem *problem)
{
    return close_with(report, html_data_of_tests(result), problem);
}

bool html_report_close_audit(struct html_report *report, const struct audit_report *audit,
                             struct problem *problem)
{
    return close_with(report, html_data_of_audit(audit, &report->budget), problem);
}
