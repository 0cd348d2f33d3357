/*
 * What TPDOs, RPDOs and SRDOs share: communication parameters and mappings, by CiA 301 7.5.2.35 to 7.5.2.38.
 */
#pragma once

#include "canopen/node.h"

struct mapping_field {
    const struct entry *entry; /* NULL for a dummy */
    uint64_t mask;             /* as many ones as the field has bits */
    uint8_t bits;              /* from 1 to 64 */
    uint8_t offset;            /* of its lowest bit in the frame */
    bool is_computed;          /* as access_is_computed() says, which is too slow to ask for each frame */
};

/* The values in a frame, from its lowest bit on. */
struct mapping {
    struct mapping_field *fields;
    size_t count;
    uint8_t length; /* in bytes; 0 if nothing usable is mapped */
};

/* Reads the sub-indices `first`, `first + step` and so on of the mapping object at `index`. */
void mapping_load(const struct node *node, struct mapping *mapping, unsigned index, unsigned first,
                  unsigned step);
/* Returns the frame's data, as the mapped entries read now. */
uint64_t mapping_pack(struct node *node, const struct mapping *mapping);
abort_code mapping_check(const struct node *node, const struct write *write, struct problem *why);

/* A copy of what a PDO's two objects say. */
struct pdo {
    uint16_t index; /* of its communication parameters */
    uint32_t cob_id;
    uint8_t type;
    nanos period;
    struct mapping mapping;
};

void pdo_load(const struct node *node, struct pdo *pdo);
bool pdo_is_described_by(const struct pdo *pdo, const struct entry *entry);
/* Returns whether the PDO is valid and has data, and the node is Operational. */
bool pdo_is_live(const struct node *node, const struct pdo *pdo);
abort_code pdo_check(const struct node *node, const struct write *write, struct problem *why);
