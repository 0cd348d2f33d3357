/* Makes and deletes the timers of timer_create(). An id is the address of the timer's slot. */
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload/time/timers.h"
#include "preload/time/timespec.h"

/* What the thread of a SIGEV_THREAD timer needs, by the index of the timer. */
static struct callback {
    struct callback_call {
        void (*function)(union sigval value);
        union sigval value;
    } call;
    uint32_t expirations; /* at the timer's creation */
    atomic_bool is_deleted;
} callbacks[SHARED_TIMERS_MAX];

static int start_detached(void *(*function)(void *context), void *context)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    int error = pthread_create(&thread, &attributes, function, context);
    pthread_attr_destroy(&attributes);
    return error;
}

static void *run_call(void *context)
{
    struct callback_call call = *(struct callback_call *)context;
    free(context);
    call.function(call.value);
    return NULL;
}

/* As in glibc, each expiration gets a new thread, so a slow function does not delay the next one. */
static void start_call(const struct callback *callback)
{
    struct callback_call *call = malloc(sizeof *call);
    if (!call)
        return;
    *call = callback->call;
    if (start_detached(run_call, call) != 0)
        free(call);
}

/* The thread releases the slot, so that no other timer gets it while the thread still looks at it. */
static void *call_back(void *context)
{
    struct shared_timer *timer = context;
    struct callback *callback = &callbacks[time_timer_index(timer)];
    for (uint32_t seen = callback->expirations;;) {
        while (timer->expirations == seen)
            REAL(syscall)(SYS_futex, &timer->expirations, FUTEX_WAIT, seen, NULL);
        seen = timer->expirations;
        if (callback->is_deleted)
            break;
        start_call(callback);
    }
    time_release_timer(timer);
    return NULL;
}

static int start_thread(struct shared_timer *timer, const struct sigevent *event)
{
    callbacks[time_timer_index(timer)] = (struct callback){
        .call = {event->sigev_notify_function, event->sigev_value},
        .expirations = timer->expirations,
    };
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = start_detached(call_back, timer);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return error;
    timer->kind = TIMER_CALLBACK;
    return 0;
}

static int set_notification(struct shared_timer *timer, const struct sigevent *event)
{
    if (event->sigev_notify == SIGEV_THREAD)
        return start_thread(timer, event);
    if (event->sigev_notify != SIGEV_NONE) {
        if (event->sigev_notify != SIGEV_SIGNAL && event->sigev_notify != SIGEV_THREAD_ID)
            return EINVAL;
        if (event->sigev_signo < 1 || event->sigev_signo > SIGRTMAX)
            return EINVAL;
        time_shared()->has_signal_timers = true;
        timer->signal = event->sigev_signo;
        timer->value = (uintptr_t)event->sigev_value.sival_ptr;
        timer->tid = event->sigev_notify == SIGEV_THREAD_ID ? event->_sigev_un._tid : 0;
    }
    timer->kind = TIMER_SIGNAL;
    return 0;
}

EXPORT int timer_create(clockid_t clock, struct sigevent *restrict event, timer_t *restrict id)
{
    if (!time_serves(clock))
        return REAL(timer_create)(clock, event, id);
    struct shared_timer *timer = time_claim_timer();
    if (!timer)
        return status_from_error(EAGAIN);
    timer->clock = clock;
    struct sigevent plain = {
        .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM, .sigev_value.sival_ptr = timer};
    int error = set_notification(timer, event ? event : &plain);
    if (error)
        time_release_timer(timer);
    else
        *id = timer;
    return status_from_error(error);
}

EXPORT int timer_delete(timer_t id)
{
    if (!time_is_virtual_timer(id))
        return REAL(timer_delete)(id);
    struct shared_timer *timer = time_find_posix_timer(id);
    if (!timer)
        return status_from_error(EINVAL);
    if (timer->kind == TIMER_SIGNAL) {
        time_release_timer(timer);
        return 0;
    }
    timer->deadline = NEVER;
    callbacks[time_timer_index(timer)].is_deleted = true;
    timer->expirations++;
    REAL(syscall)(SYS_futex, &timer->expirations, FUTEX_WAKE, INT_MAX);
    return 0;
}

EXPORT int timer_getoverrun(timer_t id)
{
    if (!time_is_virtual_timer(id))
        return REAL(timer_getoverrun)(id);
    const struct shared_timer *timer = time_find_posix_timer(id);
    return timer ? (int)timer->overruns : status_from_error(EINVAL);
}
