/*
 * The latest frames of all buses. A frame is only copied when it passes; it is put into words when a browser
 * asks. Frames are numbered from 0.
 */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

enum {
    CAPTURE_FRAMES = 1 << 17,
    CAPTURE_EVENTS = 1 << 11,
    CAPTURE_BUSES = 256, /* names, over all reloads */
};

struct captured {
    nanos time;
    const struct device *sender; /* stale once the rig has changed: see capture_bus_event() */
    struct frame frame;
    uint8_t bus;
    uint8_t traffic;
    bool is_event;
};

/* A frame that is not cyclic, or was refused. These are kept apart, so that a flood of PDOs loses none. */
struct capture_event {
    uint64_t number;
    struct captured captured;
    struct strbuf words; /* for the reader to fill; empty until then */
    unsigned refusals;
    char reason[256]; /* of the first refusal */
};

struct capture;

struct capture *capture_new(struct rig *rig);
void capture_free(struct capture *capture);

/* What is still held: from `first` up to but not including `end`. */
struct span {
    uint64_t first;
    uint64_t end;
};

struct span capture_frames(const struct capture *capture);
const struct captured *capture_frame(const struct capture *capture, uint64_t number);

/* Events have numbers of their own, and are in the order of their frames. */
struct span capture_events(const struct capture *capture);
struct capture_event *capture_event(const struct capture *capture, uint64_t event_number);

const char *capture_bus_name(const struct capture *capture, const struct captured *captured);

/* As the tap saw it, but with no sender if that may be gone, and with no bus if that is gone. */
struct bus_event capture_bus_event(struct capture *capture, uint64_t number, const struct captured *captured);
