#include "io/logger.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "io/clock.h"
#include "io/writer.h"

#define ERASE_LINE "\r\033[K"

enum {
    BURST = 300, /* lines: one or two for each node of a full bus */
};

struct logger {
    struct reporter reporter;
    struct writer *writer;
    enum severity threshold;
    bool is_journal;
    bool is_terminal;
    bool shows_progress;
    /* Errors have a rate limit of their own, so that other lines cannot hide them. */
    struct throttle errors;
    struct throttle others;
    struct strbuf line;
    bool line_is_open;
    char *warnings[LOGGER_WARNINGS_KEPT]; /* a ring */
    uint64_t warning_count;
};

/* systemd.exec(5): the variable is inherited, so it counts only if it names this very stream. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return false;
    char own_stream[48];
    snprintf(own_stream, sizeof own_stream, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, own_stream) == 0;
}

static void close_line(struct logger *logger)
{
    if (!logger->line_is_open)
        return;
    if (logger->line.length >= WRITER_RECORD_MAX)
        logger->line.length = WRITER_RECORD_MAX - 1;
    strbuf_add(&logger->line, "\n");
    writer_add(logger->writer, logger->line.data, logger->line.length);
    logger->line_is_open = false;
}

static struct strbuf *begin(struct logger *logger, enum severity severity)
{
    close_line(logger);
    strbuf_clear(&logger->line);
    if (logger->shows_progress)
        strbuf_add(&logger->line, ERASE_LINE);
    if (logger->is_journal)
        strbuf_add(&logger->line, (const char[]){'<', (char)('0' + severity), '>', '\0'});
    logger->shows_progress = false;
    logger->line_is_open = true;
    return &logger->line;
}

static void tell_held_back(struct logger *logger)
{
    unsigned long count = logger->errors.held_back + logger->others.held_back;
    if (count)
        strbuf_addf(begin(logger, SEVERITY_NOTICE), "%lu lines were held back, so as not to flood the log",
                    count);
    logger->errors.held_back = logger->others.held_back = 0;
}

static void write_report(struct logger *logger, enum severity severity, const char *prefix, const char *text)
{
    tell_held_back(logger);
    struct strbuf *line = begin(logger, severity);
    strbuf_add(line, prefix);
    strbuf_add_printable(line, text);
    logger_flush(logger);
    if (severity > SEVERITY_WARNING)
        return;
    char **kept = &logger->warnings[logger->warning_count++ % LOGGER_WARNINGS_KEPT];
    free(*kept);
    *kept = xstrdup(text);
}

uint64_t logger_warning_count(const struct logger *logger)
{
    return logger->warning_count;
}

const char *logger_warning(const struct logger *logger, uint64_t number)
{
    return logger->warnings[number % LOGGER_WARNINGS_KEPT];
}

static void say(void *context, enum severity severity, const char *text)
{
    struct logger *logger = context;
    struct throttle *limit = severity == SEVERITY_ERROR ? &logger->errors : &logger->others;
    if (severity <= logger->threshold && throttle_pass(limit, clock_monotonic(), BURST, 2 * SECOND))
        write_report(logger, severity, "", text);
}

struct logger *logger_new(void)
{
    struct logger *logger = xcalloc(1, sizeof *logger);
    logger->reporter = (struct reporter){say, logger};
    logger->threshold = SEVERITY_INFO;
    logger->writer = writer_new(STDERR_FILENO);
    logger->is_journal = stderr_is_journal();
    const char *terminal = getenv("TERM");
    logger->is_terminal = isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    return logger;
}

void logger_free(struct logger *logger)
{
    tell_held_back(logger);
    logger_progress(logger, NULL);
    logger_flush(logger);
    writer_close(logger->writer, NULL);
    strbuf_free(&logger->line);
    for (size_t i = 0; i < LOGGER_WARNINGS_KEPT; i++)
        free(logger->warnings[i]);
    free(logger);
}

void logger_never_wait(struct logger *logger, bool busy)
{
    writer_never_wait(logger->writer, !busy, (struct writer_alert){0});
}

const struct reporter *logger_reporter(const struct logger *logger)
{
    return &logger->reporter;
}

void logger_set_threshold(struct logger *logger, enum severity threshold)
{
    logger->threshold = threshold;
}

void logger_reset_rate_limit(struct logger *logger)
{
    logger->errors.full_at = logger->others.full_at = 0;
}

void logger_fail(struct logger *logger, const struct problem *problem)
{
    write_report(logger, SEVERITY_ERROR, problem->located ? "" : "encsimd: ", problem->text);
}

void logger_print(struct logger *logger, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        strbuf_add_printable_bytes(begin(logger, SEVERITY_INFO), text, length);
        text += length + (text[length] == '\n');
    }
    close_line(logger);
}

struct strbuf *logger_begin_line(struct logger *logger)
{
    return begin(logger, SEVERITY_INFO);
}

struct strbuf *logger_open_line(struct logger *logger)
{
    return logger->line_is_open ? &logger->line : NULL;
}

void logger_progress(struct logger *logger, const char *text)
{
    if (!logger->is_terminal || (!text && !logger->shows_progress))
        return;
    close_line(logger);
    writer_add(logger->writer, ERASE_LINE, strlen(ERASE_LINE));
    if (text)
        writer_add(logger->writer, text, strlen(text));
    logger->shows_progress = text != NULL;
    writer_flush(logger->writer);
}

void logger_flush(struct logger *logger)
{
    uint64_t lost = writer_take_lost(logger->writer);
    if (lost)
        strbuf_addf(begin(logger, SEVERITY_WARNING),
                    "%" PRIu64 " lines were lost: the log was read too slowly", lost);
    close_line(logger);
    writer_flush(logger->writer);
}
