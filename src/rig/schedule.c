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
    return a->time != b->time ? a->time < b->time : a->rank < b->rank;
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

static void take_off(struct schedule *schedule, struct timer *timer)
{
    if (timer->place == TIMER_QUEUED) {
        *(timer->previous ? &timer->previous->next : &schedule->head) = timer->next;
        *(timer->next ? &timer->next->previous : &schedule->tail) = timer->previous;
    } else if (timer->place == TIMER_HEAPED) {
        struct timer *last = schedule->heap[--schedule->heap_count];
        if (last != timer)
            sift(schedule, timer->heap_index, last);
    }
    timer->place = TIMER_IDLE;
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

void schedule_set(struct schedule *schedule, struct timer *timer, nanos time)
{
    if (timer->place != TIMER_IDLE && timer->time == time)
        return;
    take_off(schedule, timer);
    timer->time = time;
    if (time == NEVER)
        return;
    if (schedule->head && expires_before(timer, schedule->head)) {
        link_between(schedule, timer, NULL, schedule->head);
        return;
    }
    struct timer *tail = schedule->tail;
    if (tail && expires_before(timer, tail)) {
        /* The tail gives way, so that a few distant timers cannot keep all others out of the queue. */
        take_off(schedule, tail);
        push(schedule, tail);
        tail = schedule->tail;
    }
    if (tail && expires_before(timer, tail))
        push(schedule, timer);
    else
        link_between(schedule, timer, tail, NULL);
}

struct timer *schedule_first(const struct schedule *schedule)
{
    if (schedule->heap_count && (!schedule->head || expires_before(schedule->heap[0], schedule->head)))
        return schedule->heap[0];
    return schedule->head;
}
