/* Sets and clears a device's faults: its profile's own errors, and those that all devices have. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "rig/device_state.h"
#include "rig/fault_table.h"
#include "rig/rig_shaft_state.h"

/* One of the profile's errors, or else a common fault. */
struct fault {
    const struct device_error *error;
    enum common_fault common;
};

struct active_fault {
    struct device *device;
    size_t number;
    struct fault fault;
    char *argument;
    struct real amount;
    struct timer expiry;
    struct active_fault *next;
};

static bool has_common_fault(const struct profile *profile, enum common_fault fault)
{
    enum fault_group group = fault_table_info(fault)->group;
    return (group != FAULTS_MECHANICAL || profile->family != FAMILY_NONE) &&
           (group != FAULTS_SAFETY || dictionary_object(profile->dictionary, INDEX_SRDO));
}

/* Fills in the faults that this device can have, and returns their number. */
static size_t list_faults(const struct device *device,
                          struct fault faults[PROFILE_ERRORS_MAX + COMMON_FAULTS])
{
    const struct profile *profile = device->profile;
    size_t count = 0;
    for (size_t i = 0; i < profile->error_count; i++)
        if (profile->errors[i].cause == CAUSE_FAULT || profile->errors[i].cause >= CAUSE_ACK_ERROR)
            faults[count++] = (struct fault){.error = &profile->errors[i]};
    for (enum common_fault fault = 0; fault < COMMON_FAULTS; fault++)
        if (has_common_fault(profile, fault))
            faults[count++] = (struct fault){.common = fault};
    return count;
}

static struct fault fault_at(const struct device *device, size_t number)
{
    struct fault faults[PROFILE_ERRORS_MAX + COMMON_FAULTS];
    return number < list_faults(device, faults) ? faults[number] : (struct fault){0};
}

static struct fault_info info_of(struct fault fault)
{
    return fault.error ? (struct fault_info){fault.error->name, FAULTS_DEVICE, NULL, fault.error->meaning}
                       : *fault_table_info(fault.common);
}

size_t device_fault_count(const struct device *device)
{
    struct fault faults[PROFILE_ERRORS_MAX + COMMON_FAULTS];
    return list_faults(device, faults);
}

struct fault_info device_fault_info(const struct device *device, size_t number)
{
    return info_of(fault_at(device, number));
}

bool device_find_fault(const struct device *device, const char *name, size_t *number, struct problem *problem)
{
    struct fault faults[PROFILE_ERRORS_MAX + COMMON_FAULTS];
    size_t count = list_faults(device, faults);
    for (*number = 0; *number < count; ++*number)
        if (strcasecmp(info_of(faults[*number]).name, name) == 0)
            return true;
    struct spelling spelling = {.word = name};
    struct strbuf names = {0};
    for (size_t i = 0; i < count; i++) {
        spelling_offer(&spelling, info_of(faults[i]).name);
        strbuf_addf(&names, "%s%s", i ? ", " : "", info_of(faults[i]).name);
    }
    char *hint = spelling.nearest ? xasprintf("; did you mean \"%s\"?", spelling.nearest) : xstrdup(".");
    problem_set(problem, "node %s (%s) has no fault \"%.80s\"%s It has: %s", device_name(device),
                device->profile->name, name, hint, strbuf_text(&names));
    free(hint);
    strbuf_free(&names);
    return false;
}

static bool parse_argument(const struct device *device, struct fault fault, const char *argument,
                           struct real *amount, struct problem *problem)
{
    struct fault_info info = info_of(fault);
    *amount = real_of(0);
    if (argument && !info.example)
        return problem_set(problem,
                           "the fault %s takes no argument, but \"%.80s\" follows it; a time needs \"for\"",
                           info.name, argument);
    if (!argument && info.example)
        return problem_set(problem, "the fault %s needs an argument, as in \"fault %s %s\"", info.name,
                           info.name, info.example);
    return !argument || fault_table_parse_argument(fault.common, argument,
                                                   shaft_lead(device->shaft->kinematics), amount, problem);
}

bool device_check_fault(const struct device *device, size_t number, const char *argument,
                        struct problem *problem)
{
    struct real amount;
    return parse_argument(device, fault_at(device, number), argument, &amount, problem);
}

bool device_fault_code_needs_warning(const struct device *device, size_t number, const char *argument)
{
    struct fault fault = fault_at(device, number);
    if (fault.error || !argument || argument[strspn(argument, "0123456789")])
        return false;
    return (fault.common == FAULT_EMCY && strlen(argument) == 4) ||
           (fault.common == FAULT_SDO_ABORT && strlen(argument) == 7);
}

static void update_node(struct device *device)
{
    bool set[COMMON_FAULTS] = {false};
    struct real amounts[COMMON_FAULTS] = {{0}};
    for (const struct active_fault *active = device->faults; active; active = active->next) {
        if (!active->fault.error) {
            set[active->fault.common] = true;
            amounts[active->fault.common] = active->amount;
        }
    }
    struct node_faults faults = {
        .error_passive = set[FAULT_ERROR_PASSIVE],
        .bus_off = set[FAULT_BUS_OFF],
        .store_fail = set[FAULT_STORE_FAIL],
        .mute = set[FAULT_MUTE],
        .no_heartbeat = set[FAULT_NO_HEARTBEAT],
        .bad_toggle = set[FAULT_BAD_TOGGLE],
        .sdo_drop = set[FAULT_SDO_DROP],
        .sdo_abort = (abort_code)real_round(amounts[FAULT_SDO_ABORT]),
        .sdo_delay = real_round(amounts[FAULT_SDO_DELAY]),
        .pdo_drop = real_to_double(amounts[FAULT_PDO_DROP]),
        .pdo_resized = set[FAULT_PDO_LENGTH],
        .pdo_length = (uint8_t)real_round(amounts[FAULT_PDO_LENGTH]),
        .emcy = (uint16_t)real_round(amounts[FAULT_EMCY]),
        .srdo_mismatch = set[FAULT_SRDO_MISMATCH],
        .srdo_missing = set[FAULT_SRDO_MISSING],
        .srdo_order = set[FAULT_SRDO_ORDER],
        .srdo_late = real_round(amounts[FAULT_SRDO_LATE]),
    };
    node_set_faults(device->node, device->rig->now, &faults);
}

static bool is_mechanical(const struct fault *fault)
{
    return info_of(*fault).group == FAULTS_MECHANICAL;
}

#define IS_IN_ORDER(name) (FAULT_##name - FAULT_FREEZE == COUPLING_##name)
_Static_assert(IS_IN_ORDER(FREEZE) && IS_IN_ORDER(JUMP) && IS_IN_ORDER(SLIP) && IS_IN_ORDER(NOISE) &&
                   IS_IN_ORDER(BACKLASH),
               "the mechanical faults must be in the order of enum coupling_fault");
_Static_assert(CAUSE_COUNT - CAUSE_ACK_ERROR == WIRE_ERROR_KINDS, "the last causes must be the wire errors");

/* Passes a change on to the node, the encoder or the coupling. Update the device's list first. */
static void apply(const struct active_fault *active, bool on)
{
    struct device *device = active->device;
    const struct fault *fault = &active->fault;
    nanos now = device->rig->now;
    if (fault->error) {
        if (on && fault->error->cause >= CAUSE_ACK_ERROR)
            node_count_wire_error(device->node, (enum wire_error)(fault->error->cause - CAUSE_ACK_ERROR));
        encoder_set_fault(device->encoder, now, (size_t)(fault->error - device->profile->errors), on);
    } else if (is_mechanical(fault)) {
        enum coupling_fault mechanical = (enum coupling_fault)(fault->common - FAULT_FREEZE);
        if (on)
            coupling_set_fault(device->coupling, now, mechanical, active->amount);
        else
            coupling_clear_fault(device->coupling, now, mechanical);
        encoder_moved(device->encoder, now);
    } else {
        update_node(device);
    }
}

/* Returns the link that points to the active fault with this number, or the list's last link. */
static struct active_fault **find_active(struct device *device, size_t number)
{
    struct active_fault **link = &device->faults;
    while (*link && (*link)->number != number)
        link = &(*link)->next;
    return link;
}

static void release(struct active_fault *active)
{
    schedule_set(active->device->rig->schedule, &active->expiry, NEVER);
    free(active->argument);
    free(active);
}

static void on_expiry(void *context, nanos now)
{
    const struct active_fault *active = context;
    device_clear_fault(active->device, now, active->number);
}

void device_set_fault(struct device *device, nanos now, size_t number, const char *argument, nanos duration)
{
    now = rig_advance(device->rig, now);
    struct active_fault **link = find_active(device, number);
    if (!*link) {
        *link = xcalloc(1, sizeof **link);
        **link =
            (struct active_fault){.device = device,
                                  .number = number,
                                  .fault = fault_at(device, number),
                                  .expiry = {.callback = on_expiry, .context = *link, .rank = RANK_FAULT}};
    }
    struct active_fault *active = *link;
    struct problem problem;
    bool is_valid = parse_argument(device, active->fault, argument, &active->amount, &problem);
    assert(is_valid);
    (void)is_valid;
    free(active->argument);
    active->argument = xstrdup(argument ? argument : "");
    schedule_set(device->rig->schedule, &active->expiry, after(now, duration));
    apply(active, true);
    device_finish_call(device);
}

static void remove_active(struct active_fault **link)
{
    struct active_fault *active = *link;
    *link = active->next;
    apply(active, false);
    release(active);
}

void device_clear_fault(struct device *device, nanos now, size_t number)
{
    rig_advance(device->rig, now);
    struct active_fault **link = find_active(device, number);
    if (*link)
        remove_active(link);
    device_finish_call(device);
}

/* Mute and bus-off go first, or the master would not hear the others end. Mechanical faults go last. */
static int clearing_order(const struct fault *fault)
{
    if (!fault->error && (fault->common == FAULT_MUTE || fault->common == FAULT_BUS_OFF))
        return fault->common == FAULT_BUS_OFF;
    return 2 + is_mechanical(fault);
}

/* Returns the link to the next of `numbers` to clear, or NULL. Equals go in the order they were set. */
static struct active_fault **next_to_clear(struct device *device, uint64_t numbers)
{
    _Static_assert(PROFILE_ERRORS_MAX + COMMON_FAULTS <= 64, "each fault needs a bit");
    struct active_fault **first = NULL;
    for (struct active_fault **link = &device->faults; *link; link = &(*link)->next)
        if (numbers >> (*link)->number & 1 &&
            (!first || clearing_order(&(*link)->fault) < clearing_order(&(*first)->fault)))
            first = link;
    return first;
}

void device_clear_faults(struct device *device, nanos now, uint64_t numbers)
{
    rig_advance(device->rig, now);
    for (struct active_fault **link; (link = next_to_clear(device, numbers));) {
        bool was_mechanical = is_mechanical(&(*link)->fault);
        remove_active(link);
        /* The limits must not see a position that is only partly put right. */
        if (!was_mechanical || !next_to_clear(device, numbers))
            device_finish_call(device);
    }
}

const char *device_fault_argument(const struct device *device, size_t number)
{
    for (const struct active_fault *active = device->faults; active; active = active->next)
        if (active->number == number)
            return active->argument;
    return NULL;
}

void device_free_faults(struct device *device)
{
    while (device->faults) {
        struct active_fault *active = device->faults;
        device->faults = active->next;
        release(active);
    }
}
