/* A master that writes anything at any time, on a plant that changes as it likes. */
#include "base/alloc.h"
#include "base/random.h"
#include "device/drive/state_machine.h"
#include "rig/rig_shaft.h"
#include "scratch.h"
#include "stand.h"

enum {
    SEEDS = 60,
    STEPS = 300,
    WAKE_UPS_MAX = 400, /* in one pause, of at most a second */
};

#define PICK(random, array) (array)[random_next(random) % COUNT_OF(array)]

static void write_anything(uint64_t *random)
{
    static const int64_t values[] = {0,  0,   1,    -1,    2,      3,         17,       34,
                                     37, 100, 5000, -5000, 100000, INT32_MAX, INT32_MIN};
    const struct dictionary *dictionary = node_dictionary(device_node(stand_device()));
    const struct object *object =
        dictionary_next(dictionary, (uint16_t)(0x6000 + random_next(random) % 0xFF));
    const struct entry *entry = &object->entries[random_next(random) % object->entry_count];
    stand_write(entry->index, entry->sub, (int64_t)((uint64_t)PICK(random, values) & type_mask(entry->type)));
}

static void act(uint64_t *random)
{
    static const uint16_t words[] = {0x00, 0x02, 0x07, 0x0F, 0x0F, 0x1F, 0x1F, 0x3F, 0x5F, 0x7F, 0x10F};
    static const char *const commands[] = {
        "node 1 input negative on",
        "node 1 input negative off",
        "node 1 input positive on",
        "node 1 input positive off",
        "node 1 input home on",
        "node 1 input home off",
        "node 1 fault blocked",
        "node 1 fault runaway",
        "node 1 fault overheat",
        "node 1 clear",
        "node 1 clear",
        "node 1 clear",
        "shaft b load -50rpm/s",
        "shaft b load off",
        "shaft b coupled to main",
        "shaft b uncoupled",
        "shaft b brake while shaft b position > 1rev",
        "shaft b brake off",
        "shaft main sine 1rev period 1s",
        "shaft b spin 30rpm",
        "shaft b hold 0rev",
        "shaft b limits -2rev 2rev",
        "shaft b limits off",
        "node 1 set 607A:0 20000",
        "node 1 set 607A:0 -7000",
        "node 1 set 60FF:0 30000",
    };
    uint64_t choice = random_next(random) % 10;
    if (choice < 2) {
        write_anything(random);
    } else if (choice < 5) {
        stand_write(0x6040, 0, PICK(random, words));
    } else if (choice < 8) {
        stand_command(PICK(random, commands));
    } else if (choice < 9) {
        stand_send("080#");
    } else {
        stand_write(0x6060, 0, (int64_t)(random_next(random) % 10));
        stand_send("201#0000 201#8000 201#0600 201#0F00");
    }
}

static void pass_counting(nanos time)
{
    nanos end = rig_now(stand_rig()) + time;
    for (int wake_ups = 0; rig_deadline(stand_rig()) <= end; wake_ups++) {
        assert_in_range(wake_ups, 0, WAKE_UPS_MAX);
        rig_run(stand_rig(), rig_deadline(stand_rig()));
    }
    rig_run(stand_rig(), end);
}

/* Writing the controlword that it has makes the drive work everything out again. */
static void check_that_nothing_was_slept_through(void)
{
    int64_t status = stand_value(0x6041, 0);
    assert_writes(0x6040, 0, stand_value(0x6040, 0));
    assert_reads(0x6041, 0, status);
}

static void check_the_shaft(void)
{
    const struct rig_shaft *shaft = device_shaft(stand_device());
    enum drive_state state = drive_state_of((uint16_t)stand_value(0x6041, 0));
    assert_int_equal(rig_shaft_driver(shaft) != NULL, drive_state_has_power(state));
    struct shaft *kinematics = rig_shaft_kinematics(shaft);
    nanos now = rig_now(stand_rig());
    double position = real_to_double(shaft_position(kinematics, now));
    assert_true(isfinite(position));
    if (shaft_end_stops(kinematics))
        assert_true(position >= real_to_double(shaft_end_stops(kinematics)->low) - 1e-9 &&
                    position <= real_to_double(shaft_end_stops(kinematics)->high) + 1e-9);
    if (mechanics_is_held(rig_shaft_mechanics(shaft)))
        assert_true(shaft_rests_at(kinematics) <= now);
}

static void a_drive_stays_sound_whatever_happens(void **state)
{
    (void)state;
    static const nanos pauses[] = {0, 1, MILLISECOND, 7 * MILLISECOND, 130 * MILLISECOND, SECOND};
    scratch_write("rig.conf",
                  "shafts = ({ name = \"main\"; }, { name = \"b\"; });\n"
                  "nodes = ({ profile = \"cia402\"; id = 1; gear = -3; offset = \"10deg\"; });\n");
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        uint64_t random = seed;
        stand_up("-c rig.conf --autostart");
        for (int step = 0; step < STEPS; step++) {
            act(&random);
            pass_counting(PICK(&random, pauses));
            check_that_nothing_was_slept_through();
            check_the_shaft();
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {stand_test(a_drive_stays_sound_whatever_happens)};
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
