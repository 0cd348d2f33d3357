/* The conditions of `expect`, `wait until`, `always`, `when` and `while`. */
#pragma once

#include "rig/last_frames.h"
#include "script/pattern.h"
#include "script/plant.h"
#include "script/sample.h"

enum {
    CONDITION_PARTS_MAX = 32, /* comparisons, frames, states and standstills */
    CONDITION_DEPTH_MAX = 16, /* of `not` and brackets */
};

/* How often a value is looked at while it keeps changing. */
#define CONDITION_POLL_TIME MILLISECOND

enum term_kind {
    TERM_COMPARISON,
    TERM_FRAME,
    TERM_STATE,
    TERM_STOPPED,
    TERM_PROGRAM_ENDED,
    TERM_PROGRAM_CRASHED,
    TERM_PLANT,
    TERM_NOT,
    TERM_AND,
    TERM_OR,
};

/* A relation is the set of the outcomes that satisfy it. */
enum outcome {
    OUTCOME_LESS = 1,
    OUTCOME_EQUAL = 2,
    OUTCOME_GREATER = 4,
};

struct term_comparison {
    const char *relation; /* as typed */
    unsigned outcomes;
    bool is_implied;     /* a terminal stands alone, which means != 0 */
    const char *literal; /* the right side as typed; NULL if it is `other` */
    turns target;        /* the literal, if a shaft is on the left */
    bool is_linear;      /* that was given as a length */
    struct operand other;
    const char *tolerance_text; /* NULL for none */
    struct real tolerance;
};

struct term {
    enum term_kind kind;
    size_t first; /* the terms that it joins or negates, by their places */
    size_t second;
    struct operand subject; /* a comparison's left side; else only its nodes or its shaft are set */
    struct term_comparison comparison;
    struct frame_pattern pattern;
    enum nmt_state state;
    struct plant_term plant;
};

/* It points into the parser's words, and is valid until the rig's generation changes. Zeroed, it is empty. */
struct condition {
    struct term *terms; /* the last is the whole */
    size_t count;
    bool reads_frames; /* by a field or a pattern */
    bool has_patterns;
    bool reads_nodes; /* by an object or a count */
    bool has_states;
    bool has_timeouts;
    bool awaits_program_end; /* `program ended` or `program crashed` stands in it, and not under a `not` */
    bool forbids_crash;      /* `not program crashed` stands in it */
    struct parser **definitions; /* the words of the named conditions in it */
    size_t definition_count;
};

/*
 * What a condition is evaluated for: a moment, and the frames that a pattern can match. Those are the frames
 * of this instant whose serial numbers are above `passing_above`, up to `passing_until`.
 */
struct evaluation {
    struct moment moment;
    uint64_t passing_above;
    uint64_t passing_until;
};

/* A moment in which no frame is passing, so that no pattern holds. */
static inline struct evaluation evaluation_between_frames(struct rig *rig, nanos now, uint64_t frames_until)
{
    return (struct evaluation){.moment = {rig, now, frames_until}};
}

bool condition_parse(struct parser *parser, struct condition *condition);
/* Does the same after `while`, where a pattern is refused. */
bool condition_parse_while(struct parser *parser, struct condition *condition);
/* Does the same for `condition NAME = ...`. The condition must not use its own name. */
bool condition_parse_definition(struct parser *parser, const char *name, struct condition *condition);
void condition_clear(struct condition *condition);

/* Each term has two operands. One that its kind does not use is zeroed. */
size_t condition_operand_count(const struct condition *condition);
const struct operand *condition_operand(const struct condition *condition, size_t place);

bool condition_holds(const struct condition *condition, const struct evaluation *evaluation);

enum wording {
    WORDING_CONTRAST, /* "run is 1, not == 0" */
    WORDING_STILL,    /* "run is still 1" */
};

/* Appends what keeps the condition from holding. */
void condition_explain(const struct condition *condition, const struct evaluation *evaluation,
                       enum wording wording, struct strbuf *out);

/* The first instant at which a signal in it has a frame older than its `timeout`; or NEVER. */
nanos condition_expiry(const struct condition *condition, const struct moment *moment);
/* If that instant has come, it appends which signal that is, and returns true. */
bool condition_has_timed_out(const struct condition *condition, const struct moment *moment,
                             struct strbuf *out);

/* The earliest time at which the outcome may differ, if no frame comes and nothing is done; or NEVER. */
nanos condition_next_change(const struct condition *condition, const struct moment *moment);

/* Whether this frame, or something that happens in this node, can change the outcome. */
bool condition_depends_on_frame(const struct condition *condition, const struct bus *bus,
                                const struct frame *frame);
bool condition_depends_on_node(const struct condition *condition, const struct device *device);

/* These three are for one comparison. `place` picks a value of its left side's list. */
bool comparison_parse(struct parser *parser, const struct operand *left, struct term_comparison *comparison);
bool comparison_holds(const struct operand *left, size_t place, const struct term_comparison *comparison,
                      const struct moment *moment);
nanos comparison_next_change(const struct operand *left, const struct term_comparison *comparison,
                             const struct moment *moment);
