/* Emergency messages, the error register (1001h) and the error history (1003h): CiA 301 7.2.7. */
#pragma once

#include "canopen/node.h"

/* Each source has at most one active error. The numbers below these are the application's. */
enum error_source {
    ERROR_SOURCE_PASSIVE = APPLICATION_ERRORS,
    ERROR_SOURCE_BUS_OFF,
    ERROR_SOURCE_LIFE_GUARD,
    ERROR_SOURCE_HEARTBEAT,
    ERROR_SOURCE_SYNC_LENGTH,
    ERROR_SOURCE_RPDO_LENGTH,
    ERROR_SOURCE_RPDO_TIMEOUT,
    ERROR_SOURCE_INJECTED,
    ERROR_SOURCE_COUNT,
};

/* The data of an EMCY that waits for the end of the inhibit time. It gets its id when it leaves. */
struct emcy_message {
    uint8_t data[FRAME_BYTES];
};

struct emcy {
    uint16_t codes[ERROR_SOURCE_COUNT]; /* 0 while a source has no error */
    uint16_t *history;                  /* newest first */
    size_t history_count;
    size_t history_capacity;
    nanos inhibited_until;     /* counts from the last EMCY that was sent */
    struct emcy_message *held; /* oldest first */
    size_t held_count;
    nanos repeat_at; /* of the fault `emcy ... every` */
};

void emcy_init(struct node *node);
/* Drops the active errors without a frame, and keeps the history. */
void emcy_reset(struct node *node);
/* Drops the EMCYs that 1015h holds back. */
void emcy_cancel(struct node *node);
/* Sends those of them whose time has come. */
void emcy_run(struct node *node);
uint32_t emcy_cob_id(const struct node *node);

/* Raises the source's error unless it is active already, or clears it if `code` is 0. */
void emcy_set(struct node *node, unsigned source, uint16_t code);
/* Changes the source's part in the error register, with no frame and no entry in the history. */
void emcy_set_silently(struct node *node, unsigned source, uint16_t code);
/* Sends and logs an error that is over as soon as it has been reported. */
void emcy_report_once(struct node *node, unsigned source, uint16_t code);

/* Raises the error of the fault `emcy`, or clears it if the fault has gone. */
void emcy_inject(struct node *node);
/* Sends its EMCY again. */
void emcy_repeat(struct node *node);
uint64_t emcy_skip(struct node *node, nanos now);

void emcy_clear_history(struct node *node);
abort_code emcy_check_cob_id(const struct node *node, const struct write *write, struct problem *why);
abort_code emcy_check_history(const struct node *node, const struct write *write, struct problem *why);
void emcy_history_written(struct node *node, const struct entry *entry);
