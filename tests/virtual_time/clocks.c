/* Sleeps for 7 s, and then prints what each clock shows and where the limits of virtual time lie. */
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/timeb.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

static void show(const char *name, long long value)
{
    printf("%s %lld\n", name, value);
}

static struct timespec now(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time;
}

static int count_timers(void)
{
    int count = 0;
    timer_t timer;
    while (timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0)
        count++;
    return count;
}

int main(void)
{
    alarm(100);
    sleep(7);
    show("monotonic", now(CLOCK_MONOTONIC).tv_sec);
    show("boottime", now(CLOCK_BOOTTIME).tv_sec);
    show("realtime", now(CLOCK_REALTIME).tv_sec);
    long raw[2] = {0};
    syscall(SYS_clock_gettime, CLOCK_REALTIME, raw);
    show("syscall", raw[0]);
    struct timeval day;
    gettimeofday(&day, NULL);
    show("gettimeofday", day.tv_sec);
    show("time", time(NULL));
    struct timespec utc;
    show("timespec_get", timespec_get(&utc, TIME_UTC) ? utc.tv_sec : -1);
    show("syscall-gettimeofday", syscall(SYS_gettimeofday, raw, NULL) == 0 ? raw[0] : -1);
    struct timeb old;
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    show("ftime", ftime(&old) == 0 ? old.time : -1);
    show("times", times(NULL) / sysconf(_SC_CLK_TCK));
    show("syscall-times", syscall(SYS_times, NULL) / sysconf(_SC_CLK_TCK));
    struct sysinfo info;
    show("sysinfo", sysinfo(&info) == 0 ? info.uptime : -1);
    struct itimerval left;
    getitimer(ITIMER_REAL, &left);
    show("getitimer", left.it_value.tv_sec);

    nanosleep(&(struct timespec){.tv_nsec = 1}, NULL);
    show("shortest-wait-ns", now(CLOCK_MONOTONIC).tv_nsec);
    show("SIGRTMAX", SIGRTMAX);
    /* The alarm is one too. */
    show("timers", count_timers() + 1);
    return 0;
}
