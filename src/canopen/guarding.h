/* Node guarding and life guarding: CiA 301 7.2.8.3.2.1. Both are off while the heartbeat is on. */
#pragma once

#include "canopen/node.h"

struct guarding {
    bool toggle;
    bool expired;     /* the life time has run out, and no request has come since */
    nanos expires_at; /* NEVER until the master's first request */
};

void guarding_reset(struct node *node);
void guarding_receive(struct node *node);
void guarding_run(struct node *node);
/* Ends life guarding if 100Ch, 100Dh or 1017h has switched it off. */
void guarding_written(struct node *node, const struct entry *entry);
