/*
 * Each sender has a list of its frames in the order of their arrival. Those that no earlier frame of the
 * sender holds back are contenders, and stand also in one list that is sorted as arbitration would.
 */
#include "rig/wire_queue.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/send_order.h"

enum {
    BUCKET_BITS = 9,
};

struct wire_entry {
    struct wire_frame waiting;
    struct wire_sender *sender;
    struct wire_entry *newer; /* of the same sender; or the next unused entry */
    uint64_t priority;        /* the arbitration field, and then the sender's rank */
    struct wire_entry *ahead; /* these two are NULL unless it is a contender */
    struct wire_entry *behind;
};

struct wire_sender {
    const void *key; /* the device or the source */
    bool is_node;
    struct wire_entry *oldest;
    struct wire_entry *newest;
    size_t count;
    struct wire_sender *next; /* in its bucket */
};

struct wire_queue {
    struct wire_entry contenders; /* the head of a ring */
    struct wire_entry *finger;    /* where the last contender went in; the next mostly belongs beside it */
    struct wire_entry *unused;
    size_t outside_count;
    struct wire_sender *buckets[1 << BUCKET_BITS];
};

struct wire_queue *wire_queue_new(void)
{
    struct wire_queue *queue = xcalloc(1, sizeof *queue);
    queue->finger = queue->contenders.ahead = queue->contenders.behind = &queue->contenders;
    return queue;
}

static size_t bucket_of(const void *key)
{
    return (size_t)((uintptr_t)key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - BUCKET_BITS));
}

static struct wire_sender *find_sender(const struct wire_queue *queue, const void *key)
{
    struct wire_sender *sender = queue->buckets[bucket_of(key)];
    while (sender && sender->key != key)
        sender = sender->next;
    return sender;
}

static void link_sender(struct wire_queue *queue, struct wire_sender *sender)
{
    sender->next = queue->buckets[bucket_of(sender->key)];
    queue->buckets[bucket_of(sender->key)] = sender;
}

static void unlink_sender(struct wire_queue *queue, const struct wire_sender *sender)
{
    struct wire_sender **link = &queue->buckets[bucket_of(sender->key)];
    while (*link != sender)
        link = &(*link)->next;
    *link = sender->next;
}

static void add_contender(struct wire_queue *queue, struct wire_entry *entry)
{
    struct wire_entry *head = &queue->contenders;
    struct wire_entry *ahead = queue->finger;
    if (head->behind->priority > entry->priority)
        ahead = head;
    while (ahead != head && ahead->priority > entry->priority)
        ahead = ahead->ahead;
    while (ahead->behind != head && ahead->behind->priority <= entry->priority)
        ahead = ahead->behind;
    entry->ahead = ahead;
    entry->behind = ahead->behind;
    queue->finger = ahead->behind = entry->behind->ahead = entry;
}

/* The second frame of an SRDO waits for the first whatever their ids, or no fault could swap them. */
static bool is_held_back(const struct wire_entry *entry)
{
    const struct wire_frame *own = &entry->waiting;
    for (const struct wire_entry *older = entry->sender->oldest; older != entry; older = older->newer)
        if (send_order_must_follow(&older->waiting.frame, older->waiting.traffic, &own->frame,
                                   own->traffic) ||
            (older->newer == entry && older->waiting.traffic == TRAFFIC_PAIR_FIRST &&
             own->traffic == TRAFFIC_PAIR_SECOND))
            return true;
    return false;
}

static void admit(struct wire_queue *queue, struct wire_entry *entry)
{
    if (!entry->ahead && !is_held_back(entry))
        add_contender(queue, entry);
}

/* The frame takes the place of the last one that it would have to follow, if that is cyclic too. */
static bool replace_cyclic(const struct wire_sender *sender, const struct wire_frame *frame)
{
    struct wire_frame *last = NULL;
    for (struct wire_entry *entry = sender->oldest; entry; entry = entry->newer)
        if (send_order_must_follow(&entry->waiting.frame, entry->waiting.traffic, &frame->frame,
                                   frame->traffic))
            last = &entry->waiting;
    if (!last || last->traffic != TRAFFIC_CYCLIC)
        return false;
    last->frame = frame->frame;
    last->replaced += last->replaced < UINT32_MAX;
    return true;
}

enum wire_push wire_queue_push(struct wire_queue *queue, const struct wire_frame *frame)
{
    const void *key = frame->device ? frame->device : frame->source;
    struct wire_sender *sender = find_sender(queue, key);
    if (!frame->device && queue->outside_count == WIRE_OUTSIDE_MAX)
        return WIRE_FULL;
    if (!sender) {
        sender = xcalloc(1, sizeof *sender);
        *sender = (struct wire_sender){.key = key, .is_node = frame->device};
        link_sender(queue, sender);
    }
    if (frame->traffic == TRAFFIC_CYCLIC && replace_cyclic(sender, frame))
        return WIRE_REPLACED;
    if (sender->count == (sender->is_node ? WIRE_NODE_QUEUE_MAX : WIRE_CLIENT_QUEUE_MAX))
        return WIRE_FULL;

    struct wire_entry *entry = queue->unused ? queue->unused : xcalloc(1, sizeof *entry);
    queue->unused = entry->newer;
    /* One member at a time, since a compound literal would first clear the whole entry, which is slow. */
    entry->waiting = *frame;
    entry->sender = sender;
    entry->priority = (uint64_t)frame_arbitration_field(frame->frame.id) << 32 | frame->rank;
    entry->newer = entry->ahead = entry->behind = NULL;
    *(sender->oldest ? &sender->newest->newer : &sender->oldest) = entry;
    sender->newest = entry;
    sender->count++;
    queue->outside_count += !sender->is_node;
    admit(queue, entry);
    return queue->contenders.behind == entry ? WIRE_QUEUED_FIRST : WIRE_QUEUED;
}

static void remove_entry(struct wire_queue *queue, struct wire_entry *entry)
{
    if (entry->ahead) {
        entry->ahead->behind = entry->behind;
        entry->behind->ahead = entry->ahead;
    }
    if (queue->finger == entry)
        queue->finger = entry->ahead;
    struct wire_sender *sender = entry->sender;
    struct wire_entry *older = NULL;
    for (struct wire_entry *at = sender->oldest; at != entry; at = at->newer)
        older = at;
    *(older ? &older->newer : &sender->oldest) = entry->newer;
    if (sender->newest == entry)
        sender->newest = older;
    sender->count--;
    queue->outside_count -= !sender->is_node;
    entry->newer = queue->unused;
    queue->unused = entry;
}

static void free_sender(struct wire_queue *queue, struct wire_sender *sender)
{
    while (sender->oldest)
        remove_entry(queue, sender->oldest);
    unlink_sender(queue, sender);
    free(sender);
}

void wire_queue_free(struct wire_queue *queue)
{
    for (size_t i = 0; i < COUNT_OF(queue->buckets); i++)
        while (queue->buckets[i])
            free_sender(queue, queue->buckets[i]);
    for (struct wire_entry *entry; (entry = queue->unused);) {
        queue->unused = entry->newer;
        free(entry);
    }
    free(queue);
}

const struct wire_frame *wire_queue_next(const struct wire_frame *frame)
{
    const struct wire_entry *behind = ((const struct wire_entry *)frame)->behind;
    return behind->sender ? &behind->waiting : NULL;
}

const struct wire_frame *wire_queue_first(const struct wire_queue *queue)
{
    return wire_queue_next(&queue->contenders.waiting);
}

bool wire_frames_are_equal(const struct wire_frame *a, const struct wire_frame *b)
{
    return a->frame.id == b->frame.id && a->frame.length == b->frame.length &&
           (a->frame.id & FRAME_REMOTE || frame_has_same_data(&a->frame, &b->frame));
}

/* Removes a contender, and admits the frames of its sender that it held back. */
static void retire(struct wire_queue *queue, struct wire_entry *entry)
{
    struct wire_sender *sender = entry->sender;
    struct wire_entry *newer = entry->newer;
    remove_entry(queue, entry);
    for (; newer; newer = sender->is_node ? newer->newer : NULL)
        admit(queue, newer);
    if (!sender->is_node && !sender->count)
        free_sender(queue, sender);
}

void wire_queue_pop(struct wire_queue *queue)
{
    struct wire_entry *first = queue->contenders.behind;
    assert(first->sender);
    /*
     * Going backwards never meets a frame that has just been admitted, and so did not start with the first.
     */
    struct wire_entry *last = first;
    while (last->behind->sender && last->behind->waiting.frame.id == first->waiting.frame.id)
        last = last->behind;
    for (struct wire_entry *ahead; last != first; last = ahead) {
        ahead = last->ahead;
        if (wire_frames_are_equal(&last->waiting, &first->waiting))
            retire(queue, last);
    }
    retire(queue, first);
}

size_t wire_queue_length(const struct wire_queue *queue, const void *sender)
{
    const struct wire_sender *found = find_sender(queue, sender);
    return found ? found->count : 0;
}

void wire_queue_forget(struct wire_queue *queue, const void *sender)
{
    struct wire_sender *found = find_sender(queue, sender);
    if (found && found->is_node) {
        free_sender(queue, found);
    } else if (found) {
        /* Its address may soon be another sender's, so it gets a key that no other sender has. */
        unlink_sender(queue, found);
        found->key = found;
        link_sender(queue, found);
        for (struct wire_entry *entry = found->oldest; entry; entry = entry->newer)
            entry->waiting.source = NULL;
    }
}
