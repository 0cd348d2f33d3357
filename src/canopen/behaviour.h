/* Which entries the communication services act on. */
#pragma once

#include "canopen/od/dictionary.h"
#include "canopen/traits.h"

/* Whether a service uses the entry, or it only holds a value. */
bool service_uses(const struct traits *traits, const struct entry *entry);

/* Whether a service works its value out when it is read. */
bool service_computes(const struct entry *entry);

/* Whether a service takes it for an unsigned number of at most 32 bits. */
bool service_needs_number(const struct entry *entry);
