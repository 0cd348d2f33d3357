/*
 * The one safe way to read a libconfig file. It takes any encoding that text.h does, follows @include
 * relative to the including file, and never wraps a number. Keys match in any letter case, with - and _
 * alike; [...] and (...) are the same, and a comma may trail. Every failure begins FILE:LINE:.
 */
#pragma once

#include <stddef.h>

#include "base/number.h"

enum {
    CFG_INCLUDE_DEPTH_MAX = 16,
    CFG_INCLUDES_MAX = 4096,
    CFG_DEPTH_MAX = 32, /* of groups and lists */
    CFG_KEYS_MAX = 256, /* in one group, which libconfig searches linearly; a list may be of any length */
};

struct cfg;

/* A value with its file and line. The value and all its text live as long as the cfg. */
struct cfg_value;

enum cfg_kind {
    SETTING_INTEGER,
    SETTING_REAL,
    SETTING_BOOL,
    SETTING_STRING,
    SETTING_LIST,
    SETTING_GROUP,
};

/* The file and all that it includes may have TEXT_FILE_MAX bytes together. */
struct cfg *cfg_read(const char *path, struct problem *problem);
/* The same for a file's bytes in memory; `name` is for messages. It opens no file: @include is refused. */
struct cfg *cfg_parse(const char *name, const void *bytes, size_t size, struct problem *problem);
void cfg_free(struct cfg *cfg);

/* The group that is the whole file. Its line is 1. */
const struct cfg_value *cfg_root(const struct cfg *cfg);

enum cfg_kind cfg_kind(const struct cfg_value *setting);
/* The file that contains the setting, which may be an included one. Pass it to path_relative_to(). */
const char *cfg_file(const struct cfg_value *setting);
unsigned cfg_line(const struct cfg_value *setting);

/* NULL if it is absent, or if `group` is NULL or no group. */
const struct cfg_value *cfg_member(const struct cfg_value *group, const char *key);
/* The same, but absence is a failure. */
const struct cfg_value *cfg_require(const struct cfg_value *group, const char *key, struct problem *problem);

/* The elements of a list or the members of a group, in the file's order. NULL and plain values have none. */
size_t cfg_count(const struct cfg_value *setting);
const struct cfg_value *cfg_at(const struct cfg_value *setting, size_t position);

/* For keys that take one item or a list of them: a single value counts as a list of one item. */
size_t cfg_item_count(const struct cfg_value *setting);
const struct cfg_value *cfg_item(const struct cfg_value *setting, size_t position);

/* Like problem_at(), with the setting's file and line. */
bool cfg_fail(const struct cfg_value *setting, struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Puts the setting's file, line and key before a problem that has no location yet, and returns false. */
bool cfg_locate(const struct cfg_value *setting, struct problem *problem);

/* Whether two keys or words are the same, if letter case is ignored and - counts as _. */
bool cfg_same_word(const char *a, const char *b);

/*
 * All below succeed on a NULL setting and then leave the value as it is, so an optional key reads as
 *
 *     cfg_bool(cfg_member(group, "autostart"), &node->autostart, problem)
 */

/* A group with no other keys than these, which end in NULL. An unknown key gets the nearest spelling. */
bool cfg_group(const struct cfg_value *setting, const char *const keys[], struct problem *problem);

/* These two also take a string that number_parse_integer() does, such as "1Fh". 010 is ten. */
bool cfg_integer(const struct cfg_value *setting, struct integer *value, struct problem *problem);
bool cfg_unsigned(const struct cfg_value *setting, uint64_t low, uint64_t high, uint64_t *value,
                  struct problem *problem);
bool cfg_bool(const struct cfg_value *setting, bool *value, struct problem *problem);
bool cfg_string(const struct cfg_value *setting, const char **value, struct problem *problem);
/* A string, or a number as it was typed: for parsers of words, such as number_parse_bitrate(). */
bool cfg_text(const struct cfg_value *setting, const char **value, struct problem *problem);
/* A string such as "50ms". */
bool cfg_duration(const struct cfg_value *setting, nanos *value, struct problem *problem);
/* One of `count` words, by cfg_same_word(); NULLs among them are skipped. Returns its position. */
bool cfg_one_of(const struct cfg_value *setting, const char *const words[], size_t count, size_t *value,
                struct problem *problem);
