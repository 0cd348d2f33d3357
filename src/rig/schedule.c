/*
 * Timers that come in order, as those of many nodes with one period do, wait in a queue at constant cost. So
 * does one that comes before all of those, as the end of a frame on a wire mostly does. The others go into a
 * heap.
 */
#include "rig/schedule.h"

#include <stdlib.h>

#include "base/alloc.h"

struct schedule {
    struct timer *head;
    struct timer *tail;
    struct timer **heap;
    size_t heap_count;
    size_t heap_capacity;
    uint64_t turns;
};

struct schedule *schedule_new(void)
{
    return xcalloc(1, sizeof(struct schedule));
}

void schedule_free(struct schedule *schedule)
{
    if (schedule)
        free(schedule->heap);
    free(schedule);
}

static bool expires_before(const struct timer *a, const struct timer *b)
{
    return a->time != b->time   ? a->time < b->time
           : a->rank != b->rank ? a->rank < b->rank
                                : a->turn < b->turn;
}

static void put(struct schedule *schedule, size_t index, struct timer *timer)
{
    schedule->heap[index] = timer;
    timer->heap_index = index;
}

/* Finds `timer` its place, starting from the gap at `index`. */
static void sift(struct schedule *schedule, size_t index, struct timer *timer)
{
    struct timer **heap = schedule->heap;
    for (; index && expires_before(timer, heap[(index - 1) / 2]); index = (index - 1) / 2)
        put(schedule, index, heap[(index - 1) / 2]);
    for (size_t child; (child = 2 * index + 1) < schedule->heap_count; index = child) {
        if (child + 1 < schedule->heap_count && expires_before(heap[child + 1], heap[child]))
            child++;
        if (!expires_before(heap[child], timer))
            break;
        put(schedule, index, heap[child]);
    }
    put(schedule, index, timer);
}

static void unlink_queued(struct schedule *schedule, const struct timer *timer)
{
    *(timer->previous ? &timer->previous->next : &schedule->head) = timer->next;
    *(timer->next ? &timer->next->previous : &schedule->tail) = timer->previous;
}

static void push(struct schedule *schedule, struct timer *timer)
{
    if (schedule->heap_count == schedule->heap_capacity) {
        schedule->heap_capacity = 2 * schedule->heap_capacity + 16;
        schedule->heap = xreallocarray(schedule->heap, schedule->heap_capacity, sizeof(struct timer *));
    }
    timer->place = TIMER_HEAPED;
    sift(schedule, schedule->heap_count++, timer);
}

static void link_between(struct schedule *schedule, struct timer *timer, struct timer *previous,
                         struct timer *next)
{
    timer->place = TIMER_QUEUED;
    timer->previous = previous;
    timer->next = next;
    *(previous ? &previous->next : &schedule->head) = timer;
    *(next ? &next->previous : &schedule->tail) = timer;
}

static bool comes_last(const struct schedule *schedule, const struct timer *timer)
{
    return !schedule->tail || !expires_before(timer, schedule->tail);
}

/* The tail gives way, so that a few distant timers cannot keep all others out of the queue. */
__attribute__((noinline)) static void insert_before_tail(struct schedule *schedule, struct timer *timer)
{
    struct timer *tail = schedule->tail;
    unlink_queued(schedule, tail);
    push(schedule, tail);
    if (comes_last(schedule, timer))
        link_between(schedule, timer, schedule->tail, NULL);
    else
        push(schedule, timer);
}

static inline void insert(struct schedule *schedule, struct timer *timer, nanos time)
{
    timer->time = time;
    timer->turn = schedule->turns++;
    if (time == NEVER)
        timer->place = TIMER_IDLE;
    else if (comes_last(schedule, timer))
        link_between(schedule, timer, schedule->tail, NULL);
    else if (expires_before(timer, schedule->head))
        link_between(schedule, timer, NULL, schedule->head);
    else
        insert_before_tail(schedule, timer);
}

__attribute__((noinline)) static void remove_heaped(struct schedule *schedule, const struct timer *timer)
{
    struct timer *last = schedule->heap[--schedule->heap_count];
    if (last != timer)
        sift(schedule, timer->heap_index, last);
}

void schedule_cancel(struct schedule *schedule, struct timer *timer)
{
    if (timer->place == TIMER_QUEUED)
        unlink_queued(schedule, timer);
    else if (timer->place == TIMER_HEAPED)
        remove_heaped(schedule, timer);
    timer->place = TIMER_IDLE;
    timer->time = NEVER;
}

/* The heap's work is kept out of line, which makes the far more common work on the queue quicker. */
void schedule_set(struct schedule *schedule, struct timer *timer, nanos time)
{
    if (timer->place != TIMER_IDLE) {
        if (timer->time == time)
            return;
        schedule_cancel(schedule, timer);
    }
    insert(schedule, timer, time);
}

struct timer *schedule_first(const struct schedule *schedule)
{
    if (schedule->heap_count && (!schedule->head || expires_before(schedule->heap[0], schedule->head)))
        return schedule->heap[0];
    return schedule->head;
}
