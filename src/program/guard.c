#include "program/guard.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/strbuf.h"
#include "io/clock.h"
#include "program/process_list.h"

/* The program's processes inherit this variable. After the daemon's death, only it identifies them. */
#define MARK_VARIABLE "ENCSIM_GUARD"

#define TERM_GRACE (500 * MILLISECOND)
#define KILL_GRACE (3 * SECOND)

/* The daemon writes each folder's path and a 0 byte into a pipe, and an empty path when it has cleaned up. */
static int guard_pipe = -1;
static pid_t guard_pid;

static uint64_t random_number(void)
{
    uint64_t number;
    return getrandom(&number, sizeof number, GRND_NONBLOCK) == sizeof number
               ? number
               : (uint64_t)clock_monotonic() ^ (uint64_t)getpid() << 24;
}

static bool has_mark(const char *process, const char *mark)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%.16s/environ", process);
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char *entry = NULL;
    size_t capacity = 0;
    bool found = false;
    while (!found && getdelim(&entry, &capacity, '\0', file) > 0)
        found = strcmp(entry, mark) == 0;
    free(entry);
    fclose(file);
    return found;
}

/* Signals the marked processes and their descendants, and returns whether there was any. */
static bool signal_marked(const char *mark, int number)
{
    struct process_list list = {0};
    DIR *processes = opendir("/proc");
    for (const struct dirent *entry; processes && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && has_mark(entry->d_name, mark))
            *ARRAY_APPEND(list.pids, list.count) = pid;
    }
    if (processes)
        closedir(processes);
    for (size_t i = 0; i < list.count; i++)
        process_list_add_children(&list, list.pids[i]);
    for (size_t i = 0; i < list.count; i++)
        kill(list.pids[i], number);
    free(list.pids);
    return list.count > 0;
}

static void repeat_signal(const char *mark, int number, nanos timeout)
{
    for (nanos end = clock_monotonic() + timeout; signal_marked(mark, number) && clock_monotonic() < end;)
        usleep(10000);
}

/* Standard error stays open, so whoever reads the daemon's log to its end has waited for the guard too. */
static void close_all_but(int kept)
{
    dup2(kept, STDIN_FILENO);
    close(STDOUT_FILENO);
    closefrom(STDERR_FILENO + 1);
}

__attribute__((noreturn)) static void keep_guard(int reader, const char *mark)
{
    setsid();
    prctl(PR_SET_NAME, "encsim-guard");
    close_all_but(reader);
    struct strbuf paths = {0};
    char block[256];
    for (ssize_t size; (size = read(STDIN_FILENO, block, sizeof block)) > 0;)
        strbuf_add_bytes(&paths, block, (size_t)size);
    const char *first = strbuf_text(&paths);
    const char *end = first + paths.length;
    for (const char *path = first; path < end; path += strlen(path) + 1)
        if (!*path)
            _exit(EXIT_SUCCESS);
    signal_marked(mark, SIGTERM);
    repeat_signal(mark, SIGCONT, TERM_GRACE);
    repeat_signal(mark, SIGKILL, KILL_GRACE);
    for (const char *path = first; path < end; path += strlen(path) + 1)
        guard_remove_folder(path);
    _exit(EXIT_SUCCESS);
}

void guard_start(void)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    char *mark = xasprintf(MARK_VARIABLE "=%016" PRIx64, random_number());
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    guard_pid = fork();
    if (guard_pid == 0)
        keep_guard(ends[0], mark);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    close(ends[0]);
    guard_pipe = ends[1];
    setenv(MARK_VARIABLE, strchr(mark, '=') + 1, 1);
    free(mark);
}

static bool tell_guard(const char *path)
{
    return guard_pipe >= 0 && write(guard_pipe, path, strlen(path) + 1) > 0;
}

void guard_stop(void)
{
    bool is_alive = tell_guard("");
    if (guard_pipe >= 0)
        close(guard_pipe);
    guard_pipe = -1;
    while (is_alive && waitpid(guard_pid, NULL, 0) < 0 && errno == EINTR)
        continue;
}

/* The guard is told the path before the folder exists, so the folder is never without a guard. */
char *guard_make_folder(const char *parent, const char *name)
{
    char *path = xasprintf("%s/%s-%012" PRIx64, parent, name, random_number() >> 16);
    tell_guard(path);
    if (mkdir(path, 0700) == 0)
        return path;
    free(path);
    return NULL;
}

void guard_remove_folder(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *folder = fd >= 0 ? fdopendir(fd) : NULL;
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(fd, entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}
