/* The check `configuration`: the master runs while an Operational node lacks a value of the reference run. */
#include <stdio.h>
#include <stdlib.h>

#include "search/audit/symptom.h"

enum {
    INDEX_FIRST_OF_MAKER = 0x2000,
};

struct value_search {
    const struct judged_run *run;
    struct transfer *transfers;
    size_t transfer_count;
    struct missing_value worst;
    enum audit_cause cause; /* of `worst` */
    nanos grace;
};

static nanos last_boot_up(const struct record *record, size_t node, nanos until)
{
    nanos time = 0;
    for (size_t i = 0; i < record->frame_count && record->frames[i].time <= until; i++)
        if (record->frames[i].node == node && record_is_boot_up(&record->frames[i]))
            time = record->frames[i].time;
    return time;
}

/* Finds out from the frames how the value was lost. Returns CAUSE_NONE if the master wrote another value. */
static enum audit_cause find_cause(const struct value_search *search, const struct missing_value *missing,
                                   nanos boot_up)
{
    const struct model_write *write = &search->run->model->nodes[missing->node].writes[missing->write];
    const struct transfer *last = NULL;
    for (const struct transfer *transfer = search->transfers;
         transfer < search->transfers + search->transfer_count; transfer++)
        if (transfer->node == missing->node && transfer->is_write && transfer->index == write->index &&
            transfer->sub == write->sub && transfer->request->time <= missing->span.from)
            last = transfer;
    if (last && model_transfer_is_done(last) && last->request->time < boot_up)
        return CAUSE_WRITE_UNDONE;
    /* A preset or a date may be calculated again in each run. */
    if (last && model_transfer_is_done(last) &&
        (write->index >= INDEX_FIRST_OF_MAKER || write->index == INDEX_VERIFY))
        return CAUSE_NONE;
    if (last && !model_transfer_is_done(last))
        return last->reply ? CAUSE_WRITE_REFUSED : CAUSE_WRITE_UNANSWERED;
    enum audit_family family = search->run->fault->family;
    return family == FAMILY_REBOOT    ? CAUSE_WRITE_UNDONE
           : family == FAMILY_ADAPTER ? CAUSE_WRITE_UNANSWERED
                                      : CAUSE_WRITE_SKIPPED;
}

static bool has_written(const struct value_search *search, size_t node, struct time_span span)
{
    for (const struct transfer *transfer = search->transfers;
         transfer < search->transfers + search->transfer_count; transfer++)
        if (transfer->node == node && transfer->is_write && transfer->request->time > span.from &&
            transfer->request->time < span.to)
            return true;
    return false;
}

static void weigh(void *context, const struct missing_value *missing)
{
    struct value_search *search = context;
    const struct model *model = search->run->model;
    const struct record *record = search->run->record;
    const struct time_span *running = record_running_at(record, missing->span.from);
    nanos boot_up = last_boot_up(record, missing->node, missing->span.from);
    /* A master that was running at the boot-up has the limit to react. One that was not must not begin. */
    nanos notice = later(3 * model->cycle, 20 * MILLISECOND);
    bool was_running = !model_can_stop(model) || !running ||
                       (running->from < boot_up + notice &&
                        !has_written(search, missing->node, (struct time_span){boot_up, running->from}));
    nanos grace = was_running ? model->limit : 0;
    if (missing->span.to - missing->span.from <= grace)
        return;
    enum audit_cause cause = find_cause(search, missing, boot_up);
    if (cause && (!search->cause || cause < search->cause)) {
        search->worst = *missing;
        search->cause = cause;
        search->grace = grace;
    }
}

bool symptom_check_configuration(const struct judged_run *run)
{
    const struct model *model = run->model;
    struct value_search search = {.run = run};
    search.transfers = model_list_transfers(model, run->record, &search.transfer_count);
    model_find_missing_values(model, run->record, weigh, &search);
    free(search.transfers);
    if (!search.cause || !run->trial->count)
        return false;
    const struct model_node *node = &model->nodes[search.worst.node];
    const struct model_write *write = &node->writes[search.worst.write];
    struct strbuf good = {0};
    if (model_can_stop(model) || model->has_program)
        strbuf_addf(&good, "%s or ", model_can_stop(model) ? trial_stopped(model) : "program ended");
    strbuf_addf(&good, "not node %s state %s or node %s %04X:%X == %jd", node->name,
                model_working_state(model, node), node->name, write->index, write->sub,
                (intmax_t)write->value);
    nanos from = search.worst.span.from + search.grace;
    symptom_wait_until(run, search.grace ? from : from > run->clear ? run->clear + 1 : run->watch);
    if (search.grace || from >= run->watch)
        symptom_add_check(run, (search.grace ? 1 : (from - run->watch) / SECOND + 3) * SECOND,
                          "expect %s for", good.data);
    else
        snprintf(run->symptom->checks.first, sizeof run->symptom->checks.first, "always %s", good.data);
    strbuf_free(&good);
    run->symptom->is_uncertain = !node->is_needed;
    return symptom_found(run, search.cause, "%s node %s %04X:%X = %jd, not %jd",
                         model_can_stop(model) ? "runs with" : "works with", node->name, write->index,
                         write->sub, (intmax_t)search.worst.value, (intmax_t)write->value);
}
