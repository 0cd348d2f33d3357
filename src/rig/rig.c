/* Creates and frees a rig, runs its timers, and keeps its lists of taps and parts. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/device_state.h"
#include "rig/last_frames.h"
#include "rig/program_faults.h"
#include "rig/rig_shaft_state.h"
#include "rig/rig_state.h"
#include "rig/sends.h"

/* Waking later than this is a hold-up. Anything less is the ordinary latency of a host. */
#define HOLD_UP_MIN MILLISECOND

struct rig *rig_new(const struct reporter *reporter, uint64_t seed)
{
    struct rig *rig = xcalloc(1, sizeof *rig);
    if (reporter)
        rig->reporter = *reporter;
    rig->seed = seed;
    rig->schedule = schedule_new();
    rig->program = program_faults_new(rig);
    rig->running_rank = UINT32_MAX;
    rig->last_frames = last_frames_new();
    return rig;
}

void rig_free(struct rig *rig)
{
    if (!rig)
        return;
    sends_stop_all(rig, NULL);
    while (rig->nodes.count)
        rig_remove_device(rig, rig->nodes.devices[rig->nodes.count - 1]);
    while (rig->shaft_count)
        rig_remove_shaft(rig, rig->shafts[rig->shaft_count - 1]);
    while (rig->bus_count)
        rig_remove_bus(rig, rig->buses[rig->bus_count - 1]);
    if (rig->rules)
        rig->rules->free(rig->rules);
    program_faults_free(rig->program);
    schedule_free(rig->schedule);
    free(rig->nodes.devices);
    name_index_clear(&rig->node_names);
    name_index_clear(&rig->shaft_names);
    free(rig->shafts);
    free(rig->buses);
    free(rig->taps.items);
    free(rig->activity_taps.items);
    free(rig->sends);
    last_frames_free(rig->last_frames);
    signals_clear(&rig->signals);
    free(rig->loopback.frames);
    free(rig->violations.items);
    free(rig);
}

const struct reporter *rig_reporter(const struct rig *rig)
{
    return &rig->reporter;
}

struct schedule *rig_schedule(struct rig *rig)
{
    return rig->schedule;
}

uint32_t rig_next_script_rank(struct rig *rig)
{
    return RANK_COMMAND + rig->script_serial++ % (RANK_NODE - RANK_COMMAND);
}

struct last_frames *rig_last_frames(const struct rig *rig)
{
    return rig->last_frames;
}

void rig_set_host(struct rig *rig, const struct rig_host *host)
{
    rig->host = *host;
}

const struct run_result *rig_test_results(const struct rig *rig)
{
    return rig->host.tests;
}

bool rig_reset(struct rig *rig, nanos now, struct problem *problem)
{
    if (!rig->host.reset)
        return problem_set(problem, "this rig cannot be reset");
    now = rig_advance(rig, now);
    if (rig->rules)
        rig->rules->reset(rig->rules, now, false);
    sends_stop_all(rig, NULL);
    last_frames_forget(rig->last_frames, NULL);
    program_faults_reset(rig, now);
    bool good = rig->host.reset(rig->host.context, now, problem);
    if (rig->rules)
        rig->rules->reset(rig->rules, now, true);
    return good;
}

void rig_set_rules(struct rig *rig, struct rig_rules *rules)
{
    rig->rules = rules;
}

struct rig_rules *rig_rules(const struct rig *rig)
{
    return rig->rules;
}

bool rig_ask_for_reload(struct rig *rig, struct problem *problem)
{
    if (!rig->host.reload)
        return problem_set(problem, "this rig cannot be reloaded");
    rig->host.reload(rig->host.context);
    return true;
}

void rig_tell_reloaded(struct rig *rig, const struct problem *failure)
{
    for (size_t i = 0; i < rig->taps.count; i++)
        if (rig->taps.items[i]->reloaded)
            rig->taps.items[i]->reloaded(rig->taps.items[i]->context, rig->now, failure);
}

void rig_forget_bus(struct rig *rig, const struct bus *bus)
{
    for (size_t i = 0; i < rig->shaft_count; i++)
        follower_forget_bus(rig->shafts[i], bus);
    sends_stop_all(rig, bus);
    last_frames_forget(rig->last_frames, bus);
    rig->generation++;
    rig_tell_change(rig);
}

bool rig_rank_has_passed(const struct rig *rig, uint32_t rank)
{
    return rig->running_rank >= rank;
}

nanos rig_now(const struct rig *rig)
{
    return rig->now;
}

nanos rig_deadline(const struct rig *rig)
{
    const struct timer *first = schedule_first(rig->schedule);
    return first && !rig->has_quit ? later(first->time, rig->now) : NEVER;
}

nanos rig_advance(struct rig *rig, nanos now)
{
    if (now > rig->now) {
        rig->now = now;
        rig->loopback.at_once = 0;
    }
    return rig->now;
}

/* Serves the timers up to `end`. Those that are due at `end` itself must have a rank below `rank`. */
static void run(struct rig *rig, nanos end, uint32_t rank)
{
    end = later(end, rig->now);
    while (!rig->has_quit) {
        struct timer *timer = schedule_first(rig->schedule);
        if (!timer || timer->time > end || (timer->time == end && timer->rank >= rank)) {
            rig_advance(rig, end);
            return;
        }
        nanos now = rig_advance(rig, timer->time);
        schedule_cancel(rig->schedule, timer);
        rig->running_rank = timer->rank;
        timer->callback(timer->context, now);
        if (rig->loopback.count)
            rig_deliver_loopback(rig);
        rig->running_rank = UINT32_MAX;
    }
}

void rig_run(struct rig *rig, nanos now)
{
    run(rig, now, UINT32_MAX);
}

void rig_run_commands(struct rig *rig, nanos now)
{
    run(rig, now, RANK_NODE);
}

static void note_hold_up(struct hold_ups *held, nanos from, nanos until)
{
    if (from > held->until) {
        held->sum_before += held->until - held->from;
        held->from = from;
    }
    held->until = until;
}

void rig_run_live(struct rig *rig, nanos now)
{
    rig->is_live = true;
    nanos deadline = rig_deadline(rig);
    /* A timer that was set for the present instant says nothing about how late the host wakes. */
    if (deadline > rig->now && deadline <= now)
        histogram_add(&rig->lateness, now - deadline);
    if (deadline <= now - HOLD_UP_MIN)
        note_hold_up(&rig->hold_ups, deadline, now);
    if (deadline > now - RIG_CATCH_UP) {
        rig_run(rig, now);
        return;
    }
    uint64_t missed = rig->missed_periods;
    rig->stalled_until = now;
    rig_run(rig, now);
    rig->stalled_until = 0;
    if (rig->missed_periods > missed && throttle_pass(&rig->stall_warnings, now, 3, 60 * SECOND))
        report(&rig->reporter, SEVERITY_WARNING,
               "this process was held up for %.3f s; %llu cyclic frames were left out, and the rest go on in "
               "phase",
               (double)(now - deadline) / SECOND, (unsigned long long)(rig->missed_periods - missed));
}

struct lateness rig_lateness(const struct rig *rig)
{
    return (struct lateness){
        .samples = rig->lateness.total,
        .median = histogram_percentile(&rig->lateness, 50),
        .p99 = histogram_percentile(&rig->lateness, 99),
        .worst = rig->lateness.longest,
        .missed_periods = rig->missed_periods,
    };
}

void rig_quit(struct rig *rig, int status)
{
    if (!rig->has_quit)
        rig->status = status;
    rig->has_quit = true;
}

bool rig_has_quit(const struct rig *rig, int *status)
{
    if (status && rig->has_quit)
        *status = rig->status;
    return rig->has_quit;
}

void taps_add(struct taps *taps, const struct tap *tap)
{
    *ARRAY_APPEND(taps->items, taps->count) = tap;
}

void taps_remove(struct taps *taps, const struct tap *tap)
{
    ARRAY_REMOVE(taps->items, taps->count, tap);
}

void rig_add_tap(struct rig *rig, const struct tap *tap)
{
    taps_add(&rig->taps, tap);
    if (tap->activity)
        taps_add(&rig->activity_taps, tap);
}

void rig_remove_tap(struct rig *rig, const struct tap *tap)
{
    taps_remove(&rig->taps, tap);
    taps_remove(&rig->activity_taps, tap);
}

void rig_tell_change(const struct rig *rig)
{
    for (size_t i = 0; i < rig->taps.count; i++)
        if (rig->taps.items[i]->change)
            rig->taps.items[i]->change(rig->taps.items[i]->context, rig->now);
}

void device_list_add(struct device_list *nodes, struct device *device)
{
    struct device **place = ARRAY_APPEND(nodes->devices, nodes->count);
    for (; place > nodes->devices && place[-1]->timer.rank > device->timer.rank; place--)
        place[0] = place[-1];
    *place = device;
}

void device_list_remove(struct device_list *nodes, const struct device *device)
{
    ARRAY_REMOVE(nodes->devices, nodes->count, device);
}

size_t rig_bus_count(const struct rig *rig)
{
    return rig->bus_count;
}

struct bus *rig_bus(const struct rig *rig, size_t number)
{
    assert(number < rig->bus_count);
    return rig->buses[number];
}

size_t rig_shaft_count(const struct rig *rig)
{
    return rig->shaft_count;
}

struct rig_shaft *rig_shaft(const struct rig *rig, size_t number)
{
    assert(number < rig->shaft_count);
    return rig->shafts[number];
}

size_t rig_device_count(const struct rig *rig)
{
    return rig->nodes.count;
}

struct device *rig_device(const struct rig *rig, size_t number)
{
    assert(number < rig->nodes.count);
    return rig->nodes.devices[number];
}

uint64_t rig_generation(const struct rig *rig)
{
    return rig->generation;
}
