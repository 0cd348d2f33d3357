/* One socket under several descriptors, in several threads and in several processes. */
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "oracle.h"

enum {
    THREADS = 4,
    FRAMES_EACH = 40,
};

static void try_copies(int fd, int peer)
{
    /* These numbers have been ordinary files before. */
    int file = open("/dev/null", O_RDWR);
    for (int number = 50; number < 54; number++)
        put(dup2(file, number), 0, 0);
    close(52);
    close(53);
    int copies[] = {dup(fd), dup2(fd, 50), dup3(fd, 51, O_CLOEXEC), fcntl(fd, F_DUPFD, 52),
                    fcntl(fd, F_DUPFD_CLOEXEC, 53)};
    set_int(copies[0], SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1);
    for (uint8_t i = 0; i < 5; i++) {
        put(copies[i], 0x110, i);
        show_waiting("a copy", copies[i]);
        close(copies[i]);
    }
    set_int(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 0);
    show_waiting("from the copies", peer);
    SHOW(write(dup2(file, 50), "a file again", 12));
    close(50);
    SHOW(put(50, 0, 0));
    close(file);
}

static void try_passing(int fd, int peer)
{
    int ends[2];
    char byte = 0;
    union {
        struct cmsghdr head;
        char bytes[CMSG_SPACE(sizeof(int))];
    } control = {.head = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct msghdr message = {.msg_iov = &(struct iovec){&byte, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    memcpy(CMSG_DATA(&control.head), &fd, sizeof fd);
    socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
    SHOW(sendmsg(ends[0], &message, 0));
    close(ends[0]);
    SHOW(recvmsg(ends[1], &message, 0));
    int received;
    memcpy(&received, CMSG_DATA(&control.head), sizeof received);
    put(peer, 0x120, 1);
    show_waiting("on a socket that was passed", received);
    close(received);
    close(ends[1]);
}

int serve_inherited(int fd)
{
    show_waiting("after exec", fd);
    SHOW(get_int(fd, SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS));
    SHOW(bind_to(fd, vcan1));
    return put(fd, 0x131, 2) != CAN_MTU;
}

static void try_children(int fd, int peer)
{
    int status = -1;
    put(peer, 0x130, 1);
    if (fork() == 0) {
        char number[16];
        snprintf(number, sizeof number, "%d", fd);
        set_int(fd, SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS, 1);
        execl("/proc/self/exe", "oracle", number, NULL);
        _exit(EXIT_FAILURE);
    }
    wait(&status);
    SHOW(status);
    put(fd, 0x132, 3);
    show_waiting("after the child has bound it anew", peer);

    /* A frame counts even if its sender ends at once, with frames unread. */
    if (fork() == 0) {
        int own = open_raw(vcan0);
        put(peer, 0x133, 4);
        _exit(put(own, 0x134, 5) != CAN_MTU);
    }
    wait(&status);
    show_waiting("from a child that has gone", peer);
}

static void *send_many(void *context)
{
    const int *fd = context;
    static _Atomic canid_t next_id;
    canid_t id = next_id++;
    for (int i = 0; i < FRAMES_EACH; i++)
        put(*fd, id, (uint8_t)i);
    return NULL;
}

static void try_threads(int fd, int peer)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, send_many, &fd);
    int counts[THREADS] = {0};
    int in_order = 0;
    struct can_frame frame;
    for (int i = 0; i < THREADS * FRAMES_EACH && is_readable(peer, PATIENCE); i++)
        in_order += read(peer, &frame, sizeof frame) > 0 && frame.data[0] == counts[frame.can_id % THREADS]++;
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    SHOW(in_order);
}

void try_processes(void)
{
    static void (*const parts[])(int, int) = {try_copies, try_passing, try_children, try_threads};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        int fd = open_raw(vcan0);
        int peer = open_raw(vcan0);
        parts[i](fd, peer);
        close(peer);
        close(fd);
    }
}
