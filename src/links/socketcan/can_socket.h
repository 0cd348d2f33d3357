/* A raw CAN socket that reads and writes in batches. It gets error frames, and never sees CAN FD frames. */
#pragma once

#include <linux/can.h>

#include "can/frame.h"

enum {
    CAN_READ_MAX = 32,
    CAN_WRITE_MAX = 128,
};

struct can_socket;

/* Returns NULL, with errno, if the kernel refuses. It hears nothing until it is bound. */
struct can_socket *can_socket_new(void);
void can_socket_free(struct can_socket *socket);

int can_socket_fd(const struct can_socket *socket);

/* Binds it to the interface with this index. It can be bound again when that interface has gone. */
bool can_socket_bind(struct can_socket *socket, unsigned index);

/*
 * Reads at most `limit` frames. Returns their number, or -1 with errno; the frames are valid until the next
 * read. Adds the frames that the kernel had no room for to `*dropped`.
 */
int can_socket_read(struct can_socket *socket, size_t limit, const struct can_frame **frames,
                    uint64_t *dropped);

/* Returns how many of the frames the kernel took; if none, errno says why. */
size_t can_socket_write(struct can_socket *socket, const struct frame *frames, size_t count);
