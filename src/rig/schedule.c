/*
 * Alarms that come in order, as those of many nodes with one period do, wait in a queue at constant cost. The
 * others go into a heap.
 */
#include "rig/schedule.h"

#include <stdlib.h>

#include "base/alloc.h"

struct schedule {
    struct alarm *head;
    struct alarm *tail;
    struct alarm **heap;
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

static bool rings_before(const struct alarm *a, const struct alarm *b)
{
    return a->time != b->time ? a->time < b->time : a->rank < b->rank;
}

static void put(struct schedule *schedule, size_t index, struct alarm *alarm)
{
    schedule->heap[index] = alarm;
    alarm->heap_index = index;
}

/* Finds `alarm` its place, starting from the gap at `index`. */
static void sift(struct schedule *schedule, size_t index, struct alarm *alarm)
{
    struct alarm **heap = schedule->heap;
    for (; index && rings_before(alarm, heap[(index - 1) / 2]); index = (index - 1) / 2)
        put(schedule, index, heap[(index - 1) / 2]);
    for (size_t child; (child = 2 * index + 1) < schedule->heap_count; index = child) {
        if (child + 1 < schedule->heap_count && rings_before(heap[child + 1], heap[child]))
            child++;
        if (!rings_before(heap[child], alarm))
            break;
        put(schedule, index, heap[child]);
    }
    put(schedule, index, alarm);
}

static void take_off(struct schedule *schedule, struct alarm *alarm)
{
    if (alarm->place == ALARM_QUEUED) {
        *(alarm->previous ? &alarm->previous->next : &schedule->head) = alarm->next;
        *(alarm->next ? &alarm->next->previous : &schedule->tail) = alarm->previous;
    } else if (alarm->place == ALARM_HEAPED) {
        struct alarm *last = schedule->heap[--schedule->heap_count];
        if (last != alarm)
            sift(schedule, alarm->heap_index, last);
    }
    alarm->place = ALARM_IDLE;
}

static void push(struct schedule *schedule, struct alarm *alarm)
{
    if (schedule->heap_count == schedule->heap_capacity) {
        schedule->heap_capacity = 2 * schedule->heap_capacity + 16;
        schedule->heap = xreallocarray(schedule->heap, schedule->heap_capacity, sizeof(struct alarm *));
    }
    alarm->place = ALARM_HEAPED;
    sift(schedule, schedule->heap_count++, alarm);
}

void schedule_set(struct schedule *schedule, struct alarm *alarm, nanos time)
{
    if (alarm->place != ALARM_IDLE && alarm->time == time)
        return;
    take_off(schedule, alarm);
    alarm->time = time;
    if (time == NEVER)
        return;
    struct alarm *tail = schedule->tail;
    if (tail && rings_before(alarm, tail)) {
        /* The tail gives way, so that a few distant alarms cannot keep all others out of the queue. */
        take_off(schedule, tail);
        push(schedule, tail);
        tail = schedule->tail;
    }
    if (tail && rings_before(alarm, tail)) {
        push(schedule, alarm);
        return;
    }
    alarm->place = ALARM_QUEUED;
    alarm->previous = tail;
    alarm->next = NULL;
    *(tail ? &tail->next : &schedule->head) = alarm;
    schedule->tail = alarm;
}

struct alarm *schedule_first(const struct schedule *schedule)
{
    if (schedule->heap_count && (!schedule->head || rings_before(schedule->heap[0], schedule->head)))
        return schedule->heap[0];
    return schedule->head;
}
