/*
 * A class of device, such as the encoder or the drive, is a table of operations. The rest of the program
 * knows a class only through this table. A new class is a folder beside this file, and a row in classes.c.
 *
 * Every member but `name` and `noun` may be NULL or 0. `state` is what create() has returned.
 */
#pragma once

#include "base/json.h"
#include "canopen/node.h"
#include "device/fault_info.h"
#include "device/profile.h"
#include "plant/mechanics.h"
#include "plant/shaft.h"

/* A role is what an entry does in a class. An entry holds its role's number in `application_role`. */
enum {
    CLASS_ROLE_NONE,
    CLASS_ROLE_INERT, /* only holds a value, whatever its index */
    CLASS_ROLE_FIRST, /* the first of a class's own roles */
};

enum class_role_flag {
    ROLE_IS_COMPUTED = 1,     /* worked out when it is read, so it cannot be set or forced */
    ROLE_IS_HEX = 2,          /* a pattern of bits, which is shown in hexadecimal */
    ROLE_FOLLOWS_PLANT = 4,   /* --compare cannot expect the value that a real device had */
    ROLE_IS_PROCESS_DATA = 8, /* a command or a target: it is never saved, and a write is no configuration */
    ROLE_IS_INVERTED = 16,    /* with `byte_of`: the byte is inverted */
};

struct class_role {
    const char *name; /* its word in a profile */
    unsigned flags;
    const char *label; /* what the trace calls it in a PDO; NULL for the entry's name */
    uint8_t byte_of;   /* if not 0, sub-index n holds byte n of the value that has this role */
};

enum {
    SUB_PLAIN = -1, /* sub-index 0 of a variable */
    SUB_ANY = -2,   /* every sub-index but 0 */
};

/* The role that a standard gives to an entry. */
struct class_binding {
    uint16_t index;
    int sub;
    uint8_t role;
};

/* Gives the entry the role of the first binding that fits, if it is an integer and has no role yet. */
void class_bind_standard(const struct class_binding *bindings, size_t count, const struct object *object,
                         struct entry *entry);

enum class_key_kind {
    CLASS_KEY_BOOL,     /* a bool */
    CLASS_KEY_NUMBER,   /* a uint64_t, from `low` to `high` */
    CLASS_KEY_WORD,     /* an enum, which is the position in `words` */
    CLASS_KEY_DURATION, /* nanos */
};

/* A key of a profile file, and the member of the profile's `class_data` that it sets. */
struct class_key {
    const char *name;
    enum class_key_kind kind;
    size_t offset;
    uint64_t low;
    uint64_t high;
    const char *const *words; /* ends in NULL */
};

/*
 * A group of values that scripts know by a word and a channel: `node 6 output 3`, `node 4 input home` or
 * `node 4 drive enabled`. Here channels count from 0; users count from 1.
 */
struct class_terminal {
    const char *word;
    const char *const *names; /* of the channels, ending in NULL; NULL if they are numbered */
    bool is_input;            /* scripts can set it, or wire it to a condition or a value */
    bool is_boolean;          /* it is 0 or 1, and is a condition by itself */
};

/* What `status` shows in the columns for position and speed. */
struct class_measure {
    int64_t position;
    double step; /* what a step of the position is, in degrees or millimetres */
    int64_t speed;
    double speed_step; /* what a step of the speed is, in rpm or mm/s */
    bool linear;
    int64_t lowest; /* the position wraps between these two; both are 0 if that is not known */
    int64_t highest;
};

/* What a class can ask of the rig. */
struct class_host {
    /* Takes a line for the log. */
    void (*remark)(void *context, enum severity severity, const char *text);
    /* The present frame breaks this `enum master_rule`. The text follows "the master". May be NULL. */
    void (*breach)(void *context, unsigned rule, const char *text);
    void *context;
};

struct class_setup {
    const struct profile *profile;
    struct node *node;          /* it is off, and has its factory values */
    struct error_state *errors; /* which of the profile's errors are active */
    struct shaft *shaft;
    struct mechanics *mechanics; /* of that shaft, for a class that turns it */
    struct real gear;            /* the device's turns for one turn of the shaft */
    turns offset;                /* the device's position while the shaft is at 0 */
    uint64_t seed;
    struct class_host host;
};

struct device_class {
    const char *name;  /* the word in `class = "drive"` and in drive=FILE */
    const char *noun;  /* for messages: "a CiA 402 drive" */
    uint16_t standard; /* the low word of 1000h */

    /* Whether an unfinished profile has the objects that mark this class. */
    bool (*fits)(const struct profile *profile);

    /* The profile. Its `class_data` starts as a copy of `default_data`, and the keys then change it. */
    const void *default_data;
    size_t data_size;
    const struct class_key *keys; /* at most 32 */
    size_t key_count;
    /* A file or a variant has given the keys whose bits are set. A failure names the key at fault. */
    bool (*keys_read)(struct profile *profile, uint32_t given, size_t *culprit, struct problem *problem);
    /*
     * A vendor's EDS has been given this class; no key has been read yet. It checks that the file fits, takes
     * what it needs, and says what it took, as in "a CiA 402 drive of 4096 counts a turn (from 608Fh)".
     */
    bool (*adopt)(struct profile *profile, struct strbuf *remark, struct problem *problem);
    const struct class_role *roles; /* by number; the rows before CLASS_ROLE_FIRST are empty */
    size_t role_count;
    /* Finishing calls these three in turn: bind() for each entry, and finish() to add hidden values. */
    bool (*prepare)(struct profile *profile, uint32_t *culprit, struct problem *problem);
    void (*bind)(const struct profile *profile, const struct object *object, struct entry *entry);
    bool (*finish)(struct profile *profile, struct problem *problem);
    /* Appends what the device does, each with ", " after it: "position, preset, ". */
    void (*list_functions)(const struct profile *profile, struct strbuf *out);

    /* One device. The state lasts through resets and power cycles. */
    void *(*create)(const struct class_setup *setup);
    void (*destroy)(void *state);
    /* The node's hooks: reads, writes, SYNC, RPDOs, NMT changes and a lost connection. */
    const struct application *application;
    /*
     * run() is due at deadline(), which may lie in the past, and may also be called earlier. The rig asks for
     * the deadline again after each call of any kind.
     */
    void (*run)(void *state, nanos now);
    nanos (*deadline)(const void *state);
    /* The shaft has a new motion, the node has gone on or off, or a fault has been set or cleared. */
    void (*moved)(void *state, nanos now);
    /*
     * Loads what a PDO needs into the processor's cache. On a real clock it is called before the PDO is due.
     */
    void (*prefetch)(const void *state);
    /* Whether a limit that raises one of the profile's errors is crossed. It lowers `next_check`. */
    bool (*cause_holds)(void *state, enum cause cause, nanos now, nanos *next_check);
    /* Takes the place of node_recall(), for a class that must convert older memory. */
    enum recall (*recall)(void *state, const struct memory_item *item);
    /* Does what --arm-safety asks. Returns whether this replaces values that a master saved. */
    bool (*arm_safety)(void *state);

    /* Its own faults. A fault lasts until it is cleared, also through a reset. */
    const struct fault_info *faults;
    size_t fault_count;
    /* For FAULT_TAKES_CHANNEL and FAULT_TAKES_BIT: how many there are. With 0, the device lacks the fault. */
    unsigned (*fault_range)(const struct profile *profile, size_t fault);
    void (*set_fault)(void *state, nanos now, size_t fault, bool active, struct real amount);

    /* Values and inputs for scripts. A value may change only within a call of this table. */
    const struct class_terminal *terminals;
    size_t terminal_count;
    /* How many channels a numbered terminal has. */
    unsigned (*channel_count)(const struct profile *profile, size_t terminal);
    int64_t (*get)(void *state, nanos now, size_t terminal, unsigned channel);
    /* Inputs start at 0. This is also called while the node is off. */
    void (*set)(void *state, nanos now, size_t terminal, unsigned channel, int64_t value);

    /*
     * Appends a value of an entry that has a role, such as "0237h (Operation enabled)". Returns false to
     * leave it to the trace. The trace describes a request before the node gets it.
     */
    bool (*describe)(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out);
    /* Compares a real device's value that follows the plant with the simulated one. If NULL, all agree. */
    bool (*values_agree)(const struct entry *entry, uint32_t real, uint32_t simulated);
    /* The next two are called only while the node is on. */
    void (*measure)(void *state, nanos now, struct class_measure *measure);
    /* Appends one line for `status`, with no newline: "Operation enabled, profile position". */
    void (*status_text)(void *state, nanos now, struct strbuf *out);
    /*
     * Adds members to the node's object in `status --json` or the panel: usually one, with the class's name.
     */
    void (*status_json)(void *state, nanos now, bool for_panel, json_t *node);
};

/* The classes are numbered from 0. Returns NULL after the last. */
const struct device_class *class_at(size_t number);
/* Finds a class by its name, in any letter case. A failure lists the classes. */
const struct device_class *class_find(const char *name, struct problem *problem);
/* Returns the class that a profile's 1000h and objects point to, or NULL. */
const struct device_class *class_recognise(const struct profile *profile);
/* The class of a plain CANopen node, which has no operations. */
const struct device_class *class_plain(void);
/* The class of a profile that has not named another one. */
const struct device_class *class_default(void);

/* Returns the entry's role in the profile's class. For an entry with none, all members are 0. */
const struct class_role *class_role_of(const struct profile *profile, const struct entry *entry);
