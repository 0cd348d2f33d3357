/* Produces safety-related data objects: EN 50325-5. Each is a plain frame followed by an inverted one. */
#pragma once

#include "canopen/pdo.h"

struct srdo {
    uint16_t index;
    bool transmits;
    uint32_t cob_ids[2]; /* plain, inverted */
    struct mapping mappings[2];
    nanos period; /* 0 while the configuration is not valid */
    nanos at;
};

void srdo_init(struct node *node);
/* Reads the objects, withdraws 13FEh if a signature no longer fits, and starts or stops the SRDOs. */
void srdo_configure(struct node *node);
void srdo_run(struct node *node);
uint64_t srdo_skip(struct node *node, nanos now);
abort_code srdo_check(const struct node *node, const struct write *write, struct problem *why);
void srdo_written(struct node *node, const struct entry *entry);
