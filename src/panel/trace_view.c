#include "panel/trace_view.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "rig/bus.h"
#include "rig/device.h"

/* What one request may cost. */
enum {
    EVENTS_AT_ONCE = 128,
    CYCLIC_AT_ONCE = 64,
    CYCLIC_SEARCHED = 4096,
    NODES_FOR_ONE_ROW = 16, /* a frame from outside is looked up in each node, so it counts as several rows */
};

struct listing {
    const struct trace_view *view;
    const struct trace_query *query;
    struct span events;
    uint64_t end;                    /* of the frames that this answer covers */
    uint64_t cyclic[CYCLIC_AT_ONCE]; /* newest first */
    size_t cyclic_count;
    bool skipped;
    size_t rows;
    struct strbuf *out;
};

/* Its own frames, those that carry its id, and those for all nodes. */
static bool concerns(const struct bus_event *event, const struct device *device)
{
    if (!device || event->sender)
        return !device || event->sender == device;
    uint32_t id = event->frame->id & ~FRAME_REMOTE;
    uint32_t addressee = id == COB_NMT ? event->frame->data[1] : id & NODE_ID_MAX;
    return event->bus == device_bus(device) && !(id & FRAME_EXTENDED) &&
           (!addressee || addressee == node_id(device_node(device)) || id == COB_LSS_REQUEST);
}

static void choose_events(struct listing *listing)
{
    const struct capture *capture = listing->view->capture;
    struct span held = capture_events(capture);
    uint64_t first = held.end;
    while (first > held.first && capture_event(capture, first - 1)->number >= listing->query->from)
        first--;
    listing->skipped = first == held.first && held.first > 0;
    listing->events = (struct span){first, held.end};
    listing->end = capture_frames(capture).end;
    if (held.end - first > EVENTS_AT_ONCE) {
        listing->events.end = first + EVENTS_AT_ONCE;
        listing->end = capture_event(capture, listing->events.end)->number;
    }
}

static void choose_cyclic(struct listing *listing)
{
    struct capture *capture = listing->view->capture;
    uint64_t first_held = capture_frames(capture).first;
    size_t foreign_cost = 1 + rig_device_count(listing->view->rig) / NODES_FOR_ONE_ROW;
    size_t cost = 0;
    for (uint64_t end = listing->end; end > listing->query->from; end--) {
        if (end <= first_held || listing->end - end >= CYCLIC_SEARCHED) {
            listing->skipped = true;
            return;
        }
        const struct captured *captured = capture_frame(capture, end - 1);
        struct bus_event event = capture_bus_event(capture, end - 1, captured);
        if (captured->is_event || !concerns(&event, listing->query->only))
            continue;
        if (cost >= CYCLIC_AT_ONCE) {
            listing->skipped = true;
            return;
        }
        listing->cyclic[listing->cyclic_count++] = end - 1;
        cost += event.sender ? 1 : foreign_cost;
    }
}

static void describe(const struct listing *listing, const struct bus_event *event, struct strbuf *words)
{
    if (event->bus)
        trace_describe(listing->view->trace, event, words);
    else
        strbuf_add(words, "on a bus that is gone");
}

/* Leaves the object open. */
static void begin_row(struct listing *listing, uint64_t number, const struct captured *captured,
                      const char *words)
{
    struct strbuf *out = listing->out;
    char frame[CANDUMP_FRAME_ROOM + 1];
    *candump_put_frame(frame, &captured->frame) = '\0';
    strbuf_addf(
        out, "%s{\"number\":%" PRIu64 ",\"time\":%.6f,\"frame\":\"%s\",\"foreign\":%s,\"cyclic\":%s,\"bus\":",
        listing->rows++ ? "," : "", number, (double)captured->time / SECOND, frame,
        captured->traffic == TRAFFIC_FOREIGN ? "true" : "false", captured->is_event ? "false" : "true");
    strbuf_add_json(out, capture_bus_name(listing->view->capture, captured));
    strbuf_add(out, ",\"text\":");
    strbuf_add_json(out, words);
}

static void add_cyclic_before(struct listing *listing, uint64_t end)
{
    struct capture *capture = listing->view->capture;
    struct strbuf words = {0};
    while (listing->cyclic_count && listing->cyclic[listing->cyclic_count - 1] < end) {
        uint64_t number = listing->cyclic[--listing->cyclic_count];
        const struct captured *captured = capture_frame(capture, number);
        struct bus_event event = capture_bus_event(capture, number, captured);
        strbuf_clear(&words);
        describe(listing, &event, &words);
        begin_row(listing, number, captured, strbuf_text(&words));
        strbuf_add(listing->out, "}");
    }
    strbuf_free(&words);
}

static void add_event(struct listing *listing, struct capture_event *kept)
{
    struct bus_event event = capture_bus_event(listing->view->capture, kept->number, &kept->captured);
    /* Once and in order, whoever asks and for whichever node: the trace follows SDO transfers. */
    if (!kept->words.length)
        describe(listing, &event, &kept->words);
    if (!concerns(&event, listing->query->only))
        return;
    begin_row(listing, kept->number, &kept->captured, strbuf_text(&kept->words));
    if (kept->refusals) {
        strbuf_addf(listing->out, ",\"refusals\":%u,\"reason\":", kept->refusals);
        strbuf_add_json(listing->out, kept->reason);
    }
    strbuf_add(listing->out, "}");
}

void trace_view_json(const struct trace_view *view, const struct trace_query *query, nanos epoch,
                     struct strbuf *out)
{
    struct listing listing = {.view = view, .query = query, .out = out};
    choose_events(&listing);
    if (query->cyclic)
        choose_cyclic(&listing);
    strbuf_addf(out, "{\"next\":%" PRIu64 ",\"more\":%s,\"skipped\":%s,\"epoch\":%.6f,\"rows\":[",
                listing.end, listing.end < capture_frames(view->capture).end ? "true" : "false",
                listing.skipped ? "true" : "false", (double)epoch / SECOND);
    for (uint64_t i = listing.events.first; i < listing.events.end; i++) {
        struct capture_event *event = capture_event(view->capture, i);
        add_cyclic_before(&listing, event->number);
        add_event(&listing, event);
    }
    add_cyclic_before(&listing, listing.end);
    strbuf_add(out, "]}");
}

struct log_reader {
    const struct capture *capture;
    struct span left;
    nanos epoch;
    const char *bus; /* that `writer` is set up for */
    struct candump_writer writer;
};

static ssize_t read_log(void *state, char *block)
{
    struct log_reader *reader = state;
    /* A log with a hole in it would mislead: a reader that the bus overtakes gets a failed download. */
    if (reader->left.first < reader->left.end && reader->left.first < capture_frames(reader->capture).first)
        return -1;
    char *end = block;
    while (reader->left.first < reader->left.end && end - block <= HTTP_BLOCK - CANDUMP_LINE_ROOM) {
        const struct captured *captured = capture_frame(reader->capture, reader->left.first++);
        const char *bus = capture_bus_name(reader->capture, captured);
        if (bus != reader->bus)
            candump_writer_init(&reader->writer, reader->bus = bus);
        end = candump_put_line(&reader->writer, end, later(reader->epoch + captured->time, 0),
                               &captured->frame);
    }
    return end - block;
}

struct http_download trace_view_download(const struct trace_view *view, nanos epoch)
{
    uint64_t end = capture_frames(view->capture).end;
    struct log_reader *reader = xcalloc(1, sizeof *reader);
    *reader = (struct log_reader){
        .capture = view->capture, .left = {end > LOG_FRAMES ? end - LOG_FRAMES : 0, end}, .epoch = epoch};
    return (struct http_download){.filename = "trace.log", .read = read_log, .state = reader};
}
