/* Sets and clears a device's faults. fault_table.c says which faults it can have. */
#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/device_state.h"
#include "rig/fault_event.h"
#include "rig/rig_state.h"

struct active_fault {
    struct device *device;
    const struct fault *fault;
    struct fault_key key;
    uint64_t serial;
    struct strbuf argument; /* as struct fault_listing has it */
    struct real amount;
    struct node_fault in_node; /* for OWNER_NODE */
    struct timer expiry;
    struct active_fault *next;
};

_Static_assert(CAUSE_COUNT - CAUSE_ACK_ERROR == WIRE_ERROR_KINDS, "the last causes must be the wire errors");

static void tell_taps(const struct active_fault *active, enum fault_phase phase)
{
    rig_tell_fault(active->device->rig,
                   &(struct fault_event){phase, active->device, .name = active->fault->info.name,
                                         .argument = active->argument.data});
}

/* Passes a change on to the node or the instance. */
static void apply(struct active_fault *active, bool on)
{
    struct device *device = active->device;
    const struct fault *fault = active->fault;
    nanos now = device->rig->now;
    tell_taps(active, on ? FAULT_BEGINS : FAULT_ENDS);
    if (fault->owner == OWNER_PROFILE) {
        enum cause cause = device->profile->errors[fault->row].cause;
        if (on && cause >= CAUSE_ACK_ERROR)
            node_count_wire_error(device->node, (enum wire_error)(cause - CAUSE_ACK_ERROR));
        instance_inject_error(&device->instance, now, fault->row, on);
    } else if (fault->owner == OWNER_CLASS) {
        device->profile->device_class->set_fault(device->instance.state, now, fault->row, on, active->amount);
        instance_moved(&device->instance, now);
    } else {
        (on ? node_set_fault : node_remove_fault)(device->node, now, &active->in_node);
    }
}

static struct real amount_of(const struct device *device, const struct fault_request *request)
{
    struct real amount;
    struct problem problem;
    bool is_valid = fault_table_parse_argument(device, request->number, request->argument, &amount, &problem);
    assert(is_valid);
    (void)is_valid;
    return amount;
}

struct fault_key device_fault_key(const struct device *device, const struct fault_request *request)
{
    bool names_part = device->fault_table->faults[request->number].range && request->argument;
    return (struct fault_key){request->number, names_part
                                                   ? (uint32_t)real_round(amount_of(device, request)) + 1
                                                   : request->options.address};
}

static void on_expiry(void *context, nanos now)
{
    const struct active_fault *active = context;
    struct fault_key key = active->key;
    device_clear_faults(active->device, now, &key, 1);
}

/* For the taps, a fault that is set again ends first. */
static struct active_fault *find_or_add(struct device *device, struct fault_key key)
{
    struct active_fault **link = &device->faults;
    while (*link && ((*link)->key.number == key.number ? (*link)->key.part < key.part
                                                       : (*link)->key.number < key.number))
        link = &(*link)->next;
    if (*link && (*link)->key.number == key.number && (*link)->key.part == key.part) {
        tell_taps(*link, FAULT_ENDS);
        return *link;
    }
    struct active_fault *active = xcalloc(1, sizeof *active);
    *active = (struct active_fault){
        .device = device,
        .fault = &device->fault_table->faults[key.number],
        .key = key,
        .serial = device->faults_set++,
        .expiry = {.callback = on_expiry, .context = active, .rank = RANK_FAULT},
        .next = *link,
    };
    return *link = active;
}

static void format_argument(const struct fault_request *request, struct strbuf *out)
{
    const struct fault_options *options = &request->options;
    strbuf_clear(out);
    strbuf_add(out, request->argument ? request->argument : "");
    if (options->address)
        strbuf_addf(out, "%son %04X:%X", out->length ? " " : "", options->address >> 8,
                    options->address & 0xFF);
    for (size_t i = 0; options->has_data && i < EMCY_DATA_BYTES; i++)
        strbuf_addf(out, "%s%02X", i ? "" : " data ", options->data[i]);
    if (options->period)
        strbuf_addf(out, " every %.9gms", (double)options->period / MILLISECOND);
}

void device_set_fault(struct device *device, nanos now, const struct fault_request *request)
{
    now = rig_advance(device->rig, now);
    struct active_fault *active = find_or_add(device, device_fault_key(device, request));
    active->amount = amount_of(device, request);
    format_argument(request, &active->argument);
    if (active->fault->owner == OWNER_NODE)
        active->in_node = (struct node_fault){
            .kind = (enum node_fault_kind)active->fault->row,
            .amount = real_round(active->amount),
            .share = real_to_double(active->amount),
            .options = request->options,
            .next = active->in_node.next,
        };
    schedule_set(device->rig->schedule, &active->expiry, after(now, request->duration));
    apply(active, true);
    device_finish_call(device);
}

void device_fault_spent(void *context, const struct node_fault *fault, nanos end)
{
    const struct device *device = context;
    for (struct active_fault *active = device->faults; active; active = active->next)
        if (&active->in_node == fault && (active->expiry.place == TIMER_IDLE || end < active->expiry.time))
            schedule_set(device->rig->schedule, &active->expiry, end);
}

static void release(struct active_fault *active)
{
    schedule_set(active->device->rig->schedule, &active->expiry, NEVER);
    strbuf_free(&active->argument);
    free(active);
}

static bool is_mechanical(const struct active_fault *active)
{
    return active->fault->info.group == FAULTS_MECHANICAL;
}

/* Mute and bus-off end first, so that the master hears the other faults end. Mechanical faults end last. */
static int clearing_order(const struct active_fault *active)
{
    const struct fault *fault = active->fault;
    if (fault->owner == OWNER_NODE && (fault->row == FAULT_MUTE || fault->row == FAULT_BUS_OFF))
        return fault->row == FAULT_BUS_OFF;
    return 2 + is_mechanical(active);
}

/* Equals go in the order in which they were set. */
static bool clears_before(const struct active_fault *a, const struct active_fault *b)
{
    return clearing_order(a) == clearing_order(b) ? a->serial < b->serial
                                                  : clearing_order(a) < clearing_order(b);
}

static bool is_among(struct fault_key key, const struct fault_key *keys, size_t count)
{
    for (size_t i = 0; keys && i < count; i++)
        if (keys[i].number == key.number && (keys[i].part == key.part || keys[i].part == FAULT_EVERY_PART))
            return true;
    return !keys;
}

/* Returns the link to the next fault to clear, or NULL. */
static struct active_fault **next_to_clear(struct device *device, const struct fault_key *keys, size_t count)
{
    struct active_fault **first = NULL;
    for (struct active_fault **link = &device->faults; *link; link = &(*link)->next)
        if (is_among((*link)->key, keys, count) && (!first || clears_before(*link, *first)))
            first = link;
    return first;
}

void device_clear_faults(struct device *device, nanos now, const struct fault_key *keys, size_t count)
{
    rig_advance(device->rig, now);
    for (struct active_fault **link; (link = next_to_clear(device, keys, count));) {
        struct active_fault *active = *link;
        bool was_mechanical = is_mechanical(active);
        *link = active->next;
        apply(active, false);
        release(active);
        /* The limits must not see a position that is only partly corrected. */
        if (!was_mechanical || !next_to_clear(device, keys, count))
            device_finish_call(device);
    }
}

bool device_fault_is_unused(const struct device *device, struct fault_key key)
{
    for (const struct active_fault *active = device->faults; active; active = active->next) {
        const struct node_fault *fault = &active->in_node;
        if (is_among(active->key, &key, 1))
            return (fault->options.times || fault->options.address) && !fault->has_acted;
    }
    return false;
}

bool device_active_fault(const struct device *device, size_t position, struct fault_listing *listing)
{
    const struct active_fault *active = device->faults;
    for (; active && position; position--)
        active = active->next;
    if (active)
        *listing = (struct fault_listing){active->fault->info.name, strbuf_text(&active->argument)};
    return active;
}

void device_free_faults(struct device *device)
{
    while (device->faults) {
        struct active_fault *active = device->faults;
        device->faults = active->next;
        tell_taps(active, FAULT_ENDS);
        release(active);
    }
}
