/* What the steps of reading an EDS share. eds_parse() runs them in the order in which they stand here. */
#pragma once

#include "formats/eds/eds.h"
#include "formats/eds/ini.h"

enum {
    /* Compact arrays let a short file describe far more than it spells out. */
    EDS_ENTRIES_MAX = 1000000,
    EDS_NAME_MAX = 241, /* CiA 306 */
};

enum eds_source {
    SOURCE_NONE,       /* the file leaves it empty, or lacks the entry */
    SOURCE_DEFAULT,    /* DefaultValue */
    SOURCE_CONFIGURED, /* ParameterValue */
};

/* Where an entry's factory value comes from. */
struct eds_origin {
    uint32_t address;
    unsigned line; /* of the value, else of the entry's section, else 0 */
    enum eds_source source;
    uint64_t default_bits; /* of a configured number; 0 if it has no default */
};

struct eds_import {
    struct ini ini;
    struct profile *profile;
    struct dictionary *dictionary;
    const struct ini_section *device_info;   /* or NULL */
    const struct ini_section *commissioning; /* or NULL */
    bool has_node_id;                        /* the profile's default id is the file's */
    /* A file in which a writable entry has both values is read twice, the second time for the defaults. */
    bool has_configuration;
    bool wants_defaults;

    struct eds_origin *origins; /* by address */
    size_t origin_count;
    size_t value_bytes; /* of all strings and domains */
};

/* Puts every object into the dictionary, as the file has it. */
bool eds_import_objects(struct eds_import *import);
/* Warns where the lists of objects and the sections disagree. */
void eds_check_lists(struct eds_import *import);
/* Adds the PDOs that CompactPDO implies, and checks the mappings. */
void eds_repair_pdos(struct eds_import *import);
/* Adds mandatory objects, fills in the values that CiA 301 defines, and warns of unusable COB-IDs. */
void eds_repair_communication(struct eds_import *import);
/* If the file describes an encoder, sets the encoder up, and says in `remark` where its size came from. */
void eds_recognise_encoder(struct eds_import *import, struct strbuf *remark);
/* If exactly one vendor-specific object is named like the node id, gives it the role of the node id. */
void eds_recognise_node_id(struct eds_import *import);

/* The keys that describe an entry, or all entries of a compact array. Each may be NULL. */
struct eds_entry_keys {
    unsigned line;
    const struct ini_key *name;
    const struct ini_key *type;
    const struct ini_key *access;
    const struct ini_key *mappable;
    const struct ini_key *low;
    const struct ini_key *high;
    const struct ini_key *value;
    const struct ini_key *configured;
    const struct ini_key *exact_value; /* the private keys that eds_write() adds */
    const struct ini_key *exact_ranges;
};

struct eds_entry_keys eds_entry_keys(struct eds_import *import, const struct ini_section *section);
/* These fill in an entry. The type comes first. */
void eds_read_access(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry);
void eds_read_limits(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry);
/* Entries must come in the order of their addresses. */
bool eds_read_value(struct eds_import *import, const struct eds_entry_keys *keys, struct entry *entry);

struct eds_origin eds_origin(const struct eds_import *import, const struct entry *entry);

/* Copies a name or other text from the file into the profile, cut to EDS_NAME_MAX bytes. */
const char *eds_keep_name(struct eds_import *import, const char *text);

/* Returns a key's number, or `otherwise`. A value that is not from 0 to `high` also gives a warning. */
uint32_t eds_key_number(struct eds_import *import, const struct ini_section *section, const char *name,
                        uint32_t high, uint32_t otherwise);

/* Returns the entry if it exists and holds an integer, and NULL if not. */
struct entry *eds_integer(struct eds_import *import, uint16_t index, uint8_t sub);

/* Adds an entry that the file lacks. For a sub-index above 0, it also adds the object and sub-index 0. */
struct entry *eds_add(struct eds_import *import, const char *object_name, struct entry model);

/* The type that CiA 301 gives a communication entry on which a service depends; 0 for all others. */
enum data_type eds_standard_type(uint16_t index, uint8_t sub);
/* Whether 1000h, once it has been read, names an encoder, and CiA 406 makes this object read-only. */
bool eds_is_encoder_output(struct eds_import *import, uint16_t index);
/* Whether sub-index 0 counts the entries in use, not those that exist. */
bool eds_counts_used_entries(uint16_t index);
