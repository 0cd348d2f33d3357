/* What the parts of the profile reader share. docs/profiles.md describes the format. */
#pragma once

#include "device/class.h"
#include "formats/cfg/cfg.h"

/* Where an entry was last described, for a message about the finished profile. */
struct entry_location {
    uint32_t address;
    const struct cfg_value *group;
};

struct profile_reader {
    struct profile *profile;
    struct entry_location *locations;
    size_t location_count;
    struct problem *problem;
};

/* Checks that a group has only the keys of its device class, and those in `own`, which ends in NULL. */
bool profile_check_keys(struct profile_reader *reader, const struct cfg_value *group,
                        const char *const own[]);

/* Each of these applies a part of a file to the profile. What the file does not mention stays as it was. */
bool profile_read_class(struct profile_reader *reader, const struct cfg_value *setting);
bool profile_read_device(struct profile_reader *reader, const struct cfg_value *group);
bool profile_read_traits(struct profile_reader *reader, const struct cfg_value *group);
bool profile_read_objects(struct profile_reader *reader, const struct cfg_value *list);

/* Copies a string into the profile. Like cfg_string(), it leaves `text` alone for a NULL setting. */
bool profile_read_text(struct profile_reader *reader, const struct cfg_value *setting, const char **text);
