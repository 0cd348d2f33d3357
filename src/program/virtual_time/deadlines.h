/* The program's timed waits and timers, and how each is ended. Use these only while all its threads wait. */
#pragma once

#include "program/virtual_time/clock_file.h"
#include "program/virtual_time/threads.h"

struct deadlines;

/* Both must outlive it. */
struct deadlines *deadlines_new(const struct clock_file *file, struct threads *threads);
void deadlines_free(struct deadlines *deadlines);

/* Frees the timers of the processes that have ended. */
void deadlines_sweep(struct deadlines *deadlines);

/* Frees all slots. The program must have no process. */
void deadlines_clear(struct deadlines *deadlines);

/* The wall clock has been stepped. The timerfds that have asked to be told become due. */
void deadlines_note_clock_step(struct deadlines *deadlines);

/* The earliest, or NEVER. */
nanos deadlines_next(const struct deadlines *deadlines);

/*
 * Lets one thing expire that is due at the shared clock's time, and gives false if nothing is. Of those with
 * one deadline, timers come before threads, and both go in the order of their creation.
 */
bool deadlines_expire_one(struct deadlines *deadlines);
