/*
 * The handshake of EN 50325-5: a master proves that it knows a safety configuration by writing its
 * signatures, and then declares it valid.
 */
#pragma once

#include "canopen/node.h"

enum {
    CONFIGURATION_VALID = 0xA5,
};

struct handshake {
    uint16_t valid_index;
    uint16_t signature_index;
    /* Appends the bytes that the signature at `sub` covers. */
    void (*cover)(const struct node *node, const void *context, uint8_t sub, struct strbuf *bytes);
};

/* What handshake_review() last saw of a configuration that was marked with a value other than 0 and A5h. */
struct handshake_state {
    uint32_t value;
    uint16_t crc;
};

/* Returns the handshake of 13FEh and 13FFh, which needs no context. */
const struct handshake *srdo_handshake(void);

/* Appends an entry's bits, low byte first, in its own size. */
void signature_add(struct strbuf *bytes, const struct entry *entry, uint64_t bits);

/* Checks a write to either of the handshake's two objects. */
abort_code handshake_check(const struct handshake *handshake, const struct node *node, const void *context,
                           const struct write *write, struct problem *why);

/*
 * Sets the "valid" object to 0 if a covered parameter has changed. Returns whether the configuration is
 * valid.
 */
bool handshake_review(const struct handshake *handshake, struct node *node, const void *context);

/* Sets the right signatures and "valid", as settings. Returns whether a master had saved others. */
bool handshake_arm(const struct handshake *handshake, struct node *node, const void *context);
