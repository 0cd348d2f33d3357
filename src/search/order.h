/*
 * What passes between the runner and one of its runs. The run finds its order in a file on a fixed
 * descriptor, and puts its result in the same file.
 */
#pragma once

#include <sys/types.h>

#include "search/runner.h"

/* This variable tells a fresh encsimd that it is such a run. */
#define ORDER_VARIABLE "ENCSIM_ORDER"

enum {
    ORDER_DESCRIPTOR = 3,
};

struct full_order {
    struct run_order order;
    struct plan_override override;
    pid_t parent;
    cpu_set_t cpus;
    struct strbuf bytes; /* what the strings point into, once it has been received */
};

/* For the runner. It returns a descriptor of a new file, or -1. */
int order_write(const struct full_order *order);
/* Returns false if the run has left no whole result. */
bool order_read_result(int file, struct run_outcome *outcome);

/*
 * For the run. It returns NULL if no runner has started this process. Otherwise the process moves to the
 * order's processors, and from now on dies with its parent.
 */
struct full_order *order_receive(void);
/* Hands the result to the runner. */
void order_answer(const struct run_result *result, enum run_ending ending);
void order_free(struct full_order *order);
