/* Counts the violations, keeps a list of them, and tells the taps. */
#include <stdio.h>
#include <string.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "rig/monitor/checks.h"

enum {
    OF_ONE_RULE_MAX = 10,
};

static void tally(struct rule_tally *tally, const struct violation *violation)
{
    tally->count++;
    if (!tally->last)
        tally->last = xcalloc(1, sizeof *tally->last);
    *tally->last = *violation;
}

static void keep(struct violation_list *list, const struct violation *violation)
{
    size_t alike = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct violation *kept = &list->items[i];
        if (kept->rule != violation->rule || kept->level != violation->level)
            continue;
        if (++alike == OF_ONE_RULE_MAX ||
            (strcmp(kept->text, violation->text) == 0 && strcmp(kept->bus, violation->bus) == 0)) {
            kept->count++;
            return;
        }
    }
    *ARRAY_APPEND(list->items, list->count) = *violation;
}

static bool counts(struct subject subject, enum master_rule rule, enum basis basis)
{
    if (!master_rule_info(rule)->is_must || basis == BY_GUESS)
        return false;
    if (basis == BY_FORM)
        return true;
    if (subject.device && monitor_record(subject.device)->is_disturbed)
        return false;
    return (subject.device && basis == BY_STATE) || !subject.bus->monitor.has_had_fault;
}

void monitor_report(struct subject subject, enum master_rule rule, enum basis basis, const char *format, ...)
{
    struct monitor *monitor = &subject.bus->monitor;
    struct rig *rig = subject.bus->rig;
    struct violation violation = {.rule = rule,
                                  .level = counts(subject, rule, basis) ? VIOLATION_MUST : VIOLATION_NOTE,
                                  .is_after_fault = monitor->has_had_fault,
                                  .time = rig->now,
                                  .count = 1,
                                  .has_frame = subject.frame,
                                  .text = "the master "};
    if (subject.frame)
        violation.frame = *subject.frame;
    snprintf(violation.bus, sizeof violation.bus, "%s", subject.bus->name);
    size_t used = strlen(violation.text);
    FORMAT_ARGUMENTS(violation.text + used, sizeof violation.text - used, format);

    tally(&monitor->tallies[rule], &violation);
    if (violation.level == VIOLATION_MUST)
        tally(&monitor->tallies[RULE_ANY], &violation);
    keep(&rig->violations, &violation);
    for (size_t i = 0; i < rig->taps.count; i++)
        if (rig->taps.items[i]->violation)
            rig->taps.items[i]->violation(rig->taps.items[i]->context, &violation);
}

void monitor_report_for(const struct device *device, enum master_rule rule, const char *text)
{
    const struct monitor *monitor = &device->bus->monitor;
    if (monitor->is_masters_turn && monitor->last_sent == device->rig->now)
        monitor_report((struct subject){device->bus, device, &monitor->last_frame}, rule, BY_STATE,
                       "%s, at node %s", text, device_name(device));
}

struct violation_list rig_take_violations(struct rig *rig)
{
    struct violation_list list = rig->violations;
    rig->violations = (struct violation_list){0};
    return list;
}

uint64_t bus_violation_count(const struct bus *bus, enum master_rule rule)
{
    return bus->monitor.tallies[rule].count;
}

const struct violation *bus_last_violation(const struct bus *bus, enum master_rule rule)
{
    return bus->monitor.tallies[rule].last;
}

void violation_describe(const struct violation *violation, struct strbuf *out)
{
    strbuf_add_printable(out, violation->text);
    char frame[CANDUMP_FRAME_ROOM];
    if (violation->has_frame)
        strbuf_addf(out, ", in %.*s", (int)(candump_put_frame(frame, &violation->frame) - frame), frame);
    strbuf_addf(out, " [%s]", master_rule_info(violation->rule)->name);
}
