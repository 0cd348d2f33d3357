#include "program/virtual_time/waits.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/alloc.h"
#include "program/virtual_time/system_calls.h"

enum {
    /* The descriptors below this are searched for inherited streams and for pseudo-terminals. */
    SEARCHED_DESCRIPTORS = 64,
    PATH_ROOM = 64,
};

struct waits {
    const struct shared_clock *clock;
    const struct threads *threads;
    struct stat *inherited;
    size_t inherited_count;
    dev_t pipe_device; /* of the pipes that have no name */
};

struct waits *waits_new(const struct shared_clock *clock, const struct threads *threads)
{
    struct waits *waits = xcalloc(1, sizeof *waits);
    *waits = (struct waits){.clock = clock, .threads = threads};
    struct stat status;
    for (int fd = 0; fd < SEARCHED_DESCRIPTORS; fd++) {
        if (fcntl(fd, F_GETFD) == 0 && fstat(fd, &status) == 0)
            *ARRAY_APPEND(waits->inherited, waits->inherited_count) = status;
    }
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) == 0) {
        if (fstat(ends[0], &status) == 0)
            waits->pipe_device = status.st_dev;
        close(ends[0]);
        close(ends[1]);
    }
    return waits;
}

void waits_free(struct waits *waits)
{
    if (waits)
        free(waits->inherited);
    free(waits);
}

static bool is_served(const struct thread *thread)
{
    return thread->slot && thread->slot->wait != WAIT_NONE;
}

/* The one descriptor that the thread waits for, or -1. */
static int descriptor_of(const struct thread *thread)
{
    if (is_served(thread))
        return thread->slot->fd;
    enum call_kind kind = system_call_kind(&thread->call);
    return kind == CALL_READS || kind == CALL_WRITES ? (int)thread->call.arguments[0] : -1;
}

static const char *descriptor_path(const struct thread *thread, int fd, char path[PATH_ROOM])
{
    snprintf(path, PATH_ROOM, "/proc/%d/fd/%d", thread->proc.tid, fd);
    return path;
}

static bool is_inherited(const struct waits *waits, const struct stat *status)
{
    for (size_t i = 0; i < waits->inherited_count; i++) {
        if (waits->inherited[i].st_ino == status->st_ino && waits->inherited[i].st_dev == status->st_dev)
            return true;
    }
    return false;
}

static bool is_timer(const struct waits *waits, const struct stat *status)
{
    for (size_t i = 0; i < waits->clock->timer_count && i < SHARED_TIMERS_MAX; i++) {
        const struct shared_timer *timer = &waits->clock->timers[i];
        if (timer->inode == status->st_ino && timer->device == status->st_dev)
            return true;
    }
    return false;
}

/* As getsockopt() on the thread's socket. It leaves `value` alone where the system forbids that, as
 * containers do. */
static void read_socket_option(const struct thread *thread, int fd, int name, void *value, socklen_t size)
{
    int process = (int)syscall(SYS_pidfd_open, thread->proc.pid, 0);
    if (process < 0)
        return;
    int copy = (int)syscall(SYS_pidfd_getfd, process, fd, 0);
    close(process);
    if (copy < 0)
        return;
    getsockopt(copy, SOL_SOCKET, name, value, &size);
    close(copy);
}

/* The library does not see a read or a write that stdio makes, so the socket's timeout is then a real one. */
static bool has_real_timeout(const struct waits *waits, const struct thread *thread, int fd)
{
    struct timeval timeout = {0};
    if (waits->clock->has_socket_timeouts && !is_served(thread))
        read_socket_option(thread, fd,
                           system_call_kind(&thread->call) == CALL_WRITES ? SO_SNDTIMEO : SO_RCVTIMEO,
                           &timeout, sizeof timeout);
    return timeout.tv_sec || timeout.tv_usec;
}

static bool socket_leads_outside(const struct waits *waits, const struct thread *thread, int fd)
{
    char path[PATH_ROOM];
    char protocol[32] = "";
    getxattr(descriptor_path(thread, fd, path), "system.sockprotoname", protocol, sizeof protocol - 1);
    if (strncmp(protocol, "UNIX", strlen("UNIX")) != 0)
        return strcmp(protocol, "NETLINK") != 0;
    /* The process that made a pair of sockets may have ended since. */
    struct ucred credentials = {0};
    read_socket_option(thread, fd, SO_PEERCRED, &credentials, sizeof credentials);
    pid_t peer = credentials.pid;
    return peer > 0 && peer != getpid() && !threads_have_process(waits->threads, peer) && getpgid(peer) >= 0;
}

/* Whether the process has the master side of this pseudo-terminal open. */
static bool holds_terminal(pid_t pid, unsigned number)
{
    bool holds = false;
    for (int fd = 0; !holds && fd < SEARCHED_DESCRIPTORS; fd++) {
        char path[PATH_ROOM];
        char text[256] = "";
        snprintf(path, sizeof path, "/proc/%d/fdinfo/%d", pid, fd);
        int info = open(path, O_RDONLY | O_CLOEXEC);
        if (info < 0)
            continue;
        const char *line = read(info, text, sizeof text - 1) > 0 ? strstr(text, "tty-index:") : NULL;
        holds = line && strtoul(strchr(line, ':') + 1, NULL, 10) == number;
        close(info);
    }
    return holds;
}

static bool is_own_terminal(const struct waits *waits, dev_t device)
{
    for (size_t i = 0; major(device) == UNIX98_PTY_SLAVE_MAJOR && i < threads_count(waits->threads); i++) {
        const struct proc_thread *thread = &threads_at(waits->threads, i)->proc;
        if (thread->tid == thread->pid && holds_terminal(thread->pid, minor(device)))
            return true;
    }
    return false;
}

static enum wait_cause descriptor_cause(const struct waits *waits, struct thread *thread, int fd)
{
    char path[PATH_ROOM];
    struct stat status;
    if (stat(descriptor_path(thread, fd, path), &status) != 0 || status.st_ino == thread->inside_socket)
        return CAUSE_INSIDE;
    if (is_inherited(waits, &status))
        return system_call_kind(&thread->call) == CALL_WRITES ? CAUSE_OUTPUT : CAUSE_OUTSIDE;
    if (S_ISFIFO(status.st_mode))
        return status.st_dev == waits->pipe_device || is_timer(waits, &status) ? CAUSE_INSIDE : CAUSE_OUTSIDE;
    if (!S_ISSOCK(status.st_mode))
        return S_ISCHR(status.st_mode) && !is_own_terminal(waits, status.st_rdev) ? CAUSE_OUTSIDE
                                                                                  : CAUSE_INSIDE;
    if (socket_leads_outside(waits, thread, fd))
        return CAUSE_OUTSIDE;
    thread->inside_socket = status.st_ino;
    return CAUSE_INSIDE;
}

static enum wait_cause find_cause(const struct waits *waits, struct thread *thread)
{
    if (thread->status.state == 'T' || threads_is_sanitizer(waits->threads, thread))
        return CAUSE_INSIDE;
    if (is_served(thread) && thread->slot->is_inside)
        return CAUSE_INSIDE;
    int fd = descriptor_of(thread);
    if (fd >= 0 && has_real_timeout(waits, thread, fd))
        return CAUSE_UNSERVED;
    if (fd >= 0)
        return descriptor_cause(waits, thread, fd);
    if (is_served(thread))
        return CAUSE_INSIDE;
    if (system_call_has_timeout(&thread->call))
        return CAUSE_UNSERVED;
    return system_call_kind(&thread->call) == CALL_OPENS ? CAUSE_OUTSIDE : CAUSE_INSIDE;
}

enum wait_cause waits_cause(const struct waits *waits, struct thread *thread)
{
    if (thread->cause == CAUSE_UNKNOWN)
        thread->cause = find_cause(waits, thread);
    return thread->cause;
}

void waits_describe(struct thread *thread, bool waiting, struct strbuf *text)
{
    /* A thread that never waits has not had its name read. */
    proc_read_status(&thread->proc, &thread->status);
    strbuf_addf(text, "thread %d \"%s\" of process %d", thread->proc.tid, thread->status.name,
                thread->proc.pid);
    if (!waiting)
        return;
    const char *name = system_call_name(&thread->call);
    if (name)
        strbuf_addf(text, " waits in %s", name);
    else if (thread->status.state == 'Z')
        strbuf_add(text, " has ended");
    else
        strbuf_addf(text, " waits in system call %ld", thread->call.number);
    int fd = descriptor_of(thread);
    char path[PATH_ROOM];
    char target[NAME_MAX] = "";
    if (fd >= 0 && readlink(descriptor_path(thread, fd, path), target, sizeof target - 1) > 0) {
        strbuf_addf(text, " on descriptor %d (", fd);
        strbuf_add_printable(text, target);
        strbuf_add(text, ")");
    }
}
