/* Distances, speeds and accelerations, as typed and as the core keeps them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/problem.h"
#include "base/real.h"

/* Revolutions, clockwise or wire out; also per second and per second squared. */
typedef struct real turns;

enum dimension {
    DIMENSION_DISTANCE,
    DIMENSION_SPEED,
    DIMENSION_ACCELERATION,
};

/* As typed, before a shaft's lead is known. */
struct quantity {
    struct real value; /* in turns or millimetres, per second as often as its dimension says */
    bool linear;
};

/* 90deg, 200mm/s, 120rpm/s, in any letter case. */
bool quantity_parse(const char *word, enum dimension dimension, struct quantity *quantity,
                    struct problem *problem);

/* What one `unit` is, for mm, deg, revolutions and the like, in any letter case. */
bool quantity_find_distance_unit(const char *unit, struct quantity *one);

/* `lead` is in millimetres a turn. */
static inline turns quantity_turns(struct quantity quantity, struct real lead)
{
    return quantity.linear ? real_div(quantity.value, lead) : quantity.value;
}

/*
 * The whole steps in `position`. It rounds down, but takes what falls short of a boundary by less than a
 * ten-millionth of a step to be on it: 123.4 mm is 1234 steps of 0.1 mm. The count wraps at 2^61.
 */
int64_t units_turns_to_steps(turns position, struct real steps_per_turn);
