/* A hostile master and a careless operator, on a bus with every family. The input is a list of steps. */
#include "base/alloc.h"
#include "formats/profile/catalog.h"
#include "fuzz.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/rig_shaft.h"
#include "testbed.h"

struct run {
    struct testbed bed;
    const uint8_t *input;
    size_t left;
    struct device *device; /* the one that the present step is about */
    nanos now;
};

/* A little-endian number; zeros once the input is used up. */
static uint64_t take(struct run *run, size_t size)
{
    size = size < run->left ? size : run->left;
    uint64_t value = le_get(run->input, size);
    run->input += size;
    run->left -= size;
    return value;
}

static void send_data(struct run *run, uint32_t id, uint64_t length, uint64_t data)
{
    struct frame frame = {.id = id, .length = (uint8_t)length};
    if (!(id & FRAME_REMOTE))
        le_put(frame.data, frame.length, data);
    testbed_send(&run->bed, frame);
}

static uint32_t sdo_id(const struct run *run)
{
    return COB_SDO_REQUEST + node_id(device_node(run->device));
}

/* By position, so that every choice hits an entry. */
static const struct entry *take_entry(struct run *run)
{
    const struct dictionary *dictionary = device_profile(run->device)->dictionary;
    const struct object *object = dictionary_next(dictionary, 0);
    for (uint64_t skip = take(run, 1); skip; skip--) {
        const struct object *next = dictionary_next(dictionary, object->index);
        object = next ? next : dictionary_next(dictionary, 0);
    }
    return &object->entries[take(run, 1) % object->entry_count];
}

static void any_frame(struct run *run)
{
    uint32_t id = (uint32_t)take(run, 4);
    id &= FRAME_EXTENDED | FRAME_REMOTE | (id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK);
    uint64_t length = take(run, 1) % (FRAME_BYTES + 1);
    send_data(run, id, length, take(run, length));
}

/* On an id of the pre-defined connection set. */
static void node_frame(struct run *run)
{
    uint64_t choice = take(run, 1);
    uint32_t id = (uint32_t)(choice & 0xF) << 7 | (node_id(device_node(run->device)) & NODE_ID_MAX);
    uint64_t length = take(run, 1) % (FRAME_BYTES + 1);
    send_data(run, choice & 0x10 ? id | FRAME_REMOTE : id, length, take(run, length));
}

static void sdo_frame(struct run *run)
{
    send_data(run, sdo_id(run), FRAME_BYTES, take(run, FRAME_BYTES));
}

static void request(struct run *run, uint64_t command)
{
    const struct entry *entry = take_entry(run);
    uint64_t head = command | (uint64_t)entry->index << 8 | (uint64_t)entry->sub << 24;
    send_data(run, sdo_id(run), FRAME_BYTES, head | take(run, 4) << 32);
}

static void sdo_request(struct run *run)
{
    request(run, take(run, 1));
}

static void sdo_write(struct run *run)
{
    request(run, 0x22);
}

static void save_or_load(struct run *run)
{
    uint64_t choice = take(run, 1);
    uint64_t index = choice & 1 ? INDEX_RESTORE : INDEX_STORE;
    uint64_t signature = choice & 1 ? SIGNATURE_LOAD : SIGNATURE_SAVE;
    send_data(run, sdo_id(run), FRAME_BYTES,
              0x23 | index << 8 | (choice / 2 % 5 + 1) << 24 | signature << 32);
}

static void nmt(struct run *run)
{
    static const enum nmt_command commands[] = {NMT_START, NMT_STOP, NMT_ENTER_PREOPERATIONAL, NMT_RESET_NODE,
                                                NMT_RESET_COMMUNICATION};
    uint64_t choice = take(run, 1);
    testbed_nmt(&run->bed, commands[choice / 2 % COUNT_OF(commands)],
                choice & 1 ? node_id(device_node(run->device)) : 0);
}

static void lss(struct run *run)
{
    send_data(run, COB_LSS_REQUEST, FRAME_BYTES, take(run, FRAME_BYTES));
}

static void sync_frame(struct run *run)
{
    send_data(run, COB_SYNC, 0, 0);
}

static void pass_time(struct run *run)
{
    testbed_run(&run->bed, (nanos)take(run, 2) * 100 * MICROSECOND, 8);
}

static void stall(struct run *run)
{
    testbed_stall(&run->bed, RIG_CATCH_UP + (nanos)(take(run, 1) + 1) * 100 * MILLISECOND);
}

static void power_or_force(struct run *run)
{
    uint64_t choice = take(run, 1);
    if (choice < 0x80) {
        device_power(run->device, run->now, choice & 1);
        return;
    }
    const struct entry *entry = take_entry(run);
    struct value value = entry->factory;
    if (!entry_holds_bytes(entry))
        value.bits = take(run, 4) & type_mask(entry->type);
    struct problem problem;
    device_force(run->device, run->now, entry->index, entry->sub, &value, &problem);
    node_unsaved_count(device_node(run->device));
}

static void fault(struct run *run)
{
    size_t number = take(run, 1) % device_fault_count(run->device);
    nanos duration = (nanos)take(run, 1) * MILLISECOND;
    struct fault_info info = device_fault_info(run->device, number);
    uint32_t times = info.is_counted ? (uint32_t)(duration / MILLISECOND % 4) : 0;
    device_set_fault(
        run->device, run->now,
        &(struct fault_request){number, info.example, duration ? duration : NEVER, {.times = times}});
}

static void clear_fault(struct run *run)
{
    struct fault_key key = {take(run, 1) % device_fault_count(run->device), FAULT_EVERY_PART};
    device_clear_faults(run->device, run->now, &key, 1);
}

static void controller(struct run *run)
{
    uint64_t bits = take(run, 3);
    struct controller state = {(enum controller_state)(bits & 3), (uint8_t)(bits >> 8),
                               (uint8_t)(bits >> 16)};
    if (bits & 4)
        bus_wire_error(run->bed.bus, run->now, (enum wire_error)(bits & 3));
    else
        bus_set_controller(run->bed.bus, run->now, state);
}

static void motion(struct run *run)
{
    uint64_t choice = take(run, 1);
    double amount = (int32_t)take(run, 4) / 0x1p16;
    struct motion spin = {.kind = MOTION_SPIN, .speed = real_of(amount / 64)};
    struct motion hold = {.kind = MOTION_HOLD, .position = real_of(amount)};
    rig_shaft_start(run->bed.shaft, run->now, choice & 1 ? &spin : &hold);
}

/* Node 7 has the objects that no shipped device has. Its second SDO server listens on 687h. */
static void add_vendor_node(struct testbed *bed)
{
    static const char text[] =
        "format = 1; base = \"cia406\";\n"
        "canopen = { node_id_offset = 1; remaps_valid_pdo = true; tpdo_dummies = [\"u8\"];\n"
        "  bitrate_codes = [\"500k\", \"-\", \"250k\"]; };\n"
        "objects = ({ index = 0x1007; type = \"u32\"; access = \"rw\"; default = 500; },\n"
        "  { index = 0x1020; entries = ({ sub = \"1..2\"; type = \"u32\"; access = \"rw\"; }); },\n"
        "  { index = 0x1201; type = \"u32\"; access = \"rw\";\n"
        "    entries = ({ sub = \"1..2\"; default = [0x687, 0x507]; }); },\n"
        "  { index = 0x2100; type = \"u8\"; access = \"rw\"; role = \"bitrate\"; },\n"
        "  { index = 0x2101; type = \"u8\"; access = \"rw\"; role = \"node-id\"; },\n"
        "  { index = 0x2105; type = \"u32\"; access = \"rw\"; role = \"save\"; });\n";
    static const struct profile *profile;
    struct problem problem = {0};
    if (!profile)
        profile = catalog_parse("vendor.cfg", text, sizeof text - 1, &problem);
    REQUIRE(profile && testbed_add(bed, (struct device_plan){.profile = profile, .id = 7}, &problem), "%s",
            problem.text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* The corpus depends on this order. */
    static void (*const steps[])(struct run *) = {
        any_frame,  node_frame, sdo_frame, sdo_request,    sdo_write, save_or_load, nmt,        lss,
        sync_frame, pass_time,  stall,     power_or_force, fault,     clear_fault,  controller, motion,
    };
    struct run run = {.input = data, .left = size};
    testbed_open(&run.bed);
    add_vendor_node(&run.bed);
    testbed_add_families(&run.bed);
    while (run.left) {
        uint64_t choice = take(&run, 1);
        run.device = rig_device(run.bed.rig, choice / COUNT_OF(steps) % rig_device_count(run.bed.rig));
        run.now = rig_now(run.bed.rig);
        steps[choice % COUNT_OF(steps)](&run);
    }
    testbed_inspect(&run.bed);
    testbed_require_recovery(&run.bed);
    testbed_close(&run.bed);
    return 0;
}
