#include "formats/captures/log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "formats/captures/file.h"

/* A first time above this is a date. */
#define WALL_CLOCK (1000000 * SECOND)
#define DAY (24 * 3600 * SECOND)
/* The time between two sessions of one file, if the clock went back between them. */
#define SESSION_GAP SECOND

struct capture_log {
    struct capture_file *file;
    const char *name;
    const struct reporter *reporter;
    uint64_t counts[CAPTURE_LONG_FRAME + 1]; /* of the records read, by kind */

    /* The frames that were read ahead. `step` and `problem` tell how the file ended, once it has. */
    struct capture_record *ahead;
    size_t ahead_count;
    size_t ahead_used;
    bool has_paused;
    enum text_step step;
    struct problem problem;

    enum log_times times;
    bool has_started;
    bool is_untimed;
    nanos shift;
    nanos latest;
    char latest_interface[CANDUMP_INTERFACE_MAX + 1];
    bool has_lagging_interface;
};

bool capture_log_parse_times(const char *word, enum log_times *times, struct problem *problem)
{
    static const char *const words[] = {
        [TIMES_POWER_ON] = "power-on", [TIMES_SHIFTED] = "shifted", [TIMES_DELTA] = "delta"};
    for (*times = TIMES_POWER_ON; *times < COUNT_OF(words); ++*times) {
        if (strcasecmp(word, words[*times]) == 0)
            return true;
    }
    return problem_set(problem, "\"%.80s\" is not a kind of times; write power-on, shifted or delta", word);
}

struct capture_log *capture_log_new(struct byte_stream *bytes, enum log_times times,
                                    const struct reporter *reporter)
{
    struct capture_log *log = xcalloc(1, sizeof *log);
    log->file = capture_file_new(bytes);
    log->name = byte_stream_name(bytes);
    log->reporter = reporter;
    log->times = times;
    log->step = TEXT_LINE;
    return log;
}

void capture_log_free(struct capture_log *log)
{
    capture_file_free(log->file);
    free(log->ahead);
    free(log);
}

/* Reads one record, and returns whether it is a frame of any kind. */
static bool read_record(struct capture_log *log, struct capture_record *record)
{
    log->step = capture_file_next(log->file, record, &log->problem);
    if (log->step != TEXT_LINE)
        return false;
    log->counts[record->kind]++;
    return record->kind >= CAPTURE_FRAME;
}

const struct capture_record *capture_log_peek(struct capture_log *log, size_t number, bool may_wait)
{
    while (log->ahead_count <= number && log->ahead_count < CAPTURE_LOG_WINDOW && log->step == TEXT_LINE) {
        if (number && !may_wait &&
            (log->has_paused || (log->has_paused = capture_file_pauses(log->file, CAPTURE_LOG_PAUSE_MS))))
            break;
        struct capture_record next;
        if (read_record(log, &next))
            *ARRAY_APPEND(log->ahead, log->ahead_count) = next;
    }
    return number < log->ahead_count ? &log->ahead[number] : NULL;
}

/* candump -td and -tz print alike and both start at 0, but only differences often decrease. */
static bool looks_like_differences(struct capture_log *log)
{
    size_t falls = 0;
    size_t count = 1;
    nanos last = 0;
    for (const struct capture_record *next; (next = capture_log_peek(log, count, false)); count++) {
        falls += next->time < last;
        last = next->time;
    }
    return falls * 8 >= count;
}

static enum log_times guess_candump_times(struct capture_log *log, const struct capture_record *first)
{
    if (first->clock != CAPTURE_SCREEN_TIMED || first->time)
        return TIMES_POWER_ON;
    if (looks_like_differences(log)) {
        report(log->reporter, SEVERITY_NOTICE,
               "%s: the times often decrease, so they are taken as differences (candump -td), from 1 s on",
               log->name);
        return TIMES_DELTA;
    }
    report(
        log->reporter, SEVERITY_NOTICE,
        "%s: the log starts at time 0, before any node has booted; --replay-times shifted starts it at 1 s "
        "(for candump -td: --replay-times delta)",
        log->name);
    return TIMES_POWER_ON;
}

static enum log_times guess_times(struct capture_log *log, const struct capture_record *first)
{
    const struct capture_format *format = capture_file_format(log->file);
    if (first->time > WALL_CLOCK || !format->keeps_times)
        return TIMES_SHIFTED;
    if (format == &capture_candump)
        return guess_candump_times(log, first);
    /* What --log writes in a replay starts with a boot-up. Any other early frame would find no node up. */
    const struct frame *frame = &first->frame;
    bool is_boot_up = (frame->id & ~UINT32_C(0x7F)) == COB_HEARTBEAT && frame->length == 1 && !frame->data[0];
    return first->time >= SECOND || (first->time > 0 && is_boot_up) ? TIMES_POWER_ON : TIMES_SHIFTED;
}

static void start(struct capture_log *log)
{
    log->has_started = true;
    if (!capture_log_peek(log, 0, true))
        return;
    struct capture_record first = log->ahead[0];
    log->is_untimed = first.clock == CAPTURE_UNTIMED;
    if (log->times == TIMES_GUESSED && !log->is_untimed)
        log->times = guess_times(log, &first);
    if (log->times != TIMES_POWER_ON)
        log->shift = after(SECOND, -first.time);
}

static const char *order_remedy(const struct capture_log *log, const struct capture_record *record)
{
    if (record->clock == CAPTURE_SCREEN_TIMED)
        return "sort the log, or for one from candump -td add --replay-times delta";
    /* Wireshark writes the packets of several interfaces in batches. */
    if (capture_file_format(log->file) == &capture_pcap)
        return "sort it with Wireshark's reordercap IN OUT";
    return "sort the log, or split it where a second capture begins";
}

/* Whether a frame that is out of order only lags behind another interface. The first one gets a notice. */
static bool accept_lag(struct capture_log *log, const struct capture_record *record, nanos time)
{
    bool may_be_difference = record->clock == CAPTURE_SCREEN_TIMED && log->times == TIMES_POWER_ON;
    if (may_be_difference || time <= log->latest - CAPTURE_LOG_INTERFACE_DISORDER ||
        !*log->latest_interface || strcmp(record->interface, log->latest_interface) == 0)
        return false;
    if (!log->has_lagging_interface)
        report(log->reporter, SEVERITY_NOTICE,
               "%s:%u: this frame of %s is %.6f s older than one of %s before it; such frames are replayed "
               "in the file's order, and so that much later",
               log->name, record->line, record->interface, (double)(log->latest - time) / 1e9,
               log->latest_interface);
    log->has_lagging_interface = true;
    return true;
}

static bool check_order(struct capture_log *log, const struct capture_record *record, nanos time,
                        struct problem *problem)
{
    if (time > LONGEST_TIME)
        return problem_at(problem, log->name, record->line,
                          "the time lies more than 100 years after the start, which is the limit");
    /* Frames that are skipped need not be in order. In candump's, a step back may show differences (-td). */
    bool is_exempt = record->kind != CAPTURE_FRAME && capture_file_format(log->file) != &capture_candump;
    return time > log->latest - CAPTURE_LOG_DISORDER || is_exempt || accept_lag(log, record, time) ||
           problem_at(problem, log->name, record->line, "time runs backwards, by %.6f s; %s",
                      ((double)log->latest - (double)time) / 1e9, order_remedy(log, record));
}

static bool convert_time(struct capture_log *log, struct capture_record *record, struct problem *problem)
{
    if (log->is_untimed != (record->clock == CAPTURE_UNTIMED))
        return problem_at(problem, log->name, record->line,
                          log->is_untimed ? "this frame has a time, but those before it have none"
                                          : "this frame has no time before it, but the earlier ones have");
    if (log->is_untimed) {
        record->time = log->latest = later(log->latest + CAPTURE_LOG_GAP, SECOND);
        return true;
    }
    nanos time = after(record->time, log->shift);
    if (record->clock == CAPTURE_TIME_OF_DAY && time < log->latest - DAY / 2) {
        log->shift = after(log->shift, DAY);
        time += DAY;
    } else if (record->clock == CAPTURE_TIME_OF_DAY && time > log->latest + DAY - CAPTURE_LOG_DISORDER &&
               time <= log->latest + DAY) {
        /* It belongs just before the midnight that an earlier frame has passed. */
        time -= DAY;
    }
    if (record->starts_session && time < log->latest) {
        time = log->latest + SESSION_GAP;
        log->shift = after(time, -record->time);
    }
    if (log->times == TIMES_DELTA)
        log->shift = time;
    if (!check_order(log, record, time, problem))
        return false;
    if (time >= log->latest)
        memcpy(log->latest_interface, record->interface, sizeof log->latest_interface);
    record->time = log->latest = later(log->latest, time);
    return true;
}

enum text_step capture_log_next(struct capture_log *log, struct capture_record *record,
                                struct problem *problem)
{
    if (!log->has_started)
        start(log);
    bool has_frame = log->ahead_used < log->ahead_count;
    if (has_frame)
        *record = log->ahead[log->ahead_used++];
    while (!has_frame && log->step == TEXT_LINE)
        has_frame = read_record(log, record);
    if (has_frame)
        return convert_time(log, record, problem) ? TEXT_LINE : TEXT_FAILED;
    *problem = log->problem;
    return log->step;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static void report_counts(const struct capture_log *log, bool in_full)
{
    const struct capture_format *format = capture_file_format(log->file);
    uint64_t frames = log->counts[CAPTURE_FRAME];
    uint64_t statuses = log->counts[CAPTURE_STATUS];
    uint64_t errors = log->counts[CAPTURE_ERROR_FRAME];
    uint64_t longs = log->counts[CAPTURE_LONG_FRAME];
    uint64_t duplicates = log->counts[CAPTURE_DUPLICATE];
    if (format && (in_full || format != &capture_candump) && log->step != TEXT_FAILED)
        report(log->reporter, SEVERITY_INFO, "%s: read %" PRIu64 " frame%s (%s)", log->name, frames,
               plural(frames), format->name);
    if (format && statuses)
        report(log->reporter, SEVERITY_INFO, "skipped %" PRIu64 " %s%s", statuses,
               format->parse ? "status line" : "status or other record", plural(statuses));
    if (in_full && errors)
        report(log->reporter, SEVERITY_INFO, "skipped %" PRIu64 " error frame%s", errors, plural(errors));
    if (in_full && longs)
        report(log->reporter, SEVERITY_INFO, "skipped %" PRIu64 " CAN FD or XL frame%s", longs,
               plural(longs));
    if (duplicates)
        report(log->reporter, SEVERITY_INFO, "skipped %" PRIu64 " looped-back duplicate%s of sent frames",
               duplicates, plural(duplicates));
    if (log->step == TEXT_END)
        capture_file_report_cut(log->file, log->reporter);
}

void capture_log_report(const struct capture_log *log)
{
    report_counts(log, false);
}

void capture_log_report_in_full(const struct capture_log *log)
{
    report_counts(log, true);
}
