#include "stand.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "formats/csv/csv.h"
#include "run/assembly.h"
#include "script/script.h"

static struct {
    char *words;
    char *arguments[64];
    int argument_count;
    struct plan *plan;
    struct assembly *assembly;
    struct rig *rig;
    struct script *script;
    struct tap tap;
    struct problem problem;
    uint8_t id;
    struct frame *frames;
    size_t frame_count;
    struct strbuf output;
    struct strbuf log;
    struct strbuf given_log;
    struct strbuf text;
} stand;

static void on_frame(void *context, const struct bus_event *event)
{
    (void)context;
    if (event->sender)
        *ARRAY_APPEND(stand.frames, stand.frame_count) = *event->frame;
}

static void on_say(void *context, enum severity severity, const char *line)
{
    (void)context, (void)severity;
    strbuf_addf(&stand.log, "%s\n", line);
}

static const struct reporter reporter = {on_say, NULL};

int stand_down(void **state)
{
    (void)state;
    script_free(stand.script);
    assembly_free(stand.assembly);
    plan_free(stand.plan);
    free(stand.words);
    free(stand.frames);
    strbuf_free(&stand.output);
    strbuf_free(&stand.log);
    strbuf_free(&stand.given_log);
    strbuf_free(&stand.text);
    memset(&stand, 0, sizeof stand);
    return 0;
}

const char *stand_try(const char *arguments)
{
    stand_down(NULL);
    for (char *rest = stand.words = xasprintf("encsimd %s", arguments); rest && *rest;
         rest += rest && *rest == ' ') {
        bool quoted = *rest == '\'';
        rest += quoted;
        stand.arguments[stand.argument_count++] = strsep(&rest, quoted ? "'" : " ");
    }
    stand.plan = plan_load(stand.argument_count, stand.arguments, NULL, &reporter, &stand.problem);
    if (!stand.plan)
        return stand.problem.text;
    stand.assembly = assembly_new(stand.plan->seed, NULL, &reporter, NULL);
    stand.rig = assembly_rig(stand.assembly);
    stand.tap.frame = on_frame;
    rig_add_tap(stand.rig, &stand.tap);
    if (!assembly_apply(stand.assembly, stand.plan, 0, &(struct assembly_changes){0}, &stand.problem))
        return stand.problem.text;
    stand.id = device_start_id(rig_device(stand.rig, 0));
    rig_run(stand.rig, SECOND);
    return NULL;
}

void stand_up(const char *arguments)
{
    const char *failure = stand_try(arguments);
    if (failure)
        fail_msg("%s: %s", arguments, failure);
    stand.frame_count = 0;
}

const char *stand_reload(void)
{
    struct plan *plan =
        plan_load(stand.argument_count, stand.arguments, stand.plan, &reporter, &stand.problem);
    struct assembly_changes changes = {0};
    if (!plan || !assembly_apply(stand.assembly, plan, rig_now(stand.rig), &changes, &stand.problem))
        fail_msg("%s", stand.problem.text);
    plan_free(stand.plan);
    stand.plan = plan;
    strbuf_clear(&stand.text);
    strbuf_addf(&stand.text, "%zu kept, %zu stopped, %zu started", changes.kept, changes.stopped,
                changes.started);
    return strbuf_text(&stand.text);
}

struct rig *stand_rig(void)
{
    return stand.rig;
}

void stand_address(uint8_t id)
{
    stand.id = id;
}

struct device *stand_device(void)
{
    struct device *device = bus_device_with_id(rig_bus(stand.rig, 0), stand.id);
    assert_non_null(device);
    return device;
}

void stand_restart_with(struct device_plan plan)
{
    struct device *device = stand_device();
    plan.profile = device_profile(device);
    plan.bus = device_bus(device);
    plan.shaft = device_shaft(device);
    plan.id = 1;
    assert_true(device_restart(device, 0, &plan, &(struct problem){0}));
}

static void send_frame(const struct frame *frame)
{
    bus_receive(rig_bus(stand.rig, 0), rig_now(stand.rig), frame, NULL);
    stand_pass(0);
}

void stand_send(const char *frames)
{
    for (size_t length; *frames; frames += length + (frames[length] == ' ')) {
        length = strcspn(frames, " ");
        char line[64];
        snprintf(line, sizeof line, "(0.0) can0 %.*s", (int)length, frames);
        struct candump_record record;
        if (!candump_parse(line, &record, &stand.problem))
            fail_msg("%s: %s", line, stand.problem.text);
        send_frame(&record.frame);
    }
}

void stand_pass(nanos time)
{
    rig_run(stand.rig, rig_now(stand.rig) + time);
}

static void on_print(void *context, const char *text)
{
    (void)context;
    strbuf_add(&stand.output, text);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    (void)context, (void)now;
    strbuf_add(&stand.output, failure ? failure->text : "");
}

const char *stand_command(const char *text)
{
    script_free(stand.script);
    stand.script = NULL;
    strbuf_clear(&stand.output);
    struct command_list *list = command_list_parse(
        stand.rig, &(struct command_source){.text = text, .file = "test", .first_line = 1, .load = csv_load},
        &stand.problem);
    if (!list)
        return stand.problem.text;
    stand.script = script_start(stand.rig, rig_now(stand.rig), list,
                                &(struct script_sink){.print = on_print, .done = on_done});
    stand_pass(0);
    return stand_output();
}

const char *stand_output(void)
{
    return strbuf_text(&stand.output);
}

static bool same_frame(const struct frame *a, const struct frame *b)
{
    return a->id == b->id && a->length == b->length && memcmp(a->data, b->data, a->length) == 0;
}

const char *stand_frames(void)
{
    strbuf_clear(&stand.text);
    for (size_t i = 0, run; i < stand.frame_count; i += run) {
        for (run = 1; i + run < stand.frame_count && same_frame(&stand.frames[i], &stand.frames[i + run]);)
            run++;
        char frame[CANDUMP_FRAME_ROOM + 1];
        *candump_put_frame(frame, &stand.frames[i]) = '\0';
        strbuf_add(&stand.text, i ? " " : "");
        if (run > 1)
            strbuf_addf(&stand.text, "%zux", run);
        strbuf_add(&stand.text, frame);
    }
    stand.frame_count = 0;
    return strbuf_text(&stand.text);
}

const char *stand_log(void)
{
    strbuf_free(&stand.given_log);
    stand.given_log = stand.log;
    stand.log = (struct strbuf){0};
    return strbuf_text(&stand.given_log);
}

/* Gives the abort code. */
static uint32_t exchange(uint8_t command, uint16_t index, uint8_t sub, uint32_t data, struct frame *reply)
{
    struct frame request = {.id = 0x600U + stand.id, .length = 8};
    le_put(request.data, 8, command | (uint64_t)index << 8 | (uint64_t)sub << 24 | (uint64_t)data << 32);
    size_t seen = stand.frame_count;
    send_frame(&request);
    for (int waited = 0; waited < 1000; waited++, stand_pass(MILLISECOND)) {
        for (; seen < stand.frame_count; seen++) {
            *reply = stand.frames[seen];
            if (reply->id != 0x580U + stand.id)
                continue;
            memmove(&stand.frames[seen], &stand.frames[seen + 1],
                    (--stand.frame_count - seen) * sizeof *reply);
            assert_memory_equal(reply->data + 1, request.data + 1, 3);
            return reply->data[0] == 0x80 ? (uint32_t)le_get(reply->data + 4, 4) : 0;
        }
    }
    fail_msg("no reply for %04X:%X", index, sub);
    return 0;
}

static enum data_type type_of(uint16_t index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(device_profile(stand_device())->dictionary, index, sub);
    return entry && type_is_integer(entry->type) ? entry->type : TYPE_U32;
}

uint32_t stand_read(uint16_t index, uint8_t sub, int64_t *value)
{
    struct frame reply = {0};
    uint32_t code = exchange(0x40, index, sub, 0, &reply);
    *value = type_integer(type_of(index, sub), le_get(reply.data + 4, 4));
    bool unsized = device_profile(stand_device())->traits.sdo_unsized_replies;
    if (!code)
        assert_int_equal(reply.data[0], unsized ? 0x42 : 0x53 - 4 * type_info(type_of(index, sub))->size);
    return code;
}

uint32_t stand_write(uint16_t index, uint8_t sub, int64_t value)
{
    struct frame reply = {0};
    enum data_type type = type_of(index, sub);
    uint32_t code = exchange((uint8_t)(0x33 - 4 * type_info(type)->size), index, sub,
                             (uint32_t)((uint64_t)value & type_mask(type)), &reply);
    if (!code)
        assert_int_equal(reply.data[0] | le_get(reply.data + 4, 4) << 8, 0x60);
    return code;
}

int64_t stand_value(uint16_t index, uint8_t sub)
{
    int64_t value = 0;
    uint32_t code = stand_read(index, sub, &value);
    if (code)
        fail_msg("reading %04X:%X aborts with %08X", index, sub, code);
    return value;
}

const char *stand_leds(void)
{
    struct led leds[LED_KINDS];
    strbuf_clear(&stand.text);
    for (size_t i = 0, count = device_leds(stand_device(), leds); i < count; i++)
        strbuf_addf(&stand.text, "%s%s=%s", i ? " " : "", profile_led_name(leds[i].kind),
                    leds_blink_pattern(leds[i].blink)->name);
    return strbuf_text(&stand.text);
}

void stand_restart(const char *frame)
{
    if (frame)
        stand_send(frame);
    else
        assert_string_equal(stand_command("node all power cycle"), "");
    stand.frame_count = 0;
    stand_pass(50 * MILLISECOND);
    assert_true(stand.frame_count > 0 && stand.frames && stand.frames[0].id > 0x700 &&
                !stand.frames[0].data[0]);
    stand.frame_count = 0;
}
