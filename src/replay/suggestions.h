/* Collects the values that a real device has shown, and works out the --set options that give a node them. */
#pragma once

#include "config/plan.h"
#include "replay/findings.h"

struct suggestions;

struct suggestions *suggestions_new(const struct plan *plan, const struct planned_node *node,
                                    struct device *device);
void suggestions_free(struct suggestions *suggestions);

/* A value that the master has written no longer tells what the device started with. */
void suggestions_note_write(struct suggestions *suggestions, uint16_t index, uint8_t sub);
/*
 * The device was read. A value that did not differ is kept too, since another setting may change it as a side
 * effect. Only the first value of each object counts.
 */
void suggestions_note_read(struct suggestions *suggestions, uint16_t index, uint8_t sub, const void *bytes,
                           size_t size, bool differs);
/* The device's frames suggest this number. A value that was read takes its place. */
void suggestions_note_estimate(struct suggestions *suggestions, uint16_t index, uint8_t sub, uint64_t number);

/* Tries the settings on a scratch node. Prints those that work, and reports why the others do not. */
void suggestions_print(struct suggestions *suggestions, const struct findings *findings,
                       const struct reporter *reporter);
