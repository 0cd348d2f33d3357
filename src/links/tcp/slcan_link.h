/* The built-in bus: SLCAN over TCP. Its clients hear each other, the nodes and the bus's other links. */
#pragma once

#include "links/link.h"

extern const struct link_ops slcan_link;
