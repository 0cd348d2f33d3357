/*
 * What the daemon shares with the processes that run on virtual time: a private folder, which holds one file
 * that all of them map and a FIFO for each timerfd. The layout is the same for 32 and 64-bit processes.
 *
 * Only the daemon moves the clock, and only while every thread waits. A thread writes its deadline into its
 * slot and then waits without a real timeout. When the clock gets there, the daemon wakes it.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/nanos.h"

/* The variable of the environment that names the folder. */
#define SHARED_CLOCK_VARIABLE "ENCSIM_CLOCK"
#define SHARED_CLOCK_FILE "clock"
/* With the timer's index. */
#define SHARED_TIMER_FIFO "timer-%u"

/* "ECL2" */
#define SHARED_CLOCK_MAGIC UINT32_C(0x324C4345)

/*
 * A timed wait or a timer ends this long after its time. On a real system the clock is always past that time
 * when the thread runs again, and loops such as "while (now > deadline) deadline += period" rely on that.
 */
#define SHARED_LATENESS INT64_C(1)

/*
 * When a wait ends, or NEVER. It is a time of the monotonic clock unless it is negative. A negative one is a
 * time of the wall clock with its sign changed, which comes sooner or later when that clock is stepped.
 */
typedef nanos shared_deadline;

enum {
    SHARED_THREADS_MAX = 4096,
    SHARED_TIMERS_MAX = 1024,
    SHARED_STOPPED_MAX = 64,
};

enum shared_wait {
    WAIT_NONE,   /* the thread is in no call that the library serves */
    WAIT_SLEEP,  /* it waits on the futex `wakes`, and no descriptor can end that */
    WAIT_SIGNAL, /* it waits in a call that the slot's `signal` ends */
};

struct shared_thread {
    _Alignas(8) _Atomic shared_deadline deadline;
    _Atomic int32_t tid;        /* 0 while the slot is free */
    _Atomic uint32_t wait;      /* enum shared_wait */
    _Atomic uint32_t wakes;     /* how often the daemon has tried to end this wait */
    _Atomic int32_t fd;         /* the only descriptor that it waits for, or -1 */
    _Atomic uint32_t is_inside; /* `fd` is known not to lead out of the program */
    _Atomic uint32_t is_parked; /* see threads_check_parked(); the daemon clears it */
    int32_t signal;
    _Atomic uint32_t is_polling; /* the library has had to put it to sleep */
};

enum shared_timer_kind {
    TIMER_FREE,
    TIMER_CLAIMED,  /* a thread is filling the slot in */
    TIMER_FIFO,     /* a timerfd: the count of expirations lies in a FIFO */
    TIMER_ALARM,    /* alarm() and setitimer(): one for each process, which outlasts exec */
    TIMER_SIGNAL,   /* timer_create() with a signal, or with no notification if `signal` is 0 */
    TIMER_CALLBACK, /* timer_create() with a function: a thread waits on the futex `expirations` */
};

/* The count in a timerfd's FIFO that stands for the error ECANCELED. */
#define SHARED_TIMER_CANCELLED UINT64_C(0xCA9CE11EDCA9CE11)

struct shared_timer {
    _Alignas(8) _Atomic shared_deadline deadline;
    _Alignas(8) _Atomic nanos interval;
    _Alignas(8) uint64_t device; /* of the FIFO */
    _Alignas(8) uint64_t inode;
    _Alignas(8) uint64_t value; /* the signal's sigval */
    _Atomic uint32_t kind;      /* enum shared_timer_kind */
    _Atomic uint32_t expirations;
    _Atomic uint32_t overruns;     /* of the latest signal */
    _Atomic uint32_t is_inspected; /* a thread is finding out whether the FIFO is still open */
    uint32_t has_expired;          /* the daemon has sent its signal at least once */
    uint32_t serial;               /* timers with one deadline expire in the order of their creation */
    int32_t clock;
    int32_t pid; /* the owner, or 0 for a timerfd, which any process may inherit */
    int32_t tid; /* the thread that gets the signal, or 0 for the process */
    int32_t signal;
    uint32_t cancels_on_step; /* TFD_TIMER_CANCEL_ON_SET */
};

struct shared_clock {
    uint32_t magic;
    _Atomic uint32_t thread_count; /* the slots from here on have never been used */
    _Atomic uint32_t timer_count;  /* likewise */
    _Atomic uint32_t timer_serial;
    _Atomic uint32_t has_io_signals; /* a descriptor has been given an owner, so its data can end any wait */
    _Atomic uint32_t is_feeding;     /* a futex: the daemon is writing several frames to one socket */
    _Atomic uint32_t has_signal_timers;    /* some timer sends a signal, or has done so */
    _Atomic uint32_t has_sent_signal;      /* to a process, since the daemon last cleared this */
    _Atomic uint32_t has_socket_timeouts;  /* some socket has been given SO_RCVTIMEO or SO_SNDTIMEO */
    _Atomic uint32_t has_sanitizer_thread; /* some process runs with ThreadSanitizer */
    _Atomic int32_t
        stopped[SHARED_STOPPED_MAX]; /* what the program has stopped, as kill() was given it; or 0 */
    _Alignas(8) _Atomic nanos now;   /* the rig's time */
    _Alignas(8) _Atomic nanos epoch; /* the wall clock minus the rig's time */
    _Alignas(8) _Atomic nanos boot;  /* the monotonic clocks minus the rig's time */
    struct shared_thread threads[SHARED_THREADS_MAX];
    struct shared_timer timers[SHARED_TIMERS_MAX];
};

/* A deadline as a time of the rig. */
static inline nanos shared_deadline_time(const struct shared_clock *clock, shared_deadline deadline)
{
    if (deadline == NEVER)
        return NEVER;
    return deadline >= 0 ? after(deadline, -clock->boot) : after(-later(deadline, -NEVER), -clock->epoch);
}
