#include "preload/time/wait.h"

#include <dlfcn.h>
#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload/descriptors.h"
#include "preload/real.h"

/* A thread that polls sleeps for the first time after many calls, so that ordinary work takes no time. */
#define POLLS_BEFORE_FIRST_SLEEP 10000
#define POLLS_BETWEEN_SLEEPS 100
#define POLLING_SLEEP (100 * MICROSECOND)

/* A loop of shorter waits would take days for one virtual second. */
#define SHORTEST_WAIT MICROSECOND

/* The year 2223, in seconds. */
#define DISTANT_FUTURE INT64_C(8000000000)

/* It takes one real-time signal out of the range from SIGRTMIN to SIGRTMAX. No header declares it. */
extern int __libc_allocate_rtsig(int lowest); /* NOLINT(readability-identifier-naming) */

/* libc's own sigaction(). ThreadSanitizer's would put the handler off until some later call. */
extern __typeof__(sigaction) __sigaction; /* NOLINT(readability-identifier-naming) */

static int wake_signal;

/* The default model may allocate memory at the first use, which a signal handler must not. */
static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    struct shared_thread *slot;
    pid_t slot_process; /* after a fork, the slot is still the parent's */
    _Atomic shared_deadline deadline;
    _Atomic int64_t limit[2];
    unsigned polls;
    nanos polled_at;
} self;

static void set_limit(void)
{
    self.limit[0] = DISTANT_FUTURE;
    if (time_has_come(self.deadline))
        self.limit[0] = 0;
}

static void on_wake_signal(int number)
{
    (void)number;
    set_limit();
}

static struct shared_thread *find_own_slot(pid_t tid)
{
    struct shared_clock *shared = time_shared();
    for (uint32_t i = 0; i < shared->thread_count; i++) {
        if (shared->threads[i].tid == tid)
            return &shared->threads[i];
    }
    return NULL;
}

/* The daemon frees the slots of threads that it has seen end. `looks_for_dead` also finds the others. */
static struct shared_thread *take_vacant_slot(pid_t tid, bool looks_for_dead)
{
    struct shared_clock *shared = time_shared();
    for (uint32_t i = 0; i < SHARED_THREADS_MAX; i++) {
        int32_t owner = shared->threads[i].tid;
        if (owner && (!looks_for_dead || REAL(kill)(owner, 0) == 0 || errno != ESRCH))
            continue;
        if (!atomic_compare_exchange_strong(&shared->threads[i].tid, &owner, tid))
            continue;
        for (uint32_t count = shared->thread_count; count <= i;)
            atomic_compare_exchange_weak(&shared->thread_count, &count, i + 1);
        return &shared->threads[i];
    }
    return NULL;
}

static void clear_slot(struct shared_thread *slot)
{
    slot->deadline = NEVER;
    slot->wait = WAIT_NONE;
    slot->fd = -1;
    slot->is_polling = false;
}

static struct shared_thread *own_slot(void)
{
    if (self.slot && self.slot_process == time_process_id())
        return self.slot;
    int error = errno;
    pid_t tid = gettid();
    struct shared_thread *slot = find_own_slot(tid);
    if (!slot && !(slot = take_vacant_slot(tid, false)) && !(slot = take_vacant_slot(tid, true)))
        time_give_up("the program has more than 4096 threads that wait");
    clear_slot(slot);
    slot->signal = wake_signal;
    self.slot = slot;
    self.slot_process = time_process_id();
    errno = error;
    return slot;
}

void time_prepare_waits(void)
{
    wake_signal = __libc_allocate_rtsig(0);
    /* Valgrind uses the highest signal, and cannot grow the stack for a handler with SA_ONSTACK. */
    const char *libraries = getenv("LD_PRELOAD");
    bool is_valgrind = libraries && strstr(libraries, "/vgpreload_core");
    if (is_valgrind)
        wake_signal = __libc_allocate_rtsig(0);
    if (real_dlsym()(RTLD_DEFAULT, "__tsan_init"))
        time_shared()->has_sanitizer_thread = true;
    dlerror();
    struct sigaction action = {.sa_handler = on_wake_signal,
                               .sa_flags = SA_RESTART | (is_valgrind ? 0 : SA_ONSTACK)};
    __sigaction(wake_signal, &action, NULL);
    /* An exec may have ended the main thread in the middle of a wait. */
    struct shared_thread *slot = find_own_slot(gettid());
    if (slot)
        clear_slot(slot);
}

int time_wake_signal(void)
{
    return wake_signal;
}

/* Returns whether the signal was blocked before. */
static bool change_mask(int how)
{
    sigset_t wake;
    sigset_t before;
    sigemptyset(&wake);
    sigaddset(&wake, wake_signal);
    pthread_sigmask(how, &wake, &before);
    return sigismember(&before, wake_signal) == 1;
}

static void publish(struct shared_thread *slot, enum shared_wait kind, shared_deadline deadline, int fd)
{
    self.deadline = deadline;
    set_limit();
    struct descriptor descriptor;
    slot->is_inside = descriptor_identify(fd, &descriptor) == DESCRIPTOR_CAN;
    slot->is_parked = false;
    slot->wakes = 0;
    slot->wait = kind;
    slot->fd = fd;
    slot->deadline = deadline;
}

static struct time_wait begin(enum shared_wait kind, shared_deadline deadline, int fd)
{
    struct shared_thread *slot = own_slot();
    struct time_wait wait = {
        .deadline = deadline,
        .outer_deadline = slot->wait == WAIT_NONE ? NEVER : self.deadline,
        .outer_kind = slot->wait,
        .outer_fd = slot->fd,
    };
    nanos left = time_left_until(deadline);
    if (left && left < SHORTEST_WAIT)
        wait.deadline = time_deadline_in(SHORTEST_WAIT);
    if (kind == WAIT_SIGNAL && deadline != NEVER && !time_has_come(deadline))
        wait.signal_was_blocked = change_mask(SIG_UNBLOCK);
    publish(slot, kind, wait.deadline, fd);
    return wait;
}

bool time_wait_end(const struct time_wait *wait)
{
    /* If a signal handler has forked, the slot is the parent's. */
    publish(own_slot(), wait->outer_kind, wait->outer_deadline, wait->outer_fd);
    if (wait->signal_was_blocked)
        change_mask(SIG_BLOCK);
    return time_has_come(wait->deadline);
}

bool time_may_park(void)
{
    /* A signal that came between time_park() and the call would not end the wait. */
    return __libc_single_threaded && !time_shared()->has_signal_timers && !time_shared()->has_io_signals;
}

void time_park(void)
{
    self.slot->is_parked = true;
}

static int sleep_until(shared_deadline deadline)
{
    /* With a timeout, the kernel does not restart the call after a handler. */
    static const long forever[2] = {INT32_MAX, 0};
    int error = errno;
    struct time_wait wait = begin(WAIT_SLEEP, deadline, -1);
    for (bool parks = time_may_park(); !time_has_come(wait.deadline); parks = false) {
        if (parks)
            time_park();
        if (REAL(syscall)(SYS_futex, &self.slot->wakes, FUTEX_WAIT, 0, forever) < 0 && errno == EINTR)
            break;
        self.slot->wakes = 0;
    }
    errno = error;
    return time_wait_end(&wait) ? 0 : EINTR;
}

void time_count_poll(void)
{
    /* The count starts again when time has passed in a wait of the program's own. */
    if (time_now() - self.polled_at >= SHORTEST_WAIT)
        self.polls = 0;
    self.polled_at = time_now();
    if (++self.polls < POLLS_BEFORE_FIRST_SLEEP)
        return;
    self.polls = POLLS_BEFORE_FIRST_SLEEP - POLLS_BETWEEN_SLEEPS;
    own_slot()->is_polling = true;
    sleep_until(time_deadline_in(POLLING_SLEEP - SHARED_LATENESS));
    self.polled_at = time_now();
}

nanos time_read_clock(clockid_t clock)
{
    time_count_poll();
    return time_origin(clock) + time_now();
}

struct time_wait time_wait_begin(shared_deadline deadline, int fd)
{
    if (!time_left_until(deadline))
        time_count_poll();
    return begin(WAIT_SIGNAL, deadline, fd);
}

const void *time_wait_limit(void)
{
    return self.limit;
}

const sigset_t *time_wait_mask(const sigset_t *mask, sigset_t *copy)
{
    if (!mask)
        return NULL;
    *copy = *mask;
    sigdelset(copy, wake_signal);
    return copy;
}

int time_sleep_until(shared_deadline deadline)
{
    if (!time_left_until(deadline))
        time_count_poll();
    /* This is how glibc itself makes a system call a cancellation point. */
    int type;
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type); /* NOLINT(cert-pos47-c) */
    int result = sleep_until(deadline);
    pthread_setcanceltype(type, NULL);
    /* ThreadSanitizer runs a signal's handler only in a call that it knows. */
    if (result)
        pthread_sigmask(SIG_BLOCK, NULL, NULL);
    return result;
}

static bool waits_only_for_input(const struct pollfd *fds, nfds_t count)
{
    for (nfds_t i = 0; i < count; i++)
        if (fds[i].events & (POLLOUT | POLLWRNORM | POLLWRBAND))
            return false;
    return true;
}

int time_poll(struct pollfd *fds, nfds_t count, shared_deadline deadline, const sigset_t *mask)
{
    if (time_has_come(deadline)) {
        time_count_poll();
        return REAL(ppoll)(fds, count, &(struct timespec){0}, mask);
    }
    int error = errno;
    sigset_t copy;
    struct time_wait wait = time_wait_begin(deadline, count == 1 && fds ? fds->fd : -1);
    mask = time_wait_mask(mask, &copy);
    bool parks = time_may_park();
    int ready = parks ? REAL(ppoll)(fds, count, &(struct timespec){0}, mask) : 0;
    if (!ready && parks && waits_only_for_input(fds, count))
        time_park();
    if (!ready)
        ready = REAL(ppoll)(fds, count, NULL, mask);
    if (!time_wait_end(&wait) || ready >= 0 || errno != EINTR)
        return ready;
    errno = error;
    return 0;
}
