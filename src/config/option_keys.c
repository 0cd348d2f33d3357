/* The table of flags and configuration keys. man/encsimd.8 and man/encsim.conf.5 describe each. */
#include "config/options.h"

enum {
    DAEMON = IN_FLAGS | IN_FILE,
};

static const struct key_info keys[KEY_COUNT] = {
    [KEY_INTERFACE] = {"interface", 'i', DAEMON | IN_BUS, TAKES_INTERFACE, "IFACE",
                       "join this SocketCAN interface", .heading = "The bus", .repetition = ONLY_ONCE},
    [KEY_LISTEN] = {"listen", 'l', DAEMON | IN_BUS, TAKES_TEXT, "[ADDR:]PORT",
                    "offer it as SLCAN over TCP (default without -i: 28600)", .repetition = ONLY_ONCE},
    [KEY_BITRATE] = {"bitrate", 0, DAEMON | IN_BUS | IN_NODE, TAKES_BITRATE, "RATE",
                     "its rate and the nodes' factory rate, such as 250k"},
    [KEY_SET_UP] = {"set-up", 0, DAEMON | IN_BUS, TAKES_SWITCH, NULL,
                    "give the interface that rate and bring it up"},
    [KEY_RESTART] = {"restart", 0, DAEMON | IN_BUS, TAKES_DURATION, "TIME",
                     "restart the controller this long after bus-off"},

    [KEY_MOTION] = {"motion", 'm', DAEMON | IN_SHAFT, TAKES_TEXT, "WORDS",
                    "the command \"shaft main WORDS\", at time 0", .heading = "The nodes",
                    .repetition = ALL_COUNT},
    [KEY_SET] = {"set", 0, DAEMON | IN_NODE, TAKES_TEXT, "[ID@]INDEX:SUB=VALUE",
                 "start as if this had been written and saved", .repetition = ALL_COUNT},
    [KEY_ARM_SAFETY] = {"arm-safety", 0, DAEMON | IN_NODE, TAKES_SWITCH, NULL,
                        "start safety nodes with their SRDOs enabled"},
    [KEY_AUTOSTART] = {"autostart", 0, DAEMON | IN_NODE, TAKES_SWITCH, NULL,
                       "go Operational after each boot-up"},
    [KEY_BOOT_TIME] = {"boot-time", 0, DAEMON | IN_NODE, TAKES_DURATION, "TIME",
                       "from power-on or reset to the boot-up (default: 50ms)"},
    [KEY_STATE_DIR] = {"state-dir", 0, DAEMON, TAKES_PATH, "DIR", "keep their non-volatile memory here",
                       .needs_restart = true},

    [KEY_CONFIG] = {"config", 'c', IN_FLAGS, TAKES_PATH, "FILE", "read buses, shafts and nodes from FILE",
                    .heading = "The run", .repetition = ONLY_ONCE},
    [KEY_SCENARIO] = {"scenario", 0, DAEMON, TAKES_PATH, "FILE", "run these commands from time 0",
                      .repetition = ALL_COUNT},
    [KEY_REPLAY] = {"replay", 0, DAEMON, TAKES_PATH, "FILE",
                    "answer a candump log in virtual time; - is stdin", .repetition = ONLY_ONCE,
                    .needs_restart = true},
    [KEY_REPLAY_TIMES] = {"replay-times", 0, DAEMON, TAKES_TEXT, "KIND",
                          "that log's times: power-on, shifted or delta"},
    [KEY_FOR] = {"for", 0, DAEMON, TAKES_DURATION, "TIME", "exit after this long", .needs_restart = true},
    [KEY_SEED] = {"seed", 0, DAEMON, TAKES_NUMBER, "N", "for the faults that use chance (default: 1)",
                  .needs_restart = true, .high = UINT64_MAX},

    [KEY_CONTROL] = {"control", 0, DAEMON, TAKES_PATH, "PATH", "the Unix socket for encsimctl",
                     .heading = "Watching and driving", .needs_restart = true},
    [KEY_PANEL] = {"panel", 0, DAEMON, TAKES_TEXT, "[ADDR:]PORT", "serve the front panel",
                   .needs_restart = true},
    [KEY_LOG] = {"log", 0, DAEMON, TAKES_PATH, "FILE", "write a candump log, or a .pcap; - is stdout",
                 .repetition = ONLY_ONCE, .needs_restart = true},
    [KEY_TRACE] = {"trace", 0, DAEMON, TAKES_SWITCH, NULL, "print every frame in words, on stderr",
                   .needs_restart = true},

    [KEY_REALTIME] = {"realtime", 0, DAEMON, TAKES_NUMBER, "PRIORITY", "run with SCHED_FIFO, from 1 to 99",
                      .heading = "Timing", .needs_restart = true, .low = 1, .high = 99},
    [KEY_CPU] = {"cpu", 0, DAEMON, TAKES_TEXT, "LIST", "run on these CPUs, such as 2 or 0,2-3",
                 .needs_restart = true},
    [KEY_LOCK_MEMORY] = {"lock-memory", 0, DAEMON, TAKES_SWITCH, NULL, "keep all memory in RAM",
                         .needs_restart = true},

    [KEY_CHECK] = {"check", 0, IN_FLAGS, TAKES_SWITCH, NULL, "validate everything and print what would run",
                   .heading = "Print and exit"},
    [KEY_LIST_PROFILES] = {"list-profiles", 0, IN_FLAGS, TAKES_SWITCH, NULL, "the devices that are shipped"},
    [KEY_LIST_OBJECTS] = {"list-objects", 0, IN_FLAGS, TAKES_TEXT, "PROFILE",
                          "a device's objects, as a table", .repetition = ONLY_ONCE},
    [KEY_EXPORT_EDS] = {"export-eds", 0, IN_FLAGS, TAKES_TEXT, "PROFILE", "a device's EDS file",
                        .repetition = ONLY_ONCE},
    [KEY_HELP] = {"help", 'h', IN_FLAGS, TAKES_SWITCH, NULL, "this text"},
    [KEY_VERSION] = {"version", 'V', IN_FLAGS, TAKES_SWITCH, NULL, "the version"},

    [KEY_COMMANDS] = {"commands", .places = IN_FILE, .kind = TAKES_TEXT, .repetition = ALL_COUNT},
    [KEY_NAME] = {"name", .places = IN_BUS | IN_SHAFT | IN_NODE, .kind = TAKES_NAME},
    [KEY_LEAD] = {"lead", .places = IN_FILE | IN_SHAFT, .kind = TAKES_DISTANCE},
    [KEY_PROFILE] = {"profile", .places = IN_NODE, .kind = TAKES_TEXT},
    [KEY_ID] = {"id", .places = IN_NODE, .kind = TAKES_IDS},
    [KEY_SERIAL] = {"serial", .places = IN_NODE, .kind = TAKES_NUMBER, .high = UINT32_MAX},
    [KEY_BUS] = {"bus", .places = IN_NODE, .kind = TAKES_TEXT},
    [KEY_SHAFT] = {"shaft", .places = IN_NODE, .kind = TAKES_TEXT},
    [KEY_GEAR] = {"gear", .places = IN_NODE, .kind = TAKES_RATIO},
    [KEY_OFFSET] = {"offset", .places = IN_NODE, .kind = TAKES_DISTANCE},
};

const struct key_info *key_info(enum key key)
{
    return &keys[key];
}
