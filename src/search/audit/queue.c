#include "search/audit/queue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/random.h"
#include "rig/bus.h"
#include "script/instant.h"

enum {
    LISTED_MAX = 2048, /* in one list */
    TRANSFERS_MAX = 1024,
    CYCLIC_REPEATS = 2,    /* a frame that keeps coming during the start-up is an instant only so often */
    FIRST_FAULTS_MAX = 96, /* of pairs */
    FIRST_FAULTS_OF_A_ROW = 4,
    WEIGHT_OF_A_RETRY = 10,
    PAIR_NODES_MAX = 4, /* the second fault hits the first one's node, and a few others */
};

struct instant_list {
    struct audit_instant *items;
    size_t count;
    size_t key_count; /* items 1 to `key_count` are at the first frame of each kind */
};

/* What a fault can come after: the plain start, or a first fault. */
struct prefix {
    struct trial trial;
    struct instant_list start_up;
    struct trial_step *transfers; /* without their faults */
    size_t transfer_count;
};

struct fault_group_state {
    const struct prefix *prefix;
    const struct audit_fault *fault;
    size_t node;
    size_t count;
    size_t tried;
    uint64_t seed;
};

struct group_list {
    struct fault_group_state *items;
    size_t count;
};

struct trial_queue {
    const struct model *model;
    const struct audit_catalog *catalog;
    uint64_t seed;
    struct instant_list running;
    struct prefix *prefixes[1 + FIRST_FAULTS_MAX];
    size_t prefix_count;
    struct group_list groups[2]; /* single faults, and pairs */
    bool *is_dropped_from_pairs; /* for each fault of the catalog */
    bool is_family_dropped[AUDIT_FAMILIES];
};

static void make_pattern(const struct model *model, const struct record_frame *heard,
                         struct audit_instant *instant)
{
    struct strbuf text = {0};
    instant_add_pattern(rig_bus_count(model->rig) > 1 ? bus_name(rig_bus(model->rig, heard->bus)) : NULL,
                        &heard->frame, &text);
    snprintf(instant->frame, sizeof instant->frame, "%s", text.data);
    strbuf_free(&text);
}

/*
 * Names the instant just after a frame. Its number counts from `from`, or if setup lines may come first, from
 * the end of the last one that is over by then.
 */
static struct audit_instant instant_after(const struct model *model, const struct record *record,
                                          const struct record_frame *heard, nanos from, bool follows_setup)
{
    struct audit_instant instant = {.time = heard->time};
    instant.is_at_data = heard->sender == TIMELINE_FROM_NODE && heard->frame.id > COB_EMCY + BUS_NODES_MAX &&
                         heard->frame.id < COB_SDO_REQUEST;
    while (follows_setup && instant.setup_lines < model->scenario->setup_count &&
           model->setup_ends[instant.setup_lines] < heard->time)
        from = later(from, model->setup_ends[instant.setup_lines++]);
    make_pattern(model, heard, &instant);
    for (const struct record_frame *other = heard + 1; other-- > record->frames && other->time > from;) {
        struct audit_instant named;
        if (other->frame.id != heard->frame.id)
            continue;
        make_pattern(model, other, &named);
        instant.number += strcmp(named.frame, instant.frame) == 0;
    }
    return instant;
}

static size_t count_alike(const struct instant_list *list, const struct audit_instant *instant)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += !list->items[i].is_before && strcmp(list->items[i].frame, instant->frame) == 0;
    return count;
}

static void put_keys_first(struct instant_list *list, bool is_start_up)
{
    for (size_t i = 1; i < list->count; i++) {
        struct audit_instant instant = list->items[i];
        if (instant.number > 1 || (is_start_up && instant.is_before))
            continue;
        size_t place = 1 + list->key_count++;
        memmove(&list->items[place + 1], &list->items[place], (i - place) * sizeof instant);
        list->items[place] = instant;
    }
}

/* Lists the start of the span, and the instants just before and just after each of its frames. */
static struct instant_list list_instants(const struct model *model, const struct record *record,
                                         struct time_span span, bool is_start_up, bool follows_setup)
{
    struct instant_list list = {0};
    ARRAY_APPEND(list.items, list.count)->time = span.from;
    nanos last = span.from;
    bool was_listed = false;
    for (size_t i = 0; i < record->frame_count && list.count + 2 <= LISTED_MAX; i++) {
        const struct record_frame *heard = &record->frames[i];
        if (heard->time <= span.from || heard->time > span.to)
            continue;
        struct audit_instant instant = instant_after(model, record, heard, span.from, follows_setup);
        bool is_cyclic = record_id_is_for_data(heard->frame.id) || heard->traffic == TRAFFIC_CYCLIC ||
                         heard->frame.id == COB_SYNC || heard->frame.id & FRAME_REMOTE;
        bool is_new = count_alike(&list, &instant) < (is_cyclic ? CYCLIC_REPEATS : 4 * CYCLIC_REPEATS);
        /* A cyclic frame that follows a new one is listed too, since it marks the master's next cycle. */
        if (!is_start_up || is_new || was_listed || heard->time == span.to) {
            *ARRAY_APPEND(list.items, list.count) = instant;
            instant.is_before = true;
            if (model->has_program && heard->time > last)
                *ARRAY_APPEND(list.items, list.count) = instant;
        }
        was_listed = is_new && !is_cyclic;
        last = heard->time;
    }
    put_keys_first(&list, is_start_up);
    return list;
}

/* Counts the transfers from `first` up to `end` that are for the target's object. */
static size_t count_transfers(const struct transfer *first, const struct transfer *end,
                              const struct fault_target *target)
{
    size_t count = 0;
    for (const struct transfer *transfer = first; transfer < end; transfer++)
        count += transfer->node == target->node && transfer->index == target->index &&
                 transfer->sub == target->sub;
    return count;
}

/* Returns the last frame of the node's transfer before this one, or NULL. */
static const struct record_frame *previous_frame(const struct transfer *first,
                                                 const struct transfer *transfer)
{
    for (const struct transfer *previous = transfer; previous != first;)
        if ((--previous)->node == transfer->node)
            return previous->reply && previous->reply < transfer->request ? previous->reply
                                                                          : previous->request;
    return NULL;
}

/* A fault on an object needs an instant only if an earlier transfer of that object must not get the fault. */
static void add_transfer(const struct model *model, const struct record *record, const struct transfer *first,
                         const struct transfer *transfer, nanos from, struct prefix *prefix)
{
    struct trial_step step = {.target = {transfer->node, transfer->index, .sub = transfer->sub}};
    size_t repeats = count_transfers(first, transfer, &step.target);
    /* A first fault on a transfer must have acted before the second one takes its place. */
    bool follows_fault = prefix->trial.count && prefix->trial.steps[0].fault->phase == PHASE_TRANSFER;
    if (repeats > 2 * CYCLIC_REPEATS ||
        (follows_fault && !count_transfers(first, transfer, &prefix->trial.steps[0].target)))
        return;
    const struct record_frame *previous = previous_frame(first, transfer);
    if (previous && (repeats || follows_fault))
        step.instant = instant_after(model, record, previous, from, !prefix->trial.count);
    step.instant.time = transfer->request->time;
    step.target.time = transfer->reply ? transfer->reply->time - transfer->request->time : NEVER;
    *ARRAY_APPEND(prefix->transfers, prefix->transfer_count) = step;
}

static void list_transfers(const struct model *model, const struct record *record, struct time_span span,
                           struct prefix *prefix)
{
    size_t count;
    size_t first = 0;
    struct transfer *transfers = model_list_transfers(model, record, &count);
    while (first < count && transfers[first].request->time <= span.from)
        first++;
    for (size_t i = first;
         i < count && transfers[i].request->time <= span.to && prefix->transfer_count < TRANSFERS_MAX; i++)
        if (!model_is_polled(&model->nodes[transfers[i].node], transfers[i].index, transfers[i].sub))
            add_transfer(model, record, &transfers[first], &transfers[i], span.from, prefix);
    free(transfers);
}

/* Adding 50 ms to a reply is harmless only if the node is otherwise quick. */
static bool suits(const struct fault_group_state *group, const struct trial_step *transfer)
{
    return transfer->target.node == group->node &&
           (!(group->fault->traits & IS_HARMLESS) || transfer->target.time < 10 * MILLISECOND);
}

static size_t count_instants(const struct trial_queue *queue, const struct fault_group_state *group)
{
    const struct prefix *prefix = group->prefix;
    size_t count = 0;
    switch (group->fault->phase) {
    case PHASE_FIRST:
    case PHASE_LONG_RUN:
        return 1;
    case PHASE_START_UP:
        return prefix->start_up.count;
    case PHASE_RUNNING:
        return queue->running.count;
    case PHASE_UPTIME:
        return queue->running.count + prefix->start_up.count;
    case PHASE_TRANSFER:
        for (size_t i = 0; i < prefix->transfer_count; i++)
            count += suits(group, &prefix->transfers[i]);
    }
    return count;
}

static struct trial_step step_at(const struct trial_queue *queue, const struct fault_group_state *group,
                                 size_t place)
{
    const struct prefix *prefix = group->prefix;
    struct trial_step step = {.target.node = group->node};
    enum audit_phase phase = group->fault->phase;
    for (size_t i = 0; phase == PHASE_TRANSFER && i < prefix->transfer_count; i++)
        if (suits(group, &prefix->transfers[i]) && place-- == 0)
            step = prefix->transfers[i];
    if (phase == PHASE_RUNNING || (phase == PHASE_UPTIME && place < queue->running.count))
        step.instant = queue->running.items[place];
    else if (phase == PHASE_START_UP || phase == PHASE_UPTIME)
        step.instant = prefix->start_up.items[place - (phase == PHASE_UPTIME ? queue->running.count : 0)];
    step.fault = group->fault;
    step.target.time = step.instant.time;
    return step;
}

static bool is_possible(const struct trial_queue *queue, const struct fault_group_state *group)
{
    struct trial_step step = step_at(queue, group, 0);
    struct strbuf lines = {0};
    bool good = audit_fault_expand(queue->model, group->fault->lines, &step.target, &lines) &&
                model_accepts(queue->model, strbuf_text(&lines));
    strbuf_free(&lines);
    return good;
}

static bool may_follow(const struct trial_queue *queue, const struct prefix *prefix,
                       const struct audit_fault *fault, size_t node)
{
    if (!prefix->trial.count)
        return !node || !(fault->traits & IS_GLOBAL);
    size_t count = queue->model->node_count;
    return fault->traits & ENDS_PAIR &&
           (node + count - prefix->trial.steps[0].target.node) % count < PAIR_NODES_MAX;
}

static void add_groups(struct trial_queue *queue, const struct prefix *prefix)
{
    struct group_list *list = &queue->groups[prefix->trial.count];
    for (size_t i = 0; i < queue->catalog->count; i++)
        for (size_t node = 0; node < queue->model->node_count; node++) {
            struct fault_group_state group = {prefix, &queue->catalog->faults[i], .node = node};
            if (!may_follow(queue, prefix, group.fault, node))
                continue;
            group.count = count_instants(queue, &group);
            group.seed = random_mix(queue->seed + random_mix(2 * list->count + prefix->trial.count));
            if (group.count && is_possible(queue, &group))
                *ARRAY_APPEND(list->items, list->count) = group;
        }
}

static void add_prefix(struct trial_queue *queue, const struct trial *trial, const struct record *record,
                       struct time_span start_up)
{
    struct prefix *prefix = queue->prefixes[queue->prefix_count++] = xcalloc(1, sizeof *prefix);
    prefix->trial = *trial;
    if (start_up.from < start_up.to) {
        prefix->start_up = list_instants(queue->model, record, start_up, true, !trial->count);
        list_transfers(queue->model, record, start_up, prefix);
    }
    add_groups(queue, prefix);
}

struct trial_queue *queue_new(const struct model *model, const struct audit_catalog *catalog,
                              const struct record *reference, uint64_t seed)
{
    struct trial_queue *queue = xcalloc(1, sizeof *queue);
    *queue = (struct trial_queue){model, catalog, .seed = seed};
    queue->is_dropped_from_pairs = xcalloc(catalog->count, sizeof *queue->is_dropped_from_pairs);
    nanos end = earlier(model->steady + model->longest_cycle, reference->running[0].to);
    queue->running = list_instants(model, reference, (struct time_span){model->steady, end}, false, false);
    add_prefix(queue, &(struct trial){0}, reference, (struct time_span){0, later(model->start, 1)});
    return queue;
}

void queue_free(struct trial_queue *queue)
{
    if (!queue)
        return;
    for (size_t i = 0; i < queue->prefix_count; i++) {
        free(queue->prefixes[i]->start_up.items);
        free(queue->prefixes[i]->transfers);
        free(queue->prefixes[i]);
    }
    free(queue->groups[0].items);
    free(queue->groups[1].items);
    free(queue->running.items);
    free(queue->is_dropped_from_pairs);
    free(queue);
}

static bool is_dropped(const struct trial_queue *queue, const struct fault_group_state *group)
{
    const struct trial *first = &group->prefix->trial;
    return queue->is_family_dropped[group->fault->family] ||
           (first->count && (queue->is_dropped_from_pairs[group->fault - queue->catalog->faults] ||
                             queue->is_family_dropped[first->steps[0].fault->family]));
}

static size_t common_divisor(size_t a, size_t b)
{
    return b ? common_divisor(b, a % b) : a;
}

/* Steps of about 0.62 of a list spread any number of turns evenly over it. */
static size_t spread(size_t turn, size_t count, uint64_t seed)
{
    if (count < 2)
        return 0;
    size_t stride = count * 62 / 100 + 1;
    while (common_divisor(stride, count) != 1)
        stride++;
    return (size_t)((seed % count + turn * stride) % count);
}

/* The simplest instant comes first, then the first frame of each kind. So a rare frame is tried early too. */
static size_t place_of_turn(const struct trial_queue *queue, const struct fault_group_state *group)
{
    enum audit_phase phase = group->fault->phase;
    size_t keys = phase == PHASE_RUNNING || phase == PHASE_UPTIME ? queue->running.key_count
                  : phase == PHASE_START_UP                       ? group->prefix->start_up.key_count
                                                                  : 0;
    if (!group->tried)
        return 0;
    if (group->tried <= keys)
        return 1 + spread(group->tried, keys, group->seed);
    return 1 + keys + spread(group->tried, group->count - 1 - keys, group->seed);
}

/* A clock jump is most likely to show a bug just after data has come, so that instant is tried first. */
static size_t place_of_jump(const struct trial_queue *queue, const struct fault_group_state *group,
                            size_t place)
{
    const struct audit_fault *fault = group->fault;
    if (fault->phase != PHASE_UPTIME && (fault->phase != PHASE_RUNNING || fault->cause != CAUSE_WALL_CLOCK))
        return place;
    for (size_t i = 0; i < queue->running.count; i++)
        if (queue->running.items[i].is_at_data && !queue->running.items[i].is_before)
            return place == i ? 0 : place ? place : i;
    return place;
}

/* The lowest value is tried next. A second fault matters more in a repeated start-up than in the cycle. */
static double turn_of(const struct fault_group_state *group)
{
    bool is_pair = group->prefix->trial.count;
    double weight = group->fault->weight;
    /* Prefer a first fault that makes the master try again, since few other runs reach that code. */
    if (is_pair && group->prefix->trial.steps[0].fault->weight < WEIGHT_OF_A_RETRY)
        weight /= 4;
    if (is_pair && group->fault->phase == PHASE_RUNNING)
        return group->tried ? 3 * (double)group->tried / weight : 0.1 / weight;
    return ((double)group->tried + (is_pair ? 0.25 : 0.05)) / weight;
}

bool queue_next(struct trial_queue *queue, bool wants_pair, struct trial *trial)
{
    const struct group_list *list = &queue->groups[wants_pair];
    struct fault_group_state *best = NULL;
    for (struct fault_group_state *group = list->items; group < list->items + list->count; group++)
        if (group->tried < group->count && !is_dropped(queue, group) &&
            (!best || turn_of(group) < turn_of(best)))
            best = group;
    if (!best)
        return false;
    *trial = best->prefix->trial;
    trial->steps[trial->count++] =
        step_at(queue, best, place_of_jump(queue, best, place_of_turn(queue, best)));
    trial->waits_for_restart = !wants_pair && !best->tried;
    best->tried++;
    return true;
}

void queue_offer_first_fault(struct trial_queue *queue, const struct trial *trial,
                             const struct record *record)
{
    const struct trial_step *step = &trial->steps[0];
    const struct timeline_entry *done = record_find_mark(record, "@done 0");
    if (!(step->fault->traits & OPENS_PAIR) || queue->prefix_count > FIRST_FAULTS_MAX || !done)
        return;
    bool is_start_up = step->fault->phase == PHASE_START_UP || step->fault->phase == PHASE_TRANSFER;
    size_t taken = 0;
    for (size_t i = 1; i < queue->prefix_count; i++)
        taken += queue->prefixes[i]->trial.steps[0].fault == step->fault;
    nanos start = record->running[record->running_count - 1].from;
    /* If the fault has not delayed the start, the master has probably run no new code. */
    bool has_delayed = start > queue->model->start;
    if (taken >= (is_start_up && step->fault->weight >= WEIGHT_OF_A_RETRY ? FIRST_FAULTS_OF_A_ROW
                  : is_start_up                                           ? 2
                                                                          : 1) ||
        (step->fault->phase == PHASE_START_UP && !has_delayed && taken))
        return;
    bool has_new_start_up =
        step->fault->phase == PHASE_TRANSFER || (step->fault->phase != PHASE_RUNNING && has_delayed);
    add_prefix(queue, trial, record, (struct time_span){done->time, has_new_start_up ? start : 0});
}

void queue_drop_from_pairs(struct trial_queue *queue, const struct audit_fault *fault)
{
    queue->is_dropped_from_pairs[fault - queue->catalog->faults] = true;
}

void queue_drop_family(struct trial_queue *queue, enum audit_family family)
{
    queue->is_family_dropped[family] = true;
}

struct queue_progress queue_progress(const struct trial_queue *queue, bool of_pairs)
{
    const struct group_list *list = &queue->groups[of_pairs];
    struct queue_progress progress = {0};
    for (const struct fault_group_state *group = list->items; group < list->items + list->count; group++) {
        progress.tried += group->tried;
        progress.total += is_dropped(queue, group) ? group->tried : group->count;
        progress.untried_groups += !group->tried && !is_dropped(queue, group);
    }
    return progress;
}
