/* The wrappers that start programs. They only warn of one that will not have the buses. */
#include <errno.h>
#include <spawn.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "links/local/executable.h"
#include "preload/daemon_table.h"
#include "preload/failure.h"
#include "preload/real.h"

/* A setuid program of the user's own changes no id, so it loads the library after all. */
static bool changes_no_id(const char *path)
{
    struct stat64 status;
    return stat64(path, &status) == 0 && (status.st_mode & (S_ISUID | S_ISGID)) &&
           (!(status.st_mode & S_ISUID) || status.st_uid == getuid()) &&
           (!(status.st_mode & S_ISGID) || status.st_gid == getgid());
}

/* Valgrind's tools are static programs, which then load the user's program and the library. */
static bool is_valgrind_tool(const char *path)
{
    return strstr(path, "/valgrind/") && strstr(path, "-linux");
}

static void check_path(const char *path)
{
    int error = errno;
    enum executable_kind kind = daemon_is_named() && !is_bad_address(path) && !is_valgrind_tool(path)
                                    ? executable_kind(path)
                                    : EXECUTABLE_SERVED;
    if (kind != EXECUTABLE_SERVED && !(kind == EXECUTABLE_SET_ID && changes_no_id(path))) {
        char line[512];
        char *end = mempcpy(stpcpy(line, "encsim: "), path, strnlen(path, sizeof line / 2));
        end = stpcpy(stpcpy(stpcpy(end, " "), executable_complaint(kind)), "\n");
        REAL(write)(STDERR_FILENO, line, (size_t)(end - line));
    }
    errno = error;
}

static void check_name(const char *name)
{
    int error = errno;
    char path[PATH_MAX];
    if (daemon_is_named() && !is_bad_address(name) && executable_find(name, path))
        check_path(path);
    errno = error;
}

EXPORT int execve(const char *path, char *const argv[], char *const environment[])
{
    check_path(path);
    return REAL(execve)(path, argv, environment);
}

EXPORT int execv(const char *path, char *const argv[])
{
    check_path(path);
    return REAL(execv)(path, argv);
}

EXPORT int execvp(const char *name, char *const argv[])
{
    check_name(name);
    return REAL(execvp)(name, argv);
}

EXPORT int execvpe(const char *name, char *const argv[], char *const environment[])
{
    check_name(name);
    return REAL(execvpe)(name, argv, environment);
}

/* For execl(), execle() and execlp(). `rest` follows `first`, and may end with an environment. */
static int exec_list(__typeof__(&execve) start, const char *program, const char *first, va_list rest,
                     bool has_environment)
{
    va_list again;
    va_copy(again, rest);
    size_t count = 1;
    for (const char *word = first; word; word = va_arg(again, const char *))
        count++;
    va_end(again);
    char **argv = __builtin_alloca(count * sizeof *argv); /* malloc() is not safe after vfork(). */
    memcpy(argv, &first, sizeof first);
    for (size_t i = 1; i < count; i++)
        argv[i] = va_arg(rest, char *);
    return start(program, argv, has_environment ? va_arg(rest, char **) : environ);
}

EXPORT int execl(const char *path, const char *first, ...)
{
    check_path(path);
    va_list rest;
    va_start(rest, first);
    int result = exec_list(REAL(execve), path, first, rest, false);
    va_end(rest);
    return result;
}

EXPORT int execle(const char *path, const char *first, ...)
{
    check_path(path);
    va_list rest;
    va_start(rest, first);
    int result = exec_list(REAL(execve), path, first, rest, true);
    va_end(rest);
    return result;
}

EXPORT int execlp(const char *name, const char *first, ...)
{
    check_name(name);
    va_list rest;
    va_start(rest, first);
    int result = exec_list(REAL(execvpe), name, first, rest, false);
    va_end(rest);
    return result;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
                       const posix_spawnattr_t *attributes, char *const argv[], char *const environment[])
{
    check_path(path);
    return REAL(posix_spawn)(pid, path, actions, attributes, argv, environment);
}

EXPORT int posix_spawnp(pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const argv[], char *const environment[])
{
    check_name(name);
    return REAL(posix_spawnp)(pid, name, actions, attributes, argv, environment);
}
