#include "program/virtual_time/deadlines.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"

enum {
    /*
     * A signal is lost if something outside has just woken the thread. If the second does not end the wait
     * either, the thread has left it with longjmp(), or is blocked in a handler and will see the time later.
     */
    WAKES_MAX = 2,
    /* The FIFOs of this many timers stay open. */
    OPEN_FIFOS_MAX = 64,
};

/* A shorter period would take days for one virtual second, so such a timer expires several times at once. */
#define SHORTEST_PERIOD MICROSECOND

struct deadlines {
    const struct clock_file *file;
    struct shared_clock *clock;
    struct threads *threads;
    int fifos[OPEN_FIFOS_MAX];
    bool is_cancelled[SHARED_TIMERS_MAX]; /* by a step of the wall clock, which the timer has yet to report */
};

struct due {
    nanos time;
    struct shared_timer *timer; /* or else */
    struct thread *thread;
};

struct deadlines *deadlines_new(const struct clock_file *file, struct threads *threads)
{
    struct deadlines *deadlines = xcalloc(1, sizeof *deadlines);
    *deadlines = (struct deadlines){.file = file, .clock = file->clock, .threads = threads};
    for (size_t i = 0; i < OPEN_FIFOS_MAX; i++)
        deadlines->fifos[i] = -1;
    return deadlines;
}

void deadlines_free(struct deadlines *deadlines)
{
    for (size_t i = 0; deadlines && i < OPEN_FIFOS_MAX; i++) {
        if (deadlines->fifos[i] >= 0)
            close(deadlines->fifos[i]);
    }
    free(deadlines);
}

/* The program can write anything into the shared clock. */
static size_t timer_count(const struct deadlines *deadlines)
{
    return min_size(deadlines->clock->timer_count, SHARED_TIMERS_MAX);
}

void deadlines_sweep(struct deadlines *deadlines)
{
    for (size_t i = 0; i < timer_count(deadlines); i++) {
        struct shared_timer *timer = &deadlines->clock->timers[i];
        if (timer->kind != TIMER_FREE && timer->kind != TIMER_FIFO &&
            !threads_have_process(deadlines->threads, timer->pid))
            timer->kind = TIMER_FREE;
    }
}

static struct due find_first(const struct deadlines *deadlines)
{
    struct due first = {.time = NEVER};
    for (size_t i = 0; i < timer_count(deadlines); i++) {
        struct shared_timer *timer = &deadlines->clock->timers[i];
        nanos time =
            shared_deadline_time(deadlines->clock, timer->kind > TIMER_CLAIMED ? timer->deadline : NEVER);
        if (time < first.time || (first.timer && time == first.time && timer->serial < first.timer->serial))
            first = (struct due){.time = time, .timer = timer};
    }
    for (size_t i = 0; i < threads_count(deadlines->threads); i++) {
        struct thread *thread = threads_at(deadlines->threads, i);
        bool waits = thread->slot && thread->status.state == 'S';
        nanos time = shared_deadline_time(deadlines->clock, waits ? thread->slot->deadline : NEVER);
        if (time < first.time)
            first = (struct due){.time = time, .thread = thread};
    }
    return first;
}

nanos deadlines_next(const struct deadlines *deadlines)
{
    return find_first(deadlines).time;
}

static void wake_futex(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT32_MAX, NULL, NULL, 0);
}

static void wake_thread(struct thread *thread)
{
    thread->is_blocked = false;
    struct shared_thread *slot = thread->slot;
    if (++slot->wakes >= WAKES_MAX)
        slot->deadline = NEVER;
    if (slot->wait == WAIT_SLEEP)
        wake_futex(&slot->wakes);
    else
        tgkill(thread->proc.pid, thread->proc.tid, slot->signal);
}

static int open_fifo(const struct deadlines *deadlines, size_t index, int access)
{
    char *path = xasprintf("%s/" SHARED_TIMER_FIFO, deadlines->file->folder, (unsigned)index);
    int fd = open(path, access | O_NONBLOCK | O_CLOEXEC | O_NOFOLLOW);
    free(path);
    return fd;
}

/* One read of a timerfd gives all expirations since the last, so the FIFO never holds more than one count. */
static uint64_t take_back_count(const struct deadlines *deadlines, size_t index, int writer)
{
    int size = 0;
    if (ioctl(writer, FIONREAD, &size) != 0 || !size)
        return 0;
    uint64_t count = 0;
    int reader = open_fifo(deadlines, index, O_RDONLY);
    if (reader < 0)
        return 0;
    if (read(reader, &count, sizeof count) != sizeof count)
        count = 0;
    close(reader);
    return count;
}

static void write_count(struct deadlines *deadlines, struct shared_timer *timer, uint64_t count)
{
    size_t index = (size_t)(timer - deadlines->clock->timers);
    int fd = index < OPEN_FIFOS_MAX ? deadlines->fifos[index] : -1;
    if (fd < 0)
        fd = open_fifo(deadlines, index, O_WRONLY);
    uint64_t unread = fd >= 0 ? take_back_count(deadlines, index, fd) : 0;
    bool is_cancelled = count == SHARED_TIMER_CANCELLED || unread == SHARED_TIMER_CANCELLED;
    count = is_cancelled ? SHARED_TIMER_CANCELLED : count + unread;
    /* Opening and writing both fail once the program has closed the timer. */
    if (fd < 0 || write(fd, &count, sizeof count) < 0)
        timer->deadline = NEVER;
    if (index < OPEN_FIFOS_MAX)
        deadlines->fifos[index] = fd;
    else if (fd >= 0)
        close(fd);
}

static void send_signal(const struct deadlines *deadlines, struct shared_timer *timer, uint64_t count)
{
    pid_t pid = timer->pid;
    int number = timer->signal;
    if (number < 1 || number > SIGRTMAX || !threads_have_process(deadlines->threads, pid))
        return;
    /* The kernel keeps at most one signal of a timer waiting, and counts the rest as overruns. */
    if (timer->kind == TIMER_SIGNAL && timer->has_expired &&
        proc_has_pending_signal(pid, timer->tid, number)) {
        timer->overruns = (uint32_t)min_i64(timer->overruns + (int64_t)count, INT32_MAX);
        return;
    }
    timer->has_expired = true;
    timer->overruns = (uint32_t)min_i64((int64_t)count - 1, INT32_MAX);
    siginfo_t info = {.si_signo = number, .si_code = SI_TIMER};
    info.si_overrun = (int)timer->overruns;
    info.si_ptr = (void *)(uintptr_t)timer->value; /* NOLINT(performance-no-int-to-ptr) */
    if (timer->kind == TIMER_ALARM)
        kill(pid, number);
    else if (timer->tid)
        syscall(SYS_rt_tgsigqueueinfo, pid, timer->tid, number, &info);
    else
        syscall(SYS_rt_sigqueueinfo, pid, number, &info);
}

static void expire_timer(struct deadlines *deadlines, struct shared_timer *timer, nanos deadline)
{
    shared_deadline old = later(timer->deadline, -NEVER);
    nanos interval = timer->interval;
    uint64_t count = 1;
    timer->deadline = NEVER;
    if (interval > 0) {
        nanos late = after(deadlines->clock->now, -deadline);
        count += (uint64_t)(after(late, interval < SHORTEST_PERIOD ? SHORTEST_PERIOD : 0) / interval);
        nanos next = after(after(llabs(old), (nanos)(count - 1) * interval), interval);
        timer->deadline = old < 0 && next != NEVER ? -next : next;
    }
    if (timer->kind == TIMER_FIFO) {
        write_count(deadlines, timer, count);
    } else if (timer->kind == TIMER_CALLBACK) {
        timer->expirations++;
        wake_futex(&timer->expirations);
    } else {
        send_signal(deadlines, timer, count);
    }
}

void deadlines_note_clock_step(struct deadlines *deadlines)
{
    for (size_t i = 0; i < timer_count(deadlines); i++)
        deadlines->is_cancelled[i] =
            deadlines->clock->timers[i].kind == TIMER_FIFO && deadlines->clock->timers[i].cancels_on_step;
}

static bool cancel_one(struct deadlines *deadlines)
{
    for (size_t i = 0; i < timer_count(deadlines); i++) {
        if (deadlines->is_cancelled[i]) {
            deadlines->is_cancelled[i] = false;
            write_count(deadlines, &deadlines->clock->timers[i], SHARED_TIMER_CANCELLED);
            return true;
        }
    }
    return false;
}

void deadlines_clear(struct deadlines *deadlines)
{
    struct shared_clock *clock = deadlines->clock;
    memset(clock->timers, 0, timer_count(deadlines) * sizeof *clock->timers);
    memset(clock->threads, 0, min_size(clock->thread_count, SHARED_THREADS_MAX) * sizeof *clock->threads);
    memset(clock->stopped, 0, sizeof clock->stopped);
    clock->timer_count = clock->thread_count = 0;
    clock->has_signal_timers = clock->has_io_signals = clock->has_socket_timeouts =
        clock->has_sanitizer_thread = false;
    memset(deadlines->is_cancelled, 0, sizeof deadlines->is_cancelled);
}

bool deadlines_expire_one(struct deadlines *deadlines)
{
    if (cancel_one(deadlines))
        return true;
    struct due first = find_first(deadlines);
    if (first.time > deadlines->clock->now)
        return false;
    if (first.timer) {
        threads_expect_wakeup(deadlines->threads, first.timer->kind == TIMER_FIFO);
        expire_timer(deadlines, first.timer, first.time);
    } else if (first.thread) {
        wake_thread(first.thread);
    }
    return true;
}
