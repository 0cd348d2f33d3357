/* Joins a bus to a SocketCAN interface, and stays with it while it comes and goes. */
#pragma once

#include "config/plan.h"
#include "io/live.h"

struct socketcan;

/*
 * An interface that is absent or down is no failure: the log says once how to mend that, and the bus waits
 * for it. A kernel without CAN, or an interface that is not CAN, is one.
 */
struct socketcan *socketcan_open(struct live *live, struct bus *bus, const struct socketcan_options *options,
                                 struct problem *problem);
void socketcan_close(struct socketcan *can);
