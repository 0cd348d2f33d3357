/* `encsimctl watch`: the status, drawn again and again in a terminal. */
#pragma once

#include <stdbool.h>

#include "base/nanos.h"
#include "base/strbuf.h"

/*
 * Lays the text of `status` out for a window, in which 0 means no limit. The faults stay in view: to make
 * room for them, other columns are dropped, and then the nodes without a fault.
 */
void screen_fit(const char *status, size_t columns, size_t rows, struct strbuf *out);

/* Lets a terminal on standard input deliver single keys. The end of the process, or a signal, undoes that. */
void screen_begin(void);
/* Draws the status on standard output, which is a terminal. */
void screen_draw(const char *status);
/* Waits this long. Returns false as soon as the user presses q. */
bool screen_pause(nanos time);
