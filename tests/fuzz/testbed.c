#include "testbed.h"

#include "base/alloc.h"
#include "formats/eds/eds.h"
#include "formats/profile/catalog.h"
#include "fuzz.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/rig_shaft.h"
#include "rig/status.h"

/* LSS can silence a node for twice 65535 ms, and a boot-up may follow. */
#define LONGEST_SILENCE (140 * SECOND)

static void on_frame(void *context, const struct bus_event *event)
{
    struct testbed *bed = context;
    const struct frame *frame = event->frame;
    uint32_t id_bits = frame->id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK;
    REQUIRE(!(frame->id & ~(id_bits | FRAME_EXTENDED | FRAME_REMOTE)), "id %X", frame->id);
    REQUIRE(frame->length <= FRAME_BYTES, "length %u", frame->length);
    REQUIRE(event->time >= bed->last_frame_at, "frame %X goes back in time", frame->id);
    bed->last_frame_at = event->time;

    if (event->sender && event->sender == bed->asked)
        bed->answered |=
            frame->id == COB_SDO_REPLY + node_id(device_node(bed->asked)) && frame->data[0] >> 5 == 2;

    strbuf_clear(&bed->words);
    trace_describe(bed->trace, event, &bed->words);
    for (const char *c = strbuf_text(&bed->words); *c; c++)
        REQUIRE((unsigned char)*c >= ' ', "a control character in \"%s\"", bed->words.data);
}

void testbed_open(struct testbed *bed)
{
    struct problem problem = {0};
    *bed = (struct testbed){.tap = {.frame = on_frame, .context = bed}};
    bed->rig = rig_new(&checked_log, RIG_DEFAULT_SEED);
    bed->bus = rig_add_bus(bed->rig, "can0", 0, &problem);
    bed->shaft = rig_add_shaft(bed->rig, "main", real_of(SHAFT_DEFAULT_LEAD), &problem);
    REQUIRE(bed->bus && bed->shaft, "%s", problem.text);
    bed->trace = trace_new(bed->rig);
    rig_add_tap(bed->rig, &bed->tap);
}

void testbed_close(struct testbed *bed)
{
    rig_remove_tap(bed->rig, &bed->tap);
    trace_free(bed->trace);
    rig_free(bed->rig);
    strbuf_free(&bed->words);
}

const struct profile *shipped_profile(const char *name)
{
    static struct {
        const char *name;
        const struct profile *profile;
    } loaded[8];
    size_t i = 0;
    while (loaded[i].name && strcmp(loaded[i].name, name))
        i++;
    if (!loaded[i].name) {
        struct problem problem = {0};
        loaded[i].name = name;
        loaded[i].profile = catalog_load(name, NULL, NULL, &problem);
        REQUIRE(loaded[i].profile && i + 1 < COUNT_OF(loaded), "%s: %s", name, problem.text);
    }
    return loaded[i].profile;
}

struct device *testbed_add(struct testbed *bed, struct device_plan plan, struct problem *problem)
{
    plan.bus = bed->bus;
    plan.shaft = bed->shaft;
    plan.boot_time = DEVICE_DEFAULT_BOOT_TIME;
    return rig_add_device(bed->rig, rig_now(bed->rig), &plan, problem);
}

void testbed_add_families(struct testbed *bed)
{
    static const char *const names[] = {"wv5800m", "sgh10", "wv58m", "wv58mr", "wv58mr", "cia406"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct problem problem = {0};
        struct device_plan plan = {.profile = shipped_profile(names[i]), .id = (uint8_t)(i + 1)};
        plan.arm_safety = plan.id == 4;
        REQUIRE(testbed_add(bed, plan, &problem), "%s", problem.text);
    }
    rig_run(bed->rig, DEVICE_DEFAULT_BOOT_TIME);
}

void testbed_send(struct testbed *bed, struct frame frame)
{
    bus_receive(bed->bus, rig_now(bed->rig), &frame, bed);
}

void testbed_nmt(struct testbed *bed, enum nmt_command command, uint8_t id)
{
    testbed_send(bed, (struct frame){COB_NMT, 2, {(uint8_t)command, id}});
}

void testbed_upload(struct testbed *bed, const struct device *device, uint16_t index, uint8_t sub)
{
    uint32_t id = COB_SDO_REQUEST + node_id(device_node(device));
    testbed_send(bed, (struct frame){id, FRAME_BYTES, {0x40, (uint8_t)index, (uint8_t)(index >> 8), sub}});
}

void testbed_run(struct testbed *bed, nanos duration, unsigned most_steps)
{
    nanos end = after(rig_now(bed->rig), duration);
    for (unsigned step = 0; step < most_steps && !rig_has_quit(bed->rig, NULL); step++) {
        nanos next = earlier(rig_deadline(bed->rig), end);
        rig_run(bed->rig, next);
        if (next == end)
            break;
    }
}

void testbed_stall(struct testbed *bed, nanos duration)
{
    rig_run_live(bed->rig, rig_now(bed->rig) + duration);
}

void testbed_inspect(struct testbed *bed)
{
    strbuf_clear(&bed->words);
    status_json(bed->rig, rig_now(bed->rig), &bed->words);
    REQUIRE(!strchr(strbuf_text(&bed->words), '\n'), "%s", bed->words.data);
    status_text(bed->rig, rig_now(bed->rig), &bed->words);
}

void testbed_require_recovery(struct testbed *bed)
{
    struct rig *rig = bed->rig;
    rig_shaft_start(bed->shaft, rig_now(rig), &(struct motion){.kind = MOTION_HOLD});
    bus_set_controller(bed->bus, rig_now(rig), (struct controller){CONTROLLER_ACTIVE, 0, 0});
    for (size_t i = 0; i < rig_device_count(rig); i++) {
        device_clear_faults(rig_device(rig, i), rig_now(rig), NULL, 0);
        device_power(rig_device(rig, i), rig_now(rig), true);
    }
    testbed_stall(bed, LONGEST_SILENCE);
    testbed_nmt(bed, NMT_RESET_NODE, 0);
    testbed_stall(bed, SECOND);

    for (size_t i = 0; i < rig_device_count(rig); i++) {
        bed->asked = rig_device(rig, i);
        bed->answered = false;
        const struct node *node = device_node(bed->asked);
        /* LSS may take a node's id away, and then silence is right. */
        if (node_id(node) == NODE_ID_UNCONFIGURED)
            continue;
        /* A node may stop itself, by 1029h. */
        testbed_nmt(bed, NMT_ENTER_PREOPERATIONAL, node_id(node));
        testbed_upload(bed, bed->asked, INDEX_DEVICE_TYPE, 0);
        REQUIRE(bed->answered, "node %s is %s and silent", device_name(bed->asked),
                nmt_state_name(node_state(node)));
    }
}

static void try_entry(struct testbed *bed, struct device *device, const struct entry *entry)
{
    struct problem problem = {0};
    testbed_upload(bed, device, entry->index, entry->sub);
    device_write(device, rig_now(bed->rig), entry->index, entry->sub, &entry->factory, &problem);
}

void testbed_try_profile(const struct profile *profile)
{
    struct testbed bed;
    struct problem problem = {0};
    testbed_open(&bed);
    struct device *device = testbed_add(&bed, (struct device_plan){.profile = profile, .id = 1}, &problem);
    if (device) {
        rig_shaft_start(bed.shaft, 0, &(struct motion){.kind = MOTION_SPIN, .speed = real_of(3)});
        testbed_run(&bed, 2 * DEVICE_DEFAULT_BOOT_TIME, 16);
        for (const struct object *object = dictionary_next(profile->dictionary, 0); object;
             object = dictionary_next(profile->dictionary, object->index)) {
            for (size_t i = 0; i < object->entry_count; i++)
                try_entry(&bed, device, &object->entries[i]);
        }
        testbed_nmt(&bed, NMT_START, 0);
        testbed_send(&bed, (struct frame){.id = COB_SYNC});
        testbed_run(&bed, SECOND, 16);
        testbed_inspect(&bed);
    }
    testbed_close(&bed);

    struct strbuf eds = {0};
    eds_write(profile, &eds);
    strbuf_free(&eds);
}
