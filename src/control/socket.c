/* Makes the control socket, and takes its clients. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "control/client.h"
#include "control/control.h"
#include "control/socket_path.h"
#include "io/listener.h"

enum {
    SOCKET_MODE = 0660,
    LOCK_TRIES = 100,
};

struct control {
    struct live *live;
    struct acceptor acceptor;
    struct flusher flusher;
    char *path;
    struct stat identity;
    struct control_client *clients[CLIENTS_MAX];
    size_t client_count;
};

static void on_accepted(void *context, int fd, const struct endpoint *peer)
{
    (void)peer;
    struct control *control = context;
    if (control->client_count < CLIENTS_MAX) {
        control->clients[control->client_count++] = control_client_new(control->live, fd);
        return;
    }
    char *refusal = xasprintf("error too many clients: the limit is %d\n", CLIENTS_MAX);
    send(fd, refusal, strlen(refusal), MSG_NOSIGNAL);
    free(refusal);
    close(fd);
}

static void flush(void *context)
{
    struct control *control = context;
    if (control->client_count)
        live_note_output(control->live);
    for (size_t i = control->client_count; i--;) {
        if (!control_client_flush(control->clients[i])) {
            control_client_free(control->clients[i]);
            control->clients[i] = control->clients[--control->client_count];
        }
    }
}

/* Removes what is at the path, but only if that is a socket that nobody listens on. */
static bool make_room(const struct sockaddr_un *address, struct problem *problem)
{
    struct stat status;
    if (lstat(address->sun_path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return problem_set(problem, "something that is no socket is in the way; choose another path");
    int fd = control_connect(address, SOCK_NONBLOCK);
    if (fd < 0 && errno == ECONNREFUSED)
        return unlink(address->sun_path) == 0 || problem_set(problem, "%s", strerror(errno));
    if (fd >= 0)
        close(fd);
    return problem_set(problem, "another daemon is using it; choose another path");
}

/* Keeps two daemons that start together from both replacing a stale socket. Returns what to close, or -1. */
static int lock_folder(const char *path)
{
    char *copy = xstrdup(path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(copy);
    /* The folder may also be a state directory, which stays locked. */
    for (int tries = 0; fd >= 0 && tries < LOCK_TRIES && flock(fd, LOCK_EX | LOCK_NB) != 0; tries++)
        usleep(200);
    return fd;
}

static int open_socket(const char *path, struct problem *problem)
{
    struct sockaddr_un address;
    if (!control_address(path, &address, problem))
        return -1;
    int lock = lock_folder(path);
    int fd = -1;
    if (make_room(&address, problem)) {
        fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        /* fchmod() limits access from the moment of bind(), and chmod() then undoes the umask. */
        if (fd < 0 || fchmod(fd, SOCKET_MODE) || bind(fd, (struct sockaddr *)&address, sizeof address) ||
            chmod(path, SOCKET_MODE) || listen(fd, SOMAXCONN)) {
            problem_set(problem, "%s", strerror(errno));
            if (fd >= 0)
                close(fd);
            fd = -1;
        }
    }
    if (lock >= 0)
        close(lock);
    if (fd < 0)
        problem_set(problem, "cannot make the control socket %s: %s", path, problem->text);
    return fd;
}

static int open_default(const char *label, char **path, struct problem *problem)
{
    char *folder = control_folder();
    int fd = -1;
    mkdir(folder, 0700);
    if (!control_folder_is_safe(folder)) {
        problem_set(problem, "%s is missing, or others can write to it; give --control PATH", folder);
    } else if ((fd = open_socket(*path = xasprintf("%s/%s" CONTROL_SUFFIX, folder, label), problem)) < 0) {
        free(*path);
        fd = open_socket(*path = xasprintf("%s/%s-%d" CONTROL_SUFFIX, folder, label, getpid()), problem);
    }
    free(folder);
    return fd;
}

struct control *control_open(struct live *live, const char *path, const char *label, struct problem *problem)
{
    char *chosen = xstrdup(path);
    int fd = path ? open_socket(path, problem) : open_default(label, &chosen, problem);
    if (fd < 0) {
        free(chosen);
        return NULL;
    }
    struct control *control = xcalloc(1, sizeof *control);
    *control = (struct control){
        .live = live,
        .acceptor = {.accepted = on_accepted, .context = control},
        .flusher = {flush, control},
        .path = chosen,
    };
    lstat(chosen, &control->identity);
    acceptor_start(&control->acceptor, live, fd);
    live_add_flusher(live, &control->flusher);
    report(rig_reporter(live_rig(live)), SEVERITY_INFO, "control socket %s", chosen);
    return control;
}

void control_close(struct control *control)
{
    for (size_t i = 0; i < control->client_count; i++)
        control_client_free(control->clients[i]);
    live_remove_flusher(control->live, &control->flusher);
    struct stat status;
    if (lstat(control->path, &status) == 0 && status.st_ino == control->identity.st_ino &&
        status.st_dev == control->identity.st_dev)
        unlink(control->path);
    acceptor_stop(&control->acceptor);
    free(control->path);
    free(control);
}

const char *control_socket_path(const struct control *control)
{
    return control->path;
}
