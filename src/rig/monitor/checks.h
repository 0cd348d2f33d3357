/* What the files of this folder share. */
#pragma once

#include "canopen/node.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"
#include "rig/last_frames.h"

enum write_failure {
    WRITE_SUCCEEDED,
    WRITE_REFUSED,
    WRITE_UNANSWERED,
    WRITE_LOST_IN_BOOT,
};

/* The master's latest request to a node's default SDO server. */
struct sdo_record {
    struct frame request;
    const void *source;
    uint64_t batch;
    nanos sent_at;
    nanos replied_at;
    bool is_open; /* it needs a reply, and none has been heard */
    bool is_answered;
    bool came_in_boot; /* the node was still starting */
    bool entry_exists; /* of a write */
    uint8_t sequence;  /* of the last segment of a block */
    bool was_ignored;  /* the node was in no state to answer */
    bool has_bad_reply;
    bool has_failed;
    bool is_save;
    bool is_write;
    uint32_t address; /* of the transfer */
    unsigned retries; /* of this same request, each soon after a failure */
    enum {
        BLOCK_NONE,
        BLOCK_SENDING, /* its requests are the segments of a block download */
        BLOCK_ABORTED, /* some of those may still be on their way */
    } block;
};

/* What the master has done with one node id. The members from `sdo` on are cleared at each boot-up. */
struct node_record {
    bool is_disturbed;
    bool has_booted;
    bool awaits_boot_up; /* the master has reset it */
    bool lost_settings;  /* it has restarted by itself, and has got no write since */
    bool is_asked_for;
    unsigned quick_saves;
    nanos saved_at;
    enum write_failure failure; /* of the first write that has not succeeded since */
    uint32_t failed_address;

    struct sdo_record sdo;
    nanos configured_at; /* of its boot-up, or of the last change of its state or communication objects */
    nanos started_at;
    nanos alive_at; /* when it was last known to send */
    nanos guarded_at;
    unsigned ignored_guardings;
    bool is_started; /* by the master */
    bool is_reviewed;
    bool is_silence_noted;
    bool has_unsaved_writes;
    bool has_set_tpdo_id;
    bool has_set_sync_type;
    bool has_set_consumer;
    bool has_loaded_defaults;
    bool has_wrong_identity;
    bool has_lost_rpdo;
    struct frame lost_rpdo;
    nanos lost_rpdo_at;
};

enum use_kind {
    USE_PRODUCED, /* a node sends on the id */
    USE_TPDO,
    USE_RPDO,
    USE_SYNC,
    USE_HEARTBEAT, /* a node watches a producer outside the rig */
};

/* What one node uses a frame id for. */
struct id_use {
    uint32_t frame_id;
    enum use_kind kind;
    const struct device *device;
    uint32_t place;  /* keeps the order of the nodes */
    unsigned number; /* of a PDO */
    uint8_t length;
    nanos limit;        /* for the gap between two frames; 0 for none */
    nanos reported_for; /* the time of the frame after which the gap has been reported, or NEVER */
};

/* What a violation is based on. That decides whether it counts, or gives only a note. */
enum basis {
    BY_FORM,  /* the frame is wrong whatever has happened before */
    BY_STATE, /* it counts unless the node is disturbed */
    BY_TIME,  /* it counts unless there has been a fault, since a master may then stop on purpose */
    BY_GUESS, /* the master may be right, so it never counts */
};

/* The frame that is being checked, and the node that it concerns. Either may be NULL. */
struct subject {
    struct bus *bus;
    const struct device *device;
    const struct frame *frame;
};

/* The text follows the words "the master". */
void monitor_report(struct subject subject, enum master_rule rule, enum basis basis, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Makes it if there is none. Nodes without an id share one. */
struct node_record *monitor_record(const struct device *device);
/* The number that a node holds in an entry, or 0 if it has none. */
uint32_t monitor_value(const struct device *device, unsigned index, unsigned sub);
/* The data frame with this id that was heard last. Its serial is 0 if there is none. */
struct seen_frame monitor_last_frame(const struct bus *bus, uint32_t frame_id);

/* Whether this process has been late on a real clock, so that the times of frames may be wrong. */
bool monitor_was_held_up(const struct bus *bus, nanos since);
/* Whether this is the index of a PDO's mapping. */
bool monitor_is_mapping(unsigned index);

static inline bool monitor_is_running(const struct device *device)
{
    return node_state(device->node) == NMT_OPERATIONAL;
}

static inline bool monitor_is_up(const struct device *device)
{
    return node_state(device->node) != NMT_OFF && node_state(device->node) != NMT_INITIALISING;
}

/* Lists the uses again if the nodes' objects may have changed. */
void monitor_list_uses(struct bus *bus);
/* The first use of an id, or NULL; and the next use of the same id, or NULL. */
struct id_use *monitor_first_use(struct bus *bus, uint32_t frame_id);
struct id_use *monitor_next_use(const struct bus *bus, struct id_use *use);

/* An entry of 1016h. */
struct consumer_entry {
    uint8_t producer; /* 0 if the entry is not in use */
    nanos time;
};

struct consumer_entry monitor_consumer(uint32_t value);
/* The highest sub-index of the node's 1016h. */
unsigned monitor_consumer_count(const struct device *device);

void monitor_check_nmt(struct bus *bus, const struct wire_frame *sent);
void monitor_note_boot_up(const struct device *device);
void monitor_check_lss(struct bus *bus, const struct wire_frame *sent);

void monitor_check_sdo_request(struct subject subject, const struct wire_frame *sent);
void monitor_check_sdo_reply(const struct device *device, const struct frame *reply);
/* Whether the master has sent this frame before it can have seen the reply to its latest request. */
bool monitor_overtakes_reply(const struct device *device, const struct wire_frame *sent);
/* Notes that the latest request will get no reply any more. */
void monitor_close_request(struct node_record *record);

/* `size` is 0 if the request gives none. `value` is NULL unless it is an expedited one. */
void monitor_check_write(struct subject subject, uint16_t index, uint8_t sub, uint32_t size,
                         const uint32_t *value);

/* For PDOs, SYNC, heartbeats, and any other frame on an id that a node uses. */
void monitor_check_data(struct bus *bus, const struct frame *frame);
void monitor_check_guarding(struct subject subject);
/* Looks for frames that should have come. */
void monitor_review(struct bus *bus);
