#include "preload/daemon_table.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "preload/real.h"

static char saved_path[PATH_MAX];
static struct local_table *_Atomic table;
static _Atomic uint64_t table_inode;

/* The program may clear its environment later. */
__attribute__((constructor)) static void save_path(void)
{
    const char *path = getenv(LOCAL_VARIABLE);
    if (path && strlen(path) < sizeof saved_path)
        memcpy(saved_path, path, strlen(path) + 1);
}

static const char *daemon_path(void)
{
    return *saved_path ? saved_path : getenv(LOCAL_VARIABLE);
}

bool daemon_is_named(void)
{
    return daemon_path() != NULL;
}

static void name_descriptor(char *path, int fd)
{
    char *end = stpcpy(path, "/proc/self/fd/");
    for (int rest = fd; rest > 9; rest /= 10)
        end++;
    for (end[1] = '\0'; *end != '/'; end--, fd /= 10)
        *end = (char)('0' + fd % 10);
}

/* An address holds only a short path, so a longer one goes through a descriptor. */
static bool connect_path(int fd, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int file = -1;
    if (strlen(path) < sizeof address.sun_path)
        memcpy(address.sun_path, path, strlen(path));
    else if ((file = open(path, O_PATH | O_CLOEXEC)) >= 0)
        name_descriptor(address.sun_path, file);
    else
        return false;
    int result;
    while ((result = REAL(connect)(fd, (struct sockaddr *)&address, sizeof address)) < 0 && errno == EINTR)
        continue;
    if (file >= 0)
        close(file);
    return result == 0;
}

/* A restarted daemon has a new table. The old table stays mapped, since a thread may be using it. */
static int map_table(int fd)
{
    struct stat64 status;
    if (fstat64(fd, &status) != 0 || status.st_size != sizeof *table)
        return EPROTO;
    if (table && table_inode == status.st_ino)
        return 0;
    struct local_table *mapped = mmap(NULL, sizeof *table, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapped == MAP_FAILED)
        return ENOMEM;
    table = mapped;
    table_inode = status.st_ino;
    return 0;
}

int daemon_connect(int fd)
{
    if (!connect_path(fd, daemon_path()))
        return errno == EACCES ? EACCES : ENETDOWN;
    int32_t error;
    union local_rights rights;
    struct msghdr greeting = {.msg_iov = &(struct iovec){&error, sizeof error},
                              .msg_iovlen = 1,
                              .msg_control = &rights,
                              .msg_controllen = LOCAL_RIGHTS_SIZE};
    ssize_t size;
    while ((size = REAL(recvmsg)(fd, &greeting, MSG_CMSG_CLOEXEC)) < 0 && errno == EINTR)
        continue;
    if (size != sizeof error)
        return ENETDOWN;
    int table_fd = local_attached_descriptor(&greeting);
    if (table_fd < 0)
        return error ? error : EMFILE;
    error = map_table(table_fd);
    close(table_fd);
    return error;
}

struct local_table *daemon_table(void)
{
    if (table || !daemon_is_named())
        return table;
    int error = errno;
    int fd = REAL(socket)(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        daemon_connect(fd);
        close(fd);
    }
    errno = error;
    return table;
}

const struct local_interface *daemon_interface_named(const char *name)
{
    const struct local_table *shared = daemon_table();
    for (size_t i = 0; shared && i < LOCAL_INTERFACES_MAX; i++) {
        const struct local_interface *interface = &shared->interfaces[i];
        if (interface->index && strncasecmp(interface->name, name, sizeof interface->name - 1) == 0)
            return interface;
    }
    return NULL;
}

const struct local_interface *daemon_interface_at(int index)
{
    const struct local_table *shared = index >= LOCAL_FIRST_INDEX ? daemon_table() : NULL;
    for (size_t i = 0; shared && i < LOCAL_INTERFACES_MAX; i++)
        if (shared->interfaces[i].index == index)
            return &shared->interfaces[i];
    return NULL;
}
