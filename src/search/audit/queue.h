/*
 * Decides which trial comes next. Each fault of each node is a "group" with a list of instants. Every group
 * gets its first instant early, and then a share of the runs by its weight. So any number of runs is spent
 * evenly.
 */
#pragma once

#include "search/audit/trial.h"

struct trial_queue;

/* The model and the catalog must outlive it. */
struct trial_queue *queue_new(const struct model *model, const struct audit_catalog *catalog,
                              const struct record *reference, uint64_t seed);
void queue_free(struct trial_queue *queue);

/* Returns false if no trial of that kind is left. */
bool queue_next(struct trial_queue *queue, bool wants_pair, struct trial *trial);

/* The master still runs after this single fault, so a second fault may follow it. */
void queue_offer_first_fault(struct trial_queue *queue, const struct trial *trial,
                             const struct record *record);
/* Removes the fault from all pairs, since it gives a finding by itself. */
void queue_drop_from_pairs(struct trial_queue *queue, const struct audit_fault *fault);
/* Tries no more faults of this family. */
void queue_drop_family(struct trial_queue *queue, enum audit_family family);

struct queue_progress {
    uint64_t tried;
    uint64_t total;
    size_t untried_groups; /* those that have not had one instant */
};

struct queue_progress queue_progress(const struct trial_queue *queue, bool of_pairs);
