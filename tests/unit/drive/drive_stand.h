/* Tests of a drive, written as commands. The drive is node 1, and a turn of its shaft is 10,000 counts. */
#pragma once

#include "stand.h"

#define SET(object, value) "node 1 set " object " " #value "\n"
#define CONTROL(word) SET("6040:0", word)
#define ENABLE(mode) SET("6060:0", mode) CONTROL(0x06) CONTROL(0x0F)
/* A set-point of profile position, with its handshake. */
#define MOVE(target, word) SET("607A:0", target) CONTROL(word) CONTROL(0x0F)
#define SPIN(speed) ENABLE(3) SET("60FF:0", speed) "wait until node 1 606C:0 == " #speed " within 10s\n"
/* The whole statusword, or the bits 10 to 13. */
#define STATUS(word) "node 1 6041:0 == " #word
#define BITS(bits) "node 1 6041:0 & 0x3C00 == " #bits
#define EXPECT(condition) "expect " condition "\n"
/* The condition does not hold for this long, and comes to hold in the next millisecond. */
#define AFTER(ms, condition) "expect not (" condition ") for " #ms "ms\nwait until " condition " within 1ms\n"

/* Runs the commands to their end, on a fresh rig, and fails if one of them does. */
static inline void run_on(const char *arguments, const char *commands)
{
    stand_up(arguments);
    struct strbuf text = {0};
    strbuf_addf(&text, "%sprint \"done\"\n", commands);
    const char *output = stand_command(text.data);
    strbuf_free(&text);
    for (int i = 0; i < 6000 && !*output; i++) {
        stand_pass(10 * MILLISECOND);
        output = stand_output();
    }
    assert_string_equal(output, "done\n");
}

static inline void run(const char *commands)
{
    run_on("cia402", commands);
}
