/*
 * Watches for a run that hangs or runs away. It says which thread is the cause, and gives up on the program
 * after the stall timeout. docs/virtual-time.md has the rules.
 */
#pragma once

#include "base/report.h"
#include "program/virtual_time/settings.h"
#include "program/virtual_time/threads.h"

/* Each is stricter than the one before. */
enum clock_rule {
    CLOCK_RULE_FREE,
    CLOCK_RULE_REAL_PACE, /* a wait with a real timeout is under way */
    CLOCK_RULE_HOLD,      /* the clock must not move yet */
    CLOCK_RULE_GIVE_UP,   /* the program must be killed; the reason has been logged */
};

/* What can end a time in which the program does nothing. */
enum next_event {
    NEXT_EVENT_NONE,
    NEXT_EVENT_COMMAND, /* the end of a command of encsimctl, perhaps */
    NEXT_EVENT_CERTAIN, /* a deadline of the program, or the end of the run */
};

struct stalls;

/* All that is given must outlive it. */
struct stalls *stalls_new(const struct virtual_time_settings *settings, const struct shared_clock *clock,
                          const struct threads *threads, const struct reporter *reporter);
void stalls_free(struct stalls *stalls);

/* Tells it the real time. Call it several times a second: a longer gap counts as a stop of the daemon. */
void stalls_tick(struct stalls *stalls, nanos real_now);
/* What its messages say will follow a failure, such as "the run ends". The text must outlive it. */
void stalls_set_outcome(struct stalls *stalls, const char *outcome);
/* Starts all its times again, for a new program. */
void stalls_restart(struct stalls *stalls);
void stalls_note_clock_moved(struct stalls *stalls);
void stalls_note_program_ran(struct stalls *stalls);

/* Takes the result of threads_check(). Gives false if the program must be killed. */
bool stalls_check_activity(struct stalls *stalls, enum thread_activity activity, struct thread *active);

/* While all threads wait: whether and how the clock may move. */
enum clock_rule stalls_clock_rule(struct stalls *stalls, enum next_event next);

/* Why the program must be killed, in words that are the same for each run. */
const char *stalls_failure(const struct stalls *stalls);
