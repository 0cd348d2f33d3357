/*
 * A timerfd is a FIFO, into which the daemon writes the count of expirations. So read, poll, dup, fork and
 * exec need no wrapper, and the kernel knows when the last descriptor has been closed.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "preload/time/timers.h"
#include "preload/time/timespec.h"

static const char *fifo_path(const struct shared_timer *timer, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/" SHARED_TIMER_FIFO, time_folder(), time_timer_index(timer));
    return path;
}

static int open_fifo(const struct shared_timer *timer, int flags)
{
    char path[PATH_MAX];
    return open(fifo_path(timer, path), flags);
}

static bool is_closed(const struct shared_timer *timer)
{
    int fd = open_fifo(timer, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return errno == ENXIO;
    close(fd);
    return false;
}

static void release_closed_timers(void)
{
    struct shared_clock *shared = time_shared();
    for (struct shared_timer *timer = shared->timers; timer < shared->timers + shared->timer_count; timer++) {
        /* Of two threads that both find it closed, the second would release the slot's next timer. */
        if (timer->kind != TIMER_FIFO || atomic_exchange(&timer->is_inspected, true))
            continue;
        if (timer->kind == TIMER_FIFO && is_closed(timer))
            time_release_timer(timer);
        timer->is_inspected = false;
    }
}

void time_clear_timerfd(int fd)
{
    /* Only the daemon writes, and not while this thread runs. */
    uint64_t count;
    if (REAL(poll)(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) > 0)
        REAL(read)(fd, &count, sizeof count);
}

struct shared_timer *time_find_timerfd(int fd)
{
    struct shared_clock *shared = time_shared();
    struct stat64 status;
    if (!shared || fstat64(fd, &status) != 0 || !S_ISFIFO(status.st_mode))
        return NULL;
    for (struct shared_timer *timer = shared->timers; timer < shared->timers + shared->timer_count; timer++) {
        if (timer->kind == TIMER_FIFO && timer->inode == status.st_ino && timer->device == status.st_dev)
            return timer;
    }
    return NULL;
}

EXPORT int timerfd_create(clockid_t clock, int flags)
{
    if (!time_serves(clock) || flags & ~(TFD_NONBLOCK | TFD_CLOEXEC))
        return REAL(timerfd_create)(clock, flags);
    int error = errno;
    release_closed_timers();
    struct shared_timer *timer = time_claim_timer();
    if (!timer)
        return status_from_error(ENFILE);
    /* The FIFO may be left from an earlier timer. Opened for writing too, it never shows an end of file. */
    char path[PATH_MAX];
    mkfifo(fifo_path(timer, path), S_IRUSR | S_IWUSR);
    int fd = open(path, O_RDWR | flags);
    struct stat64 status;
    if (fd < 0 || fstat64(fd, &status) != 0) {
        time_release_timer(timer);
        return -1;
    }
    time_clear_timerfd(fd);
    timer->inode = status.st_ino;
    timer->device = status.st_dev;
    timer->clock = clock;
    timer->pid = 0;
    timer->kind = TIMER_FIFO;
    errno = error;
    return fd;
}
