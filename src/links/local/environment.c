#include "links/local/environment.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"
#include "links/local/executable.h"
#include "links/local/library_paths.h"
#include "links/local/protocol.h"

#define LIBRARY "libencsim-preload.so"

/* Looks relative to this program's file first, to serve a build folder or an installation that was moved. */
static char *find_library_folder(struct problem *problem)
{
    char *program = realpath("/proc/self/exe", NULL);
    const char *own = program ? dirname(program) : INSTALLED_PROGRAM_FOLDER;
    char *folders[] = {xasprintf("%s/src/preload", own), xasprintf("%s/" LIBRARY_FROM_PROGRAMS, own),
                       xstrdup(INSTALLED_LIBRARY_FOLDER)};
    char *found = NULL;
    problem_set(problem, "cannot find " LIBRARY " in %s or %s; build all targets, or install encsim again",
                folders[0], folders[2]);
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        char *path = xasprintf("%s/" LIBRARY, folders[i]);
        if (!found && access(path, R_OK) == 0)
            found = realpath(folders[i], NULL);
        free(path);
        free(folders[i]);
    }
    free(program);
    return found;
}

void local_environment_set(struct local_environment *environment, const char *name, const char *value)
{
    size_t length = strlen(name);
    size_t kept = 0;
    for (size_t i = 0; i < environment->count; i++) {
        char *entry = environment->entries[i];
        if (strncmp(entry, name, length) == 0 && entry[length] == '=')
            free(entry);
        else
            environment->entries[kept++] = entry;
    }
    environment->entries = xreallocarray(environment->entries, kept + 2, sizeof *environment->entries);
    if (value)
        environment->entries[kept++] = xasprintf("%s=%s", name, value);
    environment->entries[kept] = NULL;
    environment->count = kept;
}

/* Adds an item to the end of a list that is separated by colons, unless it is there already. */
static void append(struct local_environment *environment, const char *name, const char *item)
{
    const char *old = getenv(name);
    if (old && strstr(old, item))
        return;
    char *value = old && *old ? xasprintf("%s:%s", old, item) : xstrdup(item);
    local_environment_set(environment, name, value);
    free(value);
}

/* The loader splits LD_PRELOAD at blanks and colons, and LD_LIBRARY_PATH at colons and semicolons. */
static bool add_library(struct local_environment *environment, const char *folder, struct problem *problem)
{
    if (!strpbrk(folder, " :")) {
        char *path = xasprintf("%s/" LIBRARY, folder);
        append(environment, "LD_PRELOAD", path);
        free(path);
    } else if (!strpbrk(folder, ":;")) {
        append(environment, "LD_LIBRARY_PATH", folder);
        append(environment, "LD_PRELOAD", LIBRARY);
    } else {
        return problem_set(problem,
                           "the system cannot preload a library from %s; move encsim to a folder whose "
                           "path has no colon or semicolon",
                           folder);
    }
    /* Otherwise a program that is built with AddressSanitizer refuses to start after any other library. */
    append(environment, "ASAN_OPTIONS", "verify_asan_link_order=0");
    return true;
}

/* The program may change its working folder. A control socket's own path must stay short. */
static void add_daemon(struct local_environment *environment, const char *control_path)
{
    char *folder = *control_path == '/' ? NULL : get_current_dir_name();
    char *control = folder ? xasprintf("%s/%s", folder, control_path) : xstrdup(control_path);
    char *can = xasprintf("%s" LOCAL_SUFFIX, control);
    bool fits = strlen(control) < sizeof((struct sockaddr_un *)NULL)->sun_path;
    local_environment_set(environment, "ENCSIM_CONTROL", fits ? control : control_path);
    local_environment_set(environment, LOCAL_VARIABLE, can);
    free(can);
    free(control);
    free(folder);
}

bool local_environment_init(struct local_environment *environment, const char *control_path,
                            struct problem *problem)
{
    *environment = (struct local_environment){0};
    while (environ[environment->count])
        environment->count++;
    environment->entries = xcalloc(environment->count + 1, sizeof *environment->entries);
    for (size_t i = 0; i < environment->count; i++)
        environment->entries[i] = xstrdup(environ[i]);
    add_daemon(environment, control_path);

    char *folder = find_library_folder(problem);
    bool good = folder && add_library(environment, folder, problem);
    free(folder);
    if (!good)
        local_environment_free(environment);
    return good;
}

void local_environment_free(struct local_environment *environment)
{
    for (size_t i = 0; i < environment->count; i++)
        free(environment->entries[i]);
    free(environment->entries);
    *environment = (struct local_environment){0};
}

bool local_check_program(const char *name, struct problem *problem)
{
    char path[PATH_MAX];
    enum executable_kind kind = executable_find(name, path) ? executable_kind(path) : EXECUTABLE_SERVED;
    /* Its C code may still use the buses, and the shell of --exec warns of it. */
    return kind == EXECUTABLE_SERVED || kind == EXECUTABLE_GO ||
           problem_set(problem, "%.500s %s", path, executable_complaint(kind));
}
