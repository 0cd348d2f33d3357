/* The time stamps of a CAN socket, in each of the forms that the kernel has. */
#pragma once

#include <sys/types.h>

#include "base/nanos.h"
#include "links/local/protocol.h"

/* Begins a message's control data with the stamps that the socket asks for, and returns their size. */
size_t can_stamps_add(const struct local_slot *slot, struct msghdr *message, nanos time);

/* Queues the time of sending, if SO_TIMESTAMPING asks for that. A full queue takes no more. */
void can_stamps_note_sent(struct local_slot *slot, const struct can_frame *frame);
/* recvmsg() with MSG_ERRQUEUE. */
ssize_t can_stamps_take_sent(struct local_slot *slot, struct msghdr *message);

/* SIOCGSTAMP and its kin. Returns false for any other request. `slot` may be NULL. */
bool can_stamps_ioctl(const struct local_slot *slot, unsigned request, void *argument, int *result);
