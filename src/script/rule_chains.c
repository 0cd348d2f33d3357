#include "script/rule_chains.h"

#include <stdlib.h>

#include "base/alloc.h"

enum {
    /* The search time grows with the square of this. A longer cycle is found only when its rules run. */
    LINKS_MAX = 128,
};

/* A rule sends `frame` whenever a frame fits `pattern`. */
struct chain_link {
    struct frame_pattern pattern; /* without its text */
    const struct bus *bus;
    struct frame frame;
};

static bool leads_to(const struct chain_link *from, const struct chain_link *to)
{
    return pattern_matches(&to->pattern, from->bus, &from->frame);
}

static bool closes_cycle(const struct rule_chains *chains, const struct chain_link *added)
{
    const struct chain_link *reached[LINKS_MAX + 1] = {added};
    bool is_reached[LINKS_MAX] = {false};
    for (size_t next = 0, count = 1; next < count; next++) {
        if (leads_to(reached[next], added))
            return true;
        for (size_t i = 0; i < chains->count; i++) {
            if (!is_reached[i] && leads_to(reached[next], &chains->links[i])) {
                is_reached[i] = true;
                reached[count++] = &chains->links[i];
            }
        }
    }
    return false;
}

/* Whether any one pattern makes the condition true, and it is false between frames. */
static bool is_list_of_patterns(const struct condition *condition)
{
    for (size_t i = 0; i < condition->count; i++)
        if (condition->terms[i].kind != TERM_FRAME && condition->terms[i].kind != TERM_OR)
            return false;
    return true;
}

bool rule_chains_add(struct rule_chains *chains, const struct command *command, struct problem *problem)
{
    const struct condition *condition = &command->condition;
    const struct command *action = command->action;
    if (!action || action->verb != VERB_SEND || !is_list_of_patterns(condition))
        return true;
    for (const struct term *term = condition->terms; term < condition->terms + condition->count; term++) {
        if (term->kind != TERM_FRAME)
            continue;
        struct chain_link link = {term->pattern, action->bus.bus, action->bus.frame};
        link.pattern.text = NULL;
        if (closes_cycle(chains, &link))
            return problem_set(problem, "this rule would fire for ever: the frame that it sends %s",
                               leads_to(&link, &link)
                                   ? "fits its own pattern"
                                   : "makes other rules send a frame that fits its pattern");
        if (chains->count < LINKS_MAX)
            *ARRAY_APPEND(chains->links, chains->count) = link;
    }
    return true;
}
