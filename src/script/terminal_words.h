/* The words for a node's terminals: `node 6 output 3` as a value, and `node 6 input 1 on` as a command. */
#pragma once

#include "rig/terminal.h"
#include "script/parser.h"

struct command;

/* Takes the word and the channel of a terminal that each of the nodes has. */
bool terminal_parse(struct parser *parser, const struct node_list *nodes, struct terminal *terminal);

/* Appends the state of a terminal that is a condition by itself: "node 4 drive is ready", "node 6 output 1 is
 * 0". */
void terminal_explain(const struct device *device, nanos now, struct terminal terminal, struct strbuf *out);

/* An input follows the command's condition or its value, if it has one. */
struct wiring_words {
    struct terminal terminal;
    enum {
        WIRING_CONSTANT,
        WIRING_CONDITION,
        WIRING_VALUE,
    } source;
    int64_t constant;
    struct real worth; /* of one count */
};

/* Parses what follows `node N`. */
bool wiring_parse(struct command *command);
bool wiring_act(const struct command *command, nanos now, struct problem *problem);
