#include "canopen/access.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "canopen/node_state.h"
#include "canopen/service_table.h"

abort_code access_refuse(struct problem *why, abort_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why->text, sizeof why->text, format, arguments);
    va_end(arguments);
    why->located = false;
    return code;
}

static abort_code refuse_named(const struct node *node, const struct entry *entry, abort_code code,
                               const char *verdict, struct problem *why)
{
    struct strbuf name = {0};
    entry_format_name(node->dictionary, entry, &name);
    access_refuse(why, code, "%04Xh:%X (%.120s) %s", entry->index, entry->sub, strbuf_text(&name), verdict);
    strbuf_free(&name);
    return code;
}

abort_code access_find(const struct node *node, uint16_t index, uint8_t sub, bool writing,
                       const struct entry **entry, struct problem *why)
{
    *entry = dictionary_find(node->dictionary, index, sub);
    if (!*entry && !dictionary_object(node->dictionary, index))
        return access_refuse(why, ABORT_NO_OBJECT, "this device has no object %04Xh", index);
    if (!*entry)
        return access_refuse(why, ABORT_NO_SUB, "%04Xh has no sub-index %Xh on this device", index, sub);
    if (writing && !entry_writable(*entry)) {
        bool mapping = index >= INDEX_TPDO_MAPPING && index < INDEX_PDO_END;
        return refuse_named(node, *entry, ABORT_READ_ONLY,
                            mapping ? "is read-only: this device's mapping is fixed" : "is read-only", why);
    }
    if (!writing && (*entry)->access == ACCESS_WO)
        return refuse_named(node, *entry, ABORT_WRITE_ONLY, "is write-only", why);
    return ABORT_NONE;
}

abort_code access_check_size(const struct node *node, const struct entry *entry, size_t size,
                             struct problem *why)
{
    const struct type_info *type = type_info(entry->type);
    if (type->kind == KIND_BYTES && size > VALUE_MAX_BYTES)
        return access_refuse(why, ABORT_MEMORY, "%04Xh:%X holds at most %d bytes", entry->index, entry->sub,
                             VALUE_MAX_BYTES);
    if (type->kind != KIND_BYTES && size != type->size)
        return access_refuse(why, node->traits->sdo_size_abort,
                             "%04Xh:%X is %s, of %u byte%s, but the request has %zu", entry->index,
                             entry->sub, type->standard, type->size, type->size == 1 ? "" : "s", size);
    return ABORT_NONE;
}

abort_code access_check_range(const struct entry *entry, uint64_t bits, struct problem *why)
{
    if (bits > type_mask(entry->type))
        return access_refuse(why, ABORT_RANGE, "%04Xh:%X is %s, which cannot hold %" PRIu64, entry->index,
                             entry->sub, type_info(entry->type)->standard, bits);
    if (bits & entry->refused_bits)
        return access_refuse(why, ABORT_RANGE, "bit %d of %04Xh:%X must be 0",
                             __builtin_ctzll(bits & entry->refused_bits), entry->index, entry->sub);
    if (entry_in_range(entry, bits))
        return ABORT_NONE;

    struct strbuf text = {0};
    entry_format_ranges(entry, &text);
    strbuf_add(&text, ", not ");
    value_format(entry->type, &(struct value){.bits = bits}, &text);
    access_refuse(why, ABORT_RANGE, "%04Xh:%X takes %s", entry->index, entry->sub, strbuf_text(&text));
    strbuf_free(&text);
    return ABORT_RANGE;
}

abort_code access_check_cob_id_form(const struct node *node, const struct write *write, bool in_use,
                                    struct problem *why)
{
    const struct entry *entry = write->entry;
    uint32_t id = (uint32_t)write->bits & COB_ID_BITS;
    if (!(id & COB_EXTENDED) && id > FRAME_STANDARD_MASK)
        return access_refuse(why, ABORT_RANGE,
                             "%04Xh:%X: the id %Xh has more than 11 bits, so bit 29 must be set",
                             entry->index, entry->sub, id);
    if (in_use && node->traits->restricted_cob_ids && cob_id_is_reserved(entry->index, id) &&
        write->bits != write->old_bits)
        return access_refuse(why, ABORT_RANGE, "%04Xh:%X: CiA 301 reserves the id %03Xh", entry->index,
                             entry->sub, id);
    return ABORT_NONE;
}

abort_code access_check_cob_id(const struct node *node, const struct write *write, struct problem *why)
{
    bool stays_valid = !((write->bits | write->old_bits) & COB_INVALID);
    bool moves = (write->bits ^ write->old_bits) & COB_ID_BITS;
    if (stays_valid && moves && !write->is_setting && !node->traits->cob_id_changes_directly)
        return access_refuse(why, ABORT_RANGE,
                             "%04Xh:%X cannot go from one valid id straight to another; write %08Xh first",
                             write->entry->index, write->entry->sub, (uint32_t)write->old_bits | COB_INVALID);
    return access_check_cob_id_form(node, write, !(write->bits & COB_INVALID), why);
}

bool access_is_computed(const struct node *node, const struct entry *entry)
{
    return entry->application_role && node->application->read && type_is_integer(entry->type);
}

uint64_t access_read_bits(struct node *node, const struct entry *entry)
{
    if (access_is_computed(node, entry))
        return node->application->read(node->application_context, entry, node->now);
    struct value value = values_get(node, entry);
    if (!type_is_integer(entry->type))
        return value.bytes ? le_get(value.bytes, value.size < 8 ? value.size : 8) : value.bits;
    if (entry->index == INDEX_ERROR_REGISTER)
        return node_error_register(node);
    if (entry->index == INDEX_ERROR_HISTORY && entry->sub <= node->emcy.history_count)
        return entry->sub ? node->emcy.history[entry->sub - 1] : node->emcy.history_count;
    if (entry->role == ROLE_ERROR_RANKING)
        return controller_error_ranking(node) & type_mask(entry->type);
    if (entry->role == ROLE_ERROR_COUNTERS) {
        struct controller controller = node_controller(node);
        uint64_t counters = controller.receive_errors | (uint64_t)controller.transmit_errors << 8;
        return (value.bits | counters) & type_mask(entry->type);
    }
    return entry->index == INDEX_ERROR_HISTORY ? 0 : value.bits;
}

abort_code access_read(struct node *node, const struct entry *entry, struct value *value, struct problem *why)
{
    if (entry->index == INDEX_ERROR_HISTORY && entry->sub > node->emcy.history_count &&
        node->traits->history_empty_aborts)
        return access_refuse(why, ABORT_NO_DATA, "1003h:%X is empty: the history has %zu entries", entry->sub,
                             node->emcy.history_count);
    if (type_is_integer(entry->type))
        *value = (struct value){.bits = access_read_bits(node, entry)};
    else
        *value = values_get(node, entry);
    return ABORT_NONE;
}

static abort_code check_state(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    if (entry->preoperational_only && node->state != NMT_PREOPERATIONAL && node->state != NMT_INITIALISING)
        return access_refuse(why, ABORT_STATE, "%04Xh:%X can change only in Pre-operational; node %u is %s",
                             entry->index, entry->sub, node->id, nmt_state_name(node->state));
    if (entry->application_role && node->application->permit)
        return node->application->permit(node->application_context, write, why);
    return ABORT_NONE;
}

static abort_code check_write(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    abort_code code = write->is_setting ? ABORT_NONE : check_state(node, write, why);
    if (code || entry_holds_bytes(entry))
        return code;
    /* A setting may correct a read-only object to a value outside its range. */
    if (entry_writable(entry) || entry->same_as)
        code = access_check_range(entry, write->bits, why);
    if (code || !type_is_integer(entry->type))
        return code;
    if (entry->application_role)
        return node->application->check ? node->application->check(node->application_context, write, why)
                                        : ABORT_NONE;
    return service_check(node, write, why);
}

abort_code access_apply(struct node *node, struct write *write, const struct value *value,
                        struct problem *why)
{
    const struct entry *entry = write->entry;
    write->bits |= entry->forced_bits;
    write->old_bits = values_get(node, entry).bits;
    abort_code code = check_write(node, write, why);
    if (code)
        return code;
    if (node->traits->stores_at_once &&
        (dictionary_slots(node->dictionary)[entry->slot].stored || entry->application_role) &&
        faults_use(node, FAULT_STORE_FAIL))
        return access_refuse(why, ABORT_NOT_STORED,
                             "nothing can be stored while the fault store-fail is set");

    values_put(node, entry, &(struct value){.bits = write->bits, .bytes = value->bytes, .size = value->size});
    if (entry->application_role && node->application->written && type_is_integer(entry->type))
        node->application->written(node->application_context, write, node->now);
    return ABORT_NONE;
}

abort_code access_write(struct node *node, struct write *write, const struct value *value,
                        struct problem *why)
{
    const struct entry *entry = write->entry;
    if (service_is_command(entry) && type_is_integer(entry->type)) {
        abort_code code = check_state(node, write, why);
        return code ? code : storage_command(node, write, why);
    }
    abort_code code = access_apply(node, write, value, why);
    if (code)
        return code;
    service_written(node, entry);
    remarks_written(node, entry);
    return storage_written(node, write, why);
}

static abort_code find_while_on(struct node *node, nanos now, uint16_t index, uint8_t sub, bool writing,
                                const struct entry **entry, struct problem *why)
{
    node->now = now;
    abort_code code = access_find(node, index, sub, writing, entry, why);
    return !code && node->state == NMT_OFF ? access_refuse(why, ABORT_STATE, "the node is switched off")
                                           : code;
}

abort_code node_read(struct node *node, nanos now, uint16_t index, uint8_t sub, struct value *value,
                     struct problem *why)
{
    const struct entry *entry;
    abort_code code = find_while_on(node, now, index, sub, false, &entry, why);
    return code ? code : access_read(node, entry, value, why);
}

abort_code node_write(struct node *node, nanos now, uint16_t index, uint8_t sub, const struct value *value,
                      struct problem *why)
{
    const struct entry *entry;
    abort_code code = find_while_on(node, now, index, sub, true, &entry, why);
    if (!code && entry_holds_bytes(entry))
        code = access_check_size(node, entry, value->size, why);
    return code ? code : access_write(node, &(struct write){.entry = entry, .bits = value->bits}, value, why);
}

abort_code node_force(struct node *node, nanos now, uint16_t index, uint8_t sub, const struct value *value,
                      struct problem *why)
{
    const struct entry *entry = dictionary_find(node->dictionary, index, sub);
    abort_code code = find_while_on(node, now, index, sub, entry && entry_writable(entry), &entry, why);
    if (!code && entry_holds_bytes(entry))
        code = access_check_size(node, entry, value->size, why);
    if (code)
        return code;
    if (service_computes(entry) || service_is_command(entry))
        return access_refuse(why, ABORT_ACCESS, "%04Xh:%X holds no value that could be forced", index, sub);
    struct write write = {
        .entry = entry, .bits = value->bits, .old_bits = values_get(node, entry).bits, .is_setting = true};
    code = check_write(node, &write, why);
    if (code)
        return code;

    values_put(node, entry, value);
    write.is_setting = false;
    const struct application *application = node->application;
    if (entry->application_role && type_is_integer(entry->type)) {
        if (entry_writable(entry) && application->written)
            application->written(node->application_context, &write, now);
        else if (!entry_writable(entry) && application->reloaded)
            application->reloaded(node->application_context, now);
    }
    service_written(node, entry);
    return ABORT_NONE;
}
