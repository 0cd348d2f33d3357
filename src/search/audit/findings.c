#include "search/audit/findings.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/text.h"
#include "io/output_file.h"

enum {
    ATTEMPTS_MAX = 4,
    COMMENT_WIDTH = 100,
    FAMILIES_OF_ONE_CRASH = 3, /* if faults of this many families lead to the same crash, it is one finding */
};

/* A simpler trial has a lower cost. */
static unsigned cost_of(const struct trial *trial)
{
    unsigned cost = 0;
    for (size_t i = 0; i < trial->count; i++) {
        const struct trial_step *step = &trial->steps[i];
        cost += (unsigned)(100 + (*step->instant.frame != 0) + (step->instant.number > 1) +
                           step->instant.is_before + (step->fault->phase == PHASE_START_UP) +
                           4 * (strchr(step->fault->lines, '\n') != NULL));
    }
    return cost;
}

static bool is_allowed(const struct model *model, const struct trial *trial, enum audit_cause cause)
{
    enum audit_check check = audit_cause_info(cause)->check;
    bool allows = audit_scenario_allows(model->scenario, check, "");
    for (size_t i = 0; i < trial->count; i++)
        allows |= audit_scenario_allows(model->scenario, check, trial->steps[i].fault->name);
    return allows;
}

static void add_fault(struct audit_finding *finding, const char *name)
{
    if (!texts_have(finding->faults, finding->fault_count, name))
        *ARRAY_APPEND(finding->faults, finding->fault_count) = name;
}

static bool is_better(const struct audit_finding *finding, const struct trial *trial)
{
    if (finding->attempts >= ATTEMPTS_MAX)
        return false;
    if (finding->is_confirmed && trial->count >= finding->example.trial.count)
        return false;
    return !finding->has_candidate || cost_of(trial) < cost_of(&finding->candidate.trial);
}

struct audit_finding *finding_list_add(struct finding_list *list, const struct model *model,
                                       const struct trial *trial, const struct symptom *symptom)
{
    const struct audit_finding wanted = {
        .cause = symptom->cause,
        .detail = symptom->detail,
        .mark = symptom->is_uncertain ? AUDIT_MARK_NOTE : audit_cause_info(symptom->cause)->mark,
        .is_allowed = !symptom->is_uncertain && is_allowed(model, trial, symptom->cause),
        .example = {*trial, *symptom},
    };
    struct audit_finding *finding = NULL;
    for (size_t i = 0; i < list->count && !finding; i++)
        if (list->items[i]->cause == wanted.cause && list->items[i]->detail == wanted.detail &&
            list->items[i]->mark == wanted.mark && list->items[i]->is_allowed == wanted.is_allowed)
            finding = list->items[i];
    if (!finding)
        finding = *ARRAY_APPEND(list->items, list->count) = xmemdup(&wanted, sizeof wanted);
    finding->run_count++;
    if (trial->count == 1 &&
        (finding->mark != AUDIT_MARK_NOTE || audit_cause_info(symptom->cause)->check == AUDIT_ALWAYS))
        add_fault(finding, trial->steps[0].fault->name);
    if (finding->mark != AUDIT_MARK_NOTE && is_better(finding, trial)) {
        finding->has_candidate = true;
        finding->candidate = wanted.example;
    }
    return finding;
}

static bool is_same_crash(const struct audit_finding *a, const struct audit_finding *b)
{
    return a->cause == b->cause && a->detail / AUDIT_FAMILIES == b->detail / AUDIT_FAMILIES;
}

static size_t count_same_crashes(const struct finding_list *list, const struct audit_finding *finding)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += is_same_crash(list->items[i], finding) && list->items[i]->mark == finding->mark;
    return count;
}

static bool has_cause(const struct finding_list *list, enum audit_cause cause)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i]->cause == cause && list->items[i]->is_confirmed)
            return true;
    return false;
}

/* `whole` may be part of another in turn. */
static bool belongs_to(const struct finding_list *list, const struct audit_finding *part,
                       const struct audit_finding *whole)
{
    const struct audit_cause_info *info = audit_cause_info(part->cause);
    /* A master that restarts by itself says "run" after its outage for that reason alone. */
    if (part->cause == CAUSE_STOP_NOT_SENT && whole->cause == CAUSE_RESTART)
        return true;
    /* A master that starts a late node does try again. If it does not after a reboot, that is a second bug.
     */
    if (part->cause == CAUSE_NO_RETRY_AFTER_REBOOT && part->mark != AUDIT_MARK_NOTE &&
        !has_cause(list, CAUSE_LATE_NODE))
        return false;
    if (part->mark == AUDIT_MARK_NOTE && whole->mark != AUDIT_MARK_NOTE)
        return (part->cause == whole->cause && part->detail == whole->detail) ||
               info->follows_from == whole->cause;
    if (part->mark != whole->mark || (whole->is_allowed && !part->is_allowed))
        return false;
    if (info->check == AUDIT_CRASH && is_same_crash(part, whole) && part->is_allowed == whole->is_allowed) {
        unsigned costs[] = {cost_of(&part->example.trial), cost_of(&whole->example.trial)};
        bool is_simpler = costs[1] < costs[0] || (costs[1] == costs[0] && whole->detail < part->detail);
        return is_simpler &&
               (part->example.trial.count > 1 || count_same_crashes(list, part) >= FAMILIES_OF_ONE_CRASH);
    }
    return info->follows_from == whole->cause && part->is_allowed == whole->is_allowed &&
           whole->example.trial.count <= part->example.trial.count;
}

static int compare(const void *first, const void *second)
{
    const struct audit_finding *a = *(struct audit_finding *const *)first;
    const struct audit_finding *b = *(struct audit_finding *const *)second;
    if (a->mark != b->mark)
        return (int)b->mark - (int)a->mark;
    if (a->is_allowed != b->is_allowed)
        return a->is_allowed - b->is_allowed;
    return a->cause != b->cause ? (int)a->cause - (int)b->cause
                                : (a->detail > b->detail) - (a->detail < b->detail);
}

void finding_list_conclude(struct finding_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (!list->items[i]->is_confirmed)
            list->items[i]->mark = AUDIT_MARK_NOTE;
    if (list->count)
        qsort(list->items, list->count, sizeof(struct audit_finding *), compare);
    for (size_t i = 0; i < list->count; i++)
        for (size_t j = 0; j < list->count && !list->items[i]->part_of; j++)
            if (i != j && belongs_to(list, list->items[i], list->items[j]))
                list->items[i]->part_of = list->items[j];
    for (size_t i = 0; i < list->count; i++) {
        struct audit_finding *part = list->items[i];
        while (part->part_of && part->part_of->part_of)
            part->part_of = part->part_of->part_of;
        if (!part->part_of || part->mark == AUDIT_MARK_NOTE)
            continue;
        part->part_of->run_count += part->run_count;
        for (size_t k = 0; k < part->fault_count; k++)
            add_fault(part->part_of, part->faults[k]);
    }
}

void finding_list_clear(struct finding_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i]->faults);
        timeline_free(list->items[i]->timeline);
        free(list->items[i]);
    }
    free(list->items);
    *list = (struct finding_list){0};
}

static void add_condition(const struct model *model, const struct finding_example *example, const char *start,
                          struct strbuf *out)
{
    enum audit_check check = audit_cause_info(example->symptom.cause)->check;
    strbuf_add(out, start);
    if (!example->trial.count || (start == example->symptom.what && example->symptom.names_fault))
        return;
    strbuf_add(out, strchr(start, ',') ? "," : "");
    strbuf_add(out, check == AUDIT_FALSE_STOP ? " when " : " if ");
    trial_add_words(model, &example->trial, out);
}

void finding_add_sentence(const struct model *model, const struct audit_finding *finding, struct strbuf *out)
{
    enum {
        NAMES_SHOWN = 4,
    };
    const struct finding_example *example = &finding->example;
    add_condition(model, example, example->symptom.what, out);
    const char *own = example->trial.count ? trial_last(&example->trial)->fault->name : "";
    size_t count = 0;
    for (size_t i = 0; i < finding->fault_count; i++) {
        if (strcmp(own, finding->faults[i]) == 0 || count++ > NAMES_SHOWN)
            continue;
        strbuf_addf(out, "%s%s", count > 1 ? ", " : " (also with the faults: ",
                    count > NAMES_SHOWN ? "..." : finding->faults[i]);
    }
    strbuf_add(out, count ? ")" : "");
    if (finding->mark == AUDIT_MARK_NOTE && !example->symptom.is_uncertain)
        strbuf_add(out, finding->attempts ? "; a test of this has not failed" : "; this was not tried again");
}

static void add_comment(const char *text, struct strbuf *out)
{
    while (*text) {
        size_t length = min_size(strlen(text), COMMENT_WIDTH);
        while (text[length] && text[length] != ' ' && length > COMMENT_WIDTH / 2)
            length--;
        length += strcspn(text + length, " ");
        strbuf_add(out, "# ");
        strbuf_add_printable_bytes(out, text, length);
        strbuf_add(out, "\n");
        text += length + (text[length] != '\0');
    }
}

void finding_add_test(const struct model *model, const struct finding_example *example, const char *command,
                      struct strbuf *out)
{
    const struct audit_cause_info *info = audit_cause_info(example->symptom.cause);
    struct strbuf text = {0};
    struct strbuf test = {0};
    strbuf_addf(out,
                OUTPUT_MARK_FINDING " (%s). The next audit replaces this file, so move it to keep it.\n#\n",
                audit_check_name(info->check));
    strbuf_add(&text, info->check == AUDIT_PROTOCOL ? "" : "The master ");
    add_condition(model, example, example->symptom.what, &text);
    strbuf_add(&text, ".");
    text.data[0] = (char)(text.data[0] == 't' ? 'T' : text.data[0]);
    add_comment(text.data, out);
    add_comment(info->advice, out);
    strbuf_add(out, "#\n# Run: ");
    strbuf_add_printable(out, command);
    strbuf_add(out, "\n\n");
    strbuf_clear(&text);
    add_condition(model, example, info->title, &text);
    for (char *quote = text.data; (quote = strpbrk(quote, "\"$"));)
        *quote = '\'';
    trial_write_test(model, &example->trial, text.data, &example->symptom.checks, &test);
    strbuf_add(out, test.data);
    strbuf_free(&test);
    strbuf_free(&text);
}

bool finding_is_shown_by(const struct finding_example *example, const struct test_result *test)
{
    const struct symptom *symptom = &example->symptom;
    const char *line = text_or_empty(test->failed_command);
    if (test->state != TEST_FAILED)
        return false;
    if (symptom->cause == CAUSE_SIGNAL || symptom->cause == CAUSE_SPIN)
        return test->program.fate == PROGRAM_KILLED || test->program.fate == PROGRAM_STUCK;
    return test->program.fate != PROGRAM_ALIVE ||
           (*line && (strstr(symptom->checks.first, line) || strstr(symptom->checks.before, line) ||
                      strstr(symptom->checks.after, line) || strcmp(symptom->failing_line, line) == 0));
}
