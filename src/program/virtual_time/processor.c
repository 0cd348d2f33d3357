#include "program/virtual_time/processor.h"

#include <time.h>

#include "io/clock.h"

#define REVIEW_INTERVAL (100 * MILLISECOND)
/* A program that runs for longer than this is looked at after sleeps, not after yields. */
#define LONGEST_YIELDING (300 * MICROSECOND)
#define SHORTEST_SLEEP (10 * MICROSECOND)
#define SLOW_YIELD (500 * MICROSECOND)
/* About what a quick yield saves, compared with a sleep. */
#define YIELD_GAIN (50 * MICROSECOND)
#define YIELD_LOSS_MAX (20 * MILLISECOND)
#define YIELDING_PAUSE (500 * MILLISECOND)

enum {
    FAIR_SHARE_PERCENT = 70,
};

static bool bind_thread(pid_t tid, size_t number)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(number, &set);
    return sched_setaffinity(tid, sizeof set, &set) == 0;
}

void processor_choose(struct processor *processor)
{
    int number = sched_getcpu();
    processor->number = (size_t)number;
    processor->is_chosen = number >= 0 &&
                           sched_getaffinity(0, sizeof processor->allowed, &processor->allowed) == 0 &&
                           CPU_COUNT(&processor->allowed) > 1 && bind_thread(0, processor->number);
}

/* A thread that has chosen its own processors keeps them. */
static bool is_bound_to(pid_t tid, size_t number)
{
    cpu_set_t set;
    return sched_getaffinity(tid, sizeof set, &set) == 0 && CPU_COUNT(&set) == 1 && CPU_ISSET(number, &set);
}

static void move(struct processor *processor, const struct threads *threads, unsigned chance)
{
    /* The choice includes the present one, so that two runs that share a processor do not move together. */
    size_t number = 0;
    for (unsigned skip = chance % (unsigned)CPU_COUNT(&processor->allowed);
         !CPU_ISSET(number, &processor->allowed) || skip--;)
        number++;
    if (number == processor->number || !bind_thread(0, number))
        return;
    for (size_t i = 0; i < threads_count(threads); i++) {
        pid_t tid = threads_at(threads, i)->proc.tid;
        if (is_bound_to(tid, processor->number))
            bind_thread(tid, number);
    }
    processor->number = number;
}

void processor_review(struct processor *processor, const struct threads *threads, nanos real_now)
{
    nanos elapsed = real_now - processor->reviewed_at;
    if (!processor->is_chosen || elapsed < REVIEW_INTERVAL)
        return;
    nanos cpu_time = clock_read(CLOCK_THREAD_CPUTIME_ID) + threads_cpu_time(threads);
    if (processor->reviewed_at && cpu_time - processor->cpu_time < elapsed / 100 * FAIR_SHARE_PERCENT)
        move(processor, threads, (unsigned)(real_now / MICROSECOND));
    processor->reviewed_at = real_now;
    processor->cpu_time = cpu_time;
}

void processor_give_way(struct processor *processor, nanos waited, nanos real_now)
{
    if (waited > LONGEST_YIELDING || real_now < processor->no_yields_until) {
        nanosleep(&(struct timespec){.tv_nsec = (long)later(waited / 8, SHORTEST_SLEEP)}, NULL);
        return;
    }
    sched_yield();
    /* On a busy processor, some of the yields give a whole time slice away. Then sleeps are faster. */
    nanos took = clock_monotonic() - real_now;
    processor->yield_loss = later(processor->yield_loss + (took > SLOW_YIELD ? took : -YIELD_GAIN), 0);
    if (processor->yield_loss > YIELD_LOSS_MAX) {
        processor->yield_loss = 0;
        processor->no_yields_until = real_now + YIELDING_PAUSE;
    }
}
