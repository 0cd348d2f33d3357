#include "links/local/server.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"

/* An address holds only a short path, so a longer one goes through a descriptor of its folder. */
static bool bind_path(int fd, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t room = sizeof address.sun_path;
    int folder = -1;
    size_t length = (size_t)snprintf(address.sun_path, room, "%s", path);
    if (length >= room && strchr(path, '/')) {
        char *copy = xstrdup(path);
        folder = open(dirname(copy), O_PATH | O_DIRECTORY | O_CLOEXEC);
        free(copy);
        length = (size_t)snprintf(address.sun_path, room, "/proc/self/fd/%d%s", folder, strrchr(path, '/'));
    }
    errno = ENAMETOOLONG;
    bool bound = length < room && bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    if (folder >= 0)
        close(folder);
    return bound;
}

bool local_server_open(struct local_server *server, const char *control_path, struct problem *problem)
{
    char *path = xasprintf("%s" LOCAL_SUFFIX, control_path);
    struct stat control;
    struct stat old;
    /* Only the holder of the control socket uses this name, so a socket that is there is stale. */
    if (lstat(path, &old) == 0 && S_ISSOCK(old.st_mode))
        unlink(path);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* fchmod() protects the socket from the start, and chmod() undoes the umask. */
    if (fd < 0 || stat(control_path, &control) || fchmod(fd, control.st_mode & ACCESSPERMS) ||
        !bind_path(fd, path) || chmod(path, control.st_mode & ACCESSPERMS) ||
        lstat(path, &server->identity) || listen(fd, SOMAXCONN)) {
        problem_set(problem, "cannot make the socket %s, through which programs reach the buses: %s", path,
                    strerror(errno));
        if (fd >= 0)
            close(fd);
        free(path);
        return false;
    }
    server->fd = fd;
    server->path = path;
    return true;
}

void local_server_close(struct local_server *server)
{
    struct stat status;
    if (server->fd < 0)
        return;
    if (lstat(server->path, &status) == 0 && status.st_ino == server->identity.st_ino &&
        status.st_dev == server->identity.st_dev)
        unlink(server->path);
    close(server->fd);
    free(server->path);
    if (server->table) {
        munmap(server->table, sizeof *server->table);
        close(server->table_fd);
    }
}

int local_server_make_table(struct local_server *server)
{
    if (server->table)
        return 0;
    int fd = memfd_create("encsim-can", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *table = MAP_FAILED;
    /* A program that could shrink it would crash the daemon. */
    if (fd >= 0 && ftruncate(fd, sizeof *server->table) == 0 &&
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0)
        table = mmap(NULL, sizeof *server->table, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (table == MAP_FAILED) {
        int error = errno;
        if (fd >= 0)
            close(fd);
        return error;
    }
    server->table_fd = fd;
    server->table = table;
    return 0;
}

void local_server_greet(const struct local_server *server, int fd, int32_t error)
{
    union local_rights rights;
    struct msghdr message = {.msg_iov = &(struct iovec){&error, sizeof error}, .msg_iovlen = 1};
    if (!error)
        local_attach_descriptor(&message, &rights, server->table_fd);
    sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}
