#include "program/settle.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "io/logger.h"

/* On a busy host the program may wait long for a processor, or for a disk while it dumps core. */
#define SETTLE_TIME_MAX (2 * SECOND)

static bool thread_is_busy(pid_t pid, const char *thread)
{
    char text[128];
    snprintf(text, sizeof text, "/proc/%d/task/%.16s/stat", pid, thread);
    FILE *file = fopen(text, "re");
    if (!file)
        return false;
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    const char *name_end = strrchr(text, ')');
    return name_end && name_end[1] && (name_end[2] == 'R' || name_end[2] == 'D');
}

static bool process_is_busy(pid_t pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR *threads = opendir(path);
    if (!threads)
        return false;
    bool is_busy = false;
    for (const struct dirent *thread; !is_busy && (thread = readdir(threads));)
        is_busy = *thread->d_name != '.' && thread_is_busy(pid, thread->d_name);
    closedir(threads);
    return is_busy;
}

/* Returns whether any process is busy, and adds up the processor time of all. */
static bool look(const struct exec *exec, nanos *used)
{
    size_t count;
    pid_t *pids = exec_processes(exec, &count);
    bool is_busy = false;
    *used = 0;
    for (size_t i = 0; i < count; i++) {
        clockid_t clock;
        struct timespec time;
        is_busy = is_busy || process_is_busy(pids[i]);
        if (clock_getcpuclockid(pids[i], &clock) == 0 && clock_gettime(clock, &time) == 0)
            *used += time.tv_sec * SECOND + time.tv_nsec;
    }
    free(pids);
    return is_busy;
}

bool settle_program(const struct exec *exec, nanos budget)
{
    nanos deadline = logger_monotonic_time() + SETTLE_TIME_MAX;
    nanos used_before = NEVER;
    /* One look is not enough: a child may end, and wake a shell that has just been seen asleep. */
    for (int quiet_looks = 0; quiet_looks < 2 && settle_peek_status(exec) < 0;) {
        nanos used;
        quiet_looks = look(exec, &used) ? 0 : quiet_looks + 1;
        used_before = earlier(used_before, used);
        if (used - used_before > budget || logger_monotonic_time() > deadline)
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
