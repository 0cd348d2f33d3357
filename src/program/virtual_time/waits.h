/* Tells what a blocked thread waits for, from its system call and its descriptor. */
#pragma once

#include "base/strbuf.h"
#include "program/virtual_time/threads.h"

struct waits;

/* Notes which streams the program will inherit. Both must outlive it. */
struct waits *waits_new(const struct shared_clock *clock, const struct threads *threads);
void waits_free(struct waits *waits);

/* The result is kept in the thread until that runs again. */
enum wait_cause waits_cause(const struct waits *waits, struct thread *thread);

/* Adds `thread 312 "cat" of process 312`, and with `waiting` also `waits in read on descriptor 0 (/dev/tty)`.
 */
void waits_describe(struct thread *thread, bool waiting, struct strbuf *text);
