/*
 * The calls on a CAN socket. Each gives what the kernel's would, and sets errno in the same way. All but
 * can_open() fail with ENETDOWN if the socket's daemon cannot be reached.
 */
#pragma once

#include <stddef.h>
#include <sys/types.h>

#include "preload/descriptors.h"

/* The shortest address that the kernel takes and gives for CAN_RAW and CAN_BCM. */
#define CAN_ADDRESS_SIZE ((socklen_t)offsetof(struct sockaddr_can, can_addr))

/* can_socket.c */
int can_open(int type, int protocol);
int can_bind(const struct descriptor *can, const void *address, socklen_t size);
int can_connect(const struct descriptor *can, const void *address, socklen_t size);
int can_get_name(const struct descriptor *can, void *address, socklen_t *size);

/* Hands the address of an interface to the program, as getsockname() does. */
int can_give_address(int ifindex, void *address, socklen_t *size);

/* can_options.c */
int can_set_option(const struct descriptor *can, int level, int name, const void *value, socklen_t size);
int can_get_option(const struct descriptor *can, int level, int name, void *value, socklen_t *size);
/* Gives a socket of the kernel the options that this one has. */
void can_copy_options(const struct descriptor *can, int fd);

/* can_send.c */
ssize_t can_send(const struct descriptor *can, const struct msghdr *message, int flags);
/*
 * Waits until the daemon has delivered what the socket has sent, as vcan does within the call. It gives up
 * after a moment, and does not wait on virtual time.
 */
void can_await_delivery(const struct descriptor *can);

/* can_receive.c */
ssize_t can_receive(const struct descriptor *can, struct msghdr *message, int flags);
/* SO_ERROR: the error that the next receiving call would give, or 0. */
int can_take_error(const struct descriptor *can);
