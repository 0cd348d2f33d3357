/* Which of a device's objects do something, and which only hold a value. */
#pragma once

#include "encoder/profile.h"

/* "position, preset, NMT, SDO, 2 TPDOs" */
void implemented_list(const struct profile *profile, struct strbuf *out);

/* A line for each object. */
void implemented_list_only_stored(const struct profile *profile, struct strbuf *out);
