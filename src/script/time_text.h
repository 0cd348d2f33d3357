/* Times as text. Each function returns its text by value, so that a call can be an argument of printf(). */
#pragma once

#include "base/nanos.h"

struct time_text {
    char text[64];
};

/* As a command takes it, to the nanosecond: "5s" or "0.25ms". */
struct time_text time_text_for_command(nanos time);

/* "50 ms" or "1.5 s", with as many digits as it needs. */
struct time_text time_text(nanos time);

/* The same, rounded to 1 ms, or below 10 ms to 0.1 ms. */
struct time_text time_text_rounded(nanos time);

/* "10.2 ms of 50 ms", or with a limit of NEVER "10.2 ms". */
struct time_text time_text_measured(nanos measured, nanos limit);
