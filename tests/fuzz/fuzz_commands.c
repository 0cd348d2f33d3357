/* A scenario. What passes the check is run, on a bus with every family. */
#include "formats/text.h"
#include "fuzz.h"
#include "rig/rig_shaft.h"
#include "rig/sends.h"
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

struct fuzz_run {
    bool is_done;
    size_t begun;
    size_t ended;
};

static void on_done(void *context, nanos now, const struct problem *failure)
{
    struct fuzz_run *run = context;
    REQUIRE(!run->is_done && now >= 0, "it ends twice");
    REQUIRE(run->begun == run->ended, "it ends inside a test");
    run->is_done = true;
    if (failure)
        require_place(failure);
}

static void on_test_begins(void *context, size_t test)
{
    struct fuzz_run *run = context;
    REQUIRE(test == run->ended && run->begun++ == test, "test %zu is out of order", test);
}

static void on_test_ends(void *context, const struct verdict *verdict)
{
    struct fuzz_run *run = context;
    REQUIRE(verdict->test == run->ended++ && run->ended == run->begun, "a test ends that has not begun");
    REQUIRE(verdict->reaction == NEVER || (verdict->reaction >= 0 && verdict->reaction <= verdict->limit &&
                                           verdict->reaction <= verdict->duration),
            "the reaction time is impossible");
    if (verdict->failure)
        require_place(verdict->failure);
    struct strbuf line = {0};
    verdict_add_line(!verdict->failure, verdict->title, verdict_title_width(verdict->title),
                     verdict->failure ? verdict->failure->text : "", &line);
    REQUIRE(strchr(line.data, '\n') == line.data + line.length - 1, "a verdict is not one line");
    strbuf_free(&line);
}

/* The testbed has no plan to go back to, so each node gives way to a spare. */
static bool on_reset(void *context, nanos now, struct problem *problem)
{
    (void)problem;
    const struct testbed *bed = context;
    rig_shaft_set_end_stops(bed->shaft, now, NULL);
    rig_shaft_start(bed->shaft, now, &(struct motion){.kind = MOTION_HOLD});
    for (size_t i = 0; i < rig_device_count(bed->rig); i++)
        device_replace(rig_device(bed->rig, i), now, &(struct spare_part){0});
    return true;
}

static void run(struct testbed *bed, struct command_list *list, bool json)
{
    struct fuzz_run progress = {0};
    struct script_sink sink = {.print = on_print,
                               .done = on_done,
                               .test_begins = on_test_begins,
                               .test_ends = on_test_ends,
                               .context = &progress,
                               .json = json};
    rig_set_host(bed->rig, &(struct rig_host){.reset = on_reset, .context = bed});
    struct script *script = script_start(bed->rig, rig_now(bed->rig), list, &sink);
    testbed_nmt(bed, NMT_START, 0);
    testbed_run(bed, 10 * SECOND, 12);
    /* For `follow`, and for conditions on frames. */
    testbed_send(bed, (struct frame){0x205, FRAME_BYTES, {0x10, 0x27, 0x80, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F}});
    testbed_run(bed, 10 * SECOND, 12);
    testbed_send(bed, (struct frame){0x205, 1, {0}});
    testbed_stall(bed, 300 * MILLISECOND);
    script_fail_test(script, rig_now(bed->rig), "the program has died");
    testbed_run(bed, 10 * SECOND, 12);
    script_time_is_up(script, rig_now(bed->rig), "--for ended the run", "make the run longer");
    script_abandon(script, rig_now(bed->rig), "the input is over");
    script_end_rules(script);
    script_free(script);
    sends_stop_all(bed->rig, NULL);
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
        struct command_source source = {
            .text = strbuf_text(&text), .file = INPUT_NAME, .first_line = 1, .load = load_stroke};
        struct command_list *list = command_list_parse(bed.rig, &source, &problem);
        if (list)
            run(&bed, list, size & 1);
        else
            require_place(&problem);
        testbed_close(&bed);
    }
    strbuf_free(&text);
    return 0;
}
