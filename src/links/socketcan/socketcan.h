/*
 * The link that joins a bus to a SocketCAN interface, and stays with it while it comes and goes.
 *
 * An interface that is absent or down does not make opening fail: the log says once how to fix that, and the
 * bus waits for it. Opening fails on a kernel without CAN, and on an interface that is not CAN.
 */
#pragma once

#include "links/link.h"

extern const struct link_ops socketcan_link;
