#include "formats/captures/candump_log.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"

#define WALL_CLOCK (1000000 * SECOND)

struct numbered_record {
    struct candump_record record;
    unsigned line;
};

struct candump_log {
    struct text_stream *stream;
    const struct reporter *reporter;

    /* Frames that were read ahead, and what ended that reading if it was not TEXT_LINE. */
    struct numbered_record *ahead;
    size_t ahead_count;
    size_t ahead_used;
    enum text_step ahead_step;
    struct problem ahead_problem;

    enum log_times times;
    bool started;
    nanos shift;
    nanos latest;
    unsigned line;
};

bool parse_log_times(const char *word, enum log_times *times, struct problem *problem)
{
    static const char *const words[] = {
        [TIMES_POWER_ON] = "power-on", [TIMES_SHIFTED] = "shifted", [TIMES_DELTA] = "delta"};
    for (*times = TIMES_POWER_ON; *times < COUNT_OF(words); ++*times) {
        if (strcasecmp(word, words[*times]) == 0)
            return true;
    }
    return problem_set(problem, "\"%.80s\" is not a kind of times; write power-on, shifted or delta", word);
}

struct candump_log *candump_log_new(struct text_stream *stream, enum log_times times,
                                    const struct reporter *reporter)
{
    struct candump_log *log = xcalloc(1, sizeof *log);
    log->stream = stream;
    log->reporter = reporter;
    log->times = times;
    log->ahead_step = TEXT_LINE;
    return log;
}

void candump_log_free(struct candump_log *log)
{
    if (log)
        free(log->ahead);
    free(log);
}

static enum text_step read_record(struct text_stream *stream, struct candump_record *record,
                                  struct problem *problem)
{
    do {
        char *line;
        size_t length;
        enum text_step step = text_stream_next(stream, &line, &length, problem);
        if (step != TEXT_LINE)
            return step;
        if (!candump_parse(line, record, problem)) {
            problem_locate(problem, text_stream_name(stream), text_stream_line_number(stream));
            return TEXT_FAILED;
        }
    } while (record->kind == CANDUMP_NOTHING);
    return TEXT_LINE;
}

static const struct candump_record *peek(struct candump_log *log, size_t number)
{
    while (log->ahead_count <= number && log->ahead_count < CANDUMP_LOG_WINDOW &&
           log->ahead_step == TEXT_LINE) {
        struct numbered_record next;
        log->ahead_step = read_record(log->stream, &next.record, &log->ahead_problem);
        next.line = text_stream_line_number(log->stream);
        if (log->ahead_step == TEXT_LINE)
            *ARRAY_APPEND(log->ahead, log->ahead_count) = next;
    }
    return number < log->ahead_count ? &log->ahead[number].record : NULL;
}

const char *candump_log_peek_interface(struct candump_log *log, size_t number)
{
    const struct candump_record *record = peek(log, number);
    return record ? record->interface : NULL;
}

/* candump -td and -tz print alike and both start at 0, but only differences fall again and again. */
static bool looks_like_differences(struct candump_log *log)
{
    size_t falls = 0;
    size_t count = 1;
    for (nanos last = 0; peek(log, count); count++) {
        falls += peek(log, count)->time < last;
        last = peek(log, count)->time;
    }
    return falls * 8 >= count;
}

static enum log_times guess_times(struct candump_log *log, struct candump_record first)
{
    if (first.time > WALL_CLOCK)
        return TIMES_SHIFTED;
    if (!first.screen || first.time)
        return TIMES_POWER_ON;
    const char *name = text_stream_name(log->stream);
    if (looks_like_differences(log)) {
        report(log->reporter, SEVERITY_NOTICE,
               "%s: the times often fall, so they are taken as differences (candump -td), from 1 s on", name);
        return TIMES_DELTA;
    }
    report(
        log->reporter, SEVERITY_NOTICE,
        "%s: the log starts at time 0, before any node has booted; --replay-times shifted starts it at 1 s "
        "(for candump -td: --replay-times delta)",
        name);
    return TIMES_POWER_ON;
}

static void start(struct candump_log *log)
{
    log->started = true;
    if (!peek(log, 0))
        return;
    struct candump_record first = *peek(log, 0);
    if (log->times == TIMES_GUESSED)
        log->times = guess_times(log, first);
    if (log->times != TIMES_POWER_ON)
        log->shift = SECOND - first.time;
}

static bool convert_time(struct candump_log *log, struct candump_record *record, struct problem *problem)
{
    nanos time = after(record->time, log->shift);
    if (log->times == TIMES_DELTA)
        log->shift = time;
    if (time > LONGEST_TIME)
        return problem_at(problem, text_stream_name(log->stream), log->line,
                          "the time lies more than 100 years after the start, which is the limit");
    if (time <= log->latest - CANDUMP_LOG_DISORDER)
        return problem_at(problem, text_stream_name(log->stream), log->line,
                          "time runs backwards, by %.6f s; %s", ((double)log->latest - (double)time) / 1e9,
                          record->screen
                              ? "sort the log, or for one from candump -td add --replay-times delta"
                              : "sort the log, or split it where a second capture begins");
    record->time = log->latest = later(log->latest, time);
    return true;
}

enum text_step candump_log_next(struct candump_log *log, struct candump_record *record,
                                struct problem *problem)
{
    if (!log->started)
        start(log);
    enum text_step step = TEXT_LINE;
    if (log->ahead_used < log->ahead_count) {
        *record = log->ahead[log->ahead_used].record;
        log->line = log->ahead[log->ahead_used++].line;
    } else if (log->ahead_step != TEXT_LINE) {
        step = log->ahead_step;
        *problem = log->ahead_problem;
    } else {
        step = read_record(log->stream, record, problem);
        log->line = text_stream_line_number(log->stream);
    }
    return step == TEXT_LINE && !convert_time(log, record, problem) ? TEXT_FAILED : step;
}

unsigned candump_log_line(const struct candump_log *log)
{
    return log->line;
}
