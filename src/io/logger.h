/* Standard error: the log, the trace, what commands print, and a replay's progress. */
#pragma once

#include "base/problem.h"
#include "base/report.h"
#include "base/strbuf.h"

enum {
    LOGGER_WARNINGS_KEPT = 32,
};

struct logger;

/* Lines carry their priority if standard error is the journal. */
struct logger *logger_new(void);
void logger_free(struct logger *logger);

/* From now on a slow reader loses lines, instead of holding the daemon up. A trace is `busy`. */
void logger_never_wait(struct logger *logger, bool busy);

/* Its lines pass a rate limit, which holds a flood back and counts it. */
const struct reporter *logger_reporter(const struct logger *logger);
/* From now on the reporter drops lines that are less severe than this. */
void logger_set_threshold(struct logger *logger, enum severity threshold);
/* Lets a new burst through, before lines that must be seen. */
void logger_reset_rate_limit(struct logger *logger);

/* Counts the warnings and errors that it has written. They are numbered from 0, and it keeps the latest. */
uint64_t logger_warning_count(const struct logger *logger);
const char *logger_warning(const struct logger *logger, uint64_t number);

/* Why the daemon ends, or does not start. */
void logger_fail(struct logger *logger, const struct problem *problem);

/* Lines that the user asked for, so no rate limit applies. */
void logger_print(struct logger *logger, const char *text);

/* Likewise one line, for the caller to fill with printable text. It stays open until anything else comes. */
struct strbuf *logger_begin_line(struct logger *logger);
/* That line, or NULL if it has been closed. */
struct strbuf *logger_open_line(struct logger *logger);

/* On a terminal, shows `text` until the next line or call; NULL takes it away. */
void logger_progress(struct logger *logger, const char *text);

void logger_flush(struct logger *logger);
