#include "preload/time/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "preload/real.h"
#include "preload/time/timers.h"
#include "preload/time/wait.h"

enum {
    STATUS_CANNOT_RUN = 126,
    FILE_NAME_ROOM = 32,
};

static atomic_bool has_looked;
static struct shared_clock *shared;
static char folder[PATH_MAX - FILE_NAME_ROOM];
static _Atomic pid_t *process_id; /* in a page that the kernel zeroes at each fork */

_Noreturn void time_give_up(const char *reason)
{
    char line[256];
    char *end =
        stpcpy(stpcpy(stpcpy(line, "encsim: virtual time cannot serve this process: "), reason), "\n");
    REAL(write)(STDERR_FILENO, line, (size_t)(end - line));
    _exit(STATUS_CANNOT_RUN);
}

static struct shared_clock *map_clock(const char *name)
{
    if (strlen(name) >= sizeof folder)
        time_give_up("the path in " SHARED_CLOCK_VARIABLE " is too long");
    stpcpy(folder, name);
    char path[PATH_MAX];
    stpcpy(stpcpy(path, folder), "/" SHARED_CLOCK_FILE);
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        time_give_up("it cannot open the clock in " SHARED_CLOCK_VARIABLE
                     ", because it is another user's or its daemon has ended");
    struct shared_clock *clock = MAP_FAILED;
    if (lseek(fd, 0, SEEK_END) == sizeof *clock)
        clock = mmap(NULL, sizeof *clock, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    if (clock == MAP_FAILED || clock->magic != SHARED_CLOCK_MAGIC)
        time_give_up("the daemon and the library are of different versions");
    return clock;
}

static void map_process_id(void)
{
    void *page = mmap(NULL, sizeof *process_id, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page != MAP_FAILED && madvise(page, sizeof *process_id, MADV_WIPEONFORK) == 0)
        process_id = page;
}

/* Another library's constructor may read the clock before this constructor has run. */
__attribute__((constructor(102))) static void attach(void)
{
    /* A sanitizer's run-time library makes calls even before libc has found the environment. */
    if (!environ || atomic_exchange(&has_looked, true))
        return;
    const char *name = getenv(SHARED_CLOCK_VARIABLE);
    if (!name || !*name)
        return;
    int error = errno;
    shared = map_clock(name);
    map_process_id();
    time_prepare_waits();
    time_delete_timers_after_exec();
    errno = error;
}

struct shared_clock *time_shared(void)
{
    if (!atomic_load_explicit(&has_looked, memory_order_relaxed))
        attach();
    return shared;
}

const char *time_folder(void)
{
    return folder;
}

static bool is_wall_clock(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_REALTIME_ALARM ||
           clock == CLOCK_TAI;
}

static bool is_monotonic_clock(clockid_t clock)
{
    return clock == CLOCK_MONOTONIC || clock == CLOCK_MONOTONIC_COARSE || clock == CLOCK_MONOTONIC_RAW ||
           clock == CLOCK_BOOTTIME || clock == CLOCK_BOOTTIME_ALARM;
}

bool time_serves(clockid_t clock)
{
    return time_shared() && (is_monotonic_clock(clock) || is_wall_clock(clock));
}

nanos time_now(void)
{
    return shared->now;
}

nanos time_origin(clockid_t clock)
{
    return is_wall_clock(clock) ? shared->epoch : shared->boot;
}

shared_deadline time_deadline_at(clockid_t clock, nanos time)
{
    time = after(time, SHARED_LATENESS);
    if (time == NEVER)
        return NEVER;
    return is_wall_clock(clock) ? -time : time;
}

shared_deadline time_deadline_in(nanos duration)
{
    nanos now = shared->boot + time_now();
    return duration ? after(now + SHARED_LATENESS, duration) : now;
}

shared_deadline time_deadline_in_milliseconds(int timeout)
{
    return timeout < 0 ? NEVER : time_deadline_in(timeout * MILLISECOND);
}

bool time_has_come(shared_deadline deadline)
{
    return time_now() >= shared_deadline_time(shared, deadline);
}

nanos time_left_until(shared_deadline deadline)
{
    return later(shared_deadline_time(shared, deadline) - SHARED_LATENESS - time_now(), 0);
}

pid_t time_process_id(void)
{
    if (!process_id)
        return getpid();
    if (!*process_id)
        *process_id = getpid();
    return *process_id;
}
