#include "device/encoder/safety.h"

#include "canopen/signature.h"
#include "device/encoder/roles.h"
#include "device/encoder/state.h"

/* A signature covers the value of sub-index 0, and then each entry's sub-index and value. */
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
        signature_add(bytes, entry, is_sequence ? settings_code_sequence(context) : node_get(node, entry));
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
