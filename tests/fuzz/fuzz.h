/* What every fuzz target needs. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/problem.h"
#include "base/report.h"
#include "can/frame.h"

/* The name that inputs go by in messages. Its folder does not exist, so no path in them leads anywhere. */
#define INPUT_NAME "/nonexistent/input"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Unlike assert(), no build leaves it out. */
#define REQUIRE(condition, ...)                                             \
    do {                                                                    \
        if (!(condition)) {                                                 \
            fprintf(stderr, "%s:%d: %s: ", __FILE__, __LINE__, #condition); \
            fprintf(stderr, __VA_ARGS__);                                   \
            fputc('\n', stderr);                                            \
            abort();                                                        \
        }                                                                   \
    } while (0)

static inline void check_line(void *context, enum severity severity, const char *line)
{
    (void)context;
    REQUIRE(*line, "an empty line of severity %d", severity);
}

/* With no reporter at all, the formatting of log lines would go untried. */
static const struct reporter checked_log = {.say = check_line};

/* A refused file gets a message that begins with its name. */
static inline void require_place(const struct problem *problem)
{
    REQUIRE(problem->located && !strncmp(problem->text, INPUT_NAME ":", sizeof INPUT_NAME), "%s",
            problem->text);
}

static inline bool same_frame(const struct frame *a, const struct frame *b)
{
    return a->id == b->id && a->length == b->length &&
           (a->id & FRAME_REMOTE || !memcmp(a->data, b->data, a->length));
}
