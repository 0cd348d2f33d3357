/* One socket with frames on it: SocketCAN, or SLCAN over TCP on the loopback. It shares no code with encsim.
 */
#pragma once

#include <linux/can.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

enum {
    WIRE_BATCH = 128,
    WIRE_LINE = 22,
};

struct wire {
    int fd;
    bool is_can;
    char text[WIRE_BATCH * 8];
    size_t text_size;
    struct can_frame frames[WIRE_BATCH];
    struct iovec vectors[WIRE_BATCH];
    struct mmsghdr messages[WIRE_BATCH];
};

/* Frames in the form in which they are sent, so that sending them is one system call and nothing else. */
struct canned {
    unsigned count;
    char text[WIRE_BATCH * WIRE_LINE + 1];
    size_t text_size;
    struct can_frame frames[WIRE_BATCH];
    struct iovec vectors[WIRE_BATCH];
    struct mmsghdr messages[WIRE_BATCH];
};

/* `where` is an interface or a port. A server says that it is ready, and waits for one client. */
void wire_open(struct wire *wire, const char *where, bool is_server);

/* Waits for frames, and gives their ids and their number. */
size_t wire_read(struct wire *wire, uint32_t ids[WIRE_BATCH]);

void canned_add(struct canned *canned, uint32_t id, uint8_t length, uint64_t data);
void wire_send(const struct wire *wire, struct canned *canned);

int64_t clock_ns(int clock);
long number_argument(const char *text);
