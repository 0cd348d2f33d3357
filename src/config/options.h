/* The options that a user has given. option_table.h says which there are. */
#pragma once

#include <stddef.h>

#include "base/number.h"
#include "io/output_file.h"
#include "plant/units.h"

enum key {
#define OPTION(key, ...) key,
#include "config/option_table.h"
#undef OPTION
    KEY_COUNT,
};

/* Where a key may stand, as a mask. */
enum place {
    IN_FLAGS = 1,
    IN_FILE = 2, /* the top level of a configuration */
    IN_BUS = 4,
    IN_SHAFT = 8,
    IN_NODE = 16,
};

/* Which member of an option_value holds its value. The first four have only their text. */
enum key_kind {
    TAKES_TEXT,
    TAKES_PATH, /* made relative to the working directory */
    TAKES_NAME,
    TAKES_INTERFACE,
    TAKES_SWITCH,   /* on */
    TAKES_NUMBER,   /* number */
    TAKES_BITRATE,  /* number */
    TAKES_DURATION, /* duration */
    TAKES_RATIO,    /* ratio */
    TAKES_DISTANCE, /* distance */
    TAKES_IDS,      /* ids */
};

enum repetition {
    LAST_WINS,
    ONLY_ONCE, /* a second would look like a second bus or file, and silently replace the first */
    ALL_APPLY,
};

struct key_info {
    const char *name;
    char letter; /* of its short flag, or 0 */
    unsigned places;
    enum key_kind kind;
    const char *argument; /* this and the next are for --help */
    const char *help;
    const char *heading; /* of the part of --help that starts with this key */
    enum repetition repetition;
    bool needs_restart;      /* a reload cannot change it */
    enum output_kind output; /* what the run writes to this path, if anything */
    bool needs_full_name;    /* its abbreviations already mean another flag, in users' scripts */
    bool is_not_inherited;   /* by the runs that this one starts; nor is an output */
    uint64_t low;            /* of TAKES_NUMBER */
    uint64_t high;

    /* For a node's option: its member of `struct device_plan`. The size is 0 for other keys. */
    size_t node_offset;
    size_t node_size;
    const char *preset; /* its value if none is given; NULL for 0 or off */
    const char *label;  /* what --check puts before its value, or NULL */
    bool is_own;        /* only the node's own group sets it, since elsewhere the key means something else */
};

const struct key_info *key_info(enum key key);

/* A value that the user gave. */
struct option_value {
    char *text;
    char *source;  /* the file that it stands in, or its flag */
    unsigned line; /* 0 for a flag */
    union {
        bool on;
        uint64_t number;
        nanos duration;
        struct real ratio;
        struct quantity distance;
        struct {
            uint8_t first;
            uint8_t last;
        } ids;
    };
};

struct option_values {
    struct option_value *items;
    size_t count;
};

/* The flags, the top of a configuration, or one of its buses, shafts or nodes. */
struct section {
    struct option_values keys[KEY_COUNT];
    char *source; /* NULL on the command line */
    unsigned line;
};

struct sections {
    struct section *items;
    size_t count;
};

/* A zeroed struct has no options. */
struct options {
    struct section flags;
    struct section file;
    struct sections buses;
    struct sections shafts;
    struct sections nodes; /* those of the command line come first */
};

void options_clear(struct options *options);

/* Checks `text` and adds it. A switch takes "true" or "false". A problem names the source and the line. */
bool section_add(struct section *section, enum key key, const char *text, const char *source, unsigned line,
                 struct problem *problem);

/* The same for a flag, whose source is its own name. */
bool options_add_flag(struct options *options, enum key key, const char *text, struct problem *problem);
/* Forgets all values of the key. */
void section_drop(struct section *section, enum key key);

/* Parses a value into `given`, whose strings it does not set. */
bool option_value_parse(enum key key, const char *text, struct option_value *given, struct problem *problem);

/* The last that was given, or NULL. `section` may be NULL. */
const struct option_value *section_get(const struct section *section, enum key key);

/*
 * The values that apply: the flags, or else those of `section` (may be NULL), or else the file's top level.
 */
const struct option_values *options_all(const struct options *options, const struct section *section,
                                        enum key key);
/* The last of those, or NULL. */
const struct option_value *options_get(const struct options *options, const struct section *section,
                                       enum key key);

/* For the whole daemon. Returns NULL if the key was not given, or is switched off. */
const struct option_value *options_active(const struct options *options, enum key key);
/* The text is NULL if the key was not given. */
const char *options_text(const struct options *options, enum key key);
bool options_on(const struct options *options, enum key key);

/* The file that paths in the value are relative to, or NULL. */
const char *option_value_file(const struct option_value *given);
/* Puts the value's file and line before a problem that has none yet, and returns false. */
bool option_value_locate(const struct option_value *given, struct problem *problem);
