/* What the audit has learnt of the master and its nodes, from the rig and from runs without a fault. */
#pragma once

#include "search/audit/record.h"
#include "search/audit/scenario.h"

enum {
    MODEL_WRITES_MAX = 128, /* for one node */
    MODEL_PDOS_MAX = 8,
    MODEL_POLLS_MAX = 8,
};

#define AUDIT_DEFAULT_LIMIT SECOND

/* The kinds of frame from which a master can tell that a node works. */
enum data_kind {
    DATA_PDO,
    DATA_SRDO,
    DATA_POLL,      /* the master reads it by SDO */
    DATA_HEARTBEAT, /* or the reply to guarding, with the state Operational */
    DATA_KINDS,
};

struct model_write {
    uint16_t index;
    uint8_t sub;
    int64_t value;
};

struct model_pdo {
    uint32_t id;
    uint8_t first_length; /* the bytes of its first value; with fewer, the frame is of no use to any master */
};

/* Where an encoder's position wraps. */
struct model_wrap {
    int64_t lowest;
    int64_t highest;
    double turns_per_count; /* of the shaft; 0 if the position does not wrap */
    double zero;            /* the shaft's position, in turns, at which it does */
    bool is_preset;         /* the master has set the position, so `zero` counts from the start-up */
};

struct model_node {
    struct device *device; /* in the scratch rig */
    const char *name;
    size_t bus;
    uint8_t id;
    uint32_t emcy_id;
    bool is_encoder;
    bool is_drive;
    bool watches_shaft;  /* its shaft has a drive or end stops, and is watched through this node */
    bool has_outputs;    /* "running" may depend on the master's frames reaching it */
    bool reports_motion; /* a TPDO of this drive has its position or its speed */
    bool is_started;     /* it is Operational in the reference run */
    bool is_needed;      /* the master stops for some fault of it */
    bool is_guarded;     /* it sends no heartbeat, but answers guarding */
    bool has_own_pdos;   /* the master has set up its TPDOs */
    nanos configured;    /* the last frame of its configuration */

    struct model_write writes[MODEL_WRITES_MAX];
    size_t write_count;
    struct model_pdo pdos[MODEL_PDOS_MAX]; /* those that come regularly */
    size_t pdo_count;
    bool has_event_pdos; /* they come only because the shaft moves, so a master cannot require them */
    uint32_t polls[MODEL_POLLS_MAX]; /* the ADDRESS of each value that the master reads in every cycle */
    size_t poll_count;
    uint32_t polled_data; /* the one of them that is process data, or 0 */
    uint32_t srdo_id;
    uint32_t control_id; /* of the RPDO that has a drive's controlword, or 0 */
    unsigned control_byte;
    nanos periods[DATA_KINDS]; /* 0 for a kind that does not come */
    bool is_used[DATA_KINDS];  /* the master relies on that kind */
    struct model_wrap wrap;
    double shaft_speed; /* in turns a second */
};

enum running_source {
    RUNNING_UNKNOWN,
    RUNNING_GIVEN, /* by the user */
    RUNNING_DRIVES,
    RUNNING_BITS,
    RUNNING_FRAME, /* the master stops by sending that frame no more */
    RUNNING_NONE,  /* the condition only says that the master has started its nodes */
};

struct model {
    const struct audit_scenario *scenario;
    struct rig *rig; /* a scratch rig, which never runs */
    bool has_program;
    struct model_node *nodes; /* in the rig's order */
    size_t node_count;
    uint8_t spare_ids[3]; /* node ids that nothing uses, chosen to share bits with the first node's */

    enum running_source running_source;
    char *running;       /* its condition */
    char *running_lines; /* those that define it; NULL if the user has done that */

    /* The master has surely stopped only when `run_flags` are 0. Other bits of the condition may be warnings.
     */
    struct record_frame run_frame;
    unsigned run_byte;
    uint8_t run_flags;

    nanos limit;
    nanos *setup_ends; /* when each setup line has ended */
    nanos start;       /* when the master begins to run */
    nanos run_time;    /* for how long it runs then; NEVER if it does not stop */
    nanos settle; /* from the end of the setup, and from `start`, to the first fault of a running master */
    nanos steady; /* when that is */
    nanos longest_cycle;
    nanos retry_time;   /* how long the master may take to try its start-up again */
    bool hears_boot_up; /* it listens from the start */
    bool checks_range;  /* it does not run at every position */
    double load;        /* the share of the first bus that the frames take */

    /* The master's most frequent data frame. The period is 0 if it sends none regularly. */
    struct record_frame cyclic;
    nanos cycle;
};

/* An SDO transfer that the master has begun. */
struct transfer {
    size_t node;
    uint16_t index;
    uint8_t sub;
    bool is_write;
    const struct record_frame *request;
    const struct record_frame *reply; /* the first one, or NULL */
};

void model_init(struct model *model, const struct audit_scenario *scenario, struct rig *rig,
                bool has_program);
void model_clear(struct model *model);

/* Learns the nodes' ids, and what the master writes to them. */
void model_learn_writes(struct model *model, const struct record *record);
/* Learns the rest, from a run that has watched "running" and those writes. */
void model_learn_cycle(struct model *model, const struct record *record);

/* Returns the record's transfers in their order. Free the array. */
struct transfer *model_list_transfers(const struct model *model, const struct record *record, size_t *count);
bool model_transfer_is_done(const struct transfer *transfer);
bool model_is_polled(const struct model_node *node, uint16_t index, uint8_t sub);

/* Whether the checks that ask if the master has stopped can be made. */
static inline bool model_can_stop(const struct model *model)
{
    return model->running_source != RUNNING_NONE;
}

/* "operational"; or "pre-operational" for a node that the master only polls, and never starts. */
const char *model_working_state(const struct model *model, const struct model_node *node);
/* Whether the master is known to rely on any kind of data of the node. */
bool model_uses_data(const struct model_node *node);
/* How long the master may take to stop when data of this kind ends. */
nanos model_data_limit(const struct model *model, const struct model_node *node, enum data_kind kind);
/* The longest such time of the node, and at least the limit. */
nanos model_node_limit(const struct model *model, const struct model_node *node);
/* Returns another encoder or drive on the same shaft that the master uses; or NULL. */
const struct model_node *model_second_sensor(const struct model *model, const struct model_node *node);
/* Appends a frame's id as a scenario writes it: "205", or with several buses "can1/205". */
void model_add_id(const struct model *model, size_t bus, uint32_t id, struct strbuf *out);
/* Whether a scenario of this rig may hold these lines. */
bool model_accepts(const struct model *model, const char *lines);

/* A value that an Operational node has lacked while the master ran. */
struct missing_value {
    size_t node;
    size_t write;
    int64_t value; /* what the node had instead */
    struct time_span span;
};

/* Calls `found` for each, from the marks "@values NODE FIRST_WRITE VALUE...". */
void model_find_missing_values(const struct model *model, const struct record *record,
                               void (*found)(void *context, const struct missing_value *missing),
                               void *context);
