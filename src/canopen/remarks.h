/* Lines for the log about requests that the node accepts, but that will not do what the master expects. */
#pragma once

#include "canopen/node.h"

void node_remark(struct node *node, enum severity severity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Logs the first write to an inert object that is a standard one, or that looks like the bit rate. */
void remarks_written(struct node *node, const struct entry *entry);
