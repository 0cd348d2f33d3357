/* Electronic data sheets and device configuration files (CiA 306). */
#pragma once

#include "base/report.h"
#include "device/profile.h"

enum {
    EDS_FIRST_VENDOR_INDEX = 0x2000,
    EDS_FIRST_PROFILE_INDEX = 0x6000,
};

static inline bool eds_is_vendor_index(uint16_t index)
{
    return index >= EDS_FIRST_VENDOR_INDEX && index < EDS_FIRST_PROFILE_INDEX;
}

/*
 * `text` is what text_read() gives. The profile is not finished yet, so that a profile file can take it as
 * its base; profile_finish() succeeds on it as it is.
 */
struct profile *eds_parse(const char *file, const char *text, const struct reporter *warnings,
                          struct problem *problem);

/* Appends the EDS of a finished profile, with CRLF line ends. */
void eds_write(const struct profile *profile, struct strbuf *out);
