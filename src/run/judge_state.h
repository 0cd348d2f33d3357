/* The judge's state, for judge.c, which follows one run of a test, and judge_anytime.c, which joins many. */
#pragma once

#include "run/judge.h"

struct judge {
    struct rig *rig;
    struct logger *logger;
    struct judge_settings settings;
    struct run_result result;
    struct recent_frames *recent;
    struct timeline_recorder *timeline;

    size_t place; /* of the test in progress */
    nanos began;
    struct test_result run;
    enum {
        OPENING_OVER,
        OPENING_BEFORE_RESET,
        OPENING_AFTER_RESET
    } opening; /* how far a test that begins with `rig reset` has come */

    /* While a test with `anytime` runs at its instants in this process: */
    bool is_at_instants;
    struct test_result whole;
    size_t next_instant;

    struct program_examiner examiner;
    struct program_end program; /* its time is the rig's */
    bool end_is_unjudged;
};

/* Applies --strict, records the test, and prints it. It clears `ended`. */
void judge_record(struct judge *judge, size_t place, struct test_result *ended);
/* Gives `run` a failure that belongs to the whole of the test at `place`, and to none of its lines. */
void judge_fail_whole(const struct judge *judge, size_t place, struct test_result *run,
                      struct problem *failure);

/* If the settings give the instants of the test in progress, this takes them. */
void judge_take_given_instants(struct judge *judge);
/* Adds the run that has just ended to `whole`. After the last instant, it records the test. */
void judge_add_instant(struct judge *judge);
/* Records a test with `anytime`. If `reason` is not NULL, that has kept some of its instants from running. */
void judge_record_instants(struct judge *judge, size_t place, struct test_result *whole, const char *reason);
