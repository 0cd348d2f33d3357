/* The calls that must leave the waking signal alone, and those that stop and continue a process. */
#include <sys/signalfd.h>
#include <unistd.h>

#include "preload/time/timespec.h"

/* A program that resets every signal must not lose the waking one. libc guards its own in the same way. */
EXPORT int sigaction(int number, const struct sigaction *restrict action, struct sigaction *restrict old)
{
    if (action && time_shared() && number == time_wake_signal())
        return status_from_error(EINVAL);
    return REAL(sigaction)(number, action, old);
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    if (!time_shared() || number != time_wake_signal())
        return REAL(signal)(number, handler);
    errno = EINVAL;
    return SIG_ERR;
}

EXPORT int signalfd(int fd, const sigset_t *set, int flags)
{
    sigset_t copy;
    return REAL(signalfd)(fd, time_shared() ? time_wait_mask(set, &copy) : set, flags);
}

EXPORT int sigwaitinfo(const sigset_t *restrict set, siginfo_t *restrict info)
{
    sigset_t copy;
    return REAL(sigwaitinfo)(time_shared() ? time_wait_mask(set, &copy) : set, info);
}

EXPORT int sigwait(const sigset_t *restrict set, int *restrict number)
{
    sigset_t copy;
    return REAL(sigwait)(time_shared() ? time_wait_mask(set, &copy) : set, number);
}

/* The daemon must know which processes the program has stopped itself, so that it does not wait for them. */
static void note_signal(pid_t target, int number)
{
    struct shared_clock *shared = time_shared();
    /* A process that stops itself waits for a debugger. */
    if (!shared || target == getpid())
        return;
    shared->has_sent_signal = true;
    bool stops = number == SIGSTOP || number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
    if (!stops && number != SIGCONT && number != SIGKILL)
        return;
    for (size_t i = 0; i < SHARED_STOPPED_MAX; i++)
        atomic_compare_exchange_strong(&shared->stopped[i], &(int32_t){target}, 0);
    for (size_t i = 0; stops && i < SHARED_STOPPED_MAX; i++)
        if (atomic_compare_exchange_strong(&shared->stopped[i], &(int32_t){0}, target))
            return;
}

EXPORT int kill(pid_t target, int number)
{
    note_signal(target, number);
    return REAL(kill)(target, number);
}

EXPORT int sigqueue(pid_t target, int number, const union sigval value)
{
    note_signal(target, number);
    return REAL(sigqueue)(target, number, value);
}

EXPORT int killpg(pid_t group, int number)
{
    return group < 0 ? status_from_error(EINVAL) : kill(-group, number);
}
