/* The safety parameters of CiA 406 (6100h, 6101h) and their handshake (61FEh, 61FFh). */
#include "canopen/signature.h"
#include "encoder/parts.h"
#include "encoder/roles.h"

bool code_sequence(const struct encoder *encoder)
{
    return role_get(encoder, ENCODER_OPERATING, 0) & OPERATING_REVERSED;
}

/* Sub-index 0's value, then each entry's sub-index and value. */
static void cover(const struct node *node, const void *context, uint8_t sub, struct strbuf *bytes)
{
    const struct object *object =
        dictionary_object(node_dictionary(node), (uint16_t)(INDEX_SAFETY_POSITION + sub - 1));
    for (size_t i = 0; object && i < object->entry_count; i++) {
        const struct entry *entry = &object->entries[i];
        if (!type_is_integer(entry->type))
            continue;
        if (entry->sub)
            strbuf_add_bytes(bytes, &entry->sub, 1);
        bool is_sequence = entry->application_role == ENCODER_CODE_SEQUENCE;
        signature_add(bytes, entry, is_sequence ? code_sequence(context) : node_get(node, entry));
    }
}

static const struct handshake handshake = {INDEX_SAFETY_VALID, INDEX_SAFETY_SIGNATURE, cover};

abort_code safety_check(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    return handshake_check(&handshake, encoder->node, encoder, write, why);
}

void safety_review(struct encoder *encoder)
{
    if (encoder->roles[ENCODER_SAFETY_VALID])
        handshake_review(&handshake, encoder->node, encoder);
}

bool encoder_arm_safety(struct encoder *encoder)
{
    node_preview_memory(encoder->node);
    bool overrules = handshake_arm(srdo_handshake(), encoder->node, NULL);
    return handshake_arm(&handshake, encoder->node, encoder) || overrules;
}
