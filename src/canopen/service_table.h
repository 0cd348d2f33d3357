/* The one table that says which communication service checks and takes a write to each object. */
#pragma once

#include "canopen/node.h"

/* Returns whether a service uses the entry. Otherwise it only holds a value, or is the application's. */
bool service_uses(const struct traits *traits, const struct entry *entry);

/* Returns whether a service works the entry's value out when it is read. */
bool service_computes(const struct entry *entry);

/* Returns whether a write to the entry is a command such as "save", whose value is not kept. */
bool service_is_command(const struct entry *entry);

/* Returns whether a service reads the entry as an unsigned number of at most 32 bits. */
bool service_needs_number(const struct entry *entry);

/* Lets the entry's service refuse a write whose value is within the entry's own ranges. */
abort_code service_check(const struct node *node, const struct write *write, struct problem *why);

/* Makes the services apply the entry's new value. */
void service_written(struct node *node, const struct entry *written);
