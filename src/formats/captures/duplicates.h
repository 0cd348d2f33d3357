/*
 * Finds the second copy of each frame that the capturing host sent. Linux shows such a frame twice: when it
 * goes out to the driver, and when it is looped back to other programs. Either copy may come first, and with
 * a long transmit queue many frames lie between them.
 */
#pragma once

#include "formats/captures/format.h"

enum {
    DUPLICATE_SETS = 1024,
    DUPLICATE_WAYS = 4,
};

/* A cache of the frames whose other copy may still come. A zeroed struct is empty. */
struct duplicates {
    struct unpaired_frame {
        uint64_t key;
        nanos time;
        int64_t surplus; /* the outgoing copies less the incoming ones; 0 in an unused entry */
    } sets[DUPLICATE_SETS][DUPLICATE_WAYS];
};

/* Notes a frame, and returns whether it is the second copy of an earlier one. */
bool duplicates_note(struct duplicates *duplicates, const struct capture_record *record, bool is_outgoing);
