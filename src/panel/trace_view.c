#include "panel/trace_view.h"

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

struct trace_listing {
    const struct trace_view *view;
    const struct trace_query *query;
    struct history_span events;
    uint64_t end;                    /* of the frames that this answer covers */
    uint64_t cyclic[CYCLIC_AT_ONCE]; /* newest first */
    size_t cyclic_count;
    bool skipped;
    json_t *rows;
};

/* A node is concerned by its own frames, by those that carry its id, and by those for all nodes. */
static bool concerns(const struct bus_event *event, const struct device *device)
{
    if (!device || event->sender)
        return !device || event->sender == device;
    uint32_t id = event->frame->id & ~FRAME_REMOTE;
    uint32_t addressee = id == COB_NMT ? event->frame->data[1] : id & NODE_ID_MAX;
    return event->bus == device_bus(device) && !(id & FRAME_EXTENDED) &&
           (!addressee || addressee == node_id(device_node(device)) || id == COB_LSS_REQUEST);
}

static void choose_events(struct trace_listing *listing)
{
    const struct history *history = listing->view->history;
    struct history_span held = history_events(history);
    uint64_t first = held.end;
    while (first > held.first && history_event(history, first - 1)->number >= listing->query->from)
        first--;
    listing->skipped = first == held.first && held.first > 0;
    listing->events = (struct history_span){first, held.end};
    listing->end = history_frames(history).end;
    if (held.end - first > EVENTS_AT_ONCE) {
        listing->events.end = first + EVENTS_AT_ONCE;
        listing->end = history_event(history, listing->events.end)->number;
    }
}

static void choose_cyclic(struct trace_listing *listing)
{
    struct history *history = listing->view->history;
    uint64_t first_held = history_frames(history).first;
    size_t foreign_cost = 1 + rig_device_count(listing->view->rig) / NODES_FOR_ONE_ROW;
    size_t cost = 0;
    for (uint64_t end = listing->end; end > listing->query->from; end--) {
        if (end <= first_held || listing->end - end >= CYCLIC_SEARCHED) {
            listing->skipped = true;
            return;
        }
        const struct history_frame *stored = history_frame(history, end - 1);
        struct bus_event event = history_bus_event(history, end - 1, stored);
        if (stored->is_event || !concerns(&event, listing->query->only))
            continue;
        if (cost >= CYCLIC_AT_ONCE) {
            listing->skipped = true;
            return;
        }
        listing->cyclic[listing->cyclic_count++] = end - 1;
        cost += event.sender ? 1 : foreign_cost;
    }
}

static void describe(const struct trace_listing *listing, const struct bus_event *event, struct strbuf *words)
{
    if (event->bus)
        trace_describe(listing->view->trace, event, words);
    else
        strbuf_add(words, "on a bus that is gone");
}

static json_t *add_row(struct trace_listing *listing, uint64_t number, const struct history_frame *stored,
                       const char *words)
{
    json_t *row = json_object();
    json_object_set_new(row, "number", json_integer((json_int_t)number));
    json_object_set_new(row, "time", json_decimals((double)stored->time / SECOND, 6));
    json_object_set_new(row, "frame", json_string(candump_text(&stored->frame).text));
    json_object_set_new(row, "foreign", json_boolean(stored->traffic == TRAFFIC_FOREIGN));
    json_object_set_new(row, "cyclic", json_boolean(!stored->is_event));
    json_object_set_new(row, "bus", json_text(history_bus_name(listing->view->history, stored)));
    json_object_set_new(row, "text", json_text(words));
    json_array_append_new(listing->rows, row);
    return row;
}

static void add_cyclic_before(struct trace_listing *listing, uint64_t end)
{
    struct history *history = listing->view->history;
    struct strbuf words = {0};
    while (listing->cyclic_count && listing->cyclic[listing->cyclic_count - 1] < end) {
        uint64_t number = listing->cyclic[--listing->cyclic_count];
        const struct history_frame *stored = history_frame(history, number);
        struct bus_event event = history_bus_event(history, number, stored);
        strbuf_clear(&words);
        describe(listing, &event, &words);
        add_row(listing, number, stored, strbuf_text(&words));
    }
    strbuf_free(&words);
}

static void add_event(struct trace_listing *listing, struct history_event *kept)
{
    struct bus_event event = history_bus_event(listing->view->history, kept->number, &kept->stored);
    /* The trace follows SDO transfers, so each event is described once and in order, whoever asks. */
    if (!kept->words.length)
        describe(listing, &event, &kept->words);
    if (!concerns(&event, listing->query->only))
        return;
    json_t *row = add_row(listing, kept->number, &kept->stored, strbuf_text(&kept->words));
    if (kept->refusals) {
        json_object_set_new(row, "refusals", json_integer(kept->refusals));
        json_object_set_new(row, "reason", json_text(kept->reason));
    }
}

json_t *trace_view_json(const struct trace_view *view, const struct trace_query *query, nanos epoch)
{
    struct trace_listing listing = {.view = view, .query = query, .rows = json_array()};
    choose_events(&listing);
    if (query->cyclic)
        choose_cyclic(&listing);
    for (uint64_t i = listing.events.first; i < listing.events.end; i++) {
        struct history_event *event = history_event(view->history, i);
        add_cyclic_before(&listing, event->number);
        add_event(&listing, event);
    }
    add_cyclic_before(&listing, listing.end);
    return json_pack("{sI sb sb so so}", "next", (json_int_t)listing.end, "more",
                     listing.end < history_frames(view->history).end, "skipped", listing.skipped, "epoch",
                     json_decimals((double)epoch / SECOND, 6), "rows", listing.rows);
}

struct log_reader {
    const struct history *history;
    struct history_span left;
    nanos epoch;
    const char *bus; /* that `writer` is set up for */
    struct candump_writer writer;
};

static ssize_t read_log(void *state, char *block)
{
    struct log_reader *reader = state;
    /* A log with a gap would mislead. So the download fails if new frames have overwritten unread ones. */
    if (reader->left.first < reader->left.end && reader->left.first < history_frames(reader->history).first)
        return -1;
    char *end = block;
    while (reader->left.first < reader->left.end && end - block <= HTTP_BLOCK - CANDUMP_LINE_ROOM) {
        const struct history_frame *stored = history_frame(reader->history, reader->left.first++);
        const char *bus = history_bus_name(reader->history, stored);
        if (bus != reader->bus)
            candump_writer_init(&reader->writer, reader->bus = bus);
        end = candump_put_line(&reader->writer, end, later(reader->epoch + stored->time, 0), &stored->frame);
    }
    return end - block;
}

struct http_download trace_view_download(const struct trace_view *view, nanos epoch)
{
    uint64_t end = history_frames(view->history).end;
    struct log_reader *reader = xcalloc(1, sizeof *reader);
    *reader =
        (struct log_reader){.history = view->history,
                            .left = {end > TRACE_VIEW_LOG_FRAMES ? end - TRACE_VIEW_LOG_FRAMES : 0, end},
                            .epoch = epoch};
    return (struct http_download){.filename = "trace.log", .read = read_log, .state = reader};
}
