/* candump's lines. Each frame that is read must be read the same once we have written it. */
#include "formats/captures/file.h"
#include "fuzz.h"

static void require_round_trip(const struct candump_record *record)
{
    struct candump_writer writer;
    struct candump_record again;
    struct problem problem = {0};
    char line[CANDUMP_LINE_ROOM];
    REQUIRE(record->frame.length <= FRAME_BYTES && record->time >= 0, "length %u", record->frame.length);
    candump_writer_init(&writer, record->interface);
    candump_put_line(&writer, line, record->time, &record->frame)[-1] = '\0';
    REQUIRE(candump_parse(line, &again, &problem), "%s: %s", line, problem.text);
    REQUIRE(again.kind == CANDUMP_FRAME && same_frame(&again.frame, &record->frame), "%s", line);
    REQUIRE(llabs(again.time - record->time) < MICROSECOND, "%s", line);
}

static void read_lines(const uint8_t *data, size_t size)
{
    struct text_stream *stream = text_stream_from_memory(INPUT_NAME, data, size, CAPTURE_CANDUMP_LINE_MAX);
    struct problem problem = {0};
    char *line;
    size_t length;
    enum text_step step;
    while ((step = text_stream_next(stream, &line, &length, &problem)) == TEXT_LINE) {
        /* A copy of its own size lets the sanitizer see a read past the end of the line. */
        char *copy = strdup(line);
        struct candump_record record;
        struct problem refusal = {0};
        if (!candump_parse(copy, &record, &refusal))
            REQUIRE(refusal.text[0], "%s", line);
        else if (record.kind == CANDUMP_FRAME)
            require_round_trip(&record);
        free(copy);
    }
    if (step == TEXT_FAILED)
        require_place(&problem);
    text_stream_close(stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_lines(data, size);
    return 0;
}
