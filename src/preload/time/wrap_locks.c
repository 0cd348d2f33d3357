/*
 * The calls that wait for another thread or process until a time on some clock. Each one becomes the same
 * call with time_wait_limit() for that time.
 */
#include <mqueue.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/sem.h>
#include <threads.h>

#include "preload/time/timespec.h"

/* Evaluates `call` in a wait that ends when `clock` shows `time`. */
#define CALL_UNTIL(clock, time, call)                                                                   \
    ({                                                                                                  \
        struct time_wait wait_ = time_wait_begin(time_deadline_at(clock, timespec_to_nanos(time)), -1); \
        __auto_type result_ = (call);                                                                   \
        time_wait_end(&wait_);                                                                          \
        result_;                                                                                        \
    })

static bool serves(clockid_t clock, const struct timespec *time)
{
    return time_shared() && (clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC) && timespec_is_valid(time);
}

/* No call tells which clock a condition variable was made with. glibc has kept it in this bit since 2.25. */
static clockid_t clock_of(const pthread_cond_t *condition)
{
    return __atomic_load_n(&condition->__data.__wrefs, __ATOMIC_RELAXED) & 2 ? CLOCK_MONOTONIC
                                                                             : CLOCK_REALTIME;
}

EXPORT int pthread_cond_clockwait(pthread_cond_t *restrict condition, pthread_mutex_t *restrict mutex,
                                  clockid_t clock, const struct timespec *restrict time)
{
    if (!serves(clock, time))
        return REAL_TIMED(pthread_cond_clockwait, __pthread_cond_clockwait64)(condition, mutex, clock, time);
    return CALL_UNTIL(clock, time,
                      REAL_64(pthread_cond_clockwait, __pthread_cond_clockwait64)(
                          condition, mutex, CLOCK_REALTIME, time_wait_limit()));
}

/* Before glibc 2.36, dlsym() finds an old version of this function that has another pthread_cond_t. */
EXPORT int pthread_cond_timedwait(pthread_cond_t *restrict condition, pthread_mutex_t *restrict mutex,
                                  const struct timespec *restrict time)
{
    return pthread_cond_clockwait(condition, mutex, clock_of(condition), time);
}

EXPORT int cnd_timedwait(cnd_t *restrict condition, mtx_t *restrict mutex,
                         const struct timespec *restrict time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(cnd_timedwait, __cnd_timedwait64)(condition, mutex, time);
    return CALL_UNTIL(CLOCK_REALTIME, time,
                      REAL_64(cnd_timedwait, __cnd_timedwait64)(condition, mutex, time_wait_limit()));
}

EXPORT int mtx_timedlock(mtx_t *restrict mutex, const struct timespec *restrict time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(mtx_timedlock, __mtx_timedlock64)(mutex, time);
    return CALL_UNTIL(CLOCK_REALTIME, time,
                      REAL_64(mtx_timedlock, __mtx_timedlock64)(mutex, time_wait_limit()));
}

/* Defines the two forms of a call that takes a lock: one for the wall clock, and one for a given clock. */
#define WRAP_LOCK(type, timed, timed64, clocked, clocked64)                                        \
    EXPORT int timed(__typeof__(type) *restrict lock, const struct timespec *restrict time)        \
    {                                                                                              \
        if (!serves(CLOCK_REALTIME, time))                                                         \
            return REAL_TIMED(timed, timed64)(lock, time);                                         \
        return CALL_UNTIL(CLOCK_REALTIME, time, REAL_64(timed, timed64)(lock, time_wait_limit())); \
    }                                                                                              \
    EXPORT int clocked(__typeof__(type) *restrict lock, clockid_t clock,                           \
                       const struct timespec *restrict time)                                       \
    {                                                                                              \
        if (!serves(clock, time))                                                                  \
            return REAL_TIMED(clocked, clocked64)(lock, clock, time);                              \
        return CALL_UNTIL(clock, time, REAL_64(timed, timed64)(lock, time_wait_limit()));          \
    }

WRAP_LOCK(pthread_mutex_t, pthread_mutex_timedlock, __pthread_mutex_timedlock64, pthread_mutex_clocklock,
          __pthread_mutex_clocklock64)
WRAP_LOCK(pthread_rwlock_t, pthread_rwlock_timedrdlock, __pthread_rwlock_timedrdlock64,
          pthread_rwlock_clockrdlock, __pthread_rwlock_clockrdlock64)
WRAP_LOCK(pthread_rwlock_t, pthread_rwlock_timedwrlock, __pthread_rwlock_timedwrlock64,
          pthread_rwlock_clockwrlock, __pthread_rwlock_clockwrlock64)

EXPORT int pthread_clockjoin_np(pthread_t thread, void **result, clockid_t clock, const struct timespec *time)
{
    if (!serves(clock, time))
        return REAL_TIMED(pthread_clockjoin_np, __pthread_clockjoin_np64)(thread, result, clock, time);
    return CALL_UNTIL(
        clock, time,
        REAL_64(pthread_timedjoin_np, __pthread_timedjoin_np64)(thread, result, time_wait_limit()));
}

EXPORT int pthread_timedjoin_np(pthread_t thread, void **result, const struct timespec *time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(pthread_timedjoin_np, __pthread_timedjoin_np64)(thread, result, time);
    return pthread_clockjoin_np(thread, result, CLOCK_REALTIME, time);
}

EXPORT int sem_clockwait(sem_t *restrict semaphore, clockid_t clock, const struct timespec *restrict time)
{
    if (!serves(clock, time))
        return REAL_TIMED(sem_clockwait, __sem_clockwait64)(semaphore, clock, time);
    struct time_wait wait = time_wait_begin(time_deadline_at(clock, timespec_to_nanos(time)), -1);
    int status = REAL_64(sem_timedwait, __sem_timedwait64)(semaphore, time_wait_limit());
    if (time_wait_end(&wait) && status < 0 && errno == EINTR)
        errno = ETIMEDOUT;
    return status;
}

EXPORT int sem_timedwait(sem_t *restrict semaphore, const struct timespec *restrict time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(sem_timedwait, __sem_timedwait64)(semaphore, time);
    return sem_clockwait(semaphore, CLOCK_REALTIME, time);
}

/* The kernel restarts these two after the waking signal, and then reads the limit again. */
EXPORT ssize_t mq_timedreceive(mqd_t queue, char *restrict message, size_t room, unsigned *restrict priority,
                               const struct timespec *restrict time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(mq_timedreceive, __mq_timedreceive_time64)(queue, message, room, priority, time);
    return CALL_UNTIL(CLOCK_REALTIME, time,
                      REAL_64(mq_timedreceive, __mq_timedreceive_time64)(queue, message, room, priority,
                                                                         time_wait_limit()));
}

EXPORT int mq_timedsend(mqd_t queue, const char *message, size_t size, unsigned priority,
                        const struct timespec *time)
{
    if (!serves(CLOCK_REALTIME, time))
        return REAL_TIMED(mq_timedsend, __mq_timedsend_time64)(queue, message, size, priority, time);
    return CALL_UNTIL(
        CLOCK_REALTIME, time,
        REAL_64(mq_timedsend, __mq_timedsend_time64)(queue, message, size, priority, time_wait_limit()));
}

EXPORT int semtimedop(int set, struct sembuf *operations, size_t count, const struct timespec *timeout)
{
    if (!time_shared() || !timespec_is_valid(timeout) || !timespec_to_nanos(timeout))
        return REAL_TIMED(semtimedop, __semtimedop64)(set, operations, count, timeout);
    struct time_wait wait = time_wait_begin(deadline_in(timeout), -1);
    int status = semop(set, operations, count);
    if (time_wait_end(&wait) && status < 0 && errno == EINTR)
        errno = EAGAIN;
    return status;
}
