/* What lies between a shaft and one sensor: a gear, a mounting offset, and mechanical faults. */
#pragma once

#include "plant/shaft.h"

/* Amounts are the sensor's turns. */
enum coupling_fault {
    COUPLING_FREEZE,
    COUPLING_JUMP,     /* by the amount */
    COUPLING_SLIP,     /* the amount is the fraction of each movement that is lost; below 0, gained */
    COUPLING_NOISE,    /* up to the amount either way, new each millisecond */
    COUPLING_BACKLASH, /* the amount is the whole play */
    COUPLING_REVERSE,  /* from where it is, the sensor turns the other way */
    COUPLING_DRIFT,    /* the amount is what the sensor gains in a second */
    COUPLING_FAULTS,
};

struct coupling;

/* The sensor is at `gear` times the shaft's position plus `offset`. Free it before its shaft. */
struct coupling *coupling_new(struct shaft *shaft, struct real gear, turns offset, uint64_t seed);
void coupling_free(struct coupling *coupling);

/* A fault that is set again takes the new amount. Clearing a fault corrects the position. */
void coupling_set_fault(struct coupling *coupling, nanos now, enum coupling_fault fault, struct real amount);
void coupling_clear_fault(struct coupling *coupling, nanos now, enum coupling_fault fault);

/*
 * What the sensor sees, or saw: `time` is at most SHAFT_HISTORY before the latest time given. The answer does
 * not depend on how often it was asked before.
 */
turns coupling_position(struct coupling *coupling, nanos time);
/* The same, for calculating a speed. Like `hold`, clearing a fault causes no spike in the speed. */
turns coupling_came_from(struct coupling *coupling, nanos time);
/*
 * These return units_turns_to_steps() of the two above, but far more quickly while the speed is steady, or
 * when another sensor on the shaft has just asked the same.
 */
int64_t coupling_steps(struct coupling *coupling, nanos time, struct real steps_per_turn);
int64_t coupling_steps_came_from(struct coupling *coupling, nanos time, struct real steps_per_turn);
/* Loads what those need into the processor's cache. */
void coupling_prefetch(const struct coupling *coupling);

struct speed_bounds coupling_speed_bounds(struct coupling *coupling, nanos now, nanos window);

/* Millimetres of wire for a turn of the sensor: the shaft's lead. */
struct real coupling_lead(const struct coupling *coupling);
