#include "program/settle.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "io/clock.h"
#include "program/proc_file.h"

/* On a busy host the program may wait long for a processor, or for a disk while it dumps core. */
#define SETTLE_TIME_MAX (2 * SECOND)

/* A thread is busy while it runs, could run, or waits for a disk. */
static bool process_is_busy(pid_t pid)
{
    struct process_list threads = {0};
    process_list_add_threads(&threads, pid);
    bool is_busy = false;
    for (size_t i = 0; i < threads.count && !is_busy; i++) {
        struct proc_thread thread = proc_open(pid, threads.pids[i], false);
        struct proc_status status;
        is_busy = proc_read_status(&thread, &status) && (status.state == 'R' || status.state == 'D');
    }
    free(threads.pids);
    return is_busy;
}

/* Returns whether any process is busy, and adds up the processor time of all. */
static bool look(const struct exec *exec, nanos *used)
{
    struct process_list all = exec_processes(exec);
    bool is_busy = false;
    *used = 0;
    for (size_t i = 0; i < all.count; i++) {
        clockid_t clock;
        is_busy = is_busy || process_is_busy(all.pids[i]);
        if (clock_getcpuclockid(all.pids[i], &clock) == 0)
            *used += clock_read(clock);
    }
    free(all.pids);
    return is_busy;
}

bool settle_program(const struct exec *exec, nanos budget)
{
    nanos deadline = clock_monotonic() + SETTLE_TIME_MAX;
    nanos used_before = NEVER;
    /* One look is not enough: a child may end, and wake a shell that has just been seen asleep. */
    for (int quiet_looks = 0; quiet_looks < 2 && settle_peek_status(exec) < 0;) {
        nanos used;
        quiet_looks = look(exec, &used) ? 0 : quiet_looks + 1;
        used_before = earlier(used_before, used);
        if (used - used_before > budget || clock_monotonic() > deadline)
            return false;
        if (!quiet_looks)
            usleep(200);
    }
    return true;
}

int settle_peek_status(const struct exec *exec)
{
    siginfo_t info = {0};
    if (!exec_pid(exec) || waitid(P_PID, (id_t)exec_pid(exec), &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
        !info.si_pid)
        return -1;
    return info.si_code == CLD_EXITED ? info.si_status : 128 + info.si_status;
}
