/*
 * A rig on a test stand, in virtual time. Frames are written as for cansend and separated by blanks;
 * "3x701#7F" is one frame three times. Each assertion on frames covers all that came since the one before.
 */
#pragma once

#include "rig/bus.h"
#include "rig/device.h"
#include "unit.h"

#define SAVE 0x65766173
#define LOAD 0x64616F6C

#define stand_test(test) cmocka_unit_test_teardown(test, stand_down)

/* Takes encsimd's arguments, with '...' for blanks, and runs to 1 s. Gives NULL, or why it cannot start. */
const char *stand_try(const char *arguments);
/* The same, but it must start, and the frames so far are dropped. */
void stand_up(const char *arguments);
int stand_down(void **state);
/* Reads the files again, and gives what became of the nodes: "1 kept, 0 stopped, 0 started". */
const char *stand_reload(void);

struct rig *stand_rig(void);
/* Whom reads and writes address; at first the node with the lowest id. */
void stand_address(uint8_t id);
struct device *stand_device(void);
/* Restarts that node at time 0 as node 1. Its profile, bus and shaft stay, and the plan gives the rest. */
void stand_restart_with(struct device_plan plan);

void stand_send(const char *frames);
void stand_pass(nanos time);
/* Starts commands, and gives what they have printed so far, or why they failed. */
const char *stand_command(const char *text);
/* The same for the commands that were started last. */
const char *stand_output(void);

/* Each gives what has come since the last call. */
const char *stand_frames(void);
const char *stand_log(void);

/* Expedited SDO. The reply is taken out of the frames; a slow one is awaited. */
uint32_t stand_read(uint16_t index, uint8_t sub, int64_t *value);
uint32_t stand_write(uint16_t index, uint8_t sub, int64_t value);
int64_t stand_value(uint16_t index, uint8_t sub);
/* Such as "run=on error=off". */
const char *stand_leds(void);
/* An NMT command or a power cycle, and the boot-up that follows. */
void stand_restart(const char *frame);

#define assert_frames(expected) assert_string_equal(stand_frames(), expected)
#define assert_send(frames, expected) (stand_send(frames), assert_frames(expected))
#define assert_after(milliseconds, expected) \
    (stand_pass((nanos)((milliseconds)*1e6)), assert_frames(expected))
#define assert_command(text, expected) (assert_string_equal(stand_command(text), ""), assert_frames(expected))
#define assert_prints(text, expected) assert_string_equal(stand_command(text), expected)
#define assert_reads(index, sub, expected) assert_int_equal(stand_value(index, sub), (int64_t)(expected))
#define assert_writes(index, sub, value) assert_int_equal(stand_write(index, sub, value), 0)
#define assert_refuses(index, sub, value, code) assert_int_equal(stand_write(index, sub, value), code)
#define assert_unreadable(index, sub, code) assert_int_equal(stand_read(index, sub, &(int64_t){0}), code)
