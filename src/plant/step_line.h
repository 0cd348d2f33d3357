/*
 * A short cut to a sensor's steps while its speed is steady: a straight line in doubles. It answers only
 * where its rounding cannot matter, so it never changes a result.
 */
#pragma once

#include <string.h>

#include "plant/shaft.h"

/* The steps that a line spans at most, either way. Below this, doubles are off by less than 1e-4 steps. */
#define STEP_LINE_REACH 0x1p36

struct step_line {
    nanos from;
    nanos until;    /* From this time on, a new line is worth trying. */
    bool is_steady; /* If not, the line only says when to try again. */
    struct real steps_per_turn;
    int64_t base;
    double start; /* in steps above `base`, which lies so low that the line stays above it */
    double slope; /* in steps a nanosecond */
};

static inline void step_line_forget(struct step_line *line)
{
    *line = (struct step_line){.until = INT64_MIN};
}

/* The sensor is at `position` at `time`, and `bounds` hold from then on. */
static inline struct step_line step_line_make(nanos time, turns position, struct speed_bounds bounds,
                                              struct real steps_per_turn)
{
    struct step_line line = {.from = time, .until = bounds.until, .steps_per_turn = steps_per_turn};
    struct real steps = real_mul(position, steps_per_turn);
    if (bounds.slowest != bounds.fastest || bounds.jitter != 0 || !(fabs(real_to_double(steps)) < 0x1p60))
        return line;

    line.is_steady = true;
    line.base = units_turns_to_steps(position, steps_per_turn) - (int64_t)STEP_LINE_REACH;
    line.slope = bounds.fastest * real_to_double(steps_per_turn) / SECOND;
    if (line.slope == 0) {
        line.start = STEP_LINE_REACH + 0.5;
        return line;
    }
    line.start = real_to_double(real_sub(steps, real_of_int(line.base)));
    line.until =
        earlier(line.until, after(time, (nanos)fmin(STEP_LINE_REACH / 2 / fabs(line.slope), 0x1p62)));
    return line;
}

/* Compares the bits, which is quicker than real_equal(). That is enough for the key of a stored result. */
static inline bool step_line_same_scale(struct real a, struct real b)
{
    uint64_t bits[4];
    memcpy(bits, &a, sizeof a);
    memcpy(bits + 2, &b, sizeof b);
    return bits[0] == bits[2] && bits[1] == bits[3];
}

/* Returns false if the line cannot give an exact answer. */
static inline bool step_line_read(const struct step_line *line, nanos time, struct real steps_per_turn,
                                  int64_t *steps)
{
    if (!line->is_steady || time < line->from || time >= line->until ||
        !step_line_same_scale(steps_per_turn, line->steps_per_turn))
        return false;
    double rough = line->start + line->slope * (double)(time - line->from);
    int64_t whole = (int64_t)rough;
    *steps = line->base + whole;
    return fabs(rough - (double)whole - 0.5) < 0.499;
}
