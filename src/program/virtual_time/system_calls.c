#include "program/virtual_time/system_calls.h"

#include <sys/syscall.h>

#include "base/alloc.h"

enum timeout {
    TIMEOUT_NONE,
    TIMEOUT_ALWAYS,
    TIMEOUT_POINTER,      /* in an argument that is NULL for none */
    TIMEOUT_MILLISECONDS, /* in an argument that is negative for none */
};

struct system_call {
    long number;
    const char *name;
    enum call_kind kind;
    enum timeout timeout;
    unsigned argument;
};

#define CALL(name) SYS_##name, #name

static const struct system_call calls[] = {
    {CALL(futex), CALL_NO_IO, TIMEOUT_POINTER, 3},
    {CALL(clock_nanosleep), CALL_NO_IO, TIMEOUT_ALWAYS, 0},
    {CALL(ppoll), CALL_OTHER, TIMEOUT_POINTER, 2},
    {CALL(pselect6), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(rt_sigtimedwait), CALL_OTHER, TIMEOUT_POINTER, 2},
    {CALL(mq_timedreceive), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(mq_timedsend), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(nanosleep), CALL_NO_IO, TIMEOUT_ALWAYS, 0},
    {CALL(restart_syscall), CALL_OTHER, TIMEOUT_ALWAYS, 0},
    {CALL(epoll_pwait), CALL_OTHER, TIMEOUT_MILLISECONDS, 3},
    {CALL(io_getevents), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(read), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(readv), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(recvfrom), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(recvmsg), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(recvmmsg), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(accept), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(accept4), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(connect), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(write), CALL_WRITES, TIMEOUT_NONE, 0},
    {CALL(writev), CALL_WRITES, TIMEOUT_NONE, 0},
    {CALL(sendto), CALL_WRITES, TIMEOUT_NONE, 0},
    {CALL(sendmsg), CALL_WRITES, TIMEOUT_NONE, 0},
    {CALL(sendmmsg), CALL_WRITES, TIMEOUT_NONE, 0},
    {CALL(openat), CALL_OPENS, TIMEOUT_NONE, 0},
    {CALL(wait4), CALL_NO_IO, TIMEOUT_NONE, 0},
    {CALL(waitid), CALL_NO_IO, TIMEOUT_NONE, 0},
    {CALL(rt_sigsuspend), CALL_NO_IO, TIMEOUT_NONE, 0},
    {CALL(flock), CALL_OTHER, TIMEOUT_NONE, 0},
#ifdef SYS_poll
    {CALL(poll), CALL_OTHER, TIMEOUT_MILLISECONDS, 2},
    {CALL(epoll_wait), CALL_OTHER, TIMEOUT_MILLISECONDS, 3},
    {CALL(pause), CALL_NO_IO, TIMEOUT_NONE, 0},
    {CALL(open), CALL_OPENS, TIMEOUT_NONE, 0},
#endif
#ifdef SYS_select
    {CALL(select), CALL_OTHER, TIMEOUT_POINTER, 4},
#endif
#ifdef SYS__newselect
    {CALL(_newselect), CALL_OTHER, TIMEOUT_POINTER, 4},
#endif
#ifdef SYS_semtimedop
    {CALL(semtimedop), CALL_OTHER, TIMEOUT_POINTER, 3},
#endif
#ifdef SYS_epoll_pwait2
    {CALL(epoll_pwait2), CALL_OTHER, TIMEOUT_POINTER, 3},
#endif
#ifdef SYS_futex_waitv
    {CALL(futex_waitv), CALL_OTHER, TIMEOUT_POINTER, 3},
#endif
#ifdef SYS_recv
    {CALL(recv), CALL_READS, TIMEOUT_NONE, 0},
    {CALL(send), CALL_WRITES, TIMEOUT_NONE, 0},
#endif
#ifdef SYS_io_uring_enter
    /* Its timeouts lie in the ring, where they cannot be seen. */
    {CALL(io_uring_enter), CALL_OTHER, TIMEOUT_ALWAYS, 0},
#endif
#ifdef SYS_futex_time64
    {CALL(futex_time64), CALL_NO_IO, TIMEOUT_POINTER, 3},
    {CALL(clock_nanosleep_time64), CALL_NO_IO, TIMEOUT_ALWAYS, 0},
    {CALL(ppoll_time64), CALL_OTHER, TIMEOUT_POINTER, 2},
    {CALL(pselect6_time64), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(rt_sigtimedwait_time64), CALL_OTHER, TIMEOUT_POINTER, 2},
    {CALL(mq_timedreceive_time64), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(mq_timedsend_time64), CALL_OTHER, TIMEOUT_POINTER, 4},
    {CALL(semtimedop_time64), CALL_OTHER, TIMEOUT_POINTER, 3},
    {CALL(recvmmsg_time64), CALL_READS, TIMEOUT_NONE, 0},
#endif
};

static const struct system_call *find_call(const struct proc_call *call)
{
    static const struct system_call unknown = {0};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        if (calls[i].number == call->number)
            return &calls[i];
    }
    return &unknown;
}

enum call_kind system_call_kind(const struct proc_call *call)
{
    return find_call(call)->kind;
}

bool system_call_has_timeout(const struct proc_call *call)
{
    const struct system_call *known = find_call(call);
    uint64_t argument = call->arguments[known->argument];
    return known->timeout == TIMEOUT_ALWAYS || (known->timeout == TIMEOUT_POINTER && argument) ||
           (known->timeout == TIMEOUT_MILLISECONDS && (int32_t)argument >= 0);
}

const char *system_call_name(const struct proc_call *call)
{
    return find_call(call)->name;
}
