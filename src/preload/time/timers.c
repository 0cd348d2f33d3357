#include "preload/time/timers.h"

#include <signal.h>

#include "preload/time/timespec.h"

struct shared_timer *time_claim_timer(void)
{
    struct shared_clock *shared = time_shared();
    for (uint32_t i = 0; i < SHARED_TIMERS_MAX; i++) {
        struct shared_timer *timer = &shared->timers[i];
        uint32_t kind = TIMER_FREE;
        if (!atomic_compare_exchange_strong(&timer->kind, &kind, TIMER_CLAIMED))
            continue;
        timer->deadline = NEVER;
        timer->interval = 0;
        timer->overruns = timer->has_expired = timer->cancels_on_step = 0;
        timer->serial = shared->timer_serial++;
        timer->pid = time_process_id();
        timer->tid = timer->signal = 0;
        for (uint32_t count = shared->timer_count; count <= i;)
            atomic_compare_exchange_weak(&shared->timer_count, &count, i + 1);
        return timer;
    }
    return NULL;
}

unsigned time_timer_index(const struct shared_timer *timer)
{
    return (unsigned)(timer - time_shared()->timers);
}

void time_release_timer(struct shared_timer *timer)
{
    timer->deadline = NEVER;
    timer->kind = TIMER_FREE;
}

struct timer_setting time_get_timer(const struct shared_timer *timer)
{
    shared_deadline deadline = timer->deadline;
    return (struct timer_setting){
        .value = deadline == NEVER ? 0 : later(time_left_until(deadline), 1),
        .interval = timer->interval,
    };
}

struct timer_setting time_set_timer(struct shared_timer *timer, struct timer_setting setting,
                                    bool is_absolute)
{
    struct timer_setting old = time_get_timer(timer);
    timer->interval = setting.interval;
    if (!setting.value)
        timer->deadline = NEVER;
    else
        timer->deadline =
            is_absolute ? time_deadline_at(timer->clock, setting.value) : time_deadline_in(setting.value);
    return old;
}

static struct shared_timer *find_alarm(void)
{
    struct shared_clock *shared = time_shared();
    for (struct shared_timer *timer = shared->timers; timer < shared->timers + shared->timer_count; timer++) {
        if (timer->kind == TIMER_ALARM && timer->pid == time_process_id())
            return timer;
    }
    return NULL;
}

struct timer_setting time_get_alarm(void)
{
    const struct shared_timer *timer = find_alarm();
    return timer ? time_get_timer(timer) : (struct timer_setting){0};
}

struct timer_setting time_set_alarm(struct timer_setting setting)
{
    struct shared_timer *timer = find_alarm();
    if (!timer && !setting.value)
        return (struct timer_setting){0};
    if (!timer && !(timer = time_claim_timer()))
        time_give_up("the program has more than 1024 timers");
    time_shared()->has_signal_timers = true;
    timer->signal = SIGALRM;
    timer->kind = TIMER_ALARM;
    struct timer_setting old = time_set_timer(timer, setting, false);
    if (!setting.value)
        time_release_timer(timer);
    return old;
}

static bool is_own_posix_timer(const struct shared_timer *timer)
{
    return (timer->kind == TIMER_SIGNAL || timer->kind == TIMER_CALLBACK) && timer->pid == time_process_id();
}

bool time_is_virtual_timer(timer_t id)
{
    const struct shared_clock *shared = time_shared();
    return shared && (uintptr_t)id - (uintptr_t)shared->timers < sizeof shared->timers;
}

struct shared_timer *time_find_posix_timer(timer_t id)
{
    return is_own_posix_timer(id) ? id : NULL;
}

void time_delete_timers_after_exec(void)
{
    struct shared_clock *shared = time_shared();
    for (uint32_t i = 0; i < shared->timer_count; i++) {
        if (is_own_posix_timer(&shared->timers[i]))
            time_release_timer(&shared->timers[i]);
    }
}
