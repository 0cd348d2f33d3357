/*
 * The faults that act on a bus's frames, whoever sends them. They act when a frame has crossed the wire, and
 * decide what is heard of it. A frame passes them in the order in which they were set.
 */
#pragma once

#include "base/fault_count.h"
#include "rig/frame_pattern.h"

enum {
    FRAME_FAULTS_MAX = 64,   /* on one bus at a time */
    FRAME_REPEATS_MAX = 4,   /* of those faults, since each one can double the frames */
    HELD_FRAMES_MAX = 65536, /* delayed frames on one bus */
    FRAME_FAULT_ARGUMENT_SIZE = 64,
};

enum frame_fault_kind {
    FRAME_FAULT_DROP,
    FRAME_FAULT_DELAY,
    FRAME_FAULT_REPEAT,
    FRAME_FAULT_SWAP,
    FRAME_FAULT_CORRUPT,
    FRAME_FAULT_LENGTH,
    FRAME_FAULT_KINDS,
};

/* The names of the kinds, and then NULL. */
extern const char *const frame_fault_names[FRAME_FAULT_KINDS + 1];

struct frame_fault {
    enum frame_fault_kind kind;
    struct frame_pattern pattern; /* without its text and its bus */
    nanos delay;
    uint8_t mask[FRAME_BYTES]; /* of `corrupt` */
    uint8_t length;
    uint32_t times;                           /* or FAULT_TIMES_UNLIMITED. Two swapped frames count as one. */
    char argument[FRAME_FAULT_ARGUMENT_SIZE]; /* the pattern and what follows it, as typed */
};

/* Whether they have one kind and one pattern, so that setting the second replaces the first. */
bool frame_faults_are_alike(const struct frame_fault *a, const struct frame_fault *b);

/* The fault lasts for `duration`, which may be NEVER. It fails only at a limit. */
bool frame_faults_set(struct bus *bus, nanos now, const struct frame_fault *fault, nanos duration,
                      struct problem *problem);

/*
 * Ends the fault that is like this one. A frame that waits to be swapped is heard now, and a delayed frame at
 * its time.
 */
void frame_faults_clear(struct bus *bus, nanos now, const struct frame_fault *fault);
/* Ends all faults of one kind, or with FRAME_FAULT_KINDS all faults. */
void frame_faults_clear_kind(struct bus *bus, nanos now, enum frame_fault_kind kind);
/* Ends a fault and lets the frames that it has delayed be heard now, so that none reaches the next test. */
void frame_faults_undo(struct bus *bus, nanos now, const struct frame_fault *fault);

/*
 * The active faults are numbered from 0, and their `times` is what is left. Returns NULL past the last one.
 */
const struct frame_fault *frame_faults_get(const struct bus *bus, size_t number);
