#include "links/socketcan/tx_queue.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/send_order.h"

/* In a full queue, a frame gives way only to one of a later kind. */
enum tx_kind {
    KIND_FOREIGN,
    KIND_CYCLIC,
    KIND_PAIR_REST, /* the half of an SRDO whose other half has left */
    KIND_ANSWER,
    KIND_EMCY,
    KIND_BOOT_UP,
};

struct tx_entry {
    uint32_t key; /* entries are sorted by it, and by age where it is equal */
    enum tx_kind kind;
    enum traffic traffic;
    const void *sender;
    uint64_t due; /* the queue's `departed` at which it has waited long enough */
    bool follows; /* it has had to wait for an older frame of its sender */
    uint8_t count;
    struct frame frames[2];
};

struct tx_queue {
    uint64_t *dropped;
    uint64_t departed;
    bool offline;
    struct tx_frame previous;
    bool previous_dropped;
    size_t count;
    struct tx_entry entries[TX_QUEUE_CAPACITY];
};

struct tx_queue *tx_queue_new(uint64_t *dropped)
{
    struct tx_queue *queue = xcalloc(1, sizeof *queue);
    queue->dropped = dropped;
    return queue;
}

void tx_queue_free(struct tx_queue *queue)
{
    free(queue);
}

bool tx_queue_is_empty(const struct tx_queue *queue)
{
    return !queue->count;
}

static enum tx_kind service_kind(const struct frame *frame)
{
    uint32_t function = frame->id & ~(uint32_t)NODE_ID_MAX;
    if (send_order_is_boot_up(frame, TRAFFIC_SERVICE))
        return KIND_BOOT_UP;
    return function == COB_HEARTBEAT || function == COB_SDO_REPLY || frame->id == COB_LSS_REPLY ? KIND_ANSWER
                                                                                                : KIND_EMCY;
}

static enum tx_kind kind_of(const struct tx_frame *outgoing)
{
    switch (outgoing->traffic) {
    case TRAFFIC_FOREIGN:
        return KIND_FOREIGN;
    case TRAFFIC_SERVICE:
        return service_kind(&outgoing->frame);
    case TRAFFIC_PAIR_SECOND:
        return KIND_PAIR_REST;
    case TRAFFIC_CYCLIC:
    case TRAFFIC_PAIR_FIRST:
        break;
    }
    return KIND_CYCLIC;
}

static void cut(struct tx_queue *queue, size_t place, size_t count)
{
    assert(place + count <= queue->count);
    queue->count -= count;
    memmove(&queue->entries[place], &queue->entries[place + count],
            (queue->count - place) * sizeof(struct tx_entry));
}

static void drop(struct tx_queue *queue, size_t place)
{
    *queue->dropped += queue->entries[place].count;
    cut(queue, place, 1);
}

/* What a node sampled before its boot-up is stale, and a fresh sample must not take a place ahead of it. */
static void drop_before_boot_up(struct tx_queue *queue, const void *sender)
{
    for (size_t i = queue->count; i--;)
        if (queue->entries[i].sender == sender && (queue->offline || queue->entries[i].kind == KIND_CYCLIC))
            drop(queue, i);
}

static bool make_room(struct tx_queue *queue, enum tx_kind kind)
{
    if (queue->count < TX_QUEUE_CAPACITY)
        return true;
    size_t victim = queue->count;
    for (size_t i = queue->count; i--;) {
        if (queue->entries[i].kind < kind && queue->entries[i].kind != KIND_PAIR_REST) {
            kind = queue->entries[i].kind;
            victim = i;
        }
    }
    if (victim == queue->count)
        return false;
    drop(queue, victim);
    return true;
}

/* An entry takes the key of the last one that it must follow, if that is higher than its own. */
static void keep_senders_order(const struct tx_queue *queue, struct tx_entry *entry)
{
    for (size_t i = queue->count; i--;) {
        const struct tx_entry *older = &queue->entries[i];
        if (older->sender == entry->sender &&
            send_order_must_follow(older->frames, older->traffic, entry->frames, entry->traffic)) {
            entry->follows = true;
            if (entry->key < older->key)
                entry->key = older->key;
            return;
        }
    }
}

/* Moves the entry at `from` forward to where its key belongs. */
static void advance(struct tx_queue *queue, size_t from)
{
    struct tx_entry entry = queue->entries[from];
    size_t place = from;
    while (place && queue->entries[place - 1].key > entry.key)
        place--;
    memmove(&queue->entries[place + 1], &queue->entries[place], (from - place) * sizeof entry);
    queue->entries[place] = entry;
}

static bool insert(struct tx_queue *queue, const struct tx_frame *outgoing, enum tx_kind kind)
{
    if (!make_room(queue, kind))
        return false;
    struct tx_entry entry = {
        .kind = kind,
        .sender = outgoing->sender,
        .due = queue->departed + TX_QUEUE_WAIT_MAX,
        .traffic = outgoing->traffic,
        .count = 1,
        .frames = {outgoing->frame},
    };
    if (kind != KIND_PAIR_REST)
        entry.key = frame_arbitration_field(outgoing->frame.id);
    keep_senders_order(queue, &entry);
    queue->entries[queue->count] = entry;
    advance(queue, queue->count++);
    return true;
}

static struct tx_entry *find_cyclic(struct tx_queue *queue, const struct tx_frame *like)
{
    for (struct tx_entry *entry = queue->entries; entry < queue->entries + queue->count; entry++)
        if (entry->sender == like->sender && entry->kind == KIND_CYCLIC &&
            entry->frames[0].id == like->frame.id)
            return entry;
    return NULL;
}

static bool admit_cyclic(struct tx_queue *queue, const struct tx_frame *outgoing)
{
    struct tx_entry *stale = find_cyclic(queue, outgoing);
    if (!stale)
        return insert(queue, outgoing, KIND_CYCLIC);
    *queue->dropped += stale->count;
    stale->frames[0] = outgoing->frame;
    stale->count = 1;
    return true;
}

/* The second half of an SRDO is dropped with the first, waits with it, or goes next if that has left. */
static bool admit_second_half(struct tx_queue *queue, const struct tx_frame *outgoing)
{
    if (queue->previous.traffic != TRAFFIC_PAIR_FIRST || queue->previous.sender != outgoing->sender)
        return insert(queue, outgoing, KIND_PAIR_REST);
    if (queue->previous_dropped)
        return false;
    struct tx_entry *first = find_cyclic(queue, &queue->previous);
    if (!first)
        return insert(queue, outgoing, KIND_PAIR_REST);
    assert(first->count == 1);
    first->frames[first->count++] = outgoing->frame;
    return true;
}

static bool admit(struct tx_queue *queue, const struct tx_frame *outgoing)
{
    enum tx_kind kind = kind_of(outgoing);
    if (queue->offline && kind < KIND_EMCY)
        return false;
    if (kind == KIND_CYCLIC)
        return admit_cyclic(queue, outgoing);
    if (kind == KIND_PAIR_REST)
        return admit_second_half(queue, outgoing);
    if (kind == KIND_BOOT_UP)
        drop_before_boot_up(queue, outgoing->sender);
    return insert(queue, outgoing, kind);
}

void tx_queue_push(struct tx_queue *queue, const struct tx_frame *outgoing)
{
    queue->previous_dropped = !admit(queue, outgoing);
    queue->previous = *outgoing;
    *queue->dropped += queue->previous_dropped;
}

size_t tx_queue_peek(const struct tx_queue *queue, struct frame *frames, size_t limit)
{
    size_t count = 0;
    for (size_t i = 0; i < queue->count && count < limit; i++)
        for (size_t half = 0; half < queue->entries[i].count && count < limit; half++)
            frames[count++] = queue->entries[i].frames[half];
    return count;
}

/* On a bus that PDOs keep full, arbitration alone would never let an SDO reply or a boot-up out. */
static void advance_overdue(struct tx_queue *queue)
{
    for (size_t i = 0; i < queue->count; i++) {
        struct tx_entry *entry = &queue->entries[i];
        if (entry->key && entry->due <= queue->departed && (entry->kind != KIND_CYCLIC || entry->follows)) {
            entry->key = 0;
            advance(queue, i);
        }
    }
}

void tx_queue_pop(struct tx_queue *queue, size_t count)
{
    queue->departed += count;
    size_t whole = 0;
    while (count && queue->entries[whole].count <= count)
        count -= queue->entries[whole++].count;
    cut(queue, 0, whole);
    if (count) {
        struct tx_entry *pair = &queue->entries[0];
        *pair = (struct tx_entry){.kind = KIND_PAIR_REST,
                                  .traffic = TRAFFIC_PAIR_SECOND,
                                  .sender = pair->sender,
                                  .count = 1,
                                  .frames = {pair->frames[1]}};
    }
    advance_overdue(queue);
}

static bool boots_later(const struct tx_queue *queue, size_t place)
{
    for (size_t i = place + 1; i < queue->count; i++)
        if (queue->entries[i].kind == KIND_BOOT_UP &&
            queue->entries[i].sender == queue->entries[place].sender)
            return true;
    return false;
}

void tx_queue_set_offline(struct tx_queue *queue, bool offline)
{
    if (offline && !queue->offline)
        for (size_t i = queue->count; i--;)
            if (queue->entries[i].kind < KIND_EMCY || boots_later(queue, i))
                drop(queue, i);
    queue->offline = offline;
}
