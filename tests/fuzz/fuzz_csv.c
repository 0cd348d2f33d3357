/* Recorded motion, with and without units on the command. What loads is played. */
#include "base/alloc.h"
#include "formats/csv/csv.h"
#include "fuzz.h"

static void play(struct recording *recording, bool loop)
{
    struct shaft *shaft = shaft_new(real_of(SHAFT_DEFAULT_LEAD));
    shaft_start(shaft, 0, &(struct motion){.kind = MOTION_PLAY, .recording = recording, .loop = loop});
    for (nanos time = 1; time < LONGEST_TIME / 10; time *= 10) {
        double position = real_to_double(shaft_position(shaft, time));
        double speed = real_to_double(shaft_speed(shaft, time));
        REQUIRE(isfinite(position) && isfinite(speed), "%g at %g", position, speed);
        REQUIRE(shaft_speed_bounds(shaft, time, 100 * MILLISECOND).until > time, "no outlook");
    }
    shaft_free(shaft);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct recording_request requests[] = {
        {.path = INPUT_NAME},
        {.path = INPUT_NAME, .time_unit = "ms", .position_unit = "deg"},
        {.path = INPUT_NAME, .time_column = "t", .position_column = "2"},
    };
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        struct problem problem = {0};
        struct text_stream *stream = text_stream_from_memory(INPUT_NAME, data, size, COMMAND_LINE_MAX);
        struct recording *recording = csv_read(stream, &requests[i], &problem);
        text_stream_close(stream);
        if (!recording) {
            require_place(&problem);
            continue;
        }
        play(recording, false);
        play(recording, true);
        recording_unref(recording);
    }
    return 0;
}
