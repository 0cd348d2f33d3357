#include "io/recorder.h"

#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "can/candump.h"
#include "can/pcap.h"
#include "io/writer.h"
#include "rig/bus.h"
#include "rig/device.h"
#include "rig/fault_event.h"
#include "trace/trace.h"

enum {
    FRAME_COLUMNS = 22,     /* a full frame with an 11-bit id, and a gap */
    TRACE_LINE_ENOUGH = 400 /* if all nodes refuse one frame, the first few reasons are enough */
};

struct bus_recording {
    struct recorder *recorder;
    struct bus *bus; /* NULL while unused */
    struct tap tap;
    struct candump_writer log_writer;
    struct candump_writer trace_writer;
};

struct recorder {
    struct rig *rig;
    struct live *live;
    struct logger *logger;
    struct bus_recording *watches; /* RIG_BUSES_MAX of them, or NULL if nothing is recorded */

    char *path;
    int file;
    bool is_pcap;
    struct writer *log;
    int reported_error;
    struct throttle loss_reports;
    uint64_t lost;
    ev_async alert;
    nanos epoch;
    bool epoch_is_fresh;

    struct trace *trace;
    struct tap trace_tap;
};

/* Follows a step of the wall clock, but not the jitter of reading it, which would make time run backwards. */
static void refresh_epoch(struct recorder *recorder)
{
    nanos epoch = live_epoch(recorder->live);
    if (llabs(epoch - recorder->epoch) > MILLISECOND)
        recorder->epoch = epoch;
    recorder->epoch_is_fresh = true;
}

static void log_frame(struct bus_recording *watch, const struct bus_event *event)
{
    struct recorder *recorder = watch->recorder;
    if (recorder->live && !recorder->epoch_is_fresh)
        refresh_epoch(recorder);
    nanos time = later(event->time + recorder->epoch, 0);
    char *out = writer_reserve(recorder->log, CANDUMP_LINE_ROOM);
    if (recorder->is_pcap) {
        pcap_put_record((uint8_t *)out, time, event->frame);
        out += PCAP_RECORD_SIZE;
    } else {
        out = candump_put_line(&watch->log_writer, out, time, event->frame);
    }
    writer_commit(recorder->log, out);
}

static void trace_frame(struct bus_recording *watch, const struct bus_event *event)
{
    char text[CANDUMP_LINE_ROOM];
    size_t length =
        (size_t)(candump_put_line(&watch->trace_writer, text, event->time, event->frame) - text) - 1;
    do
        text[length++] = ' ';
    while (length < watch->trace_writer.prefix_length + FRAME_COLUMNS);
    struct strbuf *line = logger_begin_line(watch->recorder->logger);
    strbuf_add_bytes(line, text, length);
    trace_describe(watch->recorder->trace, event, line);
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct bus_recording *watch = context;
    if (watch->recorder->log)
        log_frame(watch, event);
    if (watch->recorder->trace)
        trace_frame(watch, event);
}

static void on_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    (void)device;
    (void)time;
    struct recorder *recorder = context;
    struct strbuf *line = logger_open_line(recorder->logger);
    if (!line)
        line = logger_begin_line(recorder->logger);
    if (line->length < TRACE_LINE_ENOUGH) {
        strbuf_add(line, "  <- ");
        strbuf_add_printable(line, reason);
    }
}

static void on_fault(void *context, nanos time, const struct fault_event *event)
{
    struct recorder *recorder = context;
    struct strbuf *line = logger_begin_line(recorder->logger);
    strbuf_addf(line, "(%" PRId64 ".%06" PRId64 ") ** ", time / SECOND, time % SECOND / MICROSECOND);
    fault_event_describe(event, line);
}

/* Waking the loop is enough: its flushers follow. */
static void on_alert(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop;
    (void)watcher;
    (void)events;
}

static void alert(void *context)
{
    struct recorder *recorder = context;
    ev_async_send(live_loop(recorder->live), &recorder->alert);
}

/* Wireshark looks at the contents, so it opens a pcap capture with any of these extensions. */
static bool names_capture(const char *path)
{
    static const char *const extensions[] = {".pcap", ".pcapng", ".cap", NULL};
    const char *extension = strrchr(path, '.');
    return extension && ascii_equals_any(extension, strlen(extension), extensions);
}

static void start_log(struct recorder *recorder, const char *path, int file)
{
    recorder->path = xstrdup(file == STDOUT_FILENO ? "<stdout>" : path);
    recorder->file = file;
    recorder->is_pcap = names_capture(path);
    recorder->log = writer_new(file);
    if (recorder->is_pcap) {
        uint8_t header[PCAP_HEADER_SIZE];
        pcap_put_header(header);
        writer_add(recorder->log, header, sizeof header);
    }
    if (recorder->live) {
        ev_async_init(&recorder->alert, on_alert);
        ev_async_start(live_loop(recorder->live), &recorder->alert);
        writer_never_wait(recorder->log, false, (struct writer_alert){alert, recorder});
    }
}

struct recorder *recorder_open(struct rig *rig, struct live *live, struct logger *logger, const char *log,
                               bool trace, struct problem *problem)
{
    /* Appending lets logrotate truncate the file while it is open. */
    int file = STDOUT_FILENO;
    if (log && strcmp(log, "-") != 0)
        file = open(log, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC | O_NOCTTY, 0666);
    if (file < 0) {
        problem_at(problem, log, 0, "cannot write the log there: %s", strerror(errno));
        return NULL;
    }
    struct recorder *recorder = xcalloc(1, sizeof *recorder);
    recorder->rig = rig;
    recorder->live = live;
    recorder->logger = logger;
    if (log || trace)
        recorder->watches = xcalloc(RIG_BUSES_MAX, sizeof *recorder->watches);
    if (log)
        start_log(recorder, log, file);
    if (trace) {
        recorder->trace = trace_new(rig);
        recorder->trace_tap = (struct tap){.refusal = on_refusal, .fault = on_fault, .context = recorder};
        rig_add_tap(rig, &recorder->trace_tap);
    }
    return recorder;
}

static struct bus_recording *find_watch(const struct recorder *recorder, const struct bus *bus)
{
    for (size_t i = 0; recorder->watches && i < RIG_BUSES_MAX; i++) {
        if (recorder->watches[i].bus == bus)
            return &recorder->watches[i];
    }
    return NULL;
}

void recorder_forget(struct recorder *recorder, const struct bus *bus)
{
    struct bus_recording *watch = find_watch(recorder, bus);
    if (watch) {
        bus_remove_tap(watch->bus, &watch->tap);
        watch->bus = NULL;
    }
}

void recorder_watch(struct recorder *recorder, struct bus *bus, const char *interface)
{
    recorder_forget(recorder, bus);
    struct bus_recording *watch = find_watch(recorder, NULL);
    if (!watch)
        return;
    *watch = (struct bus_recording){
        .recorder = recorder, .bus = bus, .tap = {.frame = on_frame, .context = watch}};
    candump_writer_init(&watch->log_writer, interface);
    candump_writer_init(&watch->trace_writer, interface);
    bus_add_tap(bus, &watch->tap);
}

static void report_error(struct recorder *recorder, int error)
{
    if (!error || recorder->reported_error)
        return;
    recorder->reported_error = error;
    if (!recorder_reader_gone(recorder))
        report(logger_reporter(recorder->logger), SEVERITY_ERROR,
               "%s: cannot write the log (%s), so it ends here", recorder->path, strerror(error));
}

static void report_loss(struct recorder *recorder)
{
    report(logger_reporter(recorder->logger), SEVERITY_WARNING,
           "%s: %" PRIu64 " frames are missing from the log, which was read or stored too slowly",
           recorder->path, recorder->lost);
    recorder->lost = 0;
}

void recorder_flush(struct recorder *recorder)
{
    if (!recorder->log)
        return;
    writer_flush(recorder->log);
    recorder->epoch_is_fresh = false;
    report_error(recorder, writer_error(recorder->log));
    recorder->lost += writer_take_lost(recorder->log);
    if (recorder->lost && throttle_pass(&recorder->loss_reports, rig_now(recorder->rig), 3, 60 * SECOND))
        report_loss(recorder);
}

bool recorder_reader_gone(const struct recorder *recorder)
{
    return recorder->reported_error == EPIPE && recorder->file == STDOUT_FILENO;
}

static void close_log(struct recorder *recorder)
{
    uint64_t lost;
    report_error(recorder, writer_close(recorder->log, &lost));
    if (recorder->file != STDOUT_FILENO && close(recorder->file) < 0)
        report_error(recorder, errno);
    recorder->lost += lost;
    if (recorder->lost)
        report_loss(recorder);
    if (recorder->live)
        ev_async_stop(live_loop(recorder->live), &recorder->alert);
}

bool recorder_close(struct recorder *recorder)
{
    if (!recorder)
        return true;
    for (size_t i = 0; recorder->watches && i < RIG_BUSES_MAX; i++) {
        if (recorder->watches[i].bus)
            recorder_forget(recorder, recorder->watches[i].bus);
    }
    if (recorder->trace) {
        rig_remove_tap(recorder->rig, &recorder->trace_tap);
        trace_free(recorder->trace);
    }
    if (recorder->log)
        close_log(recorder);
    bool written = !recorder->reported_error || recorder->reported_error == EPIPE;
    free(recorder->watches);
    free(recorder->path);
    free(recorder);
    return written;
}
