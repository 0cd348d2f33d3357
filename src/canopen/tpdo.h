/* Transmit PDOs, sent by timer, SYNC, RTR and change of value: CiA 301 7.2.2. */
#pragma once

#include "canopen/pdo.h"

struct tpdo {
    struct pdo pdo;
    const struct entry *timer;
    const struct entry *repeat_counter; /* its ROLE_TPDO1_REPEAT or ROLE_TPDO2_REPEAT entry, or NULL */
    nanos inhibit_time;
    uint8_t sync_start;

    bool watches; /* a change of its data sends it */
    nanos timer_at;
    nanos poll_at; /* when its data may next have changed */
    nanos inhibited_until;
    uint8_t syncs; /* since its last frame */
    bool awaits_sync_start;
    bool has_sample;
    uint64_t sample; /* the data last seen */
    uint32_t events; /* the application's count of them at that sample */
    uint8_t repeats; /* the frames still to send for a change; in a synchronous PDO, those sent since one */
};

static inline nanos tpdo_deadline(const struct tpdo *tpdo)
{
    return later(earlier(tpdo->timer_at, tpdo->poll_at), tpdo->inhibited_until);
}

void tpdo_init(struct node *node);
/* Reads the objects again, and forgets all timers and samples. */
void tpdo_reset(struct node *node);
/* Starts or stops the TPDOs after a change of the NMT state. */
void tpdo_restart(struct node *node);
/* Applies a write to any entry, which may be a TPDO's parameter or its data. */
void tpdo_written(struct node *node, const struct entry *entry);
/* Makes the TPDOs that watch their data look at it at the next tpdo_run(). */
void tpdo_notice_change(struct node *node);
void tpdo_run(struct node *node);
uint64_t tpdo_skip(struct node *node, nanos now);
/* `counter` is 0 for a SYNC that has none. */
void tpdo_sync(struct node *node, uint8_t counter);
void tpdo_receive_rtr(struct node *node, const struct frame *frame);
