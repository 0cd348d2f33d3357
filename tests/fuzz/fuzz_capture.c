/* A capture for --replay, in any format. The corpus has a sample of each. */
#include "formats/captures/log.h"
#include "fuzz.h"

static void require_valid(const struct capture_record *record, nanos last)
{
    const struct frame *frame = &record->frame;
    uint32_t id = frame->id & ~(FRAME_REMOTE | FRAME_EXTENDED);
    REQUIRE(record->time >= last && record->time <= LONGEST_TIME, "line %u has a bad time", record->line);
    REQUIRE(record->line && *record->interface && !strpbrk(record->interface, " \t\n"), "line %u",
            record->line);
    if (record->kind == CAPTURE_FRAME)
        REQUIRE(frame->length <= FRAME_BYTES &&
                    id <= (frame->id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK),
                "line %u has the id %X and the length %u", record->line, frame->id, frame->length);
}

static void read_log(const uint8_t *data, size_t size, enum log_times times)
{
    struct byte_stream *bytes = byte_stream_from_memory(INPUT_NAME, data, size);
    struct capture_log *log = capture_log_new(bytes, times, &checked_log);
    struct problem problem = {0};
    struct capture_record record;
    enum text_step step;
    capture_log_peek(log, size % 4, false);
    for (nanos last = 0; (step = capture_log_next(log, &record, &problem)) == TEXT_LINE; last = record.time)
        require_valid(&record, last);
    if (step == TEXT_FAILED)
        require_place(&problem);
    capture_log_report(log);
    capture_log_free(log);
    byte_stream_close(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_log(data, size, TIMES_GUESSED);
    read_log(data, size, (enum log_times)(TIMES_POWER_ON + size % 3));
    return 0;
}
