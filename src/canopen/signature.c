#include "canopen/signature.h"

#include "canopen/node_state.h"

void signature_add(struct strbuf *bytes, const struct entry *entry, uint64_t bits)
{
    uint8_t number[sizeof bits];
    le_put(number, sizeof number, bits);
    strbuf_add_bytes(bytes, number, entry ? type_info(entry->type)->size : 0);
}

/* Computes a signature. Unless `covered` is NULL, the bytes that it covers go there in hexadecimal. */
static uint16_t right_signature(const struct handshake *handshake, const struct node *node,
                                const void *context, uint8_t sub, struct strbuf *covered)
{
    struct strbuf bytes = {0};
    handshake->cover(node, context, sub, &bytes);
    const uint8_t *data = (const uint8_t *)strbuf_text(&bytes);
    uint16_t signature = protocol_crc16(data, bytes.length);
    for (size_t i = 0; covered && i < bytes.length; i++)
        strbuf_addf(covered, i ? " %02X" : "%02X", data[i]);
    strbuf_free(&bytes);
    return signature;
}

static const struct entry *first_wrong(const struct handshake *handshake, const struct node *node,
                                       const void *context)
{
    const struct entry *entry;
    for (unsigned sub = 1; (entry = values_find_integer(node, handshake->signature_index, sub)); sub++)
        if (node_get(node, entry) != right_signature(handshake, node, context, entry->sub, NULL))
            return entry;
    return NULL;
}

abort_code handshake_check(const struct handshake *handshake, const struct node *node, const void *context,
                           const struct write *write, struct problem *why)
{
    bool declares = write->entry->index == handshake->valid_index;
    if (write->is_setting || (declares ? write->bits != CONFIGURATION_VALID : !write->entry->sub))
        return ABORT_NONE;
    const struct entry *entry = declares ? first_wrong(handshake, node, context) : write->entry;
    if (!entry)
        return ABORT_NONE;

    struct strbuf covered = {0};
    uint16_t right = right_signature(handshake, node, context, entry->sub, &covered);
    uint64_t given = declares ? node_get(node, entry) : write->bits;
    abort_code code = ABORT_NONE;
    if (given != right)
        code =
            access_refuse(why, ABORT_RANGE, "%s%04Xh:%X must be %04Xh, not %04Xh; that is the CRC-16 of %s",
                          declares ? "the configuration is not valid yet: the signature " : "the signature ",
                          entry->index, entry->sub, right, (unsigned)given, strbuf_text(&covered));
    strbuf_free(&covered);
    return code;
}

/* A value other than A5h has no signatures to check, so this compares the parameters with those last seen. */
static bool parameters_changed(const struct handshake *handshake, struct node *node, const void *context,
                               uint32_t value)
{
    struct strbuf bytes = {0};
    for (unsigned sub = 1; value && values_find_integer(node, handshake->signature_index, sub); sub++)
        handshake->cover(node, context, (uint8_t)sub, &bytes);
    struct handshake_state *seen = &node->handshakes[handshake->valid_index != INDEX_SRDO_VALID];
    struct handshake_state before = *seen;
    *seen =
        (struct handshake_state){value, protocol_crc16((const uint8_t *)strbuf_text(&bytes), bytes.length)};
    strbuf_free(&bytes);
    return before.value == value && before.crc != seen->crc;
}

bool handshake_review(const struct handshake *handshake, struct node *node, const void *context)
{
    const struct entry *valid = values_find_integer(node, handshake->valid_index, 0);
    uint32_t value = values_u32(node, valid);
    bool declared = value == CONFIGURATION_VALID;
    bool changed = parameters_changed(handshake, node, context, declared ? 0 : value);
    if (changed || (declared && first_wrong(handshake, node, context))) {
        node_put(node, valid, 0);
        parameters_changed(handshake, node, context, 0);
        return false;
    }
    return declared;
}

bool handshake_arm(const struct handshake *handshake, struct node *node, const void *context)
{
    bool overrules = false;
    const struct entry *entry;
    for (unsigned sub = 1; (entry = values_find_integer(node, handshake->signature_index, sub)); sub++)
        overrules |=
            node_put_setting(node, entry, right_signature(handshake, node, context, entry->sub, NULL));
    entry = values_find_integer(node, handshake->valid_index, 0);
    if (entry)
        overrules |= node_put_setting(node, entry, CONFIGURATION_VALID);
    return overrules;
}
