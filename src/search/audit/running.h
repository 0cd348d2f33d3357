/* Finds out what "running" means: the bits of the master's frames that change when its nodes fail. */
#pragma once

#include "search/audit/model.h"

/* How well some bits show that the master runs. Zeroed, there are none. */
struct running_guess {
    struct record_frame like; /* the frame that has them */
    unsigned byte;
    uint8_t mask;
    uint8_t value;
    uint8_t cleared; /* the bits of `value` that every stop has cleared */
    unsigned rank;   /* higher is better */
    bool is_sure;    /* they are set while it runs, and a fault has cleared them */
    nanos age; /* if not 0, the master stops by sending the frame no more, and this is its greatest age */
};

/* Runs that are the same as the reference run until `fault_time`. */
struct running_evidence {
    const struct record *reference;
    const struct record *dead;     /* the nodes are off from the start */
    const struct record *stops[2]; /* they are switched off, or they report an error */
    nanos fault_time;
    nanos window; /* for how long after that time the runs are compared */
};

/* When the master's frames have settled in the reference run; or if `is_early`, a time just after its start.
 */
nanos running_fault_time(const struct model *model, const struct record *reference, bool is_early);
/* Replaces `best` if this evidence has better bits. */
void running_improve_guess(const struct running_evidence *evidence, struct running_guess *best);

/* Each sets the model's `running`. The first returns false if the guess is empty. */
bool running_take_guess(struct model *model, const struct running_guess *guess);
/* Returns false unless the reference run has enabled a drive. */
bool running_take_drives(struct model *model, const struct record *reference);
/* Returns false if the master has neither started a node nor read its data. */
bool running_take_none(struct model *model);
