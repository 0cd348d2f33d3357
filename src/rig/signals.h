/*
 * The names that `signal` and `condition` commands have given. A definition is kept as text, so that it
 * outlives a reload of the nodes and buses that it names.
 */
#pragma once

#include "base/name_index.h"
#include "rig/frame_field.h"

enum {
    SIGNALS_MAX = 1024,
    SIGNAL_NAME_MAX = 64,
};

struct named_signal {
    char *name;
    char *definition; /* a value of the command language that names no other signal, or a condition */
    bool is_condition;
    bool is_in_frame;
    struct frame_field field; /* if it is in a frame */
    char *bus;                /* the bus that the frame must be on, or NULL */
    nanos timeout;            /* how old its frame may be; 0 for any age */
};

/* It is empty when zeroed. */
struct signal_table {
    struct named_signal **signals; /* in the order of their first definition */
    size_t count;
    struct name_index names;
};

/* Adds a signal, or replaces the one with its name. It copies the rest from `model`. `bus` may be NULL. */
void signals_put(struct signal_table *table, const char *name, const char *bus,
                 const struct named_signal *model);
/* In any letter case. Returns NULL if there is none. */
const struct named_signal *signals_find(const struct signal_table *table, const char *name);
void signals_clear(struct signal_table *table);

struct signal_table *rig_signals(struct rig *rig);

/* Appends what a frame means to the shafts that follow it and to the signals in it, or nothing. */
void signals_describe_frame(const struct rig *rig, const struct bus_event *event, struct strbuf *out);
