/* The inside of a node: the state of each service, and what the services ask of each other. */
#pragma once

#include "canopen/node.h"
#include "canopen/od/stored_values.h"

/* The unit of 1015h and of a TPDO's inhibit time. */
#define INHIBIT_STEP (100 * MICROSECOND)

/* values.c: each slot's present, saved and factory value. */

void values_init(struct node *node, const struct node_setup *setup);
void values_free(struct node *node);
void value_put(struct node *node, const struct entry *entry, const struct value *value);
bool entry_follows_id(const struct entry *entry);
void saved_set(struct node *node, const struct entry *entry, const struct value *value, enum origin origin);
enum origin saved_origin(const struct node *node, const struct entry *entry);
void factory_set(struct node *node, const struct entry *entry, const struct value *value);
/* NULL unless it is an integer: a data sheet may put anything at a standard index. */
const struct entry *find_number(const struct node *node, unsigned index, unsigned sub);
/* 0 for NULL. */
uint32_t get_u32(const struct node *node, const struct entry *entry);
uint32_t number_at(const struct node *node, unsigned index, unsigned sub);

/* storage.c: 1010h, 1011h, and what resets reload. */

enum {
    BACKLOG_MAX = 32,
};

enum store_client {
    STORE_FOR_NOBODY,
    STORE_FOR_SDO,
    STORE_FOR_LSS,
};

struct storage {
    uint8_t restored_groups; /* "load" was written, and no reset has shown it yet */
    uint64_t tickets;
    uint64_t awaited; /* the ticket of the save in progress, or 0 */
    bool has_before;
    struct overlay before; /* to go back to if it fails */
    enum store_client client;
    struct frame *backlog; /* requests that came meanwhile */
    size_t backlog_count;
};

void storage_reload(struct node *node, unsigned groups);
abort_code storage_command(struct node *node, const struct write *write, struct problem *why);
abort_code storage_save(struct node *node, unsigned groups, struct problem *why);
abort_code storage_save_write(struct node *node, const struct entry *written, struct problem *why);
void storage_save_history(struct node *node);
/* Whether the frame has to wait for the save in progress. */
bool storage_defers(struct node *node, const struct frame *frame);
void storage_free(struct node *node);

/* access.c: the rules for reading and writing. */

abort_code refusal(struct problem *why, abort_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
abort_code access_find(const struct node *node, uint16_t index, uint8_t sub, bool writing,
                       const struct entry **entry, struct problem *why);
abort_code access_check_size(const struct node *node, const struct entry *entry, size_t size,
                             struct problem *why);
abort_code access_check_range(const struct entry *entry, uint64_t bits, struct problem *why);
abort_code access_read(struct node *node, const struct entry *entry, struct value *value,
                       struct problem *why);
uint64_t access_read_bits(struct node *node, const struct entry *entry);
abort_code access_apply(struct node *node, struct write *write, const struct value *value,
                        struct problem *why);
/* `duration` is NULL for a write that no reply waits for. */
abort_code access_write(struct node *node, const struct entry *entry, const struct value *value,
                        nanos *duration, struct problem *why);

/* cob_id.c */

abort_code cob_id_check_form(const struct node *node, const struct write *write, bool in_use,
                             struct problem *why);
abort_code cob_id_check(const struct node *node, const struct write *write, struct problem *why);

/* outbox.c: frames on their way out, now or later. */

enum errand {
    ERRAND_SDO,
    ERRAND_EMCY,
    ERRAND_SRDO,
};

struct letter {
    nanos time;
    struct frame frame;
    enum errand errand;
};

struct outbox {
    struct letter *letters; /* by time */
    size_t count;
};

void node_send(struct node *node, const struct frame *frame, enum traffic traffic);
void outbox_post(struct node *node, nanos time, const struct frame *frame, enum errand errand);
void outbox_cancel(struct node *node, enum errand errand);
void outbox_run(struct node *node);

/* nmt.c */

void nmt_receive(struct node *node, const struct frame *frame);
void nmt_enter(struct node *node, enum nmt_state state);
void nmt_reset(struct node *node, bool full);
/* Falls silent with its values as they are, and boots after `delay`. */
void nmt_reboot(struct node *node, nanos delay);
void nmt_boot(struct node *node);
void nmt_react_to_error(struct node *node, unsigned behaviour_sub);

enum {
    BEHAVIOUR_COMMUNICATION = 1,
    BEHAVIOUR_DEVICE = 2,
};

/* sdo.c, sdo_block.c */

enum sdo_phase {
    SDO_IDLE,
    SDO_UPLOADING,
    SDO_DOWNLOADING,
    SDO_BLOCK_UPLOAD_READY,
    SDO_BLOCK_UPLOADING,
    SDO_BLOCK_UPLOAD_ENDING,
    SDO_BLOCK_DOWNLOADING,
    SDO_BLOCK_DOWNLOAD_ENDING,
};

struct sdo {
    enum sdo_phase phase;
    uint16_t index;
    uint8_t sub;
    const struct entry *entry;
    struct strbuf data;
    size_t offset; /* of an upload: the bytes confirmed */
    bool sized;    /* a download has announced `size` */
    size_t size;
    bool toggle;
    bool with_crc;
    uint8_t block_size;
    uint8_t sequence;
    nanos timeout_at;
    nanos busy_until;
    struct frame held_reply; /* until a save is durable */
};

void sdo_receive(struct node *node, const struct frame *request);
void sdo_run(struct node *node);
void sdo_close(struct node *node);
void sdo_stored(struct node *node, bool durable);

/* heartbeat.c, guarding.c */

struct consumer {
    const struct entry *entry;
    nanos overdue_at;
    bool missing;
};

struct heartbeat {
    nanos period;
    nanos at;
    struct consumer *consumers;
    size_t consumer_count;
    nanos first_overdue_at;
};

void heartbeat_init(struct node *node);
void heartbeat_stop(struct node *node);
void heartbeat_start(struct node *node);
void heartbeat_run(struct node *node);
void heartbeat_receive(struct node *node, const struct frame *frame);
uint8_t consumer_node_id(const struct node *node, const struct consumer *consumer);
abort_code heartbeat_check_consumer(const struct node *node, const struct write *write, struct problem *why);
void heartbeat_consumer_written(struct node *node, const struct entry *entry);

struct guarding {
    bool toggle;
    bool expired;
    nanos expires_at;
};

void guarding_receive(struct node *node);
void guarding_run(struct node *node);
void guarding_reconsider(struct node *node);

/* emcy.c */

enum error_source {
    /* Below these, the application's. */
    SOURCE_PASSIVE = APPLICATION_ERRORS,
    SOURCE_BUS_OFF,
    SOURCE_LIFE_GUARD,
    SOURCE_HEARTBEAT,
    SOURCE_SYNC_LENGTH,
    SOURCE_RPDO_LENGTH,
    SOURCE_RPDO_TIMEOUT,
    SOURCE_INJECTED,
    SOURCE_COUNT,
};

struct emcy {
    uint16_t codes[SOURCE_COUNT]; /* 0 while a source is quiet */
    uint16_t *history;            /* newest first */
    size_t history_count;
    size_t history_capacity;
    nanos inhibited_until;
};

uint32_t emcy_cob_id(const struct node *node);
void emcy_init(struct node *node);
void emcy_forget(struct node *node);
/* With a code, raises the source's error unless it is active; with 0, clears it. */
void emcy_set(struct node *node, unsigned source, uint16_t code);
/* Sends and logs an error that is over as soon as it is told. */
void emcy_tell(struct node *node, unsigned source, uint16_t code);
void emcy_clear_history(struct node *node);

/* controller.c: the node's own CAN controller. */

struct controller_status {
    struct controller real;
    enum controller_state state; /* the worse of the real one and the faults */
    bool recovery_untold;
    uint32_t wire_errors[WIRE_ERROR_KINDS];
    uint32_t bitrate;
    uint32_t bus_bitrate; /* 0 if any will do */
    bool cut_off;         /* bus-off, or on another rate */
};

void controller_booted(struct node *node);
void controller_activate_bitrate(struct node *node);
uint32_t controller_error_ranking(const struct node *node);

/* sync.c */

struct sync {
    uint32_t frame_id;
    uint8_t overflow;
    uint8_t counter;
    nanos period;
    nanos at;
};

void sync_configure(struct node *node);
void sync_receive(struct node *node, const struct frame *frame);
void sync_run(struct node *node);
abort_code sync_check(const struct node *node, const struct write *write, struct problem *why);

/* mapping.c: which values stand where in a PDO or SRDO. */

struct field {
    const struct entry *entry; /* NULL for a dummy */
    uint8_t bits;
};

static inline uint64_t field_mask(const struct field *field)
{
    return UINT64_MAX >> (64 - field->bits);
}

struct layout {
    struct field *fields;
    size_t count;
    uint8_t length; /* in bytes; 0 if nothing usable is mapped */
};

/* From the entries `first`, `first + step`, ... of the mapping object. */
void layout_build(const struct node *node, struct layout *layout, unsigned index, unsigned first,
                  unsigned step);
uint64_t layout_pack(struct node *node, const struct layout *layout);
abort_code mapping_check(const struct node *node, const struct write *write, struct problem *why);

/* pdo.c, tpdo.c, rpdo.c */

/* What the parameter objects say. */
struct pdo {
    uint16_t index;
    uint32_t cob_id;
    uint8_t type;
    nanos period;
    struct layout layout;
};

struct tpdo {
    struct pdo pdo;
    const struct entry *timer;
    const struct entry *repeat_counter;
    nanos inhibit_time;
    uint8_t sync_start;

    bool watches; /* for changes of its data */
    nanos timer_at;
    nanos poll_at;
    nanos inhibited_until;
    uint8_t syncs;
    bool awaits_sync_start;
    bool has_sample;
    uint64_t sample; /* the data last seen */
    uint8_t repeats; /* frames still owed for a change, or sent since one */
};

struct rpdo {
    struct pdo pdo;
    bool buffered;
    uint64_t data;
    nanos overdue_at;
    bool too_short;
    bool overdue;
};

static inline nanos tpdo_deadline(const struct tpdo *tpdo)
{
    return later(earlier(tpdo->timer_at, tpdo->poll_at), tpdo->inhibited_until);
}

bool pdo_is_described_by(const struct pdo *pdo, const struct entry *entry);
void pdo_load(const struct node *node, struct pdo *pdo);
bool pdo_is_live(const struct node *node, const struct pdo *pdo);
abort_code pdo_check(const struct node *node, const struct write *write, struct problem *why);

void tpdo_init(struct node *node);
/* After a reset; after a change of NMT state; after a write to one of its objects. */
void tpdo_reset(struct node *node);
void tpdo_restart(struct node *node);
void tpdo_written(struct node *node, const struct entry *entry);
void tpdo_run(struct node *node);
void tpdo_sync(struct node *node, uint8_t counter);
void tpdo_receive_rtr(struct node *node, const struct frame *frame);
void tpdo_notice_change(struct node *node);

void rpdo_init(struct node *node);
void rpdo_reset(struct node *node);
void rpdo_written(struct node *node, const struct entry *entry);
void rpdo_receive(struct node *node, const struct frame *frame);
void rpdo_sync(struct node *node);
void rpdo_run(struct node *node);

/* srdo.c */

struct srdo {
    uint16_t index;
    bool transmits;
    uint32_t cob_ids[2]; /* plain, inverted */
    struct layout layouts[2];
    nanos period; /* 0 while the configuration is not valid */
    nanos at;
};

void srdo_init(struct node *node);
void srdo_configure(struct node *node);
void srdo_run(struct node *node);
abort_code srdo_check(const struct node *node, const struct write *write, struct problem *why);

/* lss.c */

struct lss {
    bool configuring;
    uint8_t selected;   /* parts of the address that have matched so far */
    uint8_t identified; /* likewise */
    uint8_t fastscan_part;
    nanos silent_until;
};

void lss_receive(struct node *node, const struct frame *request);
void lss_stored(struct node *node, bool durable);

/* node.c */

struct node {
    nanos now;
    enum nmt_state state;
    uint8_t id;
    nanos boot_at;
    struct node_ports ports;
    const struct application *application;
    void *application_context;
    union cell *values;

    struct tpdo *tpdos;
    size_t tpdo_count;
    struct rpdo *rpdos;
    size_t rpdo_count;
    struct srdo *srdos;
    size_t srdo_count;
    struct heartbeat heartbeat;
    struct guarding guarding;
    struct sync sync;
    struct outbox outbox;
    struct lss lss;
    struct controller_status controller;
    struct node_faults faults;
    struct sdo sdo;
    struct storage storage;
    struct emcy emcy;

    const struct dictionary *dictionary;
    const struct traits *traits;
    const struct entry *roles[ROLE_COUNT];
    struct overlay factory; /* for node id 0 */
    struct overlay saved;
    uint8_t start_id;
    nanos boot_time;
    bool autostart;
    uint64_t chance;
    uint64_t refusal_count;
    bool refusal_counted; /* for the request that is being handled */
};

void node_refuse(struct node *node, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Makes the services take up values that have come from memory. */
void node_configure_services(struct node *node);
void node_announce(struct node *node, enum node_change change);

static inline bool node_is_up(const struct node *node)
{
    return node->state != NMT_OFF && node->state != NMT_INITIALISING;
}
