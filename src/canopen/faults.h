/* The faults that a rig injects into a node's services. The rig owns them, and the services look them up. */
#pragma once

#include "base/nanos.h"
#include "can/frame.h"

struct node;

enum node_fault_kind {
    FAULT_ERROR_PASSIVE,
    FAULT_BUS_OFF,
    FAULT_STORE_FAIL,
    FAULT_MUTE,
    FAULT_NO_HEARTBEAT,
    FAULT_BAD_TOGGLE,
    FAULT_SDO_DROP,
    FAULT_SDO_ABORT,
    FAULT_SDO_DELAY,
    FAULT_PDO_DROP,
    FAULT_PDO_LENGTH,
    FAULT_EMCY,
    FAULT_NOT_READY,
    FAULT_SRDO_MISMATCH,
    FAULT_SRDO_MISSING,
    FAULT_SRDO_LATE,
    FAULT_SRDO_ORDER,
    NODE_FAULT_KINDS,
};

enum {
    EMCY_DATA_BYTES = 5,
};

/* What may follow a fault's argument. A zeroed struct has none of it. */
struct fault_options {
    uint32_t times;   /* how often the fault still acts, as base/fault_count.h counts */
    uint32_t address; /* of an SDO fault: the ADDRESS of the one object that it acts on */
    bool has_data;    /* this and the rest are for an EMCY */
    uint8_t data[EMCY_DATA_BYTES];
    nanos period;
};

struct node_fault {
    enum node_fault_kind kind;
    int64_t amount; /* a code, a length or a time */
    double share;   /* of pdo-drop, from 0 to 1 */
    struct fault_options options;
    bool has_acted;
    bool is_spent; /* it has acted for the last time */
    struct node_fault *next;
};

/* Adds a fault, or applies the changes to one that the node has. The caller owns it until it is removed. */
void node_set_fault(struct node *node, nanos now, struct node_fault *fault);
void node_remove_fault(struct node *node, nanos now, struct node_fault *fault);

/*
 * The rest is for the services. This returns the fault of a kind that is in force, or NULL. `address` is the
 * object of an SDO request, or 0. A fault on that object comes before one on all objects.
 */
struct node_fault *faults_find(const struct node *node, enum node_fault_kind kind, uint32_t address);
/* Counts that a fault has acted. After its last time, the node's host is asked to remove it. */
void faults_count(struct node *node, struct node_fault *fault);
/* Does both, and gives the fault or NULL. */
const struct node_fault *faults_use(struct node *node, enum node_fault_kind kind);
