/* What the parts of the profile reader share. docs/profiles.md describes the format. */
#pragma once

#include "encoder/profile.h"
#include "formats/cfg/cfg.h"

/* Where an entry was last described, for a message about the finished whole. */
struct mention {
    uint32_t address;
    const struct cfg_value *group;
};

struct reader {
    struct profile *profile;
    struct mention *mentions;
    size_t mention_count;
    struct problem *problem;
};

/* Each lays what `group` says over the profile so far. */
bool profile_read_device(struct reader *reader, const struct cfg_value *group);
bool profile_read_traits(struct reader *reader, const struct cfg_value *group);
bool profile_read_objects(struct reader *reader, const struct cfg_value *list);

/* Copies a string into the profile. Like cfg_string(), it leaves `text` alone for a NULL setting. */
bool profile_read_text(struct reader *reader, const struct cfg_value *setting, const char **text);
