#include "control/socket_path.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/strbuf.h"

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value == '/' && access(value, W_OK | X_OK) == 0 ? value : NULL;
}

static char *fallback_folder(void)
{
    return xasprintf("/tmp/encsim-%u", geteuid());
}

char *control_folder(void)
{
    const char *service = variable("RUNTIME_DIRECTORY");
    const char *session = variable("XDG_RUNTIME_DIR");
    return service ? xstrdup(service) : session ? xasprintf("%s/encsim", session) : fallback_folder();
}

bool control_folder_is_safe(const char *folder)
{
    struct stat status;
    return lstat(folder, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & S_IWOTH);
}

bool control_address(const char *path, struct sockaddr_un *address, struct problem *problem)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (!*path || strlen(path) >= sizeof address->sun_path)
        return problem_set(problem, "\"%.200s\" cannot be a socket's path, which has from 1 to %zu bytes",
                           path, sizeof address->sun_path - 1);
    memcpy(address->sun_path, path, strlen(path));
    return true;
}

int control_connect(const struct sockaddr_un *address, int flags)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof *address) == 0)
        return fd;
    int error = errno;
    close(fd);
    errno = error;
    return -1;
}

struct daemon_search {
    const char *label; /* "*" for any */
    int fd;            /* of the first daemon found */
    size_t count;
    struct strbuf paths;
};

static void search_folders(struct daemon_search *search, const char *folders)
{
    char *pattern = xasprintf("%s/%s" CONTROL_SUFFIX, folders, search->label);
    glob_t found;
    int outcome = glob(pattern, 0, NULL, &found);
    free(pattern);
    for (size_t i = 0; outcome == 0 && i < found.gl_pathc; i++) {
        struct sockaddr_un address;
        struct problem too_long;
        int fd = control_address(found.gl_pathv[i], &address, &too_long) ? control_connect(&address, 0) : -1;
        if (fd < 0)
            continue;
        strbuf_addf(&search->paths, " -s %s", found.gl_pathv[i]);
        if (search->count++)
            close(fd);
        else
            search->fd = fd;
    }
    globfree(&found);
}

/* The user's own daemons come before the system's. */
static int search_all(const char *label, struct problem *problem)
{
    struct daemon_search search = {.label = label, .fd = -1};
    char *folders[] = {control_folder(), fallback_folder()};
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        if (!search.count && control_folder_is_safe(folders[i]))
            search_folders(&search, folders[i]);
        free(folders[i]);
    }
    if (!search.count)
        search_folders(&search, "/run/encsim*");
    if (search.count > 1) {
        close(search.fd);
        problem_set(problem, "%zu daemons are running; choose one with:%s", search.count,
                    strbuf_text(&search.paths));
    } else if (!search.count) {
        problem_set(
            problem,
            "found no running encsimd%s%s. If it was started with --control PATH, say -s PATH; if it runs as "
            "a service, you need to be in the group encsim",
            *label == '*' ? "" : " at or on ", *label == '*' ? "" : label);
    }
    strbuf_free(&search.paths);
    return search.count == 1 ? search.fd : -1;
}

int control_find(const char *wanted, struct problem *problem)
{
    if (!wanted || (!strchr(wanted, '/') && access(wanted, F_OK) != 0))
        return search_all(wanted ? wanted : "*", problem);
    struct sockaddr_un address;
    if (!control_address(wanted, &address, problem))
        return -1;
    int fd = control_connect(&address, 0);
    if (fd < 0)
        problem_set(problem, "cannot reach encsimd at %s: %s", wanted,
                    errno == ECONNREFUSED ? "no daemon listens there" : strerror(errno));
    return fd;
}
