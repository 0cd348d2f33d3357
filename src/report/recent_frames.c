#include "report/recent_frames.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "canopen/protocol.h"
#include "rig/bus.h"
#include "trace/trace.h"

enum {
    LATEST_KEPT = 20,
    /* Cyclic frames would soon push an EMCY or an SDO abort out, so such rare frames are kept for longer. */
    RARE_KEPT = 10,
    REASON_ROOM = 400,
};

struct described_frame {
    uint64_t number; /* from 1 */
    bool is_rare;
    struct strbuf line;
};

struct recent_frames {
    struct rig *rig;
    struct trace *trace;
    struct tap tap;
    nanos origin;
    uint64_t count;
    struct described_frame latest[LATEST_KEPT]; /* a ring */
    uint64_t rare_count;
    struct described_frame rare[RARE_KEPT]; /* a ring of those that have left `latest` */
};

static void on_frame(void *context, const struct bus_event *event)
{
    struct recent_frames *recent = context;
    struct described_frame *slot = &recent->latest[recent->count % LATEST_KEPT];
    if (recent->count >= LATEST_KEPT && slot->is_rare) {
        struct described_frame *kept = &recent->rare[recent->rare_count++ % RARE_KEPT];
        struct described_frame dropped = *kept;
        *kept = *slot;
        *slot = dropped;
    }
    slot->number = ++recent->count;
    slot->is_rare = event->traffic == TRAFFIC_SERVICE || event->frame->id == COB_NMT;
    strbuf_clear(&slot->line);
    strbuf_addf(&slot->line, "(%.6f) %s %-21s ", (double)(event->time - recent->origin) / SECOND,
                bus_name(event->bus), candump_text(event->frame).text);
    trace_describe(recent->trace, event, &slot->line);
}

static void on_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    (void)device, (void)time;
    struct recent_frames *recent = context;
    struct described_frame *slot = &recent->latest[(recent->count + LATEST_KEPT - 1) % LATEST_KEPT];
    if (recent->count && slot->line.length < REASON_ROOM) {
        strbuf_addf(&slot->line, "  <- %s", reason);
        slot->is_rare = true;
    }
}

struct recent_frames *recent_frames_new(struct rig *rig)
{
    struct recent_frames *recent = xcalloc(1, sizeof *recent);
    recent->rig = rig;
    recent->trace = trace_new(rig);
    recent->tap = (struct tap){.frame = on_frame, .refusal = on_refusal, .context = recent};
    rig_add_tap(rig, &recent->tap);
    return recent;
}

void recent_frames_free(struct recent_frames *recent)
{
    if (!recent)
        return;
    rig_remove_tap(recent->rig, &recent->tap);
    trace_free(recent->trace);
    for (size_t i = 0; i < LATEST_KEPT; i++)
        strbuf_free(&recent->latest[i].line);
    for (size_t i = 0; i < RARE_KEPT; i++)
        strbuf_free(&recent->rare[i].line);
    free(recent);
}

void recent_frames_clear(struct recent_frames *recent, nanos origin)
{
    recent->origin = origin;
    recent->count = recent->rare_count = 0;
}

/* `shown` is the number of the last frame that has been appended, or 0. */
static void format_ring(const struct described_frame ring[], size_t size, uint64_t count, uint64_t *shown,
                        struct strbuf *out)
{
    for (uint64_t i = count > size ? count - size : 0; i < count; i++) {
        const struct described_frame *frame = &ring[i % size];
        if (*shown && frame->number > *shown + 1)
            strbuf_add(out, "...\n");
        strbuf_addf(out, "%s\n", strbuf_text(&frame->line));
        *shown = frame->number;
    }
}

void recent_frames_format(const struct recent_frames *recent, struct strbuf *out)
{
    uint64_t shown = 0;
    format_ring(recent->rare, RARE_KEPT, recent->rare_count, &shown, out);
    format_ring(recent->latest, LATEST_KEPT, recent->count, &shown, out);
}
