/* Hands each [ID@]INDEX:SUB=VALUE to the nodes that it is for. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "config/steps.h"
#include "rig/node_names.h"

struct assignment {
    char *target; /* what stands before the @, or NULL */
    struct setting setting;
};

static char *copy_trimmed(const char *start, const char *end)
{
    while (start < end && isblank((unsigned char)*start))
        start++;
    while (start < end && isblank((unsigned char)end[-1]))
        end--;
    return xmemdup(start, (size_t)(end - start));
}

static bool parse_assignment(const struct option_value *given, struct assignment *assignment,
                             struct problem *problem)
{
    const char *text = given->text;
    const char *equals = strchr(text, '=');
    if (!equals)
        return problem_set(problem, "\"%.80s\" has no value; write INDEX:SUB=VALUE, as in 6200:0=100", text);
    const char *at = memchr(text, '@', (size_t)(equals - text));
    assignment->target = at ? copy_trimmed(text, at) : NULL;

    struct setting *setting = &assignment->setting;
    *setting = (struct setting){
        .value = equals + 1 + strspn(equals + 1, " \t"), .file = given->source, .line = given->line};
    char *address = copy_trimmed(at ? at + 1 : text, equals);
    bool good = number_parse_address(address, &setting->index, &setting->sub, problem);
    free(address);
    return good;
}

static void give(struct planned_node *node, const struct setting *setting)
{
    *ARRAY_APPEND(node->settings, node->device.setting_count) = *setting;
    node->device.settings = node->settings;
}

struct delivery {
    struct plan *plan;
    const struct setting *setting;
};

/* An id without a bus stands for that node on every bus. */
static bool give_to_named(void *context, const char *name, struct problem *problem)
{
    const struct delivery *delivery = context;
    const struct plan *plan = delivery->plan;
    struct node_address address = node_address_parse(name);
    bool found = false;
    for (struct planned_node *node = plan->nodes; node && node < plan->nodes + plan->node_count; node++) {
        if (strcasecmp(name, ALL_NODES) == 0 || (node->name && strcasecmp(node->name, name) == 0) ||
            node_address_fits(&address, plan->buses[node->bus].name, node->device.id)) {
            give(node, delivery->setting);
            found = true;
        }
    }
    return found ||
           problem_set(problem,
                       "there is no node \"%.80s\"; before the @ goes a node's id, its name, or BUS/ID, "
                       "or several, as in 1-4 or 1,3",
                       name);
}

/* A flag applies to the command line's nodes, a file's top level to the file's, and a group to its own. */
static bool is_addressed(const struct options *options, const struct section *from,
                         const struct planned_node *node)
{
    bool is_from_file = node->section->source != NULL;
    return from == node->section || from == (is_from_file ? &options->file : &options->flags);
}

static bool give_to_all(struct plan *plan, const struct section *from, const struct setting *setting,
                        const struct reporter *reporter, struct problem *problem)
{
    size_t addressed = 0;
    size_t given = 0;
    for (size_t i = 0; i < plan->node_count; i++) {
        struct planned_node *node = &plan->nodes[i];
        if (!is_addressed(&plan->options, from, node))
            continue;
        addressed++;
        if (dictionary_find(node->device.profile->dictionary, setting->index, setting->sub)) {
            give(node, setting);
            given++;
        }
    }
    if (!addressed)
        return problem_set(
            problem, "without ID@ this is for the nodes %s, and there are none; write, say, 1@%04X:%X=%.40s",
            setting->line ? "of this file" : "on the command line", setting->index, setting->sub,
            setting->value);
    if (given && given < addressed)
        report(reporter, SEVERITY_NOTICE, "%04Xh:%X is set on %zu of %zu nodes; the others do not have it",
               setting->index, setting->sub, given, addressed);
    return given ||
           problem_set(problem,
                       "%s the object %04Xh:%X; encsimd --export-eds PROFILE lists a device's objects",
                       addressed > 1 ? "none of the nodes has" : "the node does not have", setting->index,
                       setting->sub);
}

static bool assign(struct plan *plan, const struct section *from, const struct assignment *assignment,
                   const struct reporter *reporter, struct problem *problem)
{
    if (!assignment->target)
        return give_to_all(plan, from, &assignment->setting, reporter, problem);
    if (from != &plan->options.flags && from != &plan->options.file)
        return problem_set(
            problem, "a node's own `set` takes no ID@; leave that out, or move it to the top of the file");
    return node_names_expand(assignment->target, give_to_named,
                             &(struct delivery){plan, &assignment->setting}, problem);
}

static bool assign_all(struct plan *plan, const struct section *from, const struct reporter *reporter,
                       struct problem *problem)
{
    const struct option_values *all_given = &from->keys[KEY_SET];
    for (size_t i = 0; i < all_given->count; i++) {
        struct assignment assignment = {0};
        bool good = parse_assignment(&all_given->items[i], &assignment, problem) &&
                    assign(plan, from, &assignment, reporter, problem);
        free(assignment.target);
        if (!good)
            return option_value_locate(&all_given->items[i], problem);
    }
    return true;
}

bool plan_settings(struct plan *plan, const struct reporter *reporter, struct problem *problem)
{
    /* The last to be applied wins. */
    const struct options *options = &plan->options;
    bool good = assign_all(plan, &options->file, reporter, problem);
    for (size_t i = 0; good && i < options->nodes.count; i++)
        good = assign_all(plan, &options->nodes.items[i], reporter, problem);
    return good && assign_all(plan, &options->flags, reporter, problem);
}
