/*
 * What the `program` commands do to the master under test. The rig keeps their state and their timers.
 * Listeners outside the core carry them out.
 */
#pragma once

#include "rig/rig.h"

enum program_fault {
    PROGRAM_STALL,
    PROGRAM_NO_ACK,
    PROGRAM_BUS_OFF,
    PROGRAM_LINK_DOWN,
    PROGRAM_FAULT_COUNT,
};

/* In the order of the enum, and then NULL. */
extern const char *const program_fault_names[];

/* How the master runs. That decides which commands are possible. */
enum program_mode {
    PROGRAM_OUTSIDE,      /* there is no --exec */
    PROGRAM_REAL_CLOCK,   /* --exec */
    PROGRAM_VIRTUAL_TIME, /* --exec and --virtual-time */
};

void program_set_mode(struct rig *rig, enum program_mode mode);
enum program_mode program_mode(const struct rig *rig);

/* What has become of the master. `rig reset` starts it again. */
enum program_state {
    PROGRAM_STATE_RUNNING,
    PROGRAM_STATE_EXITED,
    PROGRAM_STATE_CRASHED, /* a signal has killed it, or it hangs or spins */
};

void program_set_state(struct rig *rig, enum program_state state);
enum program_state program_state(const struct rig *rig);

/* Any function may be NULL. They may be called from inside a timer. */
struct program_listener {
    /* A fault has begun or ended. */
    void (*fault)(void *context, nanos now, enum program_fault fault, bool is_active);
    /* The wall clock jumps by `step`, which may be negative. */
    void (*clock_step)(void *context, nanos now, nanos step);
    /* `rig reset` has begun. The monotonic clocks must show `uptime`, or their default if that is NEVER. */
    void (*reset)(void *context, nanos now, nanos uptime);
    void *context;
};

/* The listener lives in the caller until it is removed. */
void program_add_listener(struct rig *rig, const struct program_listener *listener);
void program_remove_listener(struct rig *rig, const struct program_listener *listener);

/* `duration` may be NEVER. It replaces the duration of a fault that is active. */
void program_begin_fault(struct rig *rig, nanos now, enum program_fault fault, nanos duration);
void program_end_fault(struct rig *rig, nanos now, enum program_fault fault);
bool program_has_fault(const struct rig *rig, enum program_fault fault);
/* Whether a fault of its adapter keeps the master off the bus. That applies to every link. */
bool program_is_cut_off(const struct rig *rig);

void program_step_clock(struct rig *rig, nanos now, nanos step);

/* The uptime for the next `rig reset`, or NEVER for the default. */
void program_set_next_uptime(struct rig *rig, nanos uptime);
nanos program_next_uptime(const struct rig *rig);

/* Until the next `rig reset`, a program that neither reads nor sends does not count as hung. */
void program_let_sleep(struct rig *rig);
bool program_may_sleep(const struct rig *rig);

/* What a master has done since the start or `rig reset`. It may be the program, or any other on the bus. */
enum master_sign {
    MASTER_OPENED_SOCKET = 1 << 0,
    MASTER_SENT_FRAME = 1 << 1,
};

void program_note_sign(struct rig *rig, enum master_sign sign);
/* Returns a set of enum master_sign. */
unsigned program_signs(const struct rig *rig);

/* For rig.c. A reset ends all faults and uses up the uptime. */
struct program_faults *program_faults_new(struct rig *rig);
void program_faults_free(struct program_faults *faults);
void program_faults_reset(struct rig *rig, nanos now);
