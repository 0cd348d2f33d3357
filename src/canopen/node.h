/*
 * A CANopen slave. It owns no socket and no clock: frames and the time go in, and frames come out through its
 * ports. After any call, node_deadline() says when node_run() is next due.
 */
#pragma once

#include "base/report.h"
#include "can/controller.h"
#include "canopen/faults.h"
#include "canopen/inspect.h"
#include "canopen/memory.h"
#include "canopen/traits.h"

enum node_change {
    CHANGED_STATE,
    CHANGED_CHANNELS, /* the ids that it listens to or sends on */
    CHANGED_BITRATE,
    CHANGED_BOOTED, /* the boot-up has been sent, and no error is active */
};

/* The node calls its host through these. */
struct node_ports {
    void (*send)(void *context, const struct frame *frame, enum traffic traffic);
    /* Takes the reason why the node refuses or ignores a request. */
    void (*refuse)(void *context, const char *reason);
    void (*changed)(void *context, enum node_change change);
    /*
     * Asks the host to store the node's memory. After STORE_PENDING the answer comes through node_stored().
     */
    enum store_result (*store)(void *context, uint64_t ticket);
    void *context;
    /* Takes a line for the log about a request that the node has accepted. */
    void (*remark)(void *context, enum severity severity, const char *text);
    /* A fault has acted for the last time. The host removes it at `end`, but not within this call. */
    void (*fault_spent)(void *context, const struct node_fault *fault, nanos end);
};

/* A write on its way into the dictionary. */
struct write {
    const struct entry *entry;
    uint64_t bits;
    uint64_t old_bits;
    bool is_setting; /* ranges apply, but no rules of state or sequence */
    nanos duration;  /* until the master gets its reply */
    bool by_pdo;     /* it is process data, and no change of the configuration */
};

enum connection_loss {
    LOST_HEARTBEAT,
    LOST_GUARDING,
    LOST_BUS,  /* bus-off */
    LOST_RPDO, /* its event timer has run out */
};

/* The device profile's part. Its hooks see the entries that have an `application_role`. Any may be NULL. */
struct application {
    uint64_t (*read)(void *context, const struct entry *entry, nanos now);
    /*
     * `permit` applies rules of state before the entry's own ranges are checked, and `check` comes after
     * them.
     */
    abort_code (*permit)(void *context, const struct write *write, struct problem *why);
    abort_code (*check)(void *context, const struct write *write, struct problem *why);
    void (*written)(void *context, const struct write *write, nanos now);
    /* Values have come from memory. */
    void (*reloaded)(void *context, nanos now);
    /* A reset has loaded its values. It is `full` after Reset Node and power-on. */
    void (*reset)(void *context, nanos now, bool full);
    /* The boot-up has been sent, and no error is active. */
    void (*booted)(void *context, nanos now);
    /* The node has entered this state, which may be NMT_OFF. */
    void (*state_changed)(void *context, nanos now, enum nmt_state state);
    void (*connection_lost)(void *context, nanos now, enum connection_loss loss);
    /* All values of an RPDO have been written. For a synchronous RPDO that is at the SYNC. */
    void (*rpdo_taken)(void *context, nanos now);
    /* A SYNC has come in Operational. Its TPDOs have been sent, and its RPDOs have been taken. */
    void (*sync)(void *context, nanos now);
    /* A TPDO has sampled this entry and is being sent. */
    void (*sent)(void *context, const struct entry *entry, nanos now);
    /*
     * Counts the events of an entry whose changes do not all send a PDO. Returns false for an entry of which
     * each change is an event.
     */
    bool (*count_events)(void *context, const struct entry *entry, uint32_t *count);
    void (*emcy_data)(void *context, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES]);
    /* Returns the time after `now` at which this entry may next differ. */
    nanos (*next_change_of)(void *context, const struct entry *entry, nanos now);
};

struct node_setup {
    const struct dictionary *dictionary;
    const struct traits *traits;
    struct node_ports ports;
    uint8_t id;
    uint32_t bitrate; /* one of the traits' */
    nanos boot_time;
    bool autostart;
    const char
        *advice; /* what the log says to do about an object that only holds a value; NULL for the usual */
    uint64_t seed;
};

/* The new node is switched off, and has its factory values. */
struct node *node_new(const struct node_setup *setup);
void node_free(struct node *node);
void node_attach(struct node *node, const struct application *application, void *context);

/*
 * Sets a value before the first power-on, as if it had been written and saved. A read-only entry gets a new
 * factory value.
 */
bool node_apply_setting(struct node *node, uint16_t index, uint8_t sub, const struct value *value,
                        struct problem *problem);
/* Does the same with no check and no side effect. Returns true if this replaces what a master saved. */
bool node_put_setting(struct node *node, const struct entry *entry, uint64_t bits);
/* Loads the id and values that the node would boot with, and stays off. */
void node_preview_memory(struct node *node);

enum recall {
    RECALL_TAKEN,
    RECALL_OVERRIDES_SETTING,
    RECALL_MISFIT, /* no such stored value, or out of its range */
};

/* Puts what a master saved in an earlier run back into memory. */
enum recall node_recall(struct node *node, const struct memory_item *item);
void node_recall_history(struct node *node, const uint16_t *codes, size_t count);
void node_export_memory(const struct node *node, struct memory_image *image);
void node_stored(struct node *node, nanos now, uint64_t ticket, bool durable);

void node_power(struct node *node, nanos now, bool on);
void node_receive(struct node *node, nanos now, const struct frame *frame);
void node_run(struct node *node, nanos now);
nanos node_deadline(const struct node *node);

/* These load what node_run() needs into the processor's cache. Each uses what the one before has loaded. */
void node_prefetch(const struct node *node);
void node_prefetch_tpdos(const struct node *node);
void node_prefetch_mapping(const struct node *node);

/* Moves each cyclic timer that is overdue to its next turn from `now` on. Returns the periods left out. */
uint64_t node_skip_cycles(struct node *node, nanos now);

/* Calls `add` with each frame id, flags included, that node_receive() has a use for. */
void node_list_listened(const struct node *node, void (*add)(void *context, uint32_t frame_id),
                        void *context);

/* These read and write as an SDO would, but in any state in which the node is on. */
abort_code node_read(struct node *node, nanos now, uint16_t index, uint8_t sub, struct value *value,
                     struct problem *why);
abort_code node_write(struct node *node, nanos now, uint16_t index, uint8_t sub, const struct value *value,
                      struct problem *why);

/*
 * Sets the value that an entry holds, whatever its access and the node's state, until the next write or
 * reset. The services apply it, and event PDOs follow. It refuses values that the node works out when they
 * are read.
 */
abort_code node_force(struct node *node, nanos now, uint16_t index, uint8_t sub, const struct value *value,
                      struct problem *why);

/* These give the application the bits that an entry holds, with no rules and no hooks. */
uint64_t node_get(const struct node *node, const struct entry *entry);
void node_put(struct node *node, const struct entry *entry, uint64_t bits);
void node_put_factory(struct node *node, const struct entry *entry, uint64_t bits);
/* Tells the node that a value that the application works out may have changed. */
void node_values_changed(struct node *node, nanos now);

/* Reports why a request is refused or ignored, and counts it. */
void node_refuse(struct node *node, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The application numbers its errors from 0 to APPLICATION_ERRORS - 1. A reset forgets them. */
enum {
    APPLICATION_ERRORS = 32,
};
void node_set_error(struct node *node, nanos now, unsigned number, uint16_t code, bool active);
/* Raises an error that shows in 1001h, but sends no EMCY. */
void node_set_error_silently(struct node *node, unsigned number, uint16_t code);

/* These tell the node of its bus and its CAN controller. A bus with the rate 0 suits every node. */
void node_set_bus_bitrate(struct node *node, nanos now, uint32_t bitrate);
/* Makes this the factory rate, and the active one unless a master has chosen another. */
void node_adopt_bitrate(struct node *node, uint32_t bitrate);
void node_set_controller(struct node *node, nanos now, struct controller real);
void node_count_wire_error(struct node *node, enum wire_error error);
struct controller node_controller(const struct node *node);

bool node_in_lss_configuration(const struct node *node);
/* Returns whether this is an LSS request that only a node in that state acts on. */
bool lss_needs_configuration_state(const struct frame *request);
/* Returns whether a guarding master or a heartbeat producer is overdue. */
bool node_misses_partner(const struct node *node);
