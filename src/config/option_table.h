/*
 * The flags and configuration keys, one row each, in the order of --help and --check. A row gives a member of
 * `enum key` and then the members of its `struct key_info`. man/encsimd.8 and man/encsim.conf.5 describe each
 * key.
 *
 * A row with NODE_FIELD() is a node's option. Its value is copied into that member of `struct device_plan`,
 * --check shows it, and a reload restarts the nodes for which it has changed.
 *
 * This file is included once for the enum and once for the table, with OPTION() defined for each.
 */
OPTION(KEY_INTERFACE, "interface", 'i', DAEMON | IN_BUS, TAKES_INTERFACE, "IFACE",
       "join this SocketCAN interface", .heading = "The bus", .repetition = ONLY_ONCE)
OPTION(KEY_LISTEN, "listen", 'l', DAEMON | IN_BUS, TAKES_TEXT, "[ADDR:]PORT",
       "serve the bus as SLCAN over TCP (without -i: 28600)", .repetition = ONLY_ONCE)
OPTION(KEY_SOCKETCAND, "socketcand", 0, DAEMON, TAKES_TEXT, "[ADDR:]PORT",
       "serve every bus with the socketcand protocol", .repetition = ONLY_ONCE, .needs_full_name = true)
OPTION(KEY_BITRATE, "bitrate", 0, DAEMON | IN_BUS | IN_NODE, TAKES_BITRATE, "RATE",
       "bit rate of the bus and the nodes, such as 250k", NODE_FIELD(bitrate), .is_own = true)
OPTION(KEY_WIRE, "wire", 0, DAEMON | IN_BUS, TAKES_SWITCH, NULL, "simulate transmission time and arbitration")
OPTION(KEY_SET_UP, "set-up", 0, DAEMON | IN_BUS, TAKES_SWITCH, NULL,
       "set the interface's bit rate and bring it up")
OPTION(KEY_RESTART, "restart", 0, DAEMON | IN_BUS, TAKES_DURATION, "TIME",
       "restart the controller this long after bus-off")

OPTION(KEY_MOTION, "motion", 'm', DAEMON | IN_SHAFT, TAKES_TEXT, "WORDS",
       "run the command \"shaft main WORDS\" at time 0", .heading = "The nodes", .repetition = ALL_APPLY)
OPTION(KEY_SET, "set", 0, DAEMON | IN_NODE, TAKES_TEXT, "[ID@]INDEX:SUB=VALUE",
       "start as if this value had been written and saved", .repetition = ALL_APPLY)
OPTION(KEY_GEAR, "gear", .places = IN_NODE, .kind = TAKES_RATIO, NODE_FIELD(gear), .preset = "1")
OPTION(KEY_OFFSET, "offset", .places = IN_NODE, .kind = TAKES_DISTANCE, NODE_FIELD(offset))
OPTION(KEY_BOOT_TIME, "boot-time", 0, DAEMON | IN_NODE, TAKES_DURATION, "TIME",
       "time that a node takes to boot (default: 50ms)", NODE_FIELD(boot_time), .preset = "50ms",
       .label = "boots in")
OPTION(KEY_AUTOSTART, "autostart", 0, DAEMON | IN_NODE, TAKES_SWITCH, NULL,
       "go Operational after each boot-up", NODE_FIELD(autostart))
OPTION(KEY_ARM_SAFETY, "arm-safety", 0, DAEMON | IN_NODE, TAKES_SWITCH, NULL,
       "start safety nodes with their SRDOs enabled", NODE_FIELD(arm_safety))
OPTION(KEY_STATE_DIR, "state-dir", 0, DAEMON, TAKES_PATH, "DIR", "keep the nodes' non-volatile memory in DIR",
       .needs_restart = true)

OPTION(KEY_CONFIG, "config", 'c', IN_FLAGS, TAKES_PATH, "FILE", "read buses, shafts and nodes from FILE",
       .heading = "The run", .repetition = ONLY_ONCE)
OPTION(KEY_SCENARIO, "scenario", 0, DAEMON, TAKES_PATH, "FILE", "run the commands in FILE, from time 0",
       .repetition = ALL_APPLY)
OPTION(KEY_REPLAY, "replay", 0, DAEMON, TAKES_PATH, "FILE", "answer a capture in virtual time; - is stdin",
       .repetition = ONLY_ONCE, .needs_restart = true)
OPTION(KEY_REPLAY_TIMES, "replay-times", 0, DAEMON, TAKES_TEXT, "KIND",
       "the capture's times are: power-on, shifted or delta")
OPTION(KEY_COMPARE, "compare", 0, DAEMON, TAKES_SWITCH, NULL,
       "compare a real device's replies with the node's", .needs_restart = true, .needs_full_name = true)
OPTION(KEY_FOR, "for", 0, DAEMON, TAKES_DURATION, "TIME", "exit after this long", .needs_restart = true)
OPTION(KEY_SEED, "seed", 0, DAEMON, TAKES_NUMBER, "N", "seed for random faults (default: 1)",
       .needs_restart = true, .high = UINT64_MAX)

OPTION(KEY_EXEC, "exec", 0, DAEMON, TAKES_TEXT, "COMMAND", "run a program whose CAN sockets reach the buses",
       .heading = "Testing a master", .repetition = ONLY_ONCE, .needs_restart = true, .needs_full_name = true)
OPTION(KEY_VIRTUAL_TIME, "virtual-time", 0, DAEMON, TAKES_SWITCH, NULL,
       "run the program on simulated time; implies --wire", .needs_restart = true, .needs_full_name = true)
OPTION(KEY_LOCKSTEP, "lockstep", 0, DAEMON, TAKES_SWITCH, NULL,
       "advance virtual time only while encsimctl waits", .needs_restart = true, .needs_full_name = true,
       .is_not_inherited = true)
OPTION(KEY_START_DATE, "start-date", 0, DAEMON, TAKES_TEXT, "DATE",
       "date at time 0, in UTC (default: 2030-01-01)", .needs_restart = true, .needs_full_name = true)
OPTION(KEY_MAX_PACE, "max-pace", 0, DAEMON, TAKES_TEXT, "N", "run at most N virtual seconds per real second",
       .needs_restart = true, .needs_full_name = true, .is_not_inherited = true)
OPTION(KEY_STALL_TIMEOUT, "stall-timeout", 0, DAEMON, TAKES_DURATION, "TIME",
       "end a run that is stuck for this long (default: 20s)", .needs_restart = true, .needs_full_name = true)
OPTION(KEY_JUNIT, "junit", 0, DAEMON, TAKES_PATH, "FILE", "write the tests' results as JUnit XML",
       .repetition = ONLY_ONCE, .needs_restart = true, .output = OUTPUT_JUNIT)
OPTION(KEY_REPORT, "report", 0, DAEMON, TAKES_PATH, "FILE",
       "write the results as an HTML page, with time lines", .repetition = ONLY_ONCE, .needs_restart = true,
       .needs_full_name = true, .output = OUTPUT_REPORT)
OPTION(KEY_ONLY, "only", 0, DAEMON, TAKES_TEXT, "TEXT", "run only the tests whose titles contain TEXT",
       .repetition = ALL_APPLY, .needs_restart = true)
OPTION(KEY_AUDIT, "audit", 0, IN_FLAGS, TAKES_PATH, "DIR",
       "search for the master's bugs; write a test for each", .repetition = ONLY_ONCE, .needs_restart = true,
       .needs_full_name = true, .is_not_inherited = true)
OPTION(KEY_RUNS, "runs", 0, IN_FLAGS, TAKES_NUMBER, "N", "make at most N runs in an audit (default: 2000)",
       .needs_restart = true, .needs_full_name = true, .is_not_inherited = true, .low = 20, .high = 10000000)
OPTION(KEY_JOBS, "jobs", 0, DAEMON, TAKES_NUMBER, "N", "use N processors (default: 1; in an audit, all)",
       .needs_restart = true, .needs_full_name = true, .is_not_inherited = true, .low = 1, .high = JOBS_MAX)
OPTION(KEY_STRICT, "strict", 0, DAEMON, TAKES_SWITCH, NULL, "fail a test that would only get a warning",
       .needs_restart = true, .needs_full_name = true, .is_not_inherited = true)

OPTION(KEY_CONTROL, "control", 0, DAEMON, TAKES_PATH, "PATH", "the Unix socket for encsimctl",
       .heading = "Watching and controlling", .needs_restart = true, .is_not_inherited = true)
OPTION(KEY_PANEL, "panel", 0, DAEMON, TAKES_TEXT, "[ADDR:]PORT", "serve the front panel, for a web browser",
       .needs_restart = true, .is_not_inherited = true)
OPTION(KEY_LOG, "log", 0, DAEMON, TAKES_PATH, "FILE", "write a candump log, or a .pcap; - is stdout",
       .repetition = ONLY_ONCE, .needs_restart = true, .output = OUTPUT_LOG)
OPTION(KEY_EXPORT_DBC, "export-dbc", 0, DAEMON, TAKES_PATH, "FILE",
       "at the end, write the PDOs as a DBC file", .repetition = ONLY_ONCE, .needs_restart = true,
       .needs_full_name = true, .output = OUTPUT_DBC)
OPTION(KEY_TRACE, "trace", 0, DAEMON, TAKES_SWITCH, NULL, "print every frame in words, on stderr",
       .needs_restart = true, .is_not_inherited = true)

OPTION(KEY_REALTIME, "realtime", 0, DAEMON, TAKES_NUMBER, "PRIORITY", "run with SCHED_FIFO, from 1 to 99",
       .heading = "Timing", .needs_restart = true, .low = 1, .high = 99)
OPTION(KEY_CPU, "cpu", 0, DAEMON, TAKES_TEXT, "LIST", "run on these CPUs, such as 2 or 0,2-3",
       .needs_restart = true)
OPTION(KEY_LOCK_MEMORY, "lock-memory", 0, DAEMON, TAKES_SWITCH, NULL, "keep all memory in RAM",
       .needs_restart = true)

OPTION(KEY_CHECK, "check", 0, IN_FLAGS, TAKES_SWITCH, NULL, "validate everything and print what would run",
       .heading = "Print and exit")
OPTION(KEY_LIST_PROFILES, "list-profiles", 0, IN_FLAGS, TAKES_SWITCH, NULL, "the devices that are shipped")
OPTION(KEY_LIST_OBJECTS, "list-objects", 0, IN_FLAGS, TAKES_TEXT, "PROFILE", "a device's objects, as a table",
       .repetition = ONLY_ONCE)
OPTION(KEY_EXPORT_EDS, "export-eds", 0, IN_FLAGS, TAKES_TEXT, "PROFILE", "a device's EDS file",
       .repetition = ONLY_ONCE)
OPTION(KEY_HELP, "help", 'h', IN_FLAGS, TAKES_SWITCH, NULL, "this text")
OPTION(KEY_VERSION, "version", 'V', IN_FLAGS, TAKES_SWITCH, NULL, "the version")

OPTION(KEY_COMMANDS, "commands", .places = IN_FILE, .kind = TAKES_TEXT, .repetition = ALL_APPLY)
OPTION(KEY_NAME, "name", .places = IN_BUS | IN_SHAFT | IN_NODE, .kind = TAKES_NAME)
OPTION(KEY_LEAD, "lead", .places = IN_FILE | IN_SHAFT, .kind = TAKES_DISTANCE)
OPTION(KEY_PROFILE, "profile", .places = IN_NODE, .kind = TAKES_TEXT)
OPTION(KEY_CLASS, "class", .places = IN_NODE, .kind = TAKES_TEXT)
OPTION(KEY_ID, "id", .places = IN_NODE, .kind = TAKES_IDS)
OPTION(KEY_SERIAL, "serial", .places = IN_NODE, .kind = TAKES_NUMBER, .high = UINT32_MAX)
OPTION(KEY_BUS, "bus", .places = IN_NODE, .kind = TAKES_TEXT)
OPTION(KEY_SHAFT, "shaft", .places = IN_NODE, .kind = TAKES_TEXT)
