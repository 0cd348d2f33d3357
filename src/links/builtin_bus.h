/* The built-in bus: SLCAN over TCP. Clients hear each other, the nodes, and the bus's interface if it has
 * one. */
#pragma once

#include "io/listener.h"
#include "io/live.h"

struct builtin_bus;

/* Logs where it listens, and keeps the bus's health up to date. */
struct builtin_bus *builtin_bus_open(struct live *live, struct bus *bus, const struct endpoint *endpoint,
                                     struct problem *problem);
void builtin_bus_close(struct builtin_bus *builtin);
