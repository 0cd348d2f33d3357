/* Copies between plain memory and the parts of a struct msghdr, as the kernel does. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/* The size of all its buffers, or -1 with errno set if they are too many or cannot be used. */
ssize_t message_size(const struct msghdr *message);

/* Both return the number of bytes copied, which is at most `size`. */
size_t message_gather(const struct msghdr *message, void *bytes, size_t size);
size_t message_scatter(const struct msghdr *message, const void *bytes, size_t size);

/* Gives as much of an address as the caller has room for, and its whole size. Fails as getsockname() does. */
int message_give_address(void *address, socklen_t *room, const void *own, socklen_t size);

/* Appends a control message at `*used`, or sets MSG_CTRUNC. */
void message_add_control(struct msghdr *message, size_t *used, int level, int type, const void *data,
                         size_t size);
