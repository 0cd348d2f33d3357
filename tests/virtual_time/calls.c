/*
 * Makes each call that virtual time serves wait for 20 ms. For each it prints its name, whether it gave the
 * right result, and the nanoseconds that it took. It passes on a real clock too, so the kernel is the oracle.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <mqueue.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

enum {
    WAIT_MS = 20,
    WAIT_US = WAIT_MS * 1000,
    WAIT_NS = WAIT_US * 1000,
    GIGA = 1000000000,
};

static const struct timespec duration = {.tv_nsec = WAIT_NS};
static const struct itimerspec once = {.it_value = {.tv_nsec = WAIT_NS}};
static sigset_t all_signals;
static int silent[2];
static volatile sig_atomic_t signals_seen;

static pthread_mutex_t held_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t held_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static mtx_t held_mtx;
static sem_t semaphore;

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * GIGA + time.tv_nsec;
}

static const struct timespec *soon(clockid_t clock)
{
    static struct timespec time;
    clock_gettime(clock, &time);
    time.tv_sec += (time.tv_nsec + WAIT_NS) / GIGA;
    time.tv_nsec = (time.tv_nsec + WAIT_NS) % GIGA;
    return &time;
}

#define CHECK(name, condition)                                                                  \
    do {                                                                                        \
        int64_t began = now();                                                                  \
        bool is_right = (condition);                                                            \
        printf("%s %s %lld\n", name, is_right ? "right" : "wrong", (long long)(now() - began)); \
    } while (0)

static void count_signal(int number)
{
    (void)number;
    signals_seen++;
}

static void sleep_in_handler(int number)
{
    (void)number;
    poll(NULL, 0, 1);
}

static void post(union sigval value)
{
    sem_post(value.sival_ptr);
}

static void *hold_locks(void *context)
{
    pthread_sigmask(SIG_BLOCK, &all_signals, NULL);
    pthread_mutex_lock(&held_mutex);
    pthread_rwlock_wrlock(&held_rwlock);
    mtx_lock(&held_mtx);
    sem_post(&semaphore);
    sleep(1000);
    return context;
}

static void check_sleeps(void)
{
    CHECK("nanosleep", nanosleep(&duration, NULL) == 0);
    CHECK("usleep", usleep(WAIT_US) == 0);
    CHECK("thrd_sleep", thrd_sleep(&duration, NULL) == 0);
    CHECK("clock_nanosleep", clock_nanosleep(CLOCK_BOOTTIME, 0, &duration, NULL) == 0);
    CHECK("clock_nanosleep-absolute",
          clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, soon(CLOCK_REALTIME), NULL) == 0);
    CHECK("invalid-time", nanosleep(&(struct timespec){.tv_nsec = GIGA}, NULL) < 0 && errno == EINVAL &&
                              usleep(WAIT_US) == 0);
}

static bool select_times_out(bool with_mask)
{
    fd_set set;
    FD_ZERO(&set);
    FD_SET(silent[0], &set);
    struct timeval timeout = {.tv_usec = with_mask ? 0 : WAIT_US};
    int ready = with_mask ? pselect(silent[0] + 1, &set, NULL, NULL, &duration, &all_signals)
                          : select(silent[0] + 1, &set, NULL, NULL, &timeout);
    return ready == 0 && !FD_ISSET(silent[0], &set) && timeout.tv_usec == 0;
}

static void check_descriptors(void)
{
    struct pollfd fds[] = {{.fd = silent[0], .events = POLLIN, .revents = POLLIN}};
    volatile nfds_t count = 1; /* so that _FORTIFY_SOURCE picks the checking versions */
    CHECK("poll", poll(fds, count, WAIT_MS) == 0 && !fds->revents);
    CHECK("ppoll", ppoll(fds, count, &duration, &all_signals) == 0);
    CHECK("select", select_times_out(false));
    CHECK("pselect", select_times_out(true));
    int epoll = epoll_create1(0);
    struct epoll_event event = {.events = EPOLLIN};
    epoll_ctl(epoll, EPOLL_CTL_ADD, silent[0], &event);
    CHECK("epoll_wait", epoll_wait(epoll, &event, 1, WAIT_MS) == 0);
    CHECK("epoll_pwait", epoll_pwait(epoll, &event, 1, WAIT_MS, &all_signals) == 0);
    CHECK("epoll_pwait2", epoll_pwait2(epoll, &event, 1, &duration, NULL) == 0);
    struct timeval timeout = {.tv_usec = WAIT_US};
    setsockopt(silent[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    CHECK("SO_RCVTIMEO", recv(silent[0], &event, 1, 0) < 0 && errno == EAGAIN);
}

static void check_conditions(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t wall = PTHREAD_COND_INITIALIZER;
    pthread_cond_t monotonic;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&monotonic, &attributes);
    pthread_mutex_lock(&mutex);
    CHECK("pthread_cond_timedwait", pthread_cond_timedwait(&wall, &mutex, soon(CLOCK_REALTIME)) == ETIMEDOUT);
    CHECK("pthread_cond_timedwait-monotonic",
          pthread_cond_timedwait(&monotonic, &mutex, soon(CLOCK_MONOTONIC)) == ETIMEDOUT);
    CHECK("pthread_cond_clockwait",
          pthread_cond_clockwait(&wall, &mutex, CLOCK_MONOTONIC, soon(CLOCK_MONOTONIC)) == ETIMEDOUT);

    signal(SIGALRM, sleep_in_handler);
    CHECK("wait-in-a-handler",
          ualarm(1000, 0) == 0 && pthread_cond_timedwait(&wall, &mutex, soon(CLOCK_REALTIME)) == ETIMEDOUT);

    cnd_t condition;
    mtx_t lock;
    cnd_init(&condition);
    mtx_init(&lock, mtx_plain);
    mtx_lock(&lock);
    /* NOLINTNEXTLINE(bugprone-spuriously-wake-up-functions,cert-con36-c,cert-con54-cpp) */
    CHECK("cnd_timedwait", cnd_timedwait(&condition, &lock, soon(CLOCK_REALTIME)) == thrd_timedout);
}

static void check_locks(void)
{
    pthread_t thread;
    mtx_init(&held_mtx, mtx_timed);
    pthread_create(&thread, NULL, hold_locks, NULL);
    sem_wait(&semaphore);
    const clockid_t wall = CLOCK_REALTIME;
    const clockid_t steady = CLOCK_MONOTONIC;
    CHECK("sem_timedwait", sem_timedwait(&semaphore, soon(wall)) < 0 && errno == ETIMEDOUT);
    CHECK("sem_clockwait", sem_clockwait(&semaphore, steady, soon(steady)) < 0 && errno == ETIMEDOUT);
    CHECK("mtx_timedlock", mtx_timedlock(&held_mtx, soon(wall)) == thrd_timedout);
    CHECK("mutex_timedlock", pthread_mutex_timedlock(&held_mutex, soon(wall)) == ETIMEDOUT);
    CHECK("mutex_clocklock", pthread_mutex_clocklock(&held_mutex, steady, soon(steady)) == ETIMEDOUT);
    CHECK("rwlock_timedrdlock", pthread_rwlock_timedrdlock(&held_rwlock, soon(wall)) == ETIMEDOUT);
    CHECK("rwlock_timedwrlock", pthread_rwlock_timedwrlock(&held_rwlock, soon(wall)) == ETIMEDOUT);
    CHECK("rwlock_clockrdlock", pthread_rwlock_clockrdlock(&held_rwlock, steady, soon(steady)) == ETIMEDOUT);
    CHECK("rwlock_clockwrlock", pthread_rwlock_clockwrlock(&held_rwlock, steady, soon(steady)) == ETIMEDOUT);
    CHECK("timedjoin", pthread_timedjoin_np(thread, NULL, soon(wall)) == ETIMEDOUT);
    CHECK("clockjoin", pthread_clockjoin_np(thread, NULL, steady, soon(steady)) == ETIMEDOUT);
    void *result;
    CHECK("cancelled-sleep", usleep(WAIT_US) == 0 && pthread_cancel(thread) == 0 &&
                                 pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
    uint32_t word = 0;
    const long timeout[2] = {0, WAIT_NS};
    CHECK("futex", syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, timeout) < 0 && errno == ETIMEDOUT);
}

static void check_queues(void)
{
    char name[32];
    snprintf(name, sizeof name, "/encsim-test-%d", getpid());
    mqd_t queue = mq_open(name, O_RDWR | O_CREAT, 0600, &(struct mq_attr){.mq_maxmsg = 1, .mq_msgsize = 1});
    mq_unlink(name);
    CHECK("mq_timedreceive",
          mq_timedreceive(queue, name, 1, NULL, soon(CLOCK_REALTIME)) < 0 && errno == ETIMEDOUT);
    mq_send(queue, name, 1, 0);
    CHECK("mq_timedsend", mq_timedsend(queue, name, 1, 0, soon(CLOCK_REALTIME)) < 0 && errno == ETIMEDOUT);
    int set = semget(IPC_PRIVATE, 1, 0600);
    CHECK("semtimedop", semtimedop(set, &(struct sembuf){.sem_op = -1}, 1, &duration) < 0 && errno == EAGAIN);
    semctl(set, 0, IPC_RMID);
}

static uint64_t expirations(int timer)
{
    uint64_t count = 0;
    return read(timer, &count, sizeof count) == sizeof count ? count : 0;
}

static bool child_reads(int timer)
{
    pid_t child = fork();
    if (!child)
        _exit(expirations(timer) == 1 ? 0 : 1);
    int status;
    return waitpid(child, &status, 0) == child && status == 0;
}

static bool many_timerfds_come_and_go(void)
{
    for (int i = 0; i < 3000; i++) {
        int timer = timerfd_create(CLOCK_MONOTONIC, 0);
        if (timerfd_settime(timer, 0, &(struct itimerspec){duration, duration}, NULL) || close(timer))
            return false;
    }
    return true;
}

static void check_timerfds(void)
{
    int timer = timerfd_create(CLOCK_REALTIME, 0);
    struct itimerspec left;
    CHECK("timerfd", timerfd_settime(timer, 0, &once, NULL) == 0 && expirations(timer) == 1 &&
                         timerfd_gettime(timer, &left) == 0 && left.it_value.tv_nsec == 0);
    CHECK("timerfd-absolute-in-a-child",
          timerfd_settime(dup(timer), TFD_TIMER_ABSTIME,
                          &(struct itimerspec){.it_value = *soon(CLOCK_REALTIME)}, NULL) == 0 &&
              child_reads(timer));
    const struct itimerspec often = {{.tv_nsec = WAIT_NS / 10}, {.tv_nsec = WAIT_NS / 10}};
    CHECK("timerfd-adds-up",
          timerfd_settime(timer, 0, &often, NULL) == 0 && usleep(WAIT_US) == 0 && expirations(timer) >= 10);
    CHECK("timerfd-set-clears", usleep(WAIT_US) == 0 &&
                                    timerfd_settime(timer, 0, &(struct itimerspec){0}, NULL) == 0 &&
                                    poll(&(struct pollfd){.fd = timer, .events = POLLIN}, 1, 0) == 0);
    CHECK("timerfd-closed", many_timerfds_come_and_go() && usleep(WAIT_US) == 0);
}

static void check_signals(void)
{
    signal(SIGALRM, count_signal);
    struct timespec left;
    CHECK("setitimer-ends-a-sleep",
          setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {.tv_usec = WAIT_US}}, NULL) == 0 &&
              nanosleep(&(struct timespec){.tv_sec = 100}, &left) < 0 && errno == EINTR &&
              signals_seen == 1 && left.tv_sec > 50);
    CHECK("alarm", alarm(100) == 0 && usleep(WAIT_US) == 0 && alarm(0) > 50);

    /* As a daemon does that wants a clean start. */
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigprocmask(SIG_BLOCK, &all_signals, NULL);
    CHECK("sigtimedwait", sigtimedwait(&all_signals, NULL, &duration) < 0 && errno == EAGAIN);
    CHECK("all-signals-blocked", poll(NULL, 0, WAIT_MS) == 0);

    timer_t timer;
    siginfo_t info;
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMAX, .sigev_value = {42}};
    CHECK("timer_create", timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 &&
                              timer_settime(timer, 0, &once, NULL) == 0 &&
                              sigwaitinfo(&all_signals, &info) == SIGRTMAX && info.si_code == SI_TIMER &&
                              info.si_value.sival_int == 42);
    const struct itimerspec often = {{.tv_nsec = WAIT_NS / 10}, {.tv_nsec = WAIT_NS / 10}};
    CHECK("timer_getoverrun", timer_settime(timer, 0, &often, NULL) == 0 && usleep(WAIT_US) == 0 &&
                                  sigwaitinfo(&all_signals, NULL) == SIGRTMAX &&
                                  timer_getoverrun(timer) >= 9 && timer_delete(timer) == 0);
    event = (struct sigevent){.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &semaphore};
    event.sigev_notify_function = post;
    CHECK("timer_create-thread", timer_create(CLOCK_REALTIME, &event, &timer) == 0 &&
                                     timer_settime(timer, 0, &once, NULL) == 0 && sem_wait(&semaphore) == 0 &&
                                     timer_delete(timer) == 0);
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    sigfillset(&all_signals);
    sem_init(&semaphore, 0, 0);
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, silent) != 0)
        return EXIT_FAILURE;
    check_sleeps();
    check_descriptors();
    check_conditions();
    check_locks();
    check_queues();
    check_timerfds();
    check_signals();
    return EXIT_SUCCESS;
}
