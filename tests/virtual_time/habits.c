/* Usage: habits NAME [NUMBER]. Does one thing that real programs do, and prints a number that shows the
 * result. */
#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <poll.h>
#include <pthread.h>
#include <pty.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/nanos.h"

#define CYCLE (10 * MILLISECOND)

static long number;
static atomic_long count;
static nanos began;

static nanos now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static struct timespec as_timespec(nanos time)
{
    return (struct timespec){.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
}

static long milliseconds(void)
{
    return (long)((now() - began) / MILLISECOND);
}

/* A task that moves its deadline on only while that has passed. Gives its scans in a second. */
static long cyclic_task(void)
{
    for (nanos next = began; next < began + SECOND; count++) {
        struct timespec time = as_timespec(next);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
        while (now() > next)
            next += CYCLE;
    }
    return count;
}

/* Waits again until more than its timeout has passed, as Rust's wait_timeout_while does. Gives its waits. */
static long repeated_wait(void)
{
    for (nanos left; (left = began + CYCLE - now()) >= 0; count++) {
        struct timespec time = as_timespec(left);
        ppoll(NULL, 0, &time, NULL);
    }
    return count;
}

static void *rest(void *context)
{
    count++;
    sleep(3600);
    return context;
}

static long threads(void)
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 128 << 10);
    pthread_t thread;
    for (long i = 1; i < number; i++)
        pthread_create(&thread, &small, rest, NULL);
    for (int cycle = 0; cycle < 3; cycle++)
        sleep(1);
    return count + 1;
}

static long processes(void)
{
    for (long i = 0; i < number; i++) {
        if (!fork())
            _exit((int)sleep(1));
    }
    while (wait(NULL) > 0)
        count++;
    return count;
}

/* Gives a socket on which both directions time out after 200 ms. */
static int patient_socket(void)
{
    int pair[2] = {-1, -1};
    struct timeval timeout = {.tv_usec = 200000};
    socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
    setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(pair[0], SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    return pair[0];
}

static long read_timeout(void)
{
    char byte;
    return read(patient_socket(), &byte, 1) < 0 && errno == EAGAIN ? milliseconds() : -1;
}

static long write_timeout(void)
{
    static char bytes[16 << 20];
    ssize_t sent = write(patient_socket(), bytes, sizeof bytes);
    return sent > 0 && sent < (ssize_t)sizeof bytes ? milliseconds() : -1;
}

static long stdio_timeout(void)
{
    FILE *stream = fdopen(patient_socket(), "r");
    long result = stream && fgetc(stream) == EOF;
    if (stream)
        fclose(stream);
    return result;
}

/* NUMBER is VMIN, and as many bytes less one have come. */
static long terminal_timeout(void)
{
    int outer;
    int inner;
    struct termios settings;
    char bytes[8] = "abcdefg";
    if (openpty(&outer, &inner, NULL, NULL, NULL) != 0 || tcgetattr(inner, &settings) != 0)
        return -1;
    cfmakeraw(&settings);
    settings.c_cc[VMIN] = (cc_t)number;
    settings.c_cc[VTIME] = 2;
    tcsetattr(inner, TCSANOW, &settings);
    ssize_t sent = number ? write(outer, bytes, (size_t)number - 1) : 0;
    return read(inner, bytes, sizeof bytes) == sent ? milliseconds() : -1;
}

static long signal_descriptor(void)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    struct pollfd signals = {.fd = signalfd(-1, &all, 0), .events = POLLIN};
    return poll(&signals, 1, 200) == 0 ? milliseconds() : -1;
}

static void take_time(union sigval value)
{
    (void)value;
    count++;
    usleep(25000);
}

static long slow_callback(void)
{
    timer_t timer;
    timer_create(CLOCK_MONOTONIC,
                 &(struct sigevent){.sigev_notify = SIGEV_THREAD, .sigev_notify_function = take_time},
                 &timer);
    timer_settime(timer, 0, &(struct itimerspec){as_timespec(CYCLE), as_timespec(CYCLE)}, NULL);
    usleep(205000);
    return count;
}

static long polled_timer(void)
{
    uint64_t expirations;
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
    timerfd_settime(timer, 0, &(struct itimerspec){.it_value = as_timespec(20 * CYCLE)}, NULL);
    while (read(timer, &expirations, sizeof expirations) < 0)
        continue;
    return milliseconds();
}

static long polled_child(void)
{
    if (!fork())
        _exit(usleep(200000));
    while (waitpid(-1, NULL, WNOHANG) == 0)
        continue;
    return milliseconds();
}

/* RTLD_NEXT from here must find the library, which it would pass by if the wrapper were its caller. */
static long looked_up(void)
{
    __typeof__(&usleep) from_libc = dlsym(dlopen(LIBC_SO, RTLD_NOW), "usleep");
    __typeof__(&usleep) from_next = dlsym(RTLD_NEXT, "usleep");
    from_libc(100000);
    from_next(100000);
    return !dlerror() && !dlsym(dlopen(LIBC_SO, RTLD_NOW), "no_such_function") && dlerror() ? milliseconds()
                                                                                            : -1;
}

/* One thread waits with a timeout for work that it has handed to an orphan. Gives how often that timed out.
 */
static long lone_thread(void)
{
    int ends[2];
    char byte = 0;
    if (pipe(ends) != 0)
        return -1;
    for (long round = 0; round < number; round++) {
        usleep(1000);
        if (!fork())
            _exit(!fork() && sched_yield() == 0 && write(ends[1], &byte, 1) != 1);
        wait(NULL);
        count += poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, 1) != 1;
        count += read(ends[0], &byte, 1) != 1;
    }
    return count;
}

#define HABIT(function) #function, function

int main(int argc, char *argv[])
{
    static const struct {
        const char *name;
        long (*run)(void);
    } habits[] = {
        {HABIT(cyclic_task)},   {HABIT(repeated_wait)}, {HABIT(threads)},           {HABIT(processes)},
        {HABIT(read_timeout)},  {HABIT(write_timeout)}, {HABIT(stdio_timeout)},     {HABIT(terminal_timeout)},
        {HABIT(slow_callback)}, {HABIT(polled_timer)},  {HABIT(signal_descriptor)}, {HABIT(polled_child)},
        {HABIT(looked_up)},     {HABIT(lone_thread)},
    };
    number = argc > 2 ? strtol(argv[2], NULL, 10) : 0;
    began = now();
    for (size_t i = 0; argc > 1 && i < sizeof habits / sizeof *habits; i++) {
        if (strcmp(argv[1], habits[i].name) == 0)
            return printf("%ld\n", habits[i].run()) < 0;
    }
    return 2;
}
