/*
 * A drive's motor on a shaft. The drive gives it motions, and these make up its demand. The shaft does just
 * what the demand says, unless something stops it or another motor turns it. All figures are in the motor's
 * turns.
 */
#pragma once

#include "plant/crossing.h"
#include "plant/mechanics.h"

struct motor;

/* The motor is at `gear` times the shaft's position plus `offset`. `owner` stands for it in mechanics.h. */
struct motor *motor_new(struct mechanics *mechanics, struct real gear, turns offset, const void *owner);
/* The shaft goes on as if the motor had been released and had no fault. */
void motor_free(struct motor *motor);

/* Switches its power on. It stops the shaft with `deceleration`, or with 0 at once, and holds it. */
void motor_engage(struct motor *motor, nanos now, turns deceleration);
void motor_release(struct motor *motor, nanos now);
bool motor_is_engaged(const struct motor *motor);

/*
 * Gives an engaged motor a spin, a move to a position, a stop or a line. The demand goes on from its own
 * position and speed. The `speed` of a line, if not 0, is the highest at which the shaft follows it.
 */
void motor_start(struct motor *motor, nanos now, const struct motion *motion);
/* Moves the demand to where the shaft is. Call motor_start() next. */
void motor_forget_lag(struct motor *motor, nanos now);

enum motor_fault {
    MOTOR_BLOCKED, /* it holds the shaft as a brake does */
    MOTOR_RUNAWAY, /* while it is engaged, it speeds up whatever the demand is */
    MOTOR_FAULTS,
};

void motor_set_fault(struct motor *motor, nanos now, enum motor_fault fault, bool active);

/* While the motor is released, the demand is what the shaft does. */
enum motor_value {
    MOTOR_POSITION,
    MOTOR_SPEED,
    MOTOR_DEMAND_POSITION,
    MOTOR_DEMAND_SPEED,
    MOTOR_LAG, /* the demand's position less the real one */
};

/* Only the real position and speed can be asked for a time before the latest motion began. */
turns motor_get(struct motor *motor, nanos time, enum motor_value value);
/* When the value may next change; after `now`, or NEVER. */
nanos motor_next_change(struct motor *motor, nanos now, enum motor_value value);
/* When an engaged motor's value may next be on another side of the band; after `now`, or NEVER. */
nanos motor_next_crossing(struct motor *motor, nanos now, enum motor_value value, const struct band *band);
/* From when on an engaged motor's demand stands still; NEVER if it will not. */
nanos motor_demand_rests_at(const struct motor *motor);
/* The same for the shaft, whatever moves it. */
nanos motor_rests_at(const struct motor *motor);
/* Up to when the lag is surely 0. */
nanos motor_follows_until(const struct motor *motor);
