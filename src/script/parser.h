/* What every part of the parser needs, and the names of a rig's nodes, shafts, buses, objects and frames. */
#pragma once

#include "plant/units.h"
#include "rig/device.h"
#include "rig/rig_shaft.h"
#include "rig/signals.h"
#include "script/words.h"

/* Each function that parses sets `words.problem` when it fails. */
struct parser {
    struct rig *rig;
    /* While a command list is checked: the signals of its earlier lines, which hide the rig's. Or NULL. */
    const struct signal_table *new_signals;
    bool is_action;         /* the command stands after `do` */
    struct problem warning; /* about a line that is valid, but probably not what was meant; or empty */
    struct words words;
};

/* Zeroed, it is empty. Free `items`. */
struct node_list {
    struct device **items;
    size_t count;
};

/* An entry of a dictionary. */
struct object_address {
    uint16_t index;
    uint8_t sub;
};

enum object_use {
    USE_READ,
    USE_WRITE,
    USE_FORCE,
};

/* Takes a name, an id, a range such as 1-4, a list such as 1,3, or "all". */
bool parser_take_nodes(struct parser *parser, struct node_list *nodes);
/* Takes an object's address. Each of the nodes must have the object, and must allow this use of it. */
bool parser_take_object(struct parser *parser, const struct node_list *nodes, enum object_use use,
                        struct object_address *address);
const struct entry *parser_entry(const struct device *device, struct object_address address);

struct rig_shaft *parser_take_shaft(struct parser *parser);
struct bus *parser_take_bus(struct parser *parser);

/* Takes a quantity and converts it by the shaft's lead. `is_linear` may be NULL. */
bool parser_take_turns(struct parser *parser, const struct rig_shaft *shaft, enum dimension dimension,
                       turns *value, bool *is_linear);

/* Takes "BUS/" off a frame or its id, if it is there. `*bus` stays NULL if not. Returns the rest, or NULL. */
const char *parser_strip_bus(struct parser *parser, const char *word, struct bus **bus);
/* Parses a hexadecimal id. As with cansend, eight digits make it a 29-bit one. */
bool parser_frame_id(struct parser *parser, const char *word, uint32_t *frame_id);

/* Returns NULL if there is none. */
const struct named_signal *parser_find_signal(const struct parser *parser, const char *name);

/* Like value_parse(), but it also takes the words save and load for the signatures of 1010h and 1011h. */
bool parser_value(enum data_type type, const char *text, struct value *value, struct strbuf *storage,
                  struct problem *problem);
