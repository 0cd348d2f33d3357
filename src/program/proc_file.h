/* Reads the small files that /proc has for each thread. A file stays open, which makes each read much
 * cheaper. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/nanos.h"

enum proc_file {
    PROC_SCHEDSTAT,
    PROC_SYSCALL,
    PROC_STAT,
    PROC_CHILDREN,
    PROC_FILE_COUNT,
};

enum {
    PROC_CALL_ARGUMENTS = 6,
    PROC_NAME_SIZE = 16,
};

struct proc_thread {
    pid_t pid;
    pid_t tid;
    bool keeps_open; /* false for the threads of a large program, which would use up the descriptors */
    int files[PROC_FILE_COUNT];
};

struct proc_schedule {
    nanos cpu_time;
    uint64_t runs; /* how often the thread has got a processor */
};

struct proc_call {
    bool is_running; /* the rest is then unknown */
    long number;     /* of the system call that it is blocked in, or -1 */
    uint64_t arguments[PROC_CALL_ARGUMENTS];
};

struct proc_status {
    char state; /* as ps shows it */
    char name[PROC_NAME_SIZE];
};

struct proc_thread proc_open(pid_t pid, pid_t tid, bool keeps_open);
void proc_close(struct proc_thread *thread);
const char *proc_file_name(enum proc_file file);

/* Each gives false with errno set. That is ESRCH or ENOENT if the thread has gone. */
bool proc_read_schedule(struct proc_thread *thread, struct proc_schedule *schedule);
bool proc_read_call(struct proc_thread *thread, struct proc_call *call);
bool proc_read_status(struct proc_thread *thread, struct proc_status *status);
bool proc_read_children(struct proc_thread *thread, void (*found)(void *context, pid_t child), void *context);

/* Whether a signal waits for this thread, or with a `tid` of 0 for its process. */
bool proc_has_pending_signal(pid_t pid, pid_t tid, int number);
