/* Devices that a test describes for itself, and shorthands that the tests of the services share. */
#pragma once

#include "canopen/node.h"
#include "scratch.h"
#include "stand.h"

/* TPDO1 of cia406 sends on every change, which most tests do not want to see. */
#define QUIET "--set 1800:1=0x80000181 "

/* Starts node 1 as a profile with these lines and this base, with `options` before its name. */
static inline void stand_based_on(const char *base, const char *options, const char *lines)
{
    char text[4096];
    snprintf(text, sizeof text, "format = 1;\nbase = \"%s\";\n%s\n", base, lines);
    scratch_write("custom.cfg", text);
    snprintf(text, sizeof text, "%s./custom.cfg", options);
    stand_up(text);
    stand_log();
}

static inline void stand_custom(const char *options, const char *lines)
{
    stand_based_on("cia406", options, lines);
}

static inline const struct node *stand_node(void)
{
    return device_node(stand_device());
}

#define assert_state(expected) assert_int_equal(node_state(stand_node()), expected)
#define assert_logged(part) assert_contains(stand_log(), part)
#define assert_nothing_logged() assert_string_equal(stand_log(), "")
/* The frames get no answer, and the log gives this reason. */
#define assert_ignores(frames, reason) \
    do {                               \
        stand_log();                   \
        assert_send(frames, "");       \
        assert_logged(reason);         \
    } while (0)
