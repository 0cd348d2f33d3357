/* The slots of a process's timers in the shared clock, which the daemon lets expire. */
#pragma once

#include "preload/time/clock.h"

struct timer_setting {
    nanos value; /* until the next expiration, or 0 for a timer that is not armed */
    nanos interval;
};

/* Returns a slot of the kind TIMER_CLAIMED that is not armed, or NULL if all are in use. */
struct shared_timer *time_claim_timer(void);
unsigned time_timer_index(const struct shared_timer *timer);
void time_release_timer(struct shared_timer *timer);

struct timer_setting time_get_timer(const struct shared_timer *timer);
/* An absolute value is on the timer's clock. Returns the setting that it replaces. */
struct timer_setting time_set_timer(struct shared_timer *timer, struct timer_setting setting,
                                    bool is_absolute);

/* The timer of alarm() and setitimer(). */
struct timer_setting time_get_alarm(void);
struct timer_setting time_set_alarm(struct timer_setting setting);

/* Whether an id comes from this library's timer_create(), and not from libc's. */
bool time_is_virtual_timer(timer_t id);
/* The timer of such an id, or NULL if it has been deleted or is the parent's. */
struct shared_timer *time_find_posix_timer(timer_t id);
void time_delete_timers_after_exec(void);

/* The timer behind a descriptor of timerfd_create(), or NULL if it is any other. */
struct shared_timer *time_find_timerfd(int fd);
/* Throws away the expirations that nobody has read. */
void time_clear_timerfd(int fd);
