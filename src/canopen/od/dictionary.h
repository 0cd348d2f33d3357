/*
 * What a device's objects are. A reader builds a dictionary and finishes it; from then on it is constant,
 * and all nodes of that device share it. Their values live in the nodes.
 */
#pragma once

#include "base/nanos.h"
#include "canopen/od/value.h"

enum access {
    ACCESS_RO,
    ACCESS_WO,
    ACCESS_RW,
    ACCESS_CONST,
};

/* The values are CiA 301's object codes. */
enum object_code {
    OBJECT_DOMAIN = 2,
    OBJECT_VAR = 7,
    OBJECT_ARRAY = 8,
    OBJECT_RECORD = 9,
};

/* Jobs in the communication services that no standard index names. */
enum role {
    ROLE_NONE,
    ROLE_NODE_ID, /* the id for the next reset; its factory value is the id that the node starts with */
    ROLE_BITRATE, /* likewise the rate: 1 is the first of the traits' `bitrates` */
    ROLE_ERROR_COUNTERS, /* the receive and transmit error counters, over bytes 0 and 1 of the default */
    ROLE_ERROR_RANKING,  /* a byte each for ack, form, CRC and stuff errors: 4 the most frequent, 0 none */
    ROLE_TPDO1_REPEAT,   /* while TPDO1's timer is 0, each change starts this many frames */
    ROLE_TPDO2_REPEAT,   /* TPDO2 rests after this many equal frames */
    ROLE_TPDO1_TIMER, /* stands in for 1800h:5; finishing gives it to an encoder's 6200h if that is missing */
    ROLE_SAVE, /* writing "save" to it stores the node id and bit rate, which 1010h and 1011h then leave alone
                */
    ROLE_COUNT,
};

/* The range includes both ends. They are bits, ordered by type_compare(). */
struct range {
    uint64_t low;
    uint64_t high;
};

/* One sub-index. Pointers must come from dictionary_keep() or be literals. */
struct entry {
    uint16_t index;
    uint8_t sub;
    const char *name;
    const char *unit; /* NULL for none */
    enum data_type type;
    enum access access;

    struct value factory;
    /*
     * The factory value grows by this many times the node id: 1 for "$NODEID+0x180". For the serial number
     * (1018h:4) that is the id the node starts with; for all others, the active one.
     */
    uint8_t id_factor;
    /*
     * A DCF's ParameterValue, or NULL. A node starts as if it had been saved, so "load" replaces it with the
     * factory value. With `configured_follows_id`, the active node id is added to it.
     */
    const struct value *configured;
    bool configured_follows_id;

    const struct range *ranges; /* what a write may set; anything if there are none */
    size_t range_count;
    uint64_t refused_bits; /* a write with one of these is out of range */
    uint64_t forced_bits;  /* set in whatever is written */
    uint64_t reset_bits;   /* set at each reset, whatever was stored */

    bool mappable;
    bool stored;              /* saved with the group that its index lies in */
    bool preoperational_only; /* for writes */
    bool derived;             /* it follows other objects, also to values that no write could set */
    bool process_data;        /* a command or a target, so a write to it changes no configuration */
    bool is_pattern;          /* its role makes it a pattern of bits, not a quantity */
    bool lacks_default;       /* its EDS gives no value, so a class may supply its standard's */
    bool inert;               /* it only holds a value, which the log may say at the first write */

    /*
     * The reply to a write comes this late; `quick_time` applies instead if the value has a `quick_bits` bit.
     */
    nanos write_time;
    nanos quick_time;
    uint64_t quick_bits;

    /*
     * If not 0, this is another name for the entry at ADDRESS(index, sub). It keeps its own type, access and
     * rules for writes, and finishing gives it the other's factory value and roles, and its ranges if it has
     * none.
     */
    uint32_t same_as;

    enum role role;
    bool role_guessed; /* only the entry's name gave it ROLE_NODE_ID, so stored memory knows it by the role */
    uint8_t application_role; /* opaque here; 0 for none */

    uint32_t slot; /* where a node keeps the value; set by finishing */
};

#define ADDRESS(index, sub) ((uint32_t)(index) << 8 | (uint32_t)(sub))

struct object {
    uint16_t index;
    enum object_code code;
    const char *name;
    struct entry *entries; /* by sub-index */
    size_t entry_count;
};

/* Storage groups, as a mask. */
enum group {
    GROUP_COMMUNICATION = 1, /* 1000h-1FFFh */
    GROUP_MANUFACTURER = 2,  /* 2000h-5FFFh */
    GROUP_APPLICATION = 4,   /* from 6000h */
    GROUP_LSS = 8,           /* the node id and bit rate */
    GROUP_ALL = 15,
};

/* One value, under all its names. */
struct slot {
    const struct entry *entry; /* the name that is no `same_as` */
    uint8_t groups;
    bool stored;
};

struct dictionary;

struct dictionary *dictionary_new(void);
void dictionary_free(struct dictionary *dictionary);

/* A copy, followed by a 0 byte, that lives as long as the dictionary. */
const void *dictionary_keep(struct dictionary *dictionary, const void *data, size_t size);
const char *dictionary_keep_text(struct dictionary *dictionary, const char *text);

/*
 * Each finds or makes what it returns; `index` is not 0. A new object is a nameless OBJECT_VAR and a new
 * entry a nameless read-only u8. An entry's address is valid until its object gains or loses another.
 */
struct object *dictionary_put_object(struct dictionary *dictionary, uint16_t index);
struct entry *dictionary_put(struct dictionary *dictionary, uint16_t index, uint8_t sub);
void dictionary_remove_object(struct dictionary *dictionary, uint16_t index);
void dictionary_remove(struct dictionary *dictionary, uint16_t index, uint8_t sub);

/* Adds a stored value that no master can address. Stored memory knows it by `name`. */
struct entry *dictionary_put_hidden(struct dictionary *dictionary, const char *name, enum data_type type,
                                    enum group group);

/* Resolves `same_as` and numbers the slots. On failure `culprit` is the ADDRESS of the entry at fault. */
bool dictionary_finish(struct dictionary *dictionary, uint32_t *culprit, struct problem *problem);

/* These three work before finishing too. They return NULL if there is none. */
const struct object *dictionary_object(const struct dictionary *dictionary, uint16_t index);
const struct entry *dictionary_find(const struct dictionary *dictionary, uint16_t index, uint8_t sub);
/* The object with the lowest index above `index`: start a walk with 0. */
const struct object *dictionary_next(const struct dictionary *dictionary, uint16_t index);

size_t dictionary_slot_count(const struct dictionary *dictionary);
const struct slot *dictionary_slots(const struct dictionary *dictionary);

/* "node-id" and so on, as in profiles; NULL for ROLE_NONE. */
const char *dictionary_role_name(enum role role);
/* "ro", "wo", "rw" or "const". */
const char *access_name(enum access access);

static inline bool entry_writable(const struct entry *entry)
{
    return entry->access == ACCESS_RW || entry->access == ACCESS_WO;
}

static inline bool entry_holds_bytes(const struct entry *entry)
{
    return type_info(entry->type)->kind == KIND_BYTES;
}

/* Returns whether the number lies in one of the entry's ranges, or the entry has no ranges. */
bool entry_in_range(const struct entry *entry, uint64_t bits);
/* Sets the factory value to `figure`, or the most that the type holds. Limits that exclude it are dropped. */
void entry_set_figure(struct entry *entry, uint64_t figure);

/* "0, 10 to 65535": the entry's ranges in words. */
void entry_format_ranges(const struct entry *entry, struct strbuf *out);
/* "Identity object: Vendor-ID", or the one name of a plain variable. */
void entry_format_name(const struct dictionary *dictionary, const struct entry *entry, struct strbuf *out);
