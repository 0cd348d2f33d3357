/* What a client sends to the built-in bus. Its meaning must not depend on how TCP cuts it up. */
#include "base/strbuf.h"
#include "can/slcan.h"
#include "fuzz.h"

/* Appends the frame's line, which must read as the same frame. */
static void add_frame(const struct frame *frame, struct strbuf *events)
{
    char text[SLCAN_TEXT_MAX];
    struct frame again;
    size_t length = slcan_format(frame, text);
    REQUIRE(slcan_parse_frame(text, length - 1, &again) && same_frame(frame, &again), "%.*s", (int)length,
            text);
    strbuf_add_bytes(events, text, slcan_stamp(text, length, (nanos)frame->id * MILLISECOND));
}

static void converse(const char *bytes, size_t size, size_t segment, struct strbuf *events)
{
    struct slcan slcan = {0};
    while (size) {
        struct slcan_event event;
        size_t offered = size < segment ? size : segment;
        size_t used = slcan_read(&slcan, bytes, offered, &event);
        REQUIRE(used >= 1 && used <= offered, "%zu of %zu bytes", used, offered);
        bytes += used;
        size -= used;
        switch (event.kind) {
        case SLCAN_NOTHING:
            break;
        case SLCAN_FRAME:
            REQUIRE(slcan.channel == SLCAN_OPEN, "a frame from a channel that is not open");
            add_frame(&event.frame, events);
            break;
        case SLCAN_DONE:
            strbuf_add(events, event.reply);
            break;
        case SLCAN_REFUSED:
            strbuf_addf(events, "%s%s", event.reply, event.reason);
            break;
        case SLCAN_FOREIGN:
            strbuf_add(events, event.reason);
            return;
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct strbuf whole = {0};
    struct strbuf cut = {0};
    converse((const char *)data, size, size, &whole);
    converse((const char *)data, size, size % 7 + 1, &cut);
    REQUIRE(!strcmp(strbuf_text(&whole), strbuf_text(&cut)), "\n%s\n%s", strbuf_text(&whole),
            strbuf_text(&cut));
    strbuf_free(&cut);
    strbuf_free(&whole);
    return 0;
}
