#include "rig/program_faults.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/fault_event.h"
#include "rig/rig_state.h"

const char *const program_fault_names[] = {"stall", "no-ack", "bus-off", "link-down", NULL};

struct fault_state {
    struct rig *rig;
    enum program_fault fault;
    bool is_active;
    struct timer end;
};

struct program_faults {
    enum program_mode mode;
    enum program_state state;
    struct fault_state states[PROGRAM_FAULT_COUNT];
    nanos next_uptime;
    bool may_sleep;
    unsigned signs;
    const struct program_listener **listeners;
    size_t listener_count;
};

static void on_end(void *context, nanos now)
{
    const struct fault_state *state = context;
    program_end_fault(state->rig, now, state->fault);
}

struct program_faults *program_faults_new(struct rig *rig)
{
    struct program_faults *faults = xcalloc(1, sizeof *faults);
    faults->next_uptime = NEVER;
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++) {
        struct fault_state *state = &faults->states[fault];
        *state = (struct fault_state){
            .rig = rig, .fault = fault, .end = {.callback = on_end, .context = state, .rank = RANK_FAULT}};
    }
    return faults;
}

void program_faults_free(struct program_faults *faults)
{
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        schedule_set(faults->states[fault].rig->schedule, &faults->states[fault].end, NEVER);
    free(faults->listeners);
    free(faults);
}

void program_set_mode(struct rig *rig, enum program_mode mode)
{
    rig->program->mode = mode;
}

enum program_mode program_mode(const struct rig *rig)
{
    return rig->program->mode;
}

void program_set_state(struct rig *rig, enum program_state state)
{
    rig->program->state = state;
    rig_tell_change(rig);
}

enum program_state program_state(const struct rig *rig)
{
    return rig->program->state;
}

void program_add_listener(struct rig *rig, const struct program_listener *listener)
{
    *ARRAY_APPEND(rig->program->listeners, rig->program->listener_count) = listener;
}

void program_remove_listener(struct rig *rig, const struct program_listener *listener)
{
    ARRAY_REMOVE(rig->program->listeners, rig->program->listener_count, listener);
}

static void set_fault(struct rig *rig, nanos now, enum program_fault fault, bool is_active, nanos end)
{
    struct program_faults *faults = rig->program;
    struct fault_state *state = &faults->states[fault];
    schedule_set(rig->schedule, &state->end, end);
    if (state->is_active == is_active)
        return;
    state->is_active = is_active;
    rig_tell_fault(rig, &(struct fault_event){is_active ? FAULT_BEGINS : FAULT_ENDS,
                                              .name = program_fault_names[fault]});
    for (size_t i = 0; i < faults->listener_count; i++)
        if (faults->listeners[i]->fault)
            faults->listeners[i]->fault(faults->listeners[i]->context, now, fault, is_active);
}

void program_begin_fault(struct rig *rig, nanos now, enum program_fault fault, nanos duration)
{
    now = rig_advance(rig, now);
    set_fault(rig, now, fault, true, after(now, duration));
}

void program_end_fault(struct rig *rig, nanos now, enum program_fault fault)
{
    set_fault(rig, rig_advance(rig, now), fault, false, NEVER);
}

bool program_has_fault(const struct rig *rig, enum program_fault fault)
{
    return rig->program->states[fault].is_active;
}

bool program_is_cut_off(const struct rig *rig)
{
    return program_has_fault(rig, PROGRAM_NO_ACK) || program_has_fault(rig, PROGRAM_BUS_OFF) ||
           program_has_fault(rig, PROGRAM_LINK_DOWN);
}

void program_step_clock(struct rig *rig, nanos now, nanos step)
{
    const struct program_faults *faults = rig->program;
    now = rig_advance(rig, now);
    char amount[32];
    snprintf(amount, sizeof amount, "%+.9gs", (double)step / SECOND);
    rig_tell_fault(rig, &(struct fault_event){FAULT_BEGINS, .name = "clock step", .argument = amount});
    rig_tell_fault(rig, &(struct fault_event){FAULT_ENDS, .name = "clock step", .argument = amount});
    for (size_t i = 0; i < faults->listener_count; i++)
        if (faults->listeners[i]->clock_step)
            faults->listeners[i]->clock_step(faults->listeners[i]->context, now, step);
}

void program_set_next_uptime(struct rig *rig, nanos uptime)
{
    rig->program->next_uptime = uptime;
}

nanos program_next_uptime(const struct rig *rig)
{
    return rig->program->next_uptime;
}

void program_let_sleep(struct rig *rig)
{
    rig->program->may_sleep = true;
}

bool program_may_sleep(const struct rig *rig)
{
    return rig->program->may_sleep;
}

void program_note_sign(struct rig *rig, enum master_sign sign)
{
    rig->program->signs |= sign;
}

unsigned program_signs(const struct rig *rig)
{
    return rig->program->signs;
}

void program_faults_reset(struct rig *rig, nanos now)
{
    struct program_faults *faults = rig->program;
    now = rig_advance(rig, now);
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        program_end_fault(rig, now, fault);
    for (size_t i = 0; i < faults->listener_count; i++)
        if (faults->listeners[i]->reset)
            faults->listeners[i]->reset(faults->listeners[i]->context, now, faults->next_uptime);
    faults->next_uptime = NEVER;
    faults->may_sleep = false;
    faults->signs = 0;
    faults->state = PROGRAM_STATE_RUNNING;
}
