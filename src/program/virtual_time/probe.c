#include "program/virtual_time/probe.h"

#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "program/proc_file.h"

static bool refuse(struct problem *problem, enum proc_file file, const char *why)
{
    static const char *const needs[PROC_FILE_COUNT] = {
        [PROC_SCHEDSTAT] = "a kernel with CONFIG_SCHED_INFO",
        [PROC_SYSCALL] = "permission to inspect its own children, such as kernel.yama.ptrace_scope of 0 or 1",
        [PROC_STAT] = "a mounted /proc of its own PID namespace",
        [PROC_CHILDREN] = "a kernel with CONFIG_PROC_CHILDREN",
    };
    return problem_set(problem,
                       "--virtual-time cannot tell here when the program waits: /proc/PID/task/TID/%s: %s; "
                       "it needs %s",
                       proc_file_name(file), why, needs[file]);
}

static void on_child(void *context, pid_t child)
{
    pid_t *missing = context;
    if (child == *missing)
        *missing = 0;
}

static bool try_files(struct proc_thread *child, struct problem *problem)
{
    struct proc_status status;
    if (!proc_read_status(child, &status))
        return refuse(problem, PROC_STAT, strerror(errno));
    struct proc_call call;
    if (!proc_read_call(child, &call))
        return refuse(problem, PROC_SYSCALL, strerror(errno));
    struct proc_schedule schedule;
    if (!proc_read_schedule(child, &schedule))
        return refuse(problem, PROC_SCHEDSTAT, strerror(errno));
    if (!schedule.runs)
        return refuse(problem, PROC_SCHEDSTAT, "it counts nothing");
    struct proc_thread daemon = proc_open(getpid(), getpid(), false);
    pid_t missing = child->pid;
    if (!proc_read_children(&daemon, on_child, &missing))
        return refuse(problem, PROC_CHILDREN, strerror(errno));
    return !missing || refuse(problem, PROC_CHILDREN, "a child is missing");
}

bool probe_proc(struct problem *problem)
{
    pid_t pid = fork();
    if (pid < 0)
        return problem_set(problem, "cannot start a process: %s", strerror(errno));
    if (!pid) {
        /* As the program will be after its exec, even if the daemon has file capabilities. */
        prctl(PR_SET_DUMPABLE, 1);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        raise(SIGSTOP);
        _exit(0);
    }
    while (waitpid(pid, NULL, WUNTRACED) < 0 && errno == EINTR)
        continue;
    struct proc_thread child = proc_open(pid, pid, false);
    bool works = try_files(&child, problem);
    kill(pid, SIGKILL);
    while (waitpid(pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    return works;
}
