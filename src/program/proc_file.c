#include "program/proc_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PATH_ROOM = 64,
    LINE_ROOM = 256,
    PAGE_ROOM = 4096,
};

const char *proc_file_name(enum proc_file file)
{
    static const char *const names[PROC_FILE_COUNT] = {
        [PROC_SCHEDSTAT] = "schedstat",
        [PROC_SYSCALL] = "syscall",
        [PROC_STAT] = "stat",
        [PROC_CHILDREN] = "children",
    };
    return names[file];
}

struct proc_thread proc_open(pid_t pid, pid_t tid, bool keeps_open)
{
    return (struct proc_thread){.pid = pid, .tid = tid, .keeps_open = keeps_open, .files = {-1, -1, -1, -1}};
}

void proc_close(struct proc_thread *thread)
{
    int error = errno;
    for (enum proc_file file = 0; file < PROC_FILE_COUNT; file++) {
        if (thread->files[file] >= 0)
            close(thread->files[file]);
        thread->files[file] = -1;
    }
    errno = error;
}

static int open_file(pid_t pid, pid_t tid, const char *name)
{
    char path[PATH_ROOM];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", pid, tid, name);
    return open(path, O_RDONLY | O_CLOEXEC);
}

/* Gives the length of the text, or -1. */
static ssize_t read_text(struct proc_thread *thread, enum proc_file file, char *text, size_t room,
                         off_t offset)
{
    if (thread->files[file] < 0)
        thread->files[file] = open_file(thread->pid, thread->tid, proc_file_name(file));
    if (thread->files[file] < 0)
        return -1;
    ssize_t length = pread(thread->files[file], text, room - 1, offset);
    if (length >= 0)
        text[length] = '\0';
    if (!thread->keeps_open)
        proc_close(thread);
    return length;
}

bool proc_read_schedule(struct proc_thread *thread, struct proc_schedule *schedule)
{
    char text[LINE_ROOM];
    if (read_text(thread, PROC_SCHEDSTAT, text, sizeof text, 0) < 0)
        return false;
    const char *last = strrchr(text, ' ');
    schedule->cpu_time = strtoll(text, NULL, 10);
    schedule->runs = last ? strtoull(last, NULL, 10) : 0;
    return true;
}

bool proc_read_call(struct proc_thread *thread, struct proc_call *call)
{
    char text[LINE_ROOM];
    if (read_text(thread, PROC_SYSCALL, text, sizeof text, 0) < 0)
        return false;
    char *rest;
    *call = (struct proc_call){.number = strtol(text, &rest, 10)};
    call->is_running = rest == text;
    for (size_t i = 0; !call->is_running && i < PROC_CALL_ARGUMENTS; i++)
        call->arguments[i] = strtoull(rest, &rest, 16);
    return true;
}

bool proc_read_status(struct proc_thread *thread, struct proc_status *status)
{
    char text[LINE_ROOM];
    if (read_text(thread, PROC_STAT, text, sizeof text, 0) < 0)
        return false;
    /* The line is "TID (NAME) STATE ...", and the name may hold brackets itself. */
    const char *name = strchr(text, '(');
    const char *end = strrchr(text, ')');
    if (!name || !end || end < name || !end[1]) {
        errno = ESRCH;
        return false;
    }
    *status = (struct proc_status){.state = end[2]};
    for (size_t i = 0; ++name < end && i < PROC_NAME_SIZE - 1; i++)
        status->name[i] = (char)(*name >= ' ' && *name <= '~' ? *name : '?');
    return true;
}

bool proc_read_children(struct proc_thread *thread, void (*found)(void *context, pid_t child), void *context)
{
    /* The kernel gives up to a page at once, so a shorter text is the last. Each number ends with a blank. */
    char text[PAGE_ROOM / 2];
    for (off_t offset = 0;;) {
        ssize_t length = read_text(thread, PROC_CHILDREN, text, sizeof text, offset);
        if (length < 0)
            return false;
        char *next = text;
        for (char *end; (end = strchr(next, ' ')); next = end + 1)
            found(context, (pid_t)strtol(next, NULL, 10));
        if ((size_t)length < sizeof text - 1)
            return true;
        offset += next - text;
    }
}

bool proc_has_pending_signal(pid_t pid, pid_t tid, int number)
{
    int fd = open_file(pid, tid ? tid : pid, "status");
    if (fd < 0)
        return false;
    char text[PAGE_ROOM];
    ssize_t length = read(fd, text, sizeof text - 1);
    close(fd);
    text[length < 0 ? 0 : length] = '\0';
    const char *line = strstr(text, tid ? "\nSigPnd:" : "\nShdPnd:");
    return line && strtoull(strchr(line, ':') + 1, NULL, 16) >> (number - 1) & 1;
}
