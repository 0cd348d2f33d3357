#include "device/implemented.h"

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "device/class.h"

static void name_services(const struct profile *profile, struct strbuf *out)
{
    static const struct {
        uint16_t first;
        uint16_t count;
        const char *name;
    } services[] = {
        {INDEX_SDO_SERVER + 1, INDEX_SDO_SERVER_LAST - INDEX_SDO_SERVER, "further SDO server"},
        {INDEX_TPDO, INDEX_TPDO_MAPPING - INDEX_TPDO, "TPDO"},
        {INDEX_RPDO, INDEX_RPDO_MAPPING - INDEX_RPDO, "RPDO"},
        {INDEX_SRDO, INDEX_SRDO_LAST - INDEX_SRDO + 1, "SRDO"},
        {INDEX_HEARTBEAT_TIME, 1, "heartbeat"},
        {INDEX_HEARTBEAT_CONSUMER, 1, "heartbeat consumer"},
        {INDEX_GUARD_TIME, 1, "guarding"},
        {INDEX_EMCY_COB_ID, 1, "EMCY"},
        {INDEX_ERROR_BEHAVIOUR, 1, "error behaviour"},
        {INDEX_NMT_STARTUP, 1, "self-start"},
        {INDEX_STORE, 1, "storage"},
    };
    strbuf_add(out, "NMT, SDO");
    for (size_t i = 0; i < COUNT_OF(services); i++) {
        unsigned count = profile_count_objects(profile, services[i].first, services[i].count);
        if (services[i].first == INDEX_GUARD_TIME)
            count = profile->traits.guarding;
        if (count && services[i].count > 1)
            strbuf_addf(out, ", %u %s%s", count, services[i].name, count > 1 ? "s" : "");
        else if (count)
            strbuf_addf(out, ", %s", services[i].name);
    }
    if (profile->traits.lss != LSS_NONE)
        strbuf_add(out, ", LSS");
    const struct slot *slots = dictionary_slots(profile->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(profile->dictionary); i++)
        if (slots[i].entry->role_guessed)
            strbuf_addf(out, ", node id in %04Xh:%X", slots[i].entry->index, slots[i].entry->sub);
}

void implemented_list(const struct profile *profile, struct strbuf *out)
{
    if (profile->device_class->list_functions)
        profile->device_class->list_functions(profile, out);
    name_services(profile, out);
}

static bool is_only_stored(const struct profile *profile, const struct object *object, size_t number)
{
    bool is_count = object->entries[number].sub == 0 && object->entry_count > 1;
    return !is_count && !profile_entry_is_implemented(profile, &object->entries[number]);
}

static void list_if_only_stored(const struct profile *profile, const struct object *object,
                                struct strbuf *out)
{
    size_t stored = 0;
    for (size_t i = 0; i < object->entry_count; i++)
        stored += is_only_stored(profile, object, i);
    if (stored && stored + 1 >= object->entry_count) {
        strbuf_addf(out, "  %04Xh ", object->index);
        strbuf_add_printable(out, object->name);
        strbuf_add(out, "\n");
        return;
    }
    for (size_t i = 0; i < object->entry_count; i++) {
        if (is_only_stored(profile, object, i)) {
            strbuf_addf(out, "  %04Xh:%X ", object->index, object->entries[i].sub);
            strbuf_add_printable(out, object->name);
            strbuf_add(out, ": ");
            strbuf_add_printable(out, object->entries[i].name);
            strbuf_add(out, "\n");
        }
    }
}

void implemented_list_only_stored(const struct profile *profile, struct strbuf *out)
{
    PROFILE_FOR_EACH_OBJECT (object, profile)
        list_if_only_stored(profile, object, out);
}
