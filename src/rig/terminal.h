/* A device's inputs, outputs and states, which its class offers to scripts by name. */
#pragma once

#include "rig/device.h"

/* One channel, such as `output 3` or `drive enabled`. */
struct terminal {
    const struct class_terminal *kind;
    unsigned channel; /* from 0 */
};

/* Whether any class has a terminal with this word, in any letter case. */
bool terminal_is_word(const char *word);

/* Sets `kind`. A failure says what the device has. */
bool device_find_terminal(const struct device *device, const char *word, struct terminal *terminal,
                          struct problem *problem);
/* Then sets `channel`, from its name or its number. `word` is NULL if there is none. */
bool device_find_channel(const struct device *device, const char *word, struct terminal *terminal,
                         struct problem *problem);
unsigned device_channel_count(const struct device *device, const struct class_terminal *kind);

/* Appends "3" or "enabled". */
void terminal_format_channel(struct terminal terminal, struct strbuf *out);

int64_t device_read_terminal(const struct device *device, nanos now, struct terminal terminal);
/* An input keeps its value through resets, power cycles and `replace`, but not through device_restart(). */
void device_set_input(struct device *device, nanos now, struct terminal terminal, int64_t value);
