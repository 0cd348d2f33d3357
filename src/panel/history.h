/*
 * The latest frames of all buses. A frame is only copied when it passes; it is put into words when a browser
 * asks. Frames are numbered from 0.
 */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

enum {
    HISTORY_FRAMES = 1 << 17,
    HISTORY_EVENTS = 1 << 11,
    HISTORY_BUSES = 256, /* different bus names, counted over all reloads */
};

struct history_frame {
    nanos time;
    const struct device *sender; /* stale once the rig has changed: see history_bus_event() */
    struct frame frame;
    uint8_t bus;
    uint8_t traffic;
    bool is_event;
};

/* A frame that is not cyclic, or was refused. These are kept apart, so that a flood of PDOs loses none. */
struct history_event {
    uint64_t number;
    struct history_frame stored;
    struct strbuf words; /* for the reader to fill; empty until then */
    unsigned refusals;
    char reason[256]; /* of the first refusal */
};

struct history;

struct history *history_new(struct rig *rig);
void history_free(struct history *history);

/* What is still held: from `first` up to but not including `end`. */
struct history_span {
    uint64_t first;
    uint64_t end;
};

struct history_span history_frames(const struct history *history);
const struct history_frame *history_frame(const struct history *history, uint64_t number);

/* Events have numbers of their own, and are in the order of their frames. */
struct history_span history_events(const struct history *history);
struct history_event *history_event(const struct history *history, uint64_t event_number);

const char *history_bus_name(const struct history *history, const struct history_frame *stored);

/* Gives the frame as the tap saw it. The sender or the bus is NULL if a reload may have removed it. */
struct bus_event history_bus_event(struct history *history, uint64_t number,
                                   const struct history_frame *stored);
