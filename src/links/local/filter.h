/* Which frames a CAN_RAW socket receives, by the kernel's rules. */
#pragma once

#include "links/local/protocol.h"

bool local_filters_pass(const struct local_slot *slot, canid_t id);
