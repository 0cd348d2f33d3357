/* Distances, speeds and accelerations, as typed and as the core keeps them. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/problem.h"

/*
 * Revolutions, clockwise or wire out; also per second and per second squared. The 64 or more bits of a long
 * double resolve a hundred-thousandth of a 14-bit step after a year at 6000 rpm.
 */
typedef long double turns;

enum dimension {
    DIMENSION_DISTANCE,
    DIMENSION_SPEED,
    DIMENSION_ACCELERATION,
};

/* As typed, before a shaft's lead is known. */
struct quantity {
    long double value; /* in turns or millimetres, per second as often as its dimension says */
    bool linear;
};

/* 90deg, 200mm/s, 120rpm/s, in any letter case. */
bool quantity_parse(const char *word, enum dimension dimension, struct quantity *quantity,
                    struct problem *problem);

/* What one `unit` is, for mm, deg, revolutions and the like, in any letter case. */
bool quantity_find_distance_unit(const char *unit, struct quantity *one);

/* `lead` is in millimetres a turn. */
static inline turns quantity_turns(struct quantity quantity, long double lead)
{
    return quantity.linear ? quantity.value / lead : quantity.value;
}

/*
 * Rounds down, but takes what falls short of a boundary by rounding error alone to be on it: 123.4 mm is 1234
 * steps of 0.1 mm. The fixed part of the margin covers errors that add up over many relative moves.
 */
static inline int64_t whole_steps(long double steps)
{
    /* Well between two boundaries, a double is exact enough, and much quicker. */
    double rough = (double)steps;
    if (fabs(rough) < 0x1p40) {
        int64_t truncated = (int64_t)rough;
        double rest = fabs(rough - (double)truncated);
        if (rest > 0.001 && rest < 0.999)
            return truncated - (rough < 0);
    }
    const long double most = 0x1p61L;
    if (!(fabsl(steps) < most))
        steps = isfinite(steps) ? fmodl(steps, most) : 0;
    int64_t nearest = llrintl(steps);
    long double shortfall = (long double)nearest - steps;
    return nearest - (shortfall > 1e-7L + fabsl(steps) * (8 * LDBL_EPSILON));
}
