/* The heartbeat producer (1017h) and consumers (1016h): CiA 301 7.2.8.3.2.2. */
#pragma once

#include "canopen/node.h"

struct heartbeat_consumer {
    const struct entry *entry;
    nanos overdue_at; /* NEVER until the producer's first heartbeat, and while it is missing */
    bool missing;
};

struct heartbeat {
    nanos period;
    nanos at;
    struct heartbeat_consumer *consumers;
    size_t consumer_count;
    nanos first_overdue_at; /* the earliest of the consumers' */
};

void heartbeat_init(struct node *node);
/* Stops the producer, and makes the consumers wait for a first heartbeat again. */
void heartbeat_stop(struct node *node);
/* Reads 1017h. If the node is up, its first heartbeat comes one period from now. */
void heartbeat_start(struct node *node);
void heartbeat_run(struct node *node);
uint64_t heartbeat_skip(struct node *node, nanos now);
void heartbeat_receive(struct node *node, const struct frame *frame);
/* Returns the id of the node that the consumer watches, or 0 for none. */
uint8_t heartbeat_producer_id(const struct node *node, const struct heartbeat_consumer *consumer);

abort_code heartbeat_check(const struct node *node, const struct write *write, struct problem *why);
void heartbeat_written(struct node *node, const struct entry *entry);
