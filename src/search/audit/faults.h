/* What the audit tries: faults, and harmless events that must not stop a master. */
#pragma once

#include "script/instant.h"
#include "search/audit/model.h"

/* The instants at which a fault is tried. */
enum audit_phase {
    PHASE_FIRST,    /* before anything has happened */
    PHASE_LONG_RUN, /* likewise, and the run then lasts until a 16-bit count of milliseconds has wrapped */
    PHASE_START_UP, /* at each frame of the start-up */
    PHASE_TRANSFER, /* on each SDO transfer of the start-up */
    PHASE_RUNNING,  /* at each frame of the longest cycle */
    PHASE_UPTIME,   /* at the frames of both; the command comes before `rig reset` */
};

/* Crashes after faults of one family count as one finding. */
enum audit_family {
    FAMILY_ERROR,
    FAMILY_SILENCE,
    FAMILY_REBOOT,
    FAMILY_REFUSAL,
    FAMILY_BAD_FRAME,
    FAMILY_VALUE,
    FAMILY_TRAFFIC,
    FAMILY_ADAPTER,
    FAMILY_TIME,
    AUDIT_FAMILIES,
};

enum audit_trait {
    IS_HARMLESS = 1 << 0,         /* a stop is a finding, with the fault's `cause` */
    IS_TEMPORARY = 1 << 1,        /* it is soon over; with a `cause`, the master must still start */
    IS_ERROR = 1 << 2,            /* its EMCY is an error and not a warning, so the master must stop */
    IS_HIDDEN = 1 << 3,           /* a careful master may be unable to tell it from good data */
    STOP_IS_OPTIONAL = 1 << 4,    /* careful masters differ on whether to stop */
    IS_LISTED = 1 << 5,           /* a note names it if the master never stops for it */
    BLOCKS_COMMANDS = 1 << 6,     /* the node may not obey the master */
    HITS_PROGRAM = 1 << 7,        /* it affects the master's adapter or its process, and no node */
    IS_BUSY = 1 << 8,             /* it repeats, and is watched for longer */
    NEEDS_SECOND_SENSOR = 1 << 9, /* only another sensor on the same shaft can reveal it */
    IS_GLOBAL = 1 << 10,          /* it is tried once, and not for each node */
    OPENS_PAIR = 1 << 11,         /* it may be the first of two faults */
    ENDS_PAIR = 1 << 12,          /* it may be the second */
    SPEEDS_UP = 1 << 13, /* it is hidden only from a master that does not receive the shaft's motion */
};

/* The texts have variables such as $node, which audit_fault_expand() knows. */
struct audit_fault {
    enum audit_phase phase;
    enum audit_family family;
    unsigned weight; /* its share of the runs, if there are too few for every instant */
    unsigned traits;
    const char *name; /* for `allow`, and in lists */
    const char *lines;
    const char *words; /* they follow "if" */
    enum audit_cause cause;
};

/* The table's faults, and those that only the rig's devices have. */
struct audit_catalog {
    struct audit_fault *faults;
    size_t count;
    char **texts; /* of those that are not in the table */
    size_t text_count;
};

void audit_catalog_init(struct audit_catalog *catalog, const struct model *model);
void audit_catalog_clear(struct audit_catalog *catalog);
/* Returns the first fault with this name and phase, which must exist. */
const struct audit_fault *audit_catalog_find(const struct audit_catalog *catalog, const char *name,
                                             enum audit_phase phase);

/* What a fault's variables stand for. */
struct fault_target {
    size_t node;
    uint16_t index; /* of PHASE_TRANSFER */
    uint8_t sub;
    nanos time;         /* of PHASE_UPTIME */
    bool is_any_object; /* write "an object", for a text that covers several runs */
};

/* Appends the text with its variables filled in. Returns false if the target has nothing for one of them. */
bool audit_fault_expand(const struct model *model, const char *text, const struct fault_target *target,
                        struct strbuf *out);

/* The speed, in turns a second, at which the node's shaft passes the wrap. */
double audit_wrap_speed(const struct model_node *node);
