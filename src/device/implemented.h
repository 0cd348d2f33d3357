/* Which of a device's objects do something, and which only hold a value. */
#pragma once

#include "device/profile.h"

/* Appends what the device does, such as "position, preset, NMT, SDO, 2 TPDOs". */
void implemented_list(const struct profile *profile, struct strbuf *out);

/* Appends a line for each object that only holds a value. */
void implemented_list_only_stored(const struct profile *profile, struct strbuf *out);
