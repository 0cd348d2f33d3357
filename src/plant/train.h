/* A train is a set of coupled shafts, or a single shaft. This header is only for this folder. */
#pragma once

#include "plant/leg.h"
#include "plant/motor.h"

struct motor {
    struct mechanics *mechanics;
    const void *owner;
    struct real gear;
    turns offset;
    bool is_direct; /* The gear is 1 and the offset 0. */
    bool faults[MOTOR_FAULTS];

    bool is_engaged;
    nanos engaged_at;
    /* These two are in the shaft's turns. */
    struct motion motion;
    struct leg demand;
    nanos follows_until;
};

struct mechanics {
    struct train *train;
    struct shaft *shaft;
    struct mechanics_host host;
    turns shift; /* The positions of two shafts in a train differ as their shifts do. */
    turns load;
    bool is_braked;
    bool has_stops;
    struct end_stops stops; /* its own; the shaft keeps to those of the whole train */
    struct motor **motors;
    size_t motor_count;
    struct crash crash;
};

struct train {
    struct mechanics **members;
    size_t count;
    struct mechanics *leader; /* Its shaft has planned the present motion, and the others have copied that. */
    bool is_held;
    struct motor *driver; /* the engaged motor that it obeys, or NULL */

    struct mechanics *commanded; /* the shaft whose command is in force, or NULL */
    struct motion command;       /* how that goes on when a brake opens; MOTION_STOP if it does not */
    bool is_following;           /* the command is from mechanics_follow() */
    nanos fall_from;             /* NEVER unless the load moves it */
    turns fall_origin;           /* the position less the shift */
    int fall_direction;
};

/* Makes a train of this shaft alone. */
void train_start_alone(struct mechanics *mechanics);
void train_free(struct train *train);

/* Works out `is_held` and `driver`. */
void train_review(struct train *train);
/*
 * Starts a motion on one shaft, and lets the others copy it. It cancels a predicted crash, and ends any fall.
 */
void train_move(struct mechanics *leader, nanos now, const struct motion *motion);
/* Starts the command of mechanics_follow(). If it is unchanged, so is the crash that it leads to. */
void train_follow(struct train *train, nanos now, bool is_unchanged);
void train_copy_leader(const struct train *train, nanos now);
turns train_load(const struct train *train);
/* Starts the motion that is due now, from the shafts' present position and speed. */
void train_restart(struct train *train, nanos now);
/* Tells the hosts of a new motion. */
void train_announce(const struct train *train, const void *cause);
/*
 * A brake or a blocked motor has changed. Stops the train or lets it go on, and returns whether it did
 * either.
 */
bool train_review_brakes(struct train *train, nanos now);
