/*
 * Pairs the replies of a real device with those of the node, for one service, and reports where they differ.
 * Either side may answer first, so a request is judged only when a later one has come.
 */
#pragma once

#include "replay/suggestions.h"

enum reply_service {
    REPLIES_SDO,
    REPLIES_GUARDING,
    REPLIES_LSS,
};

struct replies;

/* For LSS on a bus with several nodes, there is no `device` and there are no `suggestions`. */
struct replies *replies_new(enum reply_service service, struct device *device,
                            struct suggestions *suggestions, struct findings *findings);
void replies_free(struct replies *replies);

/* The capture has a request. With `is_lenient`, the reply need only be there, whatever it says. */
void replies_note_request(struct replies *replies, const struct frame *request, unsigned line,
                          bool is_lenient);
/* The oldest request that was still waiting for the wire has reached the nodes. */
void replies_note_delivery(struct replies *replies);
/* `line` matters only for the real side. A reply that comes before the first request is ignored. */
void replies_note_reply(struct replies *replies, enum compare_side side, const struct frame *reply,
                        unsigned line);
/* Both sides have booted, so their guarding replies start with the same toggle bit. */
void replies_note_boot(struct replies *replies);

/* Judges the requests that are left. One on the capture's `last_line` had no time to be answered. Like
 * replies_free(), it takes NULL. */
void replies_finish(struct replies *replies, unsigned last_line);
