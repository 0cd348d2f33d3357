/* Collects the symptoms of all runs into findings: one for each cause, with the simplest run that shows it.
 */
#pragma once

#include "search/audit/symptom.h"

struct finding_example {
    struct trial trial;
    struct symptom symptom;
};

struct audit_finding {
    enum audit_cause cause;
    unsigned detail;
    enum audit_mark mark;
    bool is_allowed;
    size_t run_count;
    const char **faults; /* the names of those that show it, which belong to the catalog */
    size_t fault_count;

    bool has_candidate; /* whose test has yet to be run */
    struct finding_example candidate;
    unsigned attempts; /* candidates whose test has not failed */

    /* These are set once a test has failed as it should. A note has no test. */
    bool is_confirmed;
    struct finding_example example;
    struct timeline *timeline;

    struct audit_finding *part_of; /* the finding that has the same cause, or NULL */
};

/* Zeroed, it is empty. */
struct finding_list {
    struct audit_finding **items;
    size_t count;
};

/* Returns the finding that the symptom belongs to. */
struct audit_finding *finding_list_add(struct finding_list *list, const struct model *model,
                                       const struct trial *trial, const struct symptom *symptom);
/* Joins the findings that have one cause, and sorts them by level and check. */
void finding_list_conclude(struct finding_list *list);
void finding_list_clear(struct finding_list *list);

/* Appends "keeps running for more than 1 s if node 1 stops sending". */
void finding_add_sentence(const struct model *model, const struct audit_finding *finding, struct strbuf *out);
/* Appends the test of an example, with its comment. `command` is the line that runs it. */
void finding_add_test(const struct model *model, const struct finding_example *example, const char *command,
                      struct strbuf *out);
/* Whether a run of that test has failed for the example's reason. */
bool finding_is_shown_by(const struct finding_example *example, const struct test_result *test);
