/* The description of one kind of device. A reader fills it in and finishes it; nodes share it. */
#pragma once

#include "canopen/od/dictionary.h"
#include "canopen/traits.h"

struct device_class;
struct error_state;

/* What raises one of a device's errors. */
enum cause {
    CAUSE_FAULT, /* only the `fault` command, by the error's name */
    /* These five are limits, which the class watches. */
    CAUSE_OVERSPEED,
    CAUSE_SPEED_LOW,
    CAUSE_SPEED_HIGH,
    CAUSE_AREA_1,
    CAUSE_AREA_2,
    /* These four come from the `fault` command or from a real controller. */
    CAUSE_ACK_ERROR,
    CAUSE_FORM_ERROR,
    CAUSE_CRC_ERROR,
    CAUSE_STUFF_ERROR,
    CAUSE_COUNT,
};

enum position_effect {
    POSITION_GOES_ON,
    POSITION_STANDS_STILL,
    POSITION_INVALID, /* 7FFFFFFFh */
};

/* Every node has error-passive, bus-off and store-fail besides. The error register follows from the code. */
struct device_error {
    const char *name;    /* a command word, such as "battery-low" */
    const char *meaning; /* for traces and docs */
    enum cause cause;
    uint16_t code; /* 0 for no EMCY */
    uint16_t alarms;
    uint16_t warnings;
    enum position_effect position;
};

enum led_kind {
    LED_RUN,       /* green, CiA 303-3 */
    LED_ERROR,     /* red, CiA 303-3 */
    LED_OVERSPEED, /* yellow */
    LED_POWER,     /* green */
    LED_STATUS,    /* yellow: the NMT state as the WV58M shows it */
    LED_KINDS,
};

enum {
    PROFILE_ERRORS_MAX = 32,
};

/* Strings come from dictionary_keep_text() or are literals. */
struct profile {
    const char *name;        /* "wv5800m-12", or a file's name; stored memory is tied to it */
    const char *description; /* one line */
    const char *vendor;
    const char *remark; /* of a device from an EDS, what it was taken for and why; else NULL */
    const char *advice; /* for a plain node that fits a class: how to choose that class; else NULL */
    struct dictionary *dictionary;
    struct traits traits;
    bool guarding_needs_objects; /* finishing turns guarding off unless there is a 100Ch or a 100Dh */
    uint8_t channels;            /* nodes in one housing, with consecutive ids */
    uint8_t default_id;          /* 1, or what a DCF says */

    const struct device_class *device_class;
    void *class_data; /* what only that class understands */

    struct device_error errors[PROFILE_ERRORS_MAX];
    size_t error_count;
    bool emcy_carries_status; /* bytes 3-6 are alarms and warnings, or for a bus error the error counters */
    enum led_kind leds[LED_KINDS];
    size_t led_count;
};

/* These loop over a profile's objects or entries, in the order of their addresses. They declare `each`. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define PROFILE_FOR_EACH_OBJECT(each, profile)                                        \
    for (const struct object *each = dictionary_next((profile)->dictionary, 0); each; \
         each = dictionary_next((profile)->dictionary, each->index))
#define PROFILE_FOR_EACH_ENTRY(each, profile) \
    PROFILE_FOR_EACH_OBJECT (of_, profile)    \
        for (struct entry *each = of_->entries; each < of_->entries + of_->entry_count; each++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Makes a profile of class_default(), with standard traits and an empty dictionary. */
struct profile *profile_new(void);
void profile_free(struct profile *profile);

/* Gives an unfinished profile another class. Its entries lose the roles that they had in the old one. */
void profile_set_class(struct profile *profile, const struct device_class *device_class);

/* Does the same at a user's request. A vendor's file must fit the class, and gets a new `remark`. */
bool profile_adopt(struct profile *profile, const struct device_class *device_class, struct problem *problem);

/*
 * Binds the standard objects, adds the hidden values that the class needs, checks the whole and finishes the
 * dictionary. On failure `culprit` is the ADDRESS of the entry at fault, or 0.
 */
bool profile_finish(struct profile *profile, uint32_t *culprit, struct problem *problem);

/* Returns the first object's entry that has this role in the profile's class, or NULL. */
const struct entry *profile_find_role(const struct profile *profile, uint8_t role);

/* Counts the objects from the index `first` on, among the next `count` indices. */
unsigned profile_count_objects(const struct profile *profile, uint16_t first, unsigned count);
/* In a finished profile: the entry that `entry` is another name for, or else `entry` itself. */
const struct entry *profile_original(const struct profile *profile, const struct entry *entry);

/* Whether the entry does something, or only holds a value. */
bool profile_entry_is_implemented(const struct profile *profile, const struct entry *entry);

/* Whether its value is worked out when it is read, so that it has no default worth comparing. */
bool profile_entry_is_computed(const struct profile *profile, const struct entry *entry);

/* These return the words that profile files use. */
const char *profile_cause_name(enum cause cause);
const char *profile_led_name(enum led_kind kind);
