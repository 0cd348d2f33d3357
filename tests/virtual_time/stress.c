/*
 * Usage: stress ROUNDS
 * In each round, work is handed to other threads or processes and comes back, so that some thread can run at
 * every moment. If the clock differs afterwards, it has jumped falsely. Prints how often it did.
 */
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    /* The work goes round the ring against the order of creation, in which the daemon looks at threads. */
    RING_THREADS = 3,
};

static sem_t turns[RING_THREADS + 1];
static int to_child[2];
static int back[2];
static pid_t child;

static void require(int holds)
{
    if (!holds) {
        perror("stress");
        _exit(2);
    }
}

static void put(int fd)
{
    require(write(fd, "", 1) == 1);
}

static void take(int fd)
{
    char byte;
    require(read(fd, &byte, 1) == 1);
}

static void *pass_on(void *context)
{
    for (sem_t *turn = context;;) {
        sem_wait(turn);
        sem_post(turn - 1);
    }
    return NULL;
}

/* It gives the clock a deadline to jump to. */
static void *tick(void *context)
{
    for (;;)
        usleep(1000);
    return context;
}

static void *answer(void *context)
{
    put(back[1]);
    return context;
}

static void answer_signal(int number)
{
    (void)number;
    if (write(back[1], "", 1) != 1)
        _exit(2);
}

static void round_the_ring(void)
{
    sem_post(&turns[RING_THREADS]);
    sem_wait(&turns[0]);
}

static void through_a_socket(void)
{
    put(to_child[1]);
    take(back[0]);
}

static void by_a_signal(void)
{
    kill(child, SIGUSR1);
    take(back[0]);
}

static void in_a_new_thread(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, answer, NULL) == 0);
    pthread_detach(thread);
    take(back[0]);
}

static void in_a_new_process(void)
{
    pid_t pid = fork();
    if (!pid)
        _exit(0);
    require(waitpid(pid, NULL, 0) == pid);
}

static void in_an_orphan(void)
{
    pid_t pid = fork();
    if (!pid) {
        if (!fork())
            put(back[1]);
        _exit(0);
    }
    require(waitpid(pid, NULL, 0) == pid);
    take(back[0]);
}

static void in_a_new_program(void)
{
    pid_t pid;
    char name[] = "true";
    require(posix_spawnp(&pid, name, NULL, NULL, (char *[]){name, NULL}, environ) == 0);
    require(waitpid(pid, NULL, 0) == pid);
}

static void start_partners(void)
{
    require(socketpair(AF_UNIX, SOCK_STREAM, 0, to_child) == 0 && pipe(back) == 0);
    signal(SIGUSR1, answer_signal);
    if (!(child = fork())) {
        for (;;) {
            take(to_child[0]);
            put(back[1]);
        }
    }
    pthread_t thread;
    for (int i = 0; i <= RING_THREADS; i++)
        sem_init(&turns[i], 0, 0);
    for (int i = 1; i <= RING_THREADS; i++)
        require(pthread_create(&thread, NULL, pass_on, &turns[i]) == 0);
    require(pthread_create(&thread, NULL, tick, NULL) == 0);
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

int main(int argc, char *argv[])
{
    /* The slow ways come less often. The periods are prime, so that all ways meet each other. */
    static const struct {
        void (*hand_over)(void);
        long period;
    } ways[] = {{in_a_new_program, 211}, {in_an_orphan, 53},    {in_a_new_process, 23}, {in_a_new_thread, 7},
                {by_a_signal, 5},        {through_a_socket, 3}, {round_the_ring, 1}};
    long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    long jumps = 0;
    start_partners();
    for (long round = 0; round < rounds; round++) {
        /* After a real wait the daemon looks as often as it can. */
        if (round % 4 == 0)
            usleep(1);
        size_t way = 0;
        while (round % ways[way].period)
            way++;
        int64_t before = now();
        ways[way].hand_over();
        jumps += now() != before;
    }
    printf("%ld false jumps in %ld rounds\n", jumps, rounds);
    kill(child, SIGKILL);
    return jumps != 0;
}
