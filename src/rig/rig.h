/*
 * A rig: buses, shafts, and the devices on them. Frames and the time go in; frames and the next deadline come
 * out. The live daemon, replay and the tests drive it alike. A time before rig_now() counts as rig_now().
 */
#pragma once

#include "base/problem.h"
#include "base/report.h"
#include "can/frame.h"
#include "plant/shaft.h"
#include "rig/schedule.h"

enum {
    RIG_BUSES_MAX = 32,
    BUS_NODES_MAX = 127,
};

#define RIG_DEFAULT_SEED 1

struct rig;
struct bus;
struct device;
struct rig_shaft;
struct fault_event;
struct violation;

/* The reporter is copied. */
struct rig *rig_new(const struct reporter *reporter, uint64_t seed);
/* Free its scripts first. */
void rig_free(struct rig *rig);

const struct reporter *rig_reporter(const struct rig *rig);
struct schedule *rig_schedule(struct rig *rig);
/* Returns a rank for a new script's timer, so that scripts run in the order they started. */
uint32_t rig_next_script_rank(struct rig *rig);

/* What the rig cannot do by itself, since that needs files. A function that is NULL is not available. */
struct rig_host {
    /* Puts everything back as the run began. */
    bool (*reset)(void *context, nanos now, struct problem *problem);
    /* Reloads the configuration after this call has returned, and then calls rig_tell_reloaded(). */
    void (*reload)(void *context);
    void *context;
    const struct run_result *tests; /* for those who show them; report/result.h has the type */
};

void rig_set_host(struct rig *rig, const struct rig_host *host);
/* Returns NULL for a rig without a host. */
const struct run_result *rig_test_results(const struct rig *rig);
bool rig_reset(struct rig *rig, nanos now, struct problem *problem);
bool rig_ask_for_reload(struct rig *rig, struct problem *problem);
void rig_tell_reloaded(struct rig *rig, const struct problem *failure);

/*
 * The background rules of the command language. The rig keeps them for script/, which has the rest of them.
 */
struct rig_rules {
    /* Called before `rig reset`, and again after it. */
    void (*reset)(struct rig_rules *rules, nanos now, bool is_over);
    /* Called by rig_free(), when the rig has no parts left. */
    void (*free)(struct rig_rules *rules);
};

void rig_set_rules(struct rig *rig, struct rig_rules *rules);
/* Returns NULL until they are set. */
struct rig_rules *rig_rules(const struct rig *rig);

/* The latest time that the rig has reached. */
nanos rig_now(const struct rig *rig);
/* When rig_run() next has something to do; NEVER if nothing is armed. */
nanos rig_deadline(const struct rig *rig);

/* Whether, at the present instant, the turn of the timers with this rank has come or is over. */
bool rig_rank_has_passed(const struct rig *rig, uint32_t rank);

/* Does all that is due up to and at `now`, each thing at its own time. */
void rig_run(struct rig *rig, nanos now);
/* Does the same, but at `now` itself it stops after the commands, so that incoming frames can come next. */
void rig_run_commands(struct rig *rig, nanos now);

/* Cyclic frames that a live host is late for by less than this are still sent. */
#define RIG_CATCH_UP (100 * MILLISECOND)

/*
 * A host on a real clock calls this in place of rig_run(), first thing on waking. It records the lateness,
 * and after a stall of more than RIG_CATCH_UP the cyclic frames go on in phase, with no burst.
 */
void rig_run_live(struct rig *rig, nanos now);

/* How late the host has woken for deadlines, since the start. */
struct lateness {
    uint64_t samples;
    nanos median;
    nanos p99;
    nanos worst;
    uint64_t missed_periods;
};

struct lateness rig_lateness(const struct rig *rig);

/* Ends the run at rig_now(): rig_run() does nothing further. Only the first status counts. */
void rig_quit(struct rig *rig, int status);
/* `status` may be NULL. */
bool rig_has_quit(const struct rig *rig, int *status);

/* A frame on a bus. */
struct bus_event {
    struct bus *bus;
    nanos time;
    const struct frame *frame;
    enum traffic traffic;
    const struct device *sender; /* NULL for TRAFFIC_FOREIGN */
    const void *source;          /* for TRAFFIC_FOREIGN, what bus_receive() was given */
    bool is_faulted;             /* a frame fault has changed, delayed or repeated it */
};

/* An observer. Any function may be NULL. They may read the rig and set timers, but must not act on it. */
struct tap {
    /* Gets every frame as it is heard. A request comes before its answers. */
    void (*frame)(void *context, const struct bus_event *event);
    /* Gets each reason why a node refuses or ignores the present frame, before any abort is sent. */
    void (*refusal)(void *context, const struct device *device, nanos time, const char *reason);
    /* A node's NMT state or a shaft's motion has changed, or a bus, a shaft or a node has been removed. */
    void (*change)(void *context, nanos time);
    void *context;
    /* A node has handled a frame, a command or a timer, so any of its values may have changed. */
    void (*activity)(void *context, const struct device *device, nanos time);
    /* The host has finished a reload. `failure` is NULL if all went well. */
    void (*reloaded)(void *context, nanos time, const struct problem *failure);
    /* A fault has begun or ended, or has acted on a frame. rig/fault_event.h has the type. */
    void (*fault)(void *context, nanos time, const struct fault_event *event);
    /*
     * Gets a frame as it was sent, if a frame fault is about to act on it. What is then heard of the frame,
     * if anything, comes to `frame` with `is_faulted` set.
     */
    void (*intercepted)(void *context, const struct bus_event *event);
    /* A frame has one nanosecond left on a wire. It is called only after rig_look_ahead(). */
    void (*frame_ahead)(void *context, const struct bus_event *event);
    /* The master has broken a rule. rig/violations.h has the type. */
    void (*violation)(void *context, const struct violation *violation);
};

/* Taps all buses, also those added later. The caller owns the tap until it is removed. */
void rig_add_tap(struct rig *rig, const struct tap *tap);
void rig_remove_tap(struct rig *rig, const struct tap *tap);
/* `frame_ahead` costs a timer for each frame, so it must be asked for. The calls are counted. */
void rig_look_ahead(struct rig *rig, bool on);

/* Buses and shafts are numbered in the order they were added. */
size_t rig_bus_count(const struct rig *rig);
struct bus *rig_bus(const struct rig *rig, size_t number);
size_t rig_shaft_count(const struct rig *rig);
struct rig_shaft *rig_shaft(const struct rig *rig, size_t number);
/* Devices are numbered by bus, and then by the id that each started with. */
size_t rig_device_count(const struct rig *rig);
struct device *rig_device(const struct rig *rig, size_t number);

/* These find a part by its name, in any letter case. A failure suggests the nearest name. */
struct bus *rig_find_bus(const struct rig *rig, const char *name, struct problem *problem);
struct rig_shaft *rig_find_shaft(const struct rig *rig, const char *name, struct problem *problem);
/*
 * A device is found by its own name, by the id that it started with, or by BUS/ID where several buses have
 * that id.
 */
struct device *rig_find_device(const struct rig *rig, const char *name, struct problem *problem);

/* This grows whenever a bus, a shaft or a device is added or removed. Older pointers may then be stale. */
uint64_t rig_generation(const struct rig *rig);
