#include "config/change.h"

#include <string.h>

#include "config/node_options.h"

size_t plan_kept_bus(const struct plan *old, const struct plan *plan, size_t bus)
{
    const struct planned_bus *now = &plan->buses[bus];
    size_t i = plan_find_bus(old, now->name);
    /* The rate is also the nodes' factory rate, so the nodes must restart if it changes. */
    return i < old->bus_count && old->buses[i].bitrate == now->bitrate ? i : NOT_KEPT;
}

size_t plan_kept_shaft(const struct plan *old, const struct plan *plan, size_t shaft)
{
    const struct planned_shaft *now = &plan->shafts[shaft];
    size_t i = plan_find_shaft(old, now->name);
    return i < old->shaft_count && real_equal(old->shafts[i].lead, now->lead) ? i : NOT_KEPT;
}

static bool same_settings(const struct device_plan *a, const struct device_plan *b)
{
    if (a->setting_count != b->setting_count)
        return false;
    for (size_t i = 0; i < a->setting_count; i++) {
        const struct setting *x = &a->settings[i];
        const struct setting *y = &b->settings[i];
        if (x->index != y->index || x->sub != y->sub || strcmp(x->value, y->value) != 0)
            return false;
    }
    return true;
}

static bool same_device(const struct device_plan *a, const struct device_plan *b)
{
    return a->profile == b->profile && a->id == b->id && a->has_serial == b->has_serial &&
           a->serial == b->serial && node_options_equal(a, b) && same_settings(a, b);
}

size_t plan_kept_node(const struct plan *old, const struct plan *plan, size_t node)
{
    const struct planned_node *now = &plan->nodes[node];
    /* The search starts where the node most likely still is. */
    for (size_t step = 0; step < old->node_count; step++) {
        size_t i = (node + step) % old->node_count;
        const struct planned_node *before = &old->nodes[i];
        if (strcmp(before->key, now->key) == 0)
            return same_device(&before->device, &now->device) &&
                           plan_kept_bus(old, plan, now->bus) == before->bus &&
                           plan_kept_shaft(old, plan, now->shaft) == before->shaft
                       ? i
                       : NOT_KEPT;
    }
    return NOT_KEPT;
}

/* Blank lines only move the commands. */
bool plan_same_commands(const struct planned_script *a, const struct planned_script *b)
{
    const char *x = planned_script_source(a).text;
    const char *y = planned_script_source(b).text;
    for (; *x && *x == *y; x++, y++) {
        if (*x == '\n') {
            x += strspn(x + 1, "\n");
            y += strspn(y + 1, "\n");
        }
    }
    return *x == *y;
}

size_t plan_kept_scenario(const struct plan *old, const struct plan *plan, size_t scenario)
{
    const struct planned_script *now = &plan->scenarios[scenario];
    for (size_t i = 0; i < old->scenario_count; i++) {
        if (strcmp(old->scenarios[i].file, now->file) == 0 && plan_same_commands(&old->scenarios[i], now))
            return i;
    }
    return NOT_KEPT;
}
