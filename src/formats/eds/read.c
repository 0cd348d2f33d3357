/* Reads an EDS or DCF: the device as a whole, and the order of the steps. */
#include "formats/eds/eds.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "can/bitrate.h"
#include "canopen/protocol.h"
#include "device/encoder/profile.h"
#include "formats/eds/import.h"

static const char *text_or(struct eds_import *import, const struct ini_section *section, const char *name,
                           const char *otherwise)
{
    const struct ini_key *key = ini_key(&import->ini, section, name);
    return key ? eds_keep_name(import, key->value) : otherwise;
}

static void read_names(struct eds_import *import)
{
    struct profile *profile = import->profile;
    /* The name leaves out the folder, so that stored memory still fits after the file has moved. */
    const char *slash = strrchr(import->ini.file, '/');
    profile->name = dictionary_keep_text(import->dictionary, slash ? slash + 1 : import->ini.file);
    profile->vendor = text_or(import, import->device_info, "VendorName", "");
    profile->description = text_or(import, ini_section(&import->ini, "FileInfo"), "Description",
                                   text_or(import, import->device_info, "ProductName", "CANopen device"));
}

/* A file that names no rate gets them all. A DCF's own rate counts as named. */
static void read_bitrates(struct eds_import *import)
{
    struct traits *traits = &import->profile->traits;
    uint32_t configured = eds_key_number(import, import->commissioning, "Baudrate", UINT32_MAX, 0);
    bool is_known = false;
    uint8_t count = 0;
    for (size_t i = 0; i < BITRATES_MAX && bitrate_at(i); i++) {
        char key[32];
        snprintf(key, sizeof key, EDS_PRIVATE "BaudRate_%u", bitrate_at(i) / 1000);
        bool is_configured = configured == bitrate_at(i) / 1000 || configured == bitrate_at(i);
        if (is_configured)
            traits->factory_bitrate = bitrate_at(i);
        bool is_offered = eds_key_number(import, import->device_info, key + strlen(EDS_PRIVATE), 1, 0) ||
                          eds_key_number(import, import->device_info, key, 1, 0);
        if (is_offered || is_configured)
            traits->bitrates[count++] = bitrate_at(i);
        is_known |= is_configured;
    }
    if (configured && !is_known)
        ini_warn(&import->ini, import->commissioning->line,
                 "Baudrate %u is no CANopen bit rate; it is skipped", configured);
    if (count)
        traits->bitrate_count = count;
    /* A device that lacks the usual rate starts at the fastest one below it, or else at its slowest. */
    uint32_t usual = traits->factory_bitrate;
    traits->factory_bitrate = traits->bitrates[0];
    for (size_t i = 0; i < traits->bitrate_count && traits->bitrates[i] <= usual; i++)
        traits->factory_bitrate = traits->bitrates[i];
}

/* A node offers only what its file has. */
static void read_services(struct eds_import *import)
{
    struct traits *traits = &import->profile->traits;
    traits->lss =
        eds_key_number(import, import->device_info, "LSS_Supported", UINT8_MAX, 0) ? LSS_FULL : LSS_NONE;
    traits->granularity =
        (uint8_t)eds_key_number(import, import->device_info, "Granularity", FRAME_BYTES * 8, 0);
    traits->sync_producer_needs_period = true;
    import->profile->guarding_needs_objects = true;
    const struct ini_section *dummies = ini_section(&import->ini, "DummyUsage");
    if (!dummies)
        return;
    traits->rpdo_dummies = 0;
    for (unsigned type = TYPE_BOOLEAN; type < TYPE_LIMIT; type++) {
        char key[16];
        snprintf(key, sizeof key, "Dummy%04X", type);
        traits->rpdo_dummies |= eds_key_number(import, dummies, key, 1, 0) << type;
    }
    traits->tpdo_dummies = traits->rpdo_dummies;
}

static void read_device(struct eds_import *import)
{
    import->device_info = ini_section(&import->ini, "DeviceInfo");
    /* CiA 306 spells it with one m. */
    import->commissioning = ini_section(&import->ini, "DeviceComissioning");
    if (!import->commissioning)
        import->commissioning = ini_section(&import->ini, "DeviceCommissioning");
    read_names(import);
    read_bitrates(import);
    read_services(import);
    uint32_t id = eds_key_number(import, import->commissioning, "NodeID", NODE_ID_MAX, 0);
    import->has_node_id = id;
    import->profile->default_id = id ? (uint8_t)id : 1;
    import->profile->leds[import->profile->led_count++] = LED_RUN;
    import->profile->leds[import->profile->led_count++] = LED_ERROR;
}

/* Marks the entries that the node saves, and those for which the file gives no value. */
static void mark_entries(struct eds_import *import)
{
    bool can_save = dictionary_object(import->dictionary, INDEX_STORE);
    PROFILE_FOR_EACH_ENTRY (entry, import->profile) {
        if (can_save && entry->index != INDEX_ERROR_HISTORY && entry->index != INDEX_STORE &&
            entry->index != INDEX_RESTORE)
            entry->stored = entry_writable(entry);
        entry->lacks_default = eds_origin(import, entry).source == SOURCE_NONE;
    }
}

static bool import_all(struct eds_import *import)
{
    read_device(import);
    if (!eds_import_objects(import))
        return false;
    eds_check_lists(import);
    eds_repair_pdos(import);
    eds_repair_communication(import);
    struct strbuf remark = {0};
    eds_recognise_encoder(import, &remark);
    eds_recognise_node_id(import);
    mark_entries(import);

    if (encoder_profile(import->profile)->family == FAMILY_NONE)
        strbuf_add(&remark, "a plain CANopen node, not an encoder");
    import->profile->remark = dictionary_keep_text(import->dictionary, strbuf_text(&remark));
    strbuf_free(&remark);
    return true;
}

static struct profile *import_file(struct eds_import *import, const char *text)
{
    import->profile = profile_new();
    import->dictionary = import->profile->dictionary;
    bool good = ini_read(&import->ini, text) && import_all(import);
    ini_close(&import->ini);
    free(import->origins);
    if (good)
        return import->profile;
    profile_free(import->profile);
    return NULL;
}

/* What the entry holds so far becomes its saved value, and `original` gives it its factory value. */
static void take_default(struct dictionary *dictionary, struct entry *entry, const struct entry *original)
{
    entry->mappable |= original->mappable;
    bool differs = entry->id_factor != original->id_factor ||
                   !value_equal(entry->type, &entry->factory, &original->factory);
    if (!differs || !entry_writable(entry) || entry->id_factor > 1)
        return;
    entry->configured = dictionary_keep(dictionary, &entry->factory, sizeof entry->factory);
    entry->configured_follows_id = entry->id_factor;
    entry->factory = original->factory;
    entry->id_factor = original->id_factor;
    if (entry_holds_bytes(entry))
        entry->factory.bytes = dictionary_keep(dictionary, original->factory.bytes, original->factory.size);
}

struct profile *eds_parse(const char *file, const char *text, const struct reporter *warnings,
                          struct problem *problem)
{
    struct eds_import import = {.ini = {.file = file, .warnings = warnings, .problem = problem}};
    struct profile *profile = import_file(&import, text);
    if (!profile || !import.has_configuration)
        return profile;
    /* The defaults need the same repairs as the configured values, so the file is read a second time. */
    import = (struct eds_import){.ini = {.file = file, .problem = problem}, .wants_defaults = true};
    struct profile *defaults = import_file(&import, text);
    if (!defaults) {
        profile_free(profile);
        return NULL;
    }
    PROFILE_FOR_EACH_ENTRY (entry, profile) {
        const struct entry *original = dictionary_find(defaults->dictionary, entry->index, entry->sub);
        if (original)
            take_default(profile->dictionary, entry, original);
    }
    profile_free(defaults);
    return profile;
}
