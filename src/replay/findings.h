/* Prints and counts the differences that --compare finds. */
#pragma once

#include "io/writer.h"
#include "rig/device.h"

/* Whose frame it is. */
enum compare_side {
    SIDE_REAL, /* the real device's, from the capture */
    SIDE_SIMULATED,
    SIDE_COUNT,
};

struct findings {
    struct writer *output;
    const char *file;
    uint64_t replies;
    uint64_t matching_replies;
    uint64_t differences;
    bool has_compared_cycles; /* the period of a heartbeat, or the length, period or number of a PDO */
};

/* Prints "FILE:LINE: node 3 TEXT". Without a device, the node is left out. */
void findings_add(struct findings *findings, unsigned line, struct device *device, const char *text);
/* Prints a line that is no difference. */
void findings_print(const struct findings *findings, const char *line);
