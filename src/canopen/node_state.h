/*
 * The inside of a node, for this folder only. Each service's header has its state and its contract. A service
 * may read another's state and call its functions, but writes only its own.
 *
 * The services' functions have common endings. NAME_receive() takes a frame. NAME_run() does what is due at
 * `now`. NAME_skip() is its part of node_skip_cycles(). NAME_check() may refuse a write, and NAME_written()
 * applies it; service_table.c says for which objects.
 */
#pragma once

#include <assert.h>

#include "canopen/access.h"
#include "canopen/controller.h"
#include "canopen/emcy.h"
#include "canopen/guarding.h"
#include "canopen/heartbeat.h"
#include "canopen/lss.h"
#include "canopen/nmt.h"
#include "canopen/remarks.h"
#include "canopen/rpdo.h"
#include "canopen/sdo.h"
#include "canopen/send_queue.h"
#include "canopen/signature.h"
#include "canopen/srdo.h"
#include "canopen/storage.h"
#include "canopen/sync.h"
#include "canopen/tpdo.h"
#include "canopen/values.h"

/* The unit of 1015h and of a TPDO's inhibit time. */
#define INHIBIT_STEP (100 * MICROSECOND)

struct node {
    nanos now; /* the time of the call that is being handled */
    enum nmt_state state;
    uint8_t id;
    nanos boot_at;
    struct node_ports ports;
    const struct application *application;
    void *application_context;
    struct values values;

    struct tpdo *tpdos;
    size_t tpdo_count;
    struct rpdo *rpdos;
    size_t rpdo_count;
    struct srdo *srdos;
    size_t srdo_count;
    struct heartbeat heartbeat;
    struct guarding guarding;
    struct sync sync;
    struct send_queue send_queue;
    struct lss lss;
    struct controller_status controller;
    struct node_fault *faults;
    nanos not_ready_until; /* by the fault not-ready */
    bool refusal_counted;  /* for the event that is being handled */
    struct sdo sdo;
    struct storage storage;
    struct emcy emcy;

    const struct dictionary *dictionary;
    const struct traits *traits;
    const struct entry *roles[ROLE_COUNT];
    uint8_t start_id;
    nanos boot_time;
    bool autostart;
    uint64_t random_state;
    uint64_t refusal_count;
    struct handshake_state handshakes[2]; /* that of 13FEh, and the application's */
    const char *advice;
    uint16_t *remarked; /* the objects whose first write remarks.c has logged */
    size_t remarked_count;
};

/* Makes the services apply values that have come from memory. */
void node_configure_services(struct node *node);
void node_announce(struct node *node, enum node_change change);
/* Tells the application. */
void node_lose_connection(struct node *node, enum connection_loss loss);
/* Moves an overdue cyclic timer to its next turn from `now` on, and returns the periods left out. */
uint64_t node_skip_periods(nanos *at, nanos period, nanos now);

/* Begins the handling of a frame, a deadline or the end of a save. Each counts as one refusal at most. */
static inline void node_begin_event(struct node *node, nanos now)
{
    node->now = now;
    node->refusal_counted = false;
}

static inline bool node_is_up(const struct node *node)
{
    return node->state != NMT_OFF && node->state != NMT_INITIALISING;
}
