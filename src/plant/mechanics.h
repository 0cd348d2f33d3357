/*
 * A shaft with all that acts on it: end stops, a load, a brake, the shafts that it is coupled to, and the
 * motors of drives. This is kinematics only. At any time one of these decides how it moves, the first that
 * applies:
 *
 * 1. A closed brake or a blocked motor stops it at once.
 * 2. The motor that was engaged first turns it.
 * 3. A command moves it, until a motor is engaged or a load is set. A command that has come to rest also ends
 *    when the brake opens.
 * 4. Its load accelerates it. Without a load it coasts to a stop.
 */
#pragma once

#include "plant/shaft.h"

struct mechanics;

/* `cause` is the owner of the motor that has changed the motion, or NULL if something else has. */
struct mechanics_host {
    /* The shaft has a new motion. This is called for all coupled shafts, and then react() is. */
    void (*moved)(void *context, const void *cause);
    void (*react)(void *context, const void *cause);
    /* A motor that the shaft does not obey has been engaged or released, or has a new demand. */
    void (*contested)(void *context);
    void *context;
    const nanos *now; /* the present time, for motor_free() */
};

/* The shaft starts at 0. `lead` is in millimetres a turn. */
struct mechanics *mechanics_new(struct real lead, const struct mechanics_host *host);
/* Free its motors and uncouple it first. */
void mechanics_free(struct mechanics *mechanics);
/* The shaft is only to be read. */
struct shaft *mechanics_shaft(const struct mechanics *mechanics);

/*
 * Starts a command. An engaged motor makes the shaft ignore it. A closed brake delays it, unless it is
 * MOTION_HOLD.
 */
void mechanics_start(struct mechanics *mechanics, nanos now, const struct motion *motion);
/* The same for a command that stands for a drive, and so can crash. */
void mechanics_follow(struct mechanics *mechanics, nanos now, const struct motion *motion);
/* The shaft's acceleration when nothing holds it; 0 for no load. The loads of coupled shafts add up. */
void mechanics_set_load(struct mechanics *mechanics, nanos now, turns load);
void mechanics_set_brake(struct mechanics *mechanics, nanos now, bool closed);

/* The next two return false, and change nothing, if the shafts' end stops would leave no room. */
/* NULL takes them away. */
bool mechanics_set_end_stops(struct mechanics *mechanics, nanos now, const struct end_stops *stops);
/* From now on both make the same turns, each from where it is. `mechanics` takes up the motion of `other`. */
bool mechanics_couple(struct mechanics *mechanics, nanos now, struct mechanics *other);
/* The shafts that it was coupled to stay coupled to each other. */
void mechanics_uncouple(struct mechanics *mechanics, nanos now);

/* Whether its own brake is closed. */
bool mechanics_brake_is_closed(const struct mechanics *mechanics);
/* Whether any brake or blocked motor holds it. */
bool mechanics_is_held(const struct mechanics *mechanics);
/* Whether its load would move it if no brake and no motor held it. */
bool mechanics_can_fall(const struct mechanics *mechanics);
/* Returns the owner of the motor that it obeys, or NULL if none is engaged. */
const void *mechanics_driver(const struct mechanics *mechanics);

/* An engaged motor that the shaft does not obey. Speeds are the shaft's. */
struct rival {
    const void *owner;
    double speed;        /* that it asks for */
    double driver_speed; /* that the obeyed motor asks for */
    bool disagrees;
};

/* Whether such a motor sits on this shaft itself. The second function also asks only those. */
bool mechanics_has_rival(const struct mechanics *mechanics);
/* Gives a rival that disagrees, or else any. Returns false if there is none, or none can come to disagree. */
bool mechanics_find_rival(const struct mechanics *mechanics, nanos now, struct rival *rival);

enum crash_cause {
    CRASH_DRIVEN,
    CRASH_FALLING,
    CRASH_COASTING,
};

/* The first time since MOTION_HOLD that the shaft has hit an end stop, other than by mechanics_start(). */
struct crash {
    nanos time; /* NEVER for none; it lies ahead if the present motion leads to one */
    enum crash_cause cause;
    bool is_at_high_stop;
    double speed;
};

const struct crash *mechanics_crash(const struct mechanics *mechanics);

/* A fall is the motion that the load causes while nothing holds the shaft. */
struct fall {
    nanos from;  /* NEVER if nothing falls */
    nanos until; /* when it lands on an end stop, or NEVER */
    turns origin;
    int direction;
};

struct fall mechanics_fall(const struct mechanics *mechanics);
