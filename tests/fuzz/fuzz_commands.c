/* A scenario. What passes the check is run, on a bus with every family. */
#include "formats/text.h"
#include "fuzz.h"
#include "script/script.h"
#include "testbed.h"

static struct recording *load_stroke(const struct recording_request *request, struct problem *problem)
{
    if (strcmp(request->path, "stroke.csv")) {
        problem_set(problem, "there is only stroke.csv");
        return NULL;
    }
    struct recording *recording = recording_new(true);
    recording_append(recording, 0, real_of(0));
    recording_append(recording, 20 * MILLISECOND, real_of(100));
    recording_append(recording, SECOND, real_of(50));
    return recording;
}

static void on_print(void *context, const char *text)
{
    (void)context;
    REQUIRE(*text && text[strlen(text) - 1] == '\n', "\"%s\"", text);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    bool *done = context;
    REQUIRE(!*done && now >= 0, "it ends twice");
    *done = true;
    if (failure)
        require_place(failure);
}

static void run(struct testbed *bed, struct program *program, bool json)
{
    bool done = false;
    struct script_sink sink = {.print = on_print, .done = on_done, .context = &done, .json = json};
    struct script *script = script_start(bed->rig, rig_now(bed->rig), program, &sink);
    testbed_nmt(bed, NMT_START, 0);
    testbed_run(bed, 10 * SECOND, 12);
    /* For `follow`. */
    testbed_send(bed, (struct frame){0x205, FRAME_BYTES, {0x10, 0x27, 0x80, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F}});
    testbed_run(bed, 10 * SECOND, 12);
    script_free(script);
    testbed_inspect(bed);
    if (!rig_has_quit(bed->rig, NULL))
        testbed_require_recovery(bed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct strbuf text = {0};
    struct problem problem = {0};
    if (text_decode(INPUT_NAME, data, size, &text, &problem)) {
        struct testbed bed;
        testbed_open(&bed);
        testbed_add_families(&bed);
        struct program_source source = {
            .text = strbuf_text(&text), .file = INPUT_NAME, .first_line = 1, .load = load_stroke};
        struct program *program = program_parse(bed.rig, &source, &problem);
        if (program)
            run(&bed, program, size & 1);
        else
            require_place(&problem);
        testbed_close(&bed);
    }
    strbuf_free(&text);
    return 0;
}
