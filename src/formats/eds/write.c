/* Writes a profile as an EDS (CiA 306). The same profile always gives the same bytes. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "canopen/protocol.h"
#include "formats/eds/eds.h"
#include "formats/eds/ini.h"
#include "formats/eds/value.h"

#define EOL "\r\n"

enum object_list {
    LIST_MANDATORY,
    LIST_OPTIONAL,
    LIST_MANUFACTURER,
    LISTS,
};

static void write_text(struct strbuf *out, const char *key, const char *text)
{
    strbuf_addf(out, "%s=", key);
    for (const char *at = text; *at; at++) {
        bool starts_comment = *at == ';' && (at == text || at[-1] == ' ');
        strbuf_add_bytes(out, iscntrl((unsigned char)*at) ? " " : starts_comment ? "," : at, 1);
    }
    strbuf_add(out, EOL);
}

/* Tools look entries up by name, so each needs one. */
static void write_name(struct strbuf *out, const char *name, const char *kind, unsigned number)
{
    if (*name)
        write_text(out, "ParameterName", name);
    else
        strbuf_addf(out, "ParameterName=%s %Xh" EOL, kind, number);
}

static void add_number(struct strbuf *out, enum data_type type, uint64_t bits)
{
    const struct type_info *info = type_info(type);
    struct strbuf decimal = {0};
    value_format(type, &(struct value){.bits = bits}, &decimal);
    /* Infinity and NaN have no decimal form. */
    uint64_t again;
    uint8_t id_factor;
    bool exact = eds_parse_bits(type, decimal.data, &again, &id_factor) == READING_EXACT && again == bits;
    if (exact && (info->kind != KIND_UNSIGNED || type == TYPE_BOOLEAN))
        strbuf_add(out, decimal.data);
    else
        strbuf_addf(out, "0x%0*" PRIX64, 2 * info->size, bits);
    strbuf_free(&decimal);
}

static void write_number(struct strbuf *out, const char *prefix, enum data_type type, uint64_t bits)
{
    strbuf_add(out, prefix);
    add_number(out, type, bits);
    strbuf_add(out, EOL);
}

/* Returns whether the default is what a master finds in every such device, under any node id. */
static bool default_is_fixed(const struct profile *profile, const struct entry *entry)
{
    /* A serial number stays when the node id changes, and Lely boots only a node that has the file's. */
    uint32_t serial = ADDRESS(INDEX_IDENTITY, IDENTITY_SERIAL);
    if (ADDRESS(entry->index, entry->sub) == serial || entry->same_as == serial)
        return !entry->id_factor;
    if (entry->role == ROLE_NODE_ID)
        return !profile->traits.node_id_offset;
    return !profile_entry_is_computed(profile, entry) ||
           (entry->index < EDS_FIRST_VENDOR_INDEX && entry_writable(entry));
}

/* Lely refuses a value outside the limits, takes a missing one as 0, and warns of $NODEID beside limits. */
static bool values_fit_limits(const struct profile *profile, const struct entry *entry)
{
    if (type_info(entry->type)->kind == KIND_REAL)
        return false;
    if (entry->configured &&
        (entry->configured_follows_id || !entry_in_range(entry, entry->configured->bits)))
        return false;
    return !entry->id_factor &&
           entry_in_range(entry, default_is_fixed(profile, entry) ? entry->factory.bits : 0);
}

/* CiA 306 has one pair of limits, and tools read 0 to 0 as none. Other limits need a private key. */
static void write_limits(struct strbuf *out, const struct profile *profile, const struct entry *entry)
{
    if (!entry->range_count)
        return;
    enum data_type type = entry->type;
    struct range hull = entry->ranges[0];
    for (size_t i = 1; i < entry->range_count; i++) {
        if (type_compare(type, entry->ranges[i].low, hull.low) < 0)
            hull.low = entry->ranges[i].low;
        if (type_compare(type, entry->ranges[i].high, hull.high) > 0)
            hull.high = entry->ranges[i].high;
    }
    bool fits = values_fit_limits(profile, entry);
    if (fits) {
        write_number(out, "LowLimit=", type, hull.low);
        write_number(out, "HighLimit=", type, hull.high);
    }
    if (fits && entry->range_count == 1 && (hull.low || hull.high))
        return;
    for (size_t i = 0; i < entry->range_count; i++) {
        strbuf_add(out, i ? "," : ";" EDS_PRIVATE "Ranges=");
        add_number(out, type, entry->ranges[i].low);
        if (entry->ranges[i].high != entry->ranges[i].low) {
            strbuf_add(out, "..");
            add_number(out, type, entry->ranges[i].high);
        }
    }
    strbuf_add(out, EOL);
}

/* A string as the text of a key, if every reader takes that text back to the same bytes. */
static bool spell_string(enum data_type type, const struct value *value, struct strbuf *text)
{
    size_t width = type == TYPE_UNICODE_STRING ? 2 : 1;
    if (value->size % width)
        return false;
    for (size_t i = 0; i < value->size; i += width) {
        uint8_t byte = value->bytes[i];
        bool at_edge = i == 0 || i + width == value->size;
        if (byte < ' ' || byte > '~' || byte == ';' || (at_edge && strchr(" \"", byte)) ||
            (width == 2 && value->bytes[i + 1]))
            return false;
        strbuf_add_bytes(text, &byte, 1);
    }
    return true;
}

/* Spells a value, and returns whether other tools can read that spelling. */
static bool spell_value(enum data_type type, const struct value *value, uint8_t id_factor,
                        struct strbuf *text)
{
    if (type_info(type)->kind == KIND_BYTES) {
        bool is_string = type == TYPE_VISIBLE_STRING || type == TYPE_UNICODE_STRING;
        if (is_string && spell_string(type, value, text))
            return true;
        strbuf_clear(text);
        for (size_t i = 0; i < value->size; i++)
            strbuf_addf(text, "%02X", value->bytes[i]);
        return !is_string;
    }
    if (id_factor > 1)
        strbuf_addf(text, "%u*", id_factor);
    if (id_factor)
        strbuf_addf(text, "$NODEID+0x%" PRIX64, value->bits);
    else
        add_number(text, type, value->bits);
    /* Lely reads a real number only as its bits, and python-canopen only in decimal. */
    return id_factor <= 1 && (type_info(type)->kind != KIND_REAL || !value->bits);
}

/* Other tools get no value rather than a wrong or an empty one. encsim finds the default in a private key. */
static void write_values(struct strbuf *out, const struct profile *profile, const struct entry *entry)
{
    struct strbuf text = {0};
    bool is_public = spell_value(entry->type, &entry->factory, entry->id_factor, &text) &&
                     default_is_fixed(profile, entry);
    if (is_public ? text.length : entry->factory.bits || entry->factory.size || entry->id_factor)
        strbuf_addf(out, "%s=%s" EOL, is_public ? "DefaultValue" : ";" EDS_PRIVATE "Default", text.data);
    strbuf_clear(&text);
    if (entry->configured &&
        spell_value(entry->type, entry->configured, entry->configured_follows_id, &text) && text.length)
        strbuf_addf(out, "ParameterValue=%s" EOL, text.data);
    strbuf_free(&text);
}

static void write_entry(struct strbuf *out, const struct profile *profile, const struct entry *entry,
                        enum object_code code)
{
    strbuf_addf(out, "ObjectType=0x%X" EOL "DataType=0x%04X" EOL "AccessType=%s" EOL, code, entry->type,
                access_name(entry->access));
    write_values(out, profile, entry);
    if (code == OBJECT_DOMAIN)
        return;
    write_limits(out, profile, entry);
    strbuf_addf(out, "PDOMapping=%d" EOL, entry->mappable);
}

static void write_object(struct strbuf *out, const struct profile *profile, const struct object *object)
{
    strbuf_addf(out, EOL "[%04X]" EOL, object->index);
    write_name(out, object->name, "Object", object->index);
    if (object->code != OBJECT_ARRAY && object->code != OBJECT_RECORD) {
        write_entry(out, profile, object->entries, object->code);
        return;
    }
    strbuf_addf(out, "ObjectType=0x%X" EOL "SubNumber=%zu" EOL, object->code, object->entry_count);
    for (size_t i = 0; i < object->entry_count; i++) {
        const struct entry *entry = &object->entries[i];
        strbuf_addf(out, EOL "[%04Xsub%X]" EOL, entry->index, entry->sub);
        write_name(out, entry->name, "Sub-index", entry->sub);
        write_entry(out, profile, entry, OBJECT_VAR);
    }
}

static enum object_list list_of(uint16_t index)
{
    if (index == INDEX_DEVICE_TYPE || index == INDEX_ERROR_REGISTER || index == INDEX_IDENTITY)
        return LIST_MANDATORY;
    return eds_is_vendor_index(index) ? LIST_MANUFACTURER : LIST_OPTIONAL;
}

static void write_list(struct strbuf *out, const struct profile *profile, enum object_list list)
{
    static const char *const names[LISTS] = {"MandatoryObjects", "OptionalObjects", "ManufacturerObjects"};
    struct strbuf indices = {0};
    struct strbuf objects = {0};
    unsigned count = 0;
    PROFILE_FOR_EACH_OBJECT (object, profile) {
        if (list_of(object->index) != list)
            continue;
        strbuf_addf(&indices, "%u=0x%04X" EOL, ++count, object->index);
        write_object(&objects, profile, object);
    }
    strbuf_addf(out, EOL "[%s]" EOL "SupportedObjects=%u" EOL "%s", names[list], count,
                strbuf_text(&indices));
    strbuf_add(out, strbuf_text(&objects));
    strbuf_free(&indices);
    strbuf_free(&objects);
}

static void write_file_info(struct strbuf *out, const struct profile *profile)
{
    const char *dot = strrchr(profile->name, '.');
    char *name = xasprintf("%.*s.eds", (int)(dot ? (size_t)(dot - profile->name) : strlen(profile->name)),
                           profile->name);
    strbuf_add(out, "[FileInfo]" EOL);
    write_text(out, "FileName", name);
    free(name);
    strbuf_add(out, "FileVersion=1" EOL "FileRevision=0" EOL "EDSVersion=4.0" EOL);
    write_text(out, "Description", profile->description);
    /* The keys are mandatory, but the time of day would make two exports differ. */
    strbuf_add(out, "CreationTime=12:00PM" EOL "CreationDate=01-01-2025" EOL
                    "CreatedBy=encsim " ENCSIM_VERSION EOL "ModificationTime=12:00PM" EOL
                    "ModificationDate=01-01-2025" EOL "ModifiedBy=encsim " ENCSIM_VERSION EOL);
}

static void write_identity(struct strbuf *out, const struct profile *profile, const char *key, uint8_t sub)
{
    const struct entry *entry = dictionary_find(profile->dictionary, INDEX_IDENTITY, sub);
    strbuf_addf(out, "%s=0x%08" PRIX64 EOL, key, entry ? entry->factory.bits : 0);
}

static void write_product(struct strbuf *out, const struct profile *profile, const char *key)
{
    const struct entry *name = dictionary_find(profile->dictionary, INDEX_DEVICE_NAME, 0);
    struct strbuf text = {0};
    bool named = name && name->type == TYPE_VISIBLE_STRING && spell_string(name->type, &name->factory, &text);
    write_text(out, key, named ? strbuf_text(&text) : profile->description);
    strbuf_free(&text);
}

struct pdo_summary {
    unsigned count;
    bool remappable;
};

static struct pdo_summary summarise_pdos(const struct dictionary *dictionary, uint16_t first,
                                         uint16_t first_mapping)
{
    struct pdo_summary summary = {0};
    for (uint16_t number = 0; number < first_mapping - first; number++) {
        const struct entry *mapping = dictionary_find(dictionary, first_mapping + number, 1);
        summary.count += dictionary_object(dictionary, first + number) != NULL;
        summary.remappable |= mapping && entry_writable(mapping);
    }
    return summary;
}

static void write_device_info(struct strbuf *out, const struct profile *profile)
{
    static const uint32_t rates[] = {10, 20, 50, 125, 250, 500, 800, 1000};
    strbuf_add(out, EOL "[DeviceInfo]" EOL);
    write_text(out, "VendorName", profile->vendor);
    write_identity(out, profile, "VendorNumber", IDENTITY_VENDOR);
    write_product(out, profile, "ProductName");
    write_identity(out, profile, "ProductNumber", IDENTITY_PRODUCT);
    write_identity(out, profile, "RevisionNumber", IDENTITY_REVISION);
    write_product(out, profile, "OrderCode");
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        strbuf_addf(out, "BaudRate_%u=%d" EOL, rates[i],
                    traits_bitrate_code(&profile->traits, rates[i] * 1000) != 0);
    /* CiA 306 has removed this key, and Lely warns of it. */
    if (traits_bitrate_code(&profile->traits, 100000))
        strbuf_add(out, ";" EDS_PRIVATE "BaudRate_100=1" EOL);

    struct pdo_summary rpdos = summarise_pdos(profile->dictionary, INDEX_RPDO, INDEX_RPDO_MAPPING);
    struct pdo_summary tpdos = summarise_pdos(profile->dictionary, INDEX_TPDO, INDEX_TPDO_MAPPING);
    /* In an EDS, 0 says that the mappings are fixed. */
    int granularity = rpdos.remappable || tpdos.remappable ? (int)max_i64(profile->traits.granularity, 1) : 0;
    strbuf_addf(out,
                "SimpleBootUpMaster=0" EOL "SimpleBootUpSlave=1" EOL "Granularity=%d" EOL
                "DynamicChannelsSupported=0" EOL "CompactPDO=0" EOL "GroupMessaging=0" EOL "NrOfRXPDO=%u" EOL
                "NrOfTXPDO=%u" EOL "LSS_Supported=%d" EOL,
                granularity, rpdos.count, tpdos.count, profile->traits.lss != LSS_NONE);

    uint32_t dummies = (rpdos.remappable ? profile->traits.rpdo_dummies : 0) |
                       (tpdos.remappable ? profile->traits.tpdo_dummies : 0);
    if (granularity > 1)
        dummies &= ~(UINT32_C(1) << TYPE_BOOLEAN);
    strbuf_add(out, EOL "[DummyUsage]" EOL);
    for (unsigned type = TYPE_BOOLEAN; type <= TYPE_U32; type++)
        strbuf_addf(out, "Dummy%04X=%u" EOL, type, dummies >> type & 1);
}

void eds_write(const struct profile *profile, struct strbuf *out)
{
    write_file_info(out, profile);
    write_device_info(out, profile);
    strbuf_add(out, EOL "[Comments]" EOL "Lines=2" EOL "Line1=This file describes a simulation by encsim." EOL
                        "Line2=encsim is not affiliated with the vendor of the real device." EOL);
    for (enum object_list list = 0; list < LISTS; list++)
        write_list(out, profile, list);
}
