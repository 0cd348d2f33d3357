/* The commands and conditions of a shaft's load, brake and couplings. */
#pragma once

#include "script/parser.h"

struct command;

enum plant_action {
    PLANT_LOAD,
    PLANT_BRAKE,
    PLANT_COUPLE,
    PLANT_UNCOUPLE,
};

/* A brake's condition is the command's own; `brake off` has none. */
struct plant_words {
    enum plant_action action;
    turns load;
    struct rig_shaft *partner;
};

/* Parses what follows the action's word. */
bool plant_parse_command(struct command *command, enum plant_action action);
bool plant_act(const struct command *command, nanos now, struct problem *problem);
/* Fails if an enabled drive keeps the command from moving its shaft. */
bool plant_check_free(const struct command *command, struct problem *problem);

enum plant_state {
    PLANT_BRAKED,
    PLANT_CRASHED,
    PLANT_FALLING,
};

struct plant_term {
    enum plant_state state;
    nanos time;     /* that a fall must have lasted */
    turns distance; /* or that it must have covered, if this is not 0 */
};

/* Parses what follows the state's word. */
bool plant_parse_term(struct parser *parser, const struct rig_shaft *shaft, enum plant_state state,
                      struct plant_term *term);
bool plant_term_holds(const struct plant_term *term, const struct rig_shaft *shaft, nanos now);
/* Whether the shaft has the end stops that a crash needs, or the load that a fall needs. */
bool plant_state_is_possible(enum plant_state state, const struct rig_shaft *shaft);
nanos plant_term_next_change(const struct plant_term *term, const struct rig_shaft *shaft, nanos now);
/* Appends the state that the shaft is in. */
void plant_term_explain(const struct plant_term *term, const struct rig_shaft *shaft, nanos now,
                        struct strbuf *out);
