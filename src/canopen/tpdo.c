#include "canopen/tpdo.h"

#include "base/alloc.h"
#include "base/random.h"
#include "canopen/node_state.h"

/* How often a device looks for a change. */
#define POLL_TIME MILLISECOND

void tpdo_init(struct node *node)
{
    for (const struct object *object = dictionary_next(node->dictionary, INDEX_TPDO - 1);
         object && object->index < INDEX_TPDO_MAPPING;
         object = dictionary_next(node->dictionary, object->index)) {
        struct tpdo *tpdo = ARRAY_APPEND(node->tpdos, node->tpdo_count);
        tpdo->pdo.index = object->index;
        tpdo->timer = values_find_integer(node, object->index, PDO_EVENT_TIMER);
        if (object->index == INDEX_TPDO) {
            tpdo->repeat_counter = node->roles[ROLE_TPDO1_REPEAT];
            if (node->roles[ROLE_TPDO1_TIMER])
                tpdo->timer = node->roles[ROLE_TPDO1_TIMER];
        } else if (object->index == INDEX_TPDO + 1) {
            tpdo->repeat_counter = node->roles[ROLE_TPDO2_REPEAT];
        }
    }
    tpdo_reset(node);
}

static bool is_event_driven(const struct tpdo *tpdo)
{
    return tpdo->pdo.type >= TRANSMIT_MANUFACTURER_EVENT;
}

/* Returns the number of frames that a change of the TPDO's data starts. */
static uint8_t frames_for_change(const struct node *node, const struct tpdo *tpdo)
{
    if (!pdo_is_live(node, &tpdo->pdo) || !is_event_driven(tpdo))
        return 0;
    if (tpdo->repeat_counter)
        return tpdo->pdo.period ? 0 : (uint8_t)values_u32(node, tpdo->repeat_counter);
    return node->traits->pdo_on_change && (tpdo->pdo.type == TRANSMIT_PROFILE_EVENT || !tpdo->pdo.period);
}

static void arm(struct node *node, struct tpdo *tpdo)
{
    if (!pdo_is_live(node, &tpdo->pdo) || !is_event_driven(tpdo) || !tpdo->pdo.period)
        tpdo->timer_at = NEVER;
    else if (tpdo->timer_at == NEVER)
        tpdo->timer_at = after(node->now, tpdo->pdo.period);

    bool watched = tpdo->watches;
    tpdo->watches = frames_for_change(node, tpdo) > 0;
    if (tpdo->watches == watched)
        return;
    tpdo->poll_at = tpdo->watches ? node->now : NEVER;
    tpdo->repeats = 0;
    /* By CiA 301 the first value is sent. With a repeat counter, only a change is. */
    tpdo->has_sample = tpdo->watches && tpdo->repeat_counter;
    if (tpdo->has_sample)
        tpdo->sample = mapping_pack(node, &tpdo->pdo.mapping);
}

static void load(const struct node *node, struct tpdo *tpdo)
{
    pdo_load(node, &tpdo->pdo);
    tpdo->pdo.period = values_u32(node, tpdo->timer) * MILLISECOND;
    tpdo->inhibit_time = (uint16_t)values_u32_at(node, tpdo->pdo.index, PDO_INHIBIT_TIME) * INHIBIT_STEP;
    tpdo->sync_start = (uint8_t)values_u32_at(node, tpdo->pdo.index, PDO_SYNC_START);
}

static void restart_sync_count(struct tpdo *tpdo)
{
    tpdo->syncs = 0;
    tpdo->awaits_sync_start = tpdo->sync_start != 0;
    /* A TPDO that its repeat counter has paused resumes only after a reset or a change. */
    if (!tpdo->repeat_counter)
        tpdo->has_sample = false;
}

void tpdo_reset(struct node *node)
{
    for (size_t i = 0; i < node->tpdo_count; i++) {
        struct tpdo *tpdo = &node->tpdos[i];
        load(node, tpdo);
        tpdo->timer_at = NEVER;
        tpdo->poll_at = NEVER;
        tpdo->watches = false;
        tpdo->has_sample = false;
    }
    tpdo_restart(node);
}

void tpdo_restart(struct node *node)
{
    for (size_t i = 0; i < node->tpdo_count; i++) {
        node->tpdos[i].inhibited_until = 0;
        restart_sync_count(&node->tpdos[i]);
        arm(node, &node->tpdos[i]);
    }
}

static void warn_of_inhibit_time(struct node *node, const struct tpdo *tpdo)
{
    const struct pdo *pdo = &tpdo->pdo;
    if (is_event_driven(tpdo) && pdo->period && tpdo->inhibit_time > pdo->period)
        node_remark(node, SEVERITY_WARNING,
                    "the inhibit time of TPDO%u (%04Xh:3) is %g ms, and overrides its event timer of %g ms; "
                    "shorten it while the PDO is invalid",
                    pdo->index - INDEX_TPDO + 1U, pdo->index, (double)tpdo->inhibit_time / MILLISECOND,
                    (double)pdo->period / MILLISECOND);
}

void tpdo_written(struct node *node, const struct entry *entry)
{
    for (size_t i = 0; i < node->tpdo_count; i++) {
        struct tpdo *tpdo = &node->tpdos[i];
        bool timer = tpdo->timer && tpdo->timer->slot == entry->slot;
        bool repeat = tpdo->repeat_counter && tpdo->repeat_counter->slot == entry->slot;
        if (!timer && !repeat && !pdo_is_described_by(&tpdo->pdo, entry))
            continue;
        struct pdo before = tpdo->pdo;
        load(node, tpdo);
        if (timer)
            warn_of_inhibit_time(node, tpdo);
        if (timer && node->traits->pdo_timer_restarts)
            tpdo->timer_at = NEVER;
        if (before.type != tpdo->pdo.type || before.cob_id != tpdo->pdo.cob_id)
            restart_sync_count(tpdo);
        if (repeat)
            tpdo->repeats = 0;
        arm(node, tpdo);
    }
    tpdo_notice_change(node);
}

static bool is_dropped(struct node *node)
{
    struct node_fault *fault = faults_find(node, FAULT_PDO_DROP, 0);
    if (!fault || fault->share <= 0 || random_fraction(random_next(&node->random_state)) >= fault->share)
        return false;
    faults_count(node, fault);
    return true;
}

static inline void send_data(struct node *node, const struct tpdo *tpdo, uint64_t data, uint8_t length)
{
    struct frame frame = {.id = cob_frame_id(tpdo->pdo.cob_id), .length = length};
    le_put(frame.data, FRAME_BYTES, data);
    node_send(node, &frame, TRAFFIC_CYCLIC);
}

/* This and has_event() are rare. They are "noinline" so that an ordinary PDO does not pay for them. */
__attribute__((noinline)) static void transmit_with_hooks(struct node *node, const struct tpdo *tpdo,
                                                          uint64_t data)
{
    for (size_t i = 0; node->application->sent && i < tpdo->pdo.mapping.count; i++)
        if (tpdo->pdo.mapping.fields[i].entry)
            node->application->sent(node->application_context, tpdo->pdo.mapping.fields[i].entry, node->now);
    if (is_dropped(node))
        return;
    const struct node_fault *resized = faults_use(node, FAULT_PDO_LENGTH);
    uint8_t length = resized ? (uint8_t)resized->amount : tpdo->pdo.mapping.length;
    send_data(node, tpdo, length < FRAME_BYTES ? data & ((UINT64_C(1) << 8 * length) - 1) : data, length);
}

static inline void transmit(struct node *node, const struct tpdo *tpdo, uint64_t data)
{
    if (node->faults || node->application->sent)
        transmit_with_hooks(node, tpdo, data);
    else
        send_data(node, tpdo, data, tpdo->pdo.mapping.length);
}

/*
 * Returns whether the application has counted an event, or a field has changed whose events it does not
 * count.
 */
__attribute__((noinline)) static bool has_event(const struct node *node, struct tpdo *tpdo,
                                                uint64_t changed_bits)
{
    uint32_t sum = 0;
    bool changed = false;
    for (size_t i = 0; i < tpdo->pdo.mapping.count; i++) {
        const struct mapping_field *field = &tpdo->pdo.mapping.fields[i];
        uint32_t count;
        if (field->entry && node->application->count_events(node->application_context, field->entry, &count))
            sum += count;
        else
            changed |= (changed_bits >> field->offset & field->mask) != 0;
    }
    changed |= sum != tpdo->events;
    tpdo->events = sum;
    return changed;
}

/* Takes a new sample, and returns whether it differs from the last one. */
static inline bool resample(struct node *node, struct tpdo *tpdo)
{
    uint64_t data = mapping_pack(node, &tpdo->pdo.mapping);
    bool changed =
        node->application->count_events ? has_event(node, tpdo, data ^ tpdo->sample) : data != tpdo->sample;
    changed |= !tpdo->has_sample;
    tpdo->sample = data;
    tpdo->has_sample = true;
    return changed;
}

static nanos next_change(const struct node *node, const struct tpdo *tpdo)
{
    nanos change = NEVER;
    for (size_t i = 0; node->application->next_change_of && i < tpdo->pdo.mapping.count; i++) {
        const struct entry *entry = tpdo->pdo.mapping.fields[i].entry;
        if (entry && entry->application_role)
            change = earlier(change,
                             node->application->next_change_of(node->application_context, entry, node->now));
    }
    return later(change, after(node->now, POLL_TIME));
}

/* A change starts the count of equal frames again, even one that no SYNC sees. */
static void watch_between_syncs(struct node *node, struct tpdo *tpdo)
{
    if (tpdo->repeats && resample(node, tpdo))
        tpdo->repeats = 0;
    tpdo->poll_at = tpdo->repeats ? next_change(node, tpdo) : NEVER;
}

static void run_events(struct node *node, struct tpdo *tpdo)
{
    nanos now = node->now;
    bool expired = tpdo->timer_at <= now;
    if (resample(node, tpdo) && tpdo->watches)
        tpdo->repeats = frames_for_change(node, tpdo);
    if (expired || tpdo->repeats) {
        transmit(node, tpdo, tpdo->sample);
        tpdo->inhibited_until =
            after(now, tpdo->watches ? later(tpdo->inhibit_time, POLL_TIME) : tpdo->inhibit_time);
        /* The event timer counts from the last frame, which is on time unless it was held back. */
        if (tpdo->timer_at != NEVER)
            tpdo->timer_at = after(now, tpdo->pdo.period);
        if (tpdo->repeats)
            tpdo->repeats--;
    }
    tpdo->poll_at = !tpdo->watches ? NEVER : tpdo->repeats ? after(now, POLL_TIME) : next_change(node, tpdo);
}

void tpdo_run(struct node *node)
{
    for (size_t i = 0; i < node->tpdo_count; i++) {
        struct tpdo *tpdo = &node->tpdos[i];
        if (tpdo_deadline(tpdo) > node->now)
            continue;
        if (tpdo->watches || tpdo->timer_at != NEVER)
            run_events(node, tpdo);
        else
            watch_between_syncs(node, tpdo);
    }
}

uint64_t tpdo_skip(struct node *node, nanos now)
{
    uint64_t missed = 0;
    for (size_t i = 0; i < node->tpdo_count; i++) {
        missed += node_skip_periods(&node->tpdos[i].timer_at, node->tpdos[i].pdo.period, now);
        node->tpdos[i].poll_at = later(node->tpdos[i].poll_at, now);
    }
    return missed;
}

void tpdo_notice_change(struct node *node)
{
    for (size_t i = 0; i < node->tpdo_count; i++)
        if (node->tpdos[i].watches || node->tpdos[i].repeats)
            node->tpdos[i].poll_at = earlier(node->tpdos[i].poll_at, node->now);
}

static bool is_sync_turn(struct tpdo *tpdo, uint8_t counter)
{
    if (tpdo->awaits_sync_start && counter) {
        tpdo->awaits_sync_start = counter != tpdo->sync_start;
        return !tpdo->awaits_sync_start;
    }
    if (++tpdo->syncs < tpdo->pdo.type)
        return false;
    tpdo->syncs = 0;
    return true;
}

static void sync_cyclic(struct node *node, struct tpdo *tpdo)
{
    if (resample(node, tpdo))
        tpdo->repeats = 0;
    uint32_t most = values_u32(node, tpdo->repeat_counter);
    if (most && tpdo->repeats >= most)
        return;
    if (most) {
        tpdo->repeats++;
        tpdo->poll_at = next_change(node, tpdo);
    }
    transmit(node, tpdo, tpdo->sample);
}

void tpdo_sync(struct node *node, uint8_t counter)
{
    for (size_t i = 0; i < node->tpdo_count; i++) {
        struct tpdo *tpdo = &node->tpdos[i];
        uint8_t type = tpdo->pdo.type;
        if (type > TRANSMIT_SYNC_RTR || !pdo_is_live(node, &tpdo->pdo))
            continue;
        if (type == TRANSMIT_SYNC_RTR)
            resample(node, tpdo);
        else if (type == TRANSMIT_ACYCLIC && resample(node, tpdo))
            transmit(node, tpdo, tpdo->sample);
        else if (type != TRANSMIT_ACYCLIC && type <= TRANSMIT_LAST_SYNC && is_sync_turn(tpdo, counter))
            sync_cyclic(node, tpdo);
    }
}

static void answer_rtr(struct node *node, struct tpdo *tpdo)
{
    const struct pdo *pdo = &tpdo->pdo;
    unsigned number = pdo->index - INDEX_TPDO + 1U;
    if (pdo->cob_id & (COB_INVALID | COB_NO_RTR))
        node_refuse(node, "an RTR for TPDO%u is ignored while bit %d of %04Xh:1 is set", number,
                    pdo->cob_id & COB_INVALID ? 31 : 30, pdo->index);
    else if (node->state != NMT_OPERATIONAL)
        node_refuse(node, "an RTR for TPDO%u is answered only in Operational; node %u is %s", number,
                    node->id, nmt_state_name(node->state));
    else if (node->traits->rtr_needs_rtr_type && pdo->type != TRANSMIT_RTR && pdo->type != TRANSMIT_SYNC_RTR)
        node_refuse(node, "an RTR for TPDO%u is answered only while %04Xh:2 is FDh", number, pdo->index);
    else if (!pdo->mapping.length)
        node_refuse(node, "an RTR for TPDO%u is ignored: nothing is mapped", number);
    else if (pdo->type == TRANSMIT_SYNC_RTR && node->traits->rtr_samples_at_sync && tpdo->has_sample)
        transmit(node, tpdo, tpdo->sample);
    else
        transmit(node, tpdo, mapping_pack(node, &pdo->mapping));
}

void tpdo_receive_rtr(struct node *node, const struct frame *frame)
{
    for (size_t i = 0; i < node->tpdo_count; i++)
        if (frame->id == (cob_frame_id(node->tpdos[i].pdo.cob_id) | FRAME_REMOTE))
            answer_rtr(node, &node->tpdos[i]);
}
