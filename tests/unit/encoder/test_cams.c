/* The cams of CiA 406: by example, and against a model that watches the position all the time. */
#include <stdio.h>

#include "base/alloc.h"
#include "base/random.h"
#include "device/encoder/encoder.h"
#include "eds_text.h"
#include "scratch.h"
#include "stand.h"

/* Cam 1 is on from 1000 to 2000, with a hysteresis of 50, and TPDO1 carries only the cams. */
#define ONE_CAM                                                                             \
    "--set 6310:1=1000 --set 6320:1=2000 --set 6330:1=50 --set 6301:1=1 --set 6002:0=4096 " \
    "--set 1A00:1=0x63000108 "

static void place(int steps)
{
    char command[64];
    snprintf(command, sizeof command, "shaft main hold %.9frev", (steps + 0.5) / 4096);
    assert_string_equal(stand_command(command), "");
}

static void the_limits_belong_to_the_cam_and_the_hysteresis_only_keeps_it_on(void **state)
{
    (void)state;
    static const int steps[][2] = {{999, 0},  {1000, 1}, {950, 1},  {949, 0},  {950, 0},
                                   {2001, 0}, {2000, 1}, {2050, 1}, {2051, 0}, {2050, 0}};
    stand_up(ONE_CAM "cia406");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        place(steps[i][0]);
        assert_reads(0x6300, 1, steps[i][1]);
    }
}

static void polarity_inverts_a_cam_unless_it_is_disabled(void **state)
{
    (void)state;
    stand_up(ONE_CAM "--set 6317:1=5 --set 6327:1=10 cia406");
    assert_writes(0x6302, 1, 0x81);
    assert_reads(0x6300, 1, 0x01);
    assert_writes(0x6301, 1, 0x81);
    assert_reads(0x6300, 1, 0x81);
    place(7);
    assert_reads(0x6300, 1, 0x01);
    struct reading reading;
    encoder_reading(device_class_state(stand_device()), rig_now(stand_rig()), &reading);
    assert_int_equal(reading.cam_count, 8);
    assert_true(reading.cams[7].enabled && reading.cams[7].inverted && !reading.cams[7].output);
    assert_true(reading.cams[0].output && reading.cams[0].hysteresis == 50);
}

static void a_narrow_cam_that_is_passed_between_two_checks_comes_on(void **state)
{
    (void)state;
    stand_up(ONE_CAM "--set 6320:1=1000 cia406");
    assert_command("shaft main move 90deg at 6000rpm", "");
    stand_pass(SECOND);
    assert_reads(0x6004, 0, 1024);
    assert_reads(0x6300, 1, 1);
    place(0);
    place(1024);
    assert_reads(0x6300, 1, 0);
}

static void a_write_or_the_power_can_switch_a_cam(void **state)
{
    (void)state;
    stand_up(ONE_CAM "cia406");
    assert_send("000#0101", "181#00");
    stand_pass(MILLISECOND);
    assert_writes(0x6003, 0, 1500);
    assert_after(1, "181#01");
    assert_writes(0x6320, 1, 1490);
    assert_after(1, "");
    assert_writes(0x6301, 1, 0);
    assert_after(1, "181#00");
    assert_writes(0x6301, 1, 1);
    assert_after(1, "");

    stand_up(ONE_CAM "cia406");
    place(2000);
    place(2010);
    assert_reads(0x6300, 1, 1);
    stand_restart(NULL);
    assert_reads(0x6300, 1, 0);
}

static unsigned count_wakeups(nanos duration)
{
    nanos end = rig_now(stand_rig()) + duration;
    unsigned count = 0;
    for (; rig_deadline(stand_rig()) <= end; count++)
        rig_run(stand_rig(), rig_deadline(stand_rig()));
    rig_run(stand_rig(), end);
    return count;
}

static void a_pdo_follows_each_switch_and_nothing_polls_in_between(void **state)
{
    (void)state;
    stand_up(ONE_CAM "cia406");
    assert_send("000#0101", "181#00");
    assert_command("shaft main spin 60rpm", "");
    assert_after(244, "");
    assert_after(1.2, "181#01");
    assert_after(255.5, "");
    assert_after(1.1, "181#00");
    assert_in_range(count_wakeups(SECOND), 2, 20);
    assert_frames("181#01 181#00");

    assert_command("shaft main stop", "");
    assert_in_range(count_wakeups(3600 * SECOND), 0, 2);
    assert_writes(0x6310, 1, 5000);
    assert_writes(0x6320, 1, 6000);
    assert_command("shaft main spin 6000rpm", "");
    assert_in_range(count_wakeups(3600 * SECOND), 0, 2);
    assert_frames("");
}

static void a_script_can_wait_for_a_cam_that_no_pdo_reports(void **state)
{
    (void)state;
    stand_up(ONE_CAM "cia406");
    assert_command("shaft main spin 60rpm\nwait until node 1 6300:1 == 1 within 2s\nshaft main stop", "");
    stand_pass(3 * SECOND);
    assert_string_equal(stand_output(), "");
    assert_in_range(stand_value(0x6004, 0), 1000, 1005);
}

static void each_channel_has_its_own_cams_and_position(void **state)
{
    (void)state;
    scratch_write("in.eds",
                  ENCODER ARRAY("6010", "4", "rw", "", "") ARRAY("6020", "4", "ro", "", "")
                      ARRAY("6300", "5", "ro", "", "") ARRAY("6301", "5", "rw", "255", "255")
                          ARRAY("6311", "4", "rw", "0", "100") ARRAY("6321", "4", "rw", "10", "110"));
    stand_up("in.eds");
    assert_contains(stand_log(), "cams");
    assert_reads(0x6300, 1, 2);
    assert_reads(0x6300, 2, 0);
    assert_writes(0x6010, 2, 105);
    assert_reads(0x6300, 1, 2);
    assert_reads(0x6300, 2, 2);
}

/* The model's position moves by at most one count in a tick, unless it jumps. */
#define TICK (25 * MICROSECOND)
#define CHECK_TICKS (MILLISECOND / TICK + 2)

struct model_cam {
    int64_t low;
    int64_t high;
    int64_t hysteresis;
    bool on;
    int64_t switched_at; /* in ticks */
    int64_t left_at;     /* the last tick at which the position alone decided the state */
    bool is_sure;
};

struct cam_model {
    uint64_t seed;
    int64_t span;
    int64_t tick;
    int64_t raw;
    int64_t heading;
    int64_t turned_at; /* the last tick with a reversal or a jump */
    uint8_t enabled;
    uint8_t inverted;
    struct model_cam cams[8];
    char motion[96];
    bool may_race;          /* a lagging drive may be so fast that the model itself skips a narrow cam */
    bool is_noisy;          /* noise makes the position jump all the time */
    unsigned remembered[2]; /* comparisons within the hysteresis, by the state that was expected */
};

static int64_t draw(struct cam_model *model, int64_t low, int64_t high)
{
    return low + (int64_t)(random_next(&model->seed) % (uint64_t)(high - low + 1));
}

static int64_t peek(uint16_t index, uint8_t sub)
{
    struct value value;
    struct problem why;
    assert_int_equal(device_read(stand_device(), rig_now(stand_rig()), index, sub, &value, &why), 0);
    return (int64_t)value.bits;
}

/*
 * The node may miss a switch only if the position turned back or jumped within a millisecond of it, and did
 * not stay that long. The model is then unsure until the position decides the state again.
 */
static void model_observe(struct cam_model *model)
{
    int64_t position = peek(0x6004, 0);
    int64_t raw = peek(0x600C, 0);
    int64_t change = (raw - model->raw + 12288) % 8192 - 4096;
    if (model->is_noisy || (change && change != model->heading))
        model->turned_at = model->tick;
    model->heading = change ? (change > 0) - (change < 0) : model->heading;
    model->raw = raw;
    for (struct model_cam *cam = model->cams; cam < model->cams + 8; cam++) {
        bool inside = position >= cam->low && position <= cam->high;
        bool beyond = position < cam->low - cam->hysteresis || position > cam->high + cam->hysteresis;
        if (inside || beyond) {
            if (cam->on != inside || (!cam->is_sure && cam->left_at < model->tick - 1))
                cam->switched_at = model->tick;
            cam->on = inside;
            cam->left_at = model->tick;
            cam->is_sure = true;
        }
        if (!inside && !beyond && model->may_race && llabs(change) > 1)
            cam->is_sure = false;
        bool was_brief = cam->left_at - cam->switched_at < CHECK_TICKS;
        if (!inside && !beyond && was_brief && model->tick - cam->left_at < CHECK_TICKS &&
            model->turned_at > cam->switched_at - CHECK_TICKS)
            cam->is_sure = false;
    }
}

static void model_compare(struct cam_model *model, uint8_t outputs)
{
    for (unsigned i = 0; i < 8; i++) {
        const struct model_cam *cam = &model->cams[i];
        bool enabled = model->enabled >> i & 1;
        if (enabled && !cam->is_sure)
            continue;
        if ((outputs >> i & 1) != (enabled && cam->on != (model->inverted >> i & 1)))
            fail_msg(
                "tick %d, after \"%s\": cam %u (%d to %d, hysteresis %d) should be %s at %d since tick %d",
                (int)model->tick, model->motion, i + 1, (int)cam->low, (int)cam->high, (int)cam->hysteresis,
                cam->on ? "on" : "off", (int)peek(0x6004, 0), (int)cam->switched_at);
        model->remembered[cam->on] += enabled && cam->left_at < model->tick;
    }
}

static void start_random_device(struct cam_model *model)
{
    static const char *const devices[] = {"cia406", "./endless.cfg"};
    int64_t steps = draw(model, 0, 1) ? 4096 : draw(model, 20, 4096);
    model->span = draw(model, steps / 4, 2 * steps);
    int operating = (int)draw(model, 4, 5);
    int preset = (int)draw(model, 0, model->span - 1);
    char *arguments =
        xasprintf("--set 6502:0=2 --set 6000:0=%d --set 6001:0=%d --set 6002:0=%d --set 6003:0=%d %s",
                  operating, (int)steps, (int)model->span, preset, devices[draw(model, 0, 1)]);
    stand_up(arguments);
    free(arguments);
    model->is_noisy = model->may_race = false;
    for (uint16_t i = 0; i < 8; i++) {
        struct model_cam *cam = &model->cams[i];
        *cam = (struct model_cam){
            .low = draw(model, -2, model->span), .is_sure = true, .switched_at = -SECOND, .left_at = -1};
        cam->high = cam->low + draw(model, -1, draw(model, 0, 1) ? 3 : model->span / 3);
        cam->hysteresis = draw(model, 0, model->span / 3);
        assert_writes(0x6310 + i, 1, cam->low);
        assert_writes(0x6320 + i, 1, cam->high);
        assert_writes(0x6330 + i, 1, cam->hysteresis);
    }
    model->enabled = (uint8_t)draw(model, 0, 255);
    model->enabled |= (uint8_t)draw(model, 0, 255);
    model->inverted = (uint8_t)draw(model, 0, 255);
    assert_writes(0x6302, 1, model->inverted);
    assert_writes(0x6301, 1, model->enabled);
}

static void start_random_motion(struct cam_model *model)
{
    /* Each is a word or two, a number between these bounds, and the rest. */
    static const struct {
        const char *start;
        int low;
        int high;
        const char *end;
    } motions[] = {
        {"shaft main hold", -900, 900, "deg"},
        {"shaft main spin", -500, 500, "rpm"},
        {"shaft main spin", -3, 3, "rpm"},
        {"shaft main spin", -500, 500, "rpm accel 9000rpm/s"},
        {"shaft main move by", -200, 200, "deg at 500rpm"},
        {"shaft main move", -400, 400, "deg at 300rpm accel 20000rpm/s"},
        {"shaft main stop accel", 2000, 9000, "rpm/s"},
        {"shaft main sine", 1, 30, "deg period 70ms"},
        {"shaft main sweep -20deg", 0, 90, "deg at 400rpm"},
        {"shaft main sweep -20deg", 0, 90, "deg at 400rpm accel 30000rpm/s"},
        {"shaft main play path.csv loop\nwait", 1, 1, "ms"},
        {"shaft main follow 205 i8@0 speed", 1, 3, "rpm lag 20ms"},
        {"shaft main follow 205 i8@0 position", 1, 3, "deg"},
        {"shaft main follow 205 i8@0 position 0.", 1, 3, "deg lag 30ms"},
        {"node 1 fault jump", -200, 200, "deg"},
        {"node 1 fault slip", 1, 90, "%"},
        {"node 1 fault noise", 1, 5, "deg"},
        {"node 1 fault backlash", 1, 40, "deg"},
        {"node 1 fault freeze for", 20, 20, "ms"},
        {"node 1 clear\nwait", 1, 1, "ms"},
        {"node 1 set 6003:0", 0, 4, ""},
    };
    size_t pick = (size_t)draw(model, 0, COUNT_OF(motions) - 1);
    const char *start = motions[pick].start;
    snprintf(model->motion, sizeof model->motion, "%s%s%d%s", start,
             start[strlen(start) - 1] == '.' ? "" : " ",
             (int)draw(model, motions[pick].low, motions[pick].high), motions[pick].end);
    model->is_noisy = (model->is_noisy || strstr(start, "noise")) && !strstr(start, "clear");
    model->may_race = (model->may_race || strstr(model->motion, "deg lag")) && !strstr(start, "hold");
    if (strstr(start, "node") || strstr(start, "hold"))
        model->turned_at = model->tick;
    assert_string_equal(stand_command(model->motion), "");
    model_observe(model);
    char text[16];
    snprintf(text, sizeof text, "205#%02X", (unsigned)draw(model, 0, 255));
    stand_send(text);
}

static void cams_agree_with_a_model_under_every_kind_of_motion(void **state)
{
    (void)state;
    scratch_write("endless.cfg", "base = \"cia406\"; sensor_end = \"endless\";\n");
    scratch_write("path.csv", "time [s],position [deg]\n0,0\n0.03,80\n0.05,75\n0.08,-10\n0.1,30\n");
    struct cam_model model = {.seed = 1};
    for (int round = 0; round < 50; round++) {
        start_random_device(&model);
        model_observe(&model);
        for (int motion = 0; motion < 12; motion++) {
            start_random_motion(&model);
            for (int64_t ticks = draw(&model, 10, 6000); ticks--; model.tick++) {
                model_observe(&model);
                if (draw(&model, 0, 200) == 0)
                    model_compare(&model, (uint8_t)peek(0x6300, 1));
                stand_pass(TICK);
            }
            model_observe(&model);
        }
    }
    assert_true(model.remembered[false] > 1000 && model.remembered[true] > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_limits_belong_to_the_cam_and_the_hysteresis_only_keeps_it_on),
        stand_test(polarity_inverts_a_cam_unless_it_is_disabled),
        stand_test(a_narrow_cam_that_is_passed_between_two_checks_comes_on),
        stand_test(a_write_or_the_power_can_switch_a_cam),
        stand_test(a_pdo_follows_each_switch_and_nothing_polls_in_between),
        stand_test(a_script_can_wait_for_a_cam_that_no_pdo_reports),
        stand_test(each_channel_has_its_own_cams_and_position),
        stand_test(cams_agree_with_a_model_under_every_kind_of_motion),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
