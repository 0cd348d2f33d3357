/* What is to run: the flags and the configuration, merged, with names resolved and files loaded. */
#pragma once

#include "base/name_index.h"
#include "config/options.h"
#include "config/profile_cache.h"
#include "config/tuning.h"
#include "formats/captures/log.h"
#include "formats/scenario.h"
#include "io/listener.h"
#include "rig/device.h"
#include "script/script.h"

#define DEFAULT_PORT "28600"
#define MAIN_SHAFT "main"

/* Where something was asked for, as problem_locate() takes it. */
struct origin {
    const char *source;
    unsigned line;
};

struct socketcan_options {
    const char *interface;
    bool set_up;   /* give a real interface the bus's bit rate and bring it up; needs CAP_NET_ADMIN */
    nanos restart; /* after bus-off, restart the controller this much later; 0 leaves that to others */
};

struct planned_bus {
    char *name;
    bool is_named; /* by the user, or after its interface */
    size_t node_count;
    uint32_t bitrate;
    bool has_wire;
    struct socketcan_options can; /* with no `interface`, there is none */
    bool listens;
    struct endpoint endpoint;
    struct origin origin;
};

/* Commands, as command_list_parse() takes them. */
struct planned_script {
    char *text;
    const char *file;
    unsigned first_line;
    struct line_origin *origins; /* for the strings of a configuration: where each line stands; else NULL */
    struct included_text included;
    const char *flag; /* the flag that gave the commands, if no file did */
};

/* The commands with the lines of their includes. It has no loader. */
struct command_source planned_script_source(const struct planned_script *script);

struct planned_shaft {
    const char *name;
    struct real lead;
    struct planned_script motion; /* its text may be empty */
    struct origin origin;
};

struct planned_node {
    /* Without its bus, shaft, memory and backend. The plan owns its name and settings. */
    struct device_plan device;
    char *name;
    struct setting *settings;
    char *key; /* names its memory file, and identifies the node at a reload */
    size_t bus;
    size_t shaft;
    const struct section *section;
    struct origin origin;
};

/* A scenario's text, which takes the place of reading that file. */
struct given_text {
    const char *file;
    const char *text;
};

/* For a run that another encsimd has started. It leaves out the options that such a run does not inherit. */
struct plan_override {
    struct given_text *texts;
    size_t text_count;
    bool replaces_scenarios; /* by the first of the texts, and then --only is left out too */
    bool is_virtual;
    nanos stall_timeout; /* 0 keeps the user's */
};

struct plan {
    const struct plan_override *override; /* or NULL */
    struct options options;
    struct profile_cache profiles;
    struct planned_bus *buses;
    size_t bus_count;
    struct planned_shaft *shafts;
    size_t shaft_count;
    struct name_index shaft_names;
    struct planned_node *nodes;
    size_t node_count;
    struct name_index node_keys; /* only to find a key that is given twice */
    struct planned_script *scenarios;
    size_t scenario_count;

    bool is_of_audit; /* it is an audit, or runs a test that an audit has written */
    nanos end;        /* NEVER without --for */
    uint64_t seed;
    enum log_times replay_times;
    struct endpoint panel;
    struct endpoint socketcand;
    struct tuning tuning;
};

/* Reads the command line and all files that it leads to. For a reload, `previous` is the running plan. */
struct plan *plan_load(int argc, char *const argv[], const struct plan *previous,
                       const struct reporter *reporter, struct problem *problem);
/* The override may be NULL. It must outlive the plan, and a reload keeps it. */
struct plan *plan_load_overridden(int argc, char *const argv[], const struct plan_override *override,
                                  const struct reporter *reporter, struct problem *problem);
void plan_free(struct plan *plan);

/*
 * Refuses an output that would replace a file that the run reads, or another output. Call it when the files
 * have been read, that is, once the plan has been applied or tried.
 */
bool plan_check_outputs(const struct plan *plan, struct problem *problem);

/* Whether the same run gives the same frames each time: on virtual time, or in a replay. */
bool plan_is_repeatable(const struct plan *plan);

/* Whether the file can be read only once, as with "-" or a FIFO. */
bool plan_path_is_pipe(const char *path);

/* By name, in any letter case. They give the count if there is none. */
size_t plan_find_bus(const struct plan *plan, const char *name);
size_t plan_find_shaft(const struct plan *plan, const char *name);

/* What a bus is called in a live log: its interface, or else its name. */
const char *planned_bus_label(const struct planned_bus *bus);
