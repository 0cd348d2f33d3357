/* Finds `when` rules that would fire for ever, because the frames that they send are the frames they wait
 * for. */
#pragma once

#include "script/command.h"

/* Zeroed, it is empty. Free `links`. Making `count` smaller forgets the latest rules. */
struct rule_chains {
    struct chain_link *links;
    size_t count;
};

/* Notes a command, if it is such a rule. Fails if it closes a cycle with itself or with earlier ones. */
bool rule_chains_add(struct rule_chains *chains, const struct command *command, struct problem *problem);
