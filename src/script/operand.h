/* The values of the command language: what conditions compare, `print` shows and `follow` follows. */
#pragma once

#include "rig/master_rules.h"
#include "rig/terminal.h"
#include "script/parser.h"

enum operand_kind {
    OPERAND_OBJECT,
    OPERAND_REFUSALS,
    OPERAND_UNSAVED,
    OPERAND_TERMINAL,
    OPERAND_VIOLATIONS,
    OPERAND_FIELD,
    OPERAND_FRAME_AGE, /* in nanoseconds */
    OPERAND_FRAME_COUNT,
    OPERAND_POSITION,
    OPERAND_SPEED,
};

/* It is valid until the rig's generation changes. Zero it before parsing, and clear it afterwards. */
struct operand {
    enum operand_kind kind;
    const char *signal; /* the signal's name, which points into the parser's words; or NULL */
    struct node_list nodes;
    struct object_address address;
    struct terminal terminal;
    struct rig_shaft *shaft;
    enum master_rule rule;    /* of `violations` */
    struct bus *bus;          /* of `violations`; or of a field, with NULL for any */
    struct frame_field field; /* its mask is used for every kind of operand */
    bool is_masked_here;      /* a signal's name is followed by a further mask */
    nanos timeout;            /* of a signal: how old its frame may be; 0 for any age */
};

/* Whether the next word begins a value. */
bool operand_comes_next(const struct parser *parser);
bool operand_parse(struct parser *parser, struct operand *operand);
/* Parses what a signal stands for. It fails if a reload has removed that. */
bool operand_parse_definition(struct rig *rig, const struct named_signal *signal, struct operand *operand,
                              struct problem *problem);
void operand_clear(struct operand *operand);

/* These three parse what follows `node N`, `shaft NAME` and `frame`, with any mask. */
bool operand_parse_of_nodes(struct parser *parser, struct operand *operand);
bool operand_parse_of_shaft(struct parser *parser, struct operand *operand);
bool operand_parse_of_frame(struct parser *parser, struct operand *operand);

/* Fails if it stands for several nodes. `where` completes "... cannot stand". */
bool operand_check_single(const struct operand *operand, const char *where, struct problem *problem);

bool operand_is_of_shaft(const struct operand *operand);
bool operand_is_of_frame(const struct operand *operand);
/* An operand with nodes is a list with one value for each node. Any other operand has one value. */
size_t operand_count(const struct operand *operand);
/* The type of one value of the list. A shaft's counts as REAL64. */
enum data_type operand_type(const struct operand *operand, size_t place);

/* Appends what one value of the list is called in a message. */
void operand_name(const struct operand *operand, size_t place, struct strbuf *out);
/* Appends words that parse to that same value, and name no signal. */
void operand_spell_out(const struct operand *operand, size_t place, struct strbuf *out);
