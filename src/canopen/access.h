/*
 * The rules for reading and writing the dictionary. A write is checked for access first, then for size, state
 * and range. Each function that returns an abort code other than ABORT_NONE has put the reason into `why`.
 */
#pragma once

#include "canopen/node.h"

/* Formats the reason into `why`, and returns `code`. */
abort_code access_refuse(struct problem *why, abort_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

abort_code access_find(const struct node *node, uint16_t index, uint8_t sub, bool writing,
                       const struct entry **entry, struct problem *why);
abort_code access_check_size(const struct node *node, const struct entry *entry, size_t size,
                             struct problem *why);
abort_code access_check_range(const struct entry *entry, uint64_t bits, struct problem *why);
/* Checks a COB-ID that has a valid bit: it must be well formed, and may change only while it is invalid. */
abort_code access_check_cob_id(const struct node *node, const struct write *write, struct problem *why);
/* Checks only that the id fits its frame format and, if it is `in_use`, that CiA 301 does not reserve it. */
abort_code access_check_cob_id_form(const struct node *node, const struct write *write, bool in_use,
                                    struct problem *why);

abort_code access_read(struct node *node, const struct entry *entry, struct value *value,
                       struct problem *why);
/* Whether the application computes the entry's value at each read. */
bool access_is_computed(const struct node *node, const struct entry *entry);
/* Returns the first 64 bits of what a read would, for a PDO. */
uint64_t access_read_bits(struct node *node, const struct entry *entry);

/* Checks a write, stores its value and tells the application, but not the services. */
abort_code access_apply(struct node *node, struct write *write, const struct value *value,
                        struct problem *why);
/*
 * Carries out a whole write. The caller has set its `entry` and `bits`, and `duration` and `by_pdo` if they
 * apply.
 */
abort_code access_write(struct node *node, struct write *write, const struct value *value,
                        struct problem *why);
