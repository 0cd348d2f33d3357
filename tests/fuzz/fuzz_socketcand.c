/* What a client sends to the socketcand port. Its meaning must not depend on how TCP cuts it up. */
#include "base/strbuf.h"
#include "can/socketcand.h"
#include "fuzz.h"

static void add_frame(const struct frame *frame, struct strbuf *events)
{
    uint32_t mask = frame->id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK;
    REQUIRE(!(frame->id & ~(mask | FRAME_EXTENDED | FRAME_REMOTE)) && frame->length <= FRAME_BYTES,
            "id %X with %u bytes", frame->id, frame->length);
    char text[SOCKETCAND_TEXT_MAX];
    strbuf_addf(events, "%X %u", frame->id, frame->length);
    strbuf_add_bytes(events, text, socketcand_format(frame, NEVER - frame->id, text));
}

static char *converse(const char *bytes, size_t size, size_t segment)
{
    struct socketcand session = {0};
    struct strbuf events = {0};
    bool is_open = false, has_ended = false;
    strbuf_add(&events, SOCKETCAND_GREETING);
    for (size_t offset = 0; offset < size;) {
        struct socketcand_event event;
        size_t offered = size - offset < segment ? size - offset : segment;
        size_t used = socketcand_read(&session, bytes + offset, offered, &event);
        REQUIRE(used >= 1 && used <= offered, "%zu of %zu bytes", used, offered);
        offset += used;
        if (event.kind == SOCKETCAND_NOTHING)
            continue;
        REQUIRE(!has_ended, "event %d after another protocol was seen", event.kind);
        REQUIRE(event.kind != (is_open ? SOCKETCAND_OPEN : SOCKETCAND_FRAME), "event %d out of turn",
                event.kind);
        REQUIRE(event.kind != SOCKETCAND_REFUSED || !strpbrk(event.text, "<>"), "%s", event.text);
        is_open |= event.kind == SOCKETCAND_OPEN;
        has_ended = event.kind == SOCKETCAND_FOREIGN;
        if (event.kind == SOCKETCAND_FRAME)
            add_frame(&event.frame, &events);
        else
            strbuf_add(&events, event.text);
    }
    return strbuf_take(&events);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *whole = converse((const char *)data, size, size);
    char *cut = converse((const char *)data, size, size % 7 + 1);
    REQUIRE(!strcmp(whole, cut), "\n%s\n%s", whole, cut);
    free(cut);
    free(whole);
    return 0;
}
