/* Which of a device's objects do something, and which only hold a value. */
#pragma once

#include "encoder/profile.h"

/* "position, preset, NMT, SDO, 2 TPDOs" */
void aliveness_list_alive(const struct profile *profile, struct strbuf *out);

/* A line for each object. */
void aliveness_list_stored(const struct profile *profile, struct strbuf *out);
