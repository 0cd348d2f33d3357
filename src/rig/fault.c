/* Sets and clears a device's faults: its profile's errors, its class's faults, and those that all devices
 * have. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "rig/device_state.h"
#include "rig/fault_table.h"
#include "rig/rig_shaft_state.h"

enum fault_owner {
    OWNER_PROFILE,
    OWNER_CLASS,
    OWNER_NODE,
};

struct fault {
    struct fault_info info;
    enum fault_owner owner;
    size_t row; /* in the profile's errors, the class's faults or enum common_fault */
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

/* Gives row `row` of the three tables, one after the other. Returns false if this device lacks that fault. */
static bool read_row(const struct profile *profile, size_t row, struct fault *fault)
{
    const struct device_class *device_class = profile->device_class;
    if (row < profile->error_count) {
        const struct device_error *error = &profile->errors[row];
        *fault = (struct fault){{error->name, FAULTS_DEVICE, .effect = error->meaning}, OWNER_PROFILE, row};
        return error->cause == CAUSE_FAULT || error->cause >= CAUSE_ACK_ERROR;
    }
    row -= profile->error_count;
    if (row < device_class->fault_count) {
        *fault = (struct fault){device_class->faults[row], OWNER_CLASS, row};
        return true;
    }
    row -= device_class->fault_count;
    *fault = (struct fault){*fault_table_info((enum common_fault)row), OWNER_NODE, row};
    return fault->info.group != FAULTS_SAFETY || dictionary_object(profile->dictionary, INDEX_SRDO);
}

void device_list_faults(struct device *device)
{
    const struct profile *profile = device->profile;
    size_t rows = profile->error_count + profile->device_class->fault_count + COMMON_FAULTS;
    struct fault fault;
    for (enum fault_group group = 0; group < FAULT_GROUPS; group++)
        for (size_t row = 0; row < rows; row++)
            if (read_row(profile, row, &fault) && fault.info.group == group)
                *ARRAY_APPEND(device->known_faults, device->known_fault_count) = fault;
}

size_t device_fault_count(const struct device *device)
{
    return device->known_fault_count;
}

struct fault_info device_fault_info(const struct device *device, size_t number)
{
    return device->known_faults[number].info;
}

bool device_find_fault(const struct device *device, const char *name, size_t *number, struct problem *problem)
{
    const struct fault *faults = device->known_faults;
    size_t count = device->known_fault_count;
    for (*number = 0; *number < count; ++*number)
        if (strcasecmp(faults[*number].info.name, name) == 0)
            return true;
    struct spelling spelling = {.word = name};
    struct strbuf names = {0};
    for (size_t i = 0; i < count; i++) {
        spelling_offer(&spelling, faults[i].info.name);
        strbuf_addf(&names, "%s%s", i ? ", " : "", faults[i].info.name);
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
    struct fault_info info = fault.info;
    *amount = real_of(0);
    if (argument && !info.example)
        return problem_set(problem,
                           "the fault %s takes no argument, but \"%.80s\" follows it; a time needs \"for\"",
                           info.name, argument);
    if (!argument && info.example)
        return problem_set(problem, "the fault %s needs an argument, as in \"fault %s %s\"", info.name,
                           info.name, info.example);
    return !argument || fault_table_parse_argument(info.argument, argument,
                                                   shaft_lead(device->shaft->kinematics), amount, problem);
}

bool device_check_fault(const struct device *device, size_t number, const char *argument,
                        struct problem *problem)
{
    struct real amount;
    return parse_argument(device, device->known_faults[number], argument, &amount, problem);
}

bool device_fault_code_needs_warning(const struct device *device, size_t number, const char *argument)
{
    struct fault fault = device->known_faults[number];
    if (!argument || argument[strspn(argument, "0123456789")])
        return false;
    return (fault.info.argument == FAULT_TAKES_EMCY_CODE && strlen(argument) == 4) ||
           (fault.info.argument == FAULT_TAKES_ABORT_CODE && strlen(argument) == 7);
}

static void update_node(struct device *device)
{
    bool set[COMMON_FAULTS] = {false};
    struct real amounts[COMMON_FAULTS] = {{0}};
    for (const struct active_fault *active = device->faults; active; active = active->next) {
        if (active->fault.owner == OWNER_NODE) {
            set[active->fault.row] = true;
            amounts[active->fault.row] = active->amount;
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
    return fault->info.group == FAULTS_MECHANICAL;
}

_Static_assert(CAUSE_COUNT - CAUSE_ACK_ERROR == WIRE_ERROR_KINDS, "the last causes must be the wire errors");

/* Passes a change on to the node or the instance. Update the device's list first. */
static void apply(const struct active_fault *active, bool on)
{
    struct device *device = active->device;
    const struct fault *fault = &active->fault;
    nanos now = device->rig->now;
    if (fault->owner == OWNER_PROFILE) {
        enum cause cause = device->profile->errors[fault->row].cause;
        if (on && cause >= CAUSE_ACK_ERROR)
            node_count_wire_error(device->node, (enum wire_error)(cause - CAUSE_ACK_ERROR));
        instance_inject_error(&device->instance, now, fault->row, on);
    } else if (fault->owner == OWNER_CLASS) {
        device->profile->device_class->set_fault(device->instance.state, now, fault->row, on, active->amount);
        instance_moved(&device->instance, now);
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
                                  .fault = device->known_faults[number],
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
    if (fault->owner == OWNER_NODE && (fault->row == FAULT_MUTE || fault->row == FAULT_BUS_OFF))
        return fault->row == FAULT_BUS_OFF;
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
