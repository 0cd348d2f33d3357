/* Uses CAN sockets in a signal handler and after fork(), while other threads are busy in the library. */
#include <errno.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    ROUNDS = 50,
};

static _Atomic int handled;
static _Atomic int failures;
static _Atomic bool is_done;

/* Opens a socket, hears its own frame, and closes it. No call may change errno. */
static bool round_trip(void)
{
    struct can_frame frame = {.can_id = CAN_EFF_FLAG | (canid_t)gettid()};
    struct can_filter own = {frame.can_id, CAN_EFF_FLAG | CAN_EFF_MASK};
    errno = EDOM;
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    int fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    bool good = setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, &own, sizeof own) == 0 &&
                setsockopt(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, &(int){1}, sizeof(int)) == 0 &&
                bind(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
                write(fd, &frame, sizeof frame) == CAN_MTU && read(fd, &frame, sizeof frame) == CAN_MTU;
    return close(fd) == 0 && good && errno == EDOM;
}

static void on_signal(int number)
{
    (void)number;
    int error = errno;
    failures += !round_trip();
    handled++;
    errno = error;
}

static void *keep_busy(void *unused)
{
    while (!is_done) {
        failures += !round_trip();
        free(calloc(1, 100));
    }
    return unused;
}

int main(void)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
    pthread_t thread;
    pthread_create(&thread, NULL, keep_busy, NULL);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_kill(thread, SIGUSR1);
        int status = 0;
        if (fork() == 0)
            _exit(!round_trip());
        wait(&status);
        failures += status != 0;
        while (handled <= round)
            usleep(100);
    }
    is_done = true;
    pthread_join(thread, NULL);
    printf("%d signals, %d failures\n", handled, failures);
    return failures != 0;
}
