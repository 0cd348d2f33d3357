/* The table of what the audit tries. A row that a node or a rig cannot do is left out for it. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/text.h"
#include "rig/fault.h"
#include "search/audit/faults.h"

#define RUNNING(family, weight) .phase = PHASE_RUNNING, FAMILY_##family, weight
#define START_UP(family, weight) .phase = PHASE_START_UP, FAMILY_##family, weight
#define TRANSFER(family, weight) .phase = PHASE_TRANSFER, FAMILY_##family, weight
#define FIRST(family, weight) .phase = PHASE_FIRST, FAMILY_##family, weight
#define UPTIME(weight) \
    .phase = PHASE_UPTIME, FAMILY_TIME, weight, IS_HARMLESS | IS_GLOBAL | OPENS_PAIR, "uptime"

/* Where several rows show one cause, the finding takes the first, so the simplest come first. */
static const struct audit_fault table[] = {
    /* The node reports an error. */
    {RUNNING(ERROR, 10), IS_ERROR | ENDS_PAIR, "emcy", "node $node fault emcy 0x5000",
     "node $node reports the error 5000h"},
    {RUNNING(ERROR, 3), IS_ERROR, "emcy", "node $node fault emcy 0xFF01",
     "node $node reports the error FF01h"},
    {RUNNING(ERROR, 2), IS_ERROR, "emcy", "node $node fault emcy 0x1000",
     "node $node reports the error 1000h"},
    {RUNNING(ERROR, 2), IS_ERROR, "emcy", "node $node fault emcy 0x7320 data FFFFFFFFFF",
     "node $node reports the error 7320h"},
    {RUNNING(ERROR, 3), IS_ERROR, "emcy", "node $node fault emcy 0x5000\nsend $on$[080+c]#0000000000000000",
     "node $node reports an error, and another node resets its own"},
    {RUNNING(ERROR, 3), IS_ERROR | IS_BUSY, "emcy", "node $node fault emcy 0x5000 every $often",
     "node $node reports an error again and again"},
    {RUNNING(ERROR, 1), IS_TEMPORARY | STOP_IS_OPTIONAL | IS_BUSY | OPENS_PAIR, "emcy",
     "repeat 300\n  node $node fault emcy 0x5000 once\n  wait 5ms\nend",
     "node $node reports and resets an error 300 times"},
    {START_UP(ERROR, 14), IS_ERROR | ENDS_PAIR, "emcy", "node $node fault emcy 0x5000",
     "node $node reports the error 5000h"},
    {START_UP(ERROR, 1), IS_ERROR | IS_BUSY, "emcy", "node $node fault emcy 0x5000 every $often",
     "node $node reports an error again and again"},
    {RUNNING(ERROR, 1), IS_TEMPORARY | STOP_IS_OPTIONAL | OPENS_PAIR, "emcy",
     "node $node fault emcy 0x5000 for 1ms\nwait 2ms", "node $node reports an error and resets it at once"},
    {START_UP(ERROR, 1), IS_TEMPORARY | OPENS_PAIR, "emcy", "node $node fault emcy 0x5000 for 100ms",
     "node $node has an error for 100 ms"},
    {RUNNING(ERROR, 1), STOP_IS_OPTIONAL | IS_LISTED | OPENS_PAIR, "error-passive",
     "node $node fault error-passive", "node $node becomes error-passive"},
    {RUNNING(ERROR, 1), STOP_IS_OPTIONAL | IS_BUSY | OPENS_PAIR, "emcy",
     "node $node fault emcy 0x8110 every $often for $storm\nwait $storm", "node $node sends 300 warnings"},
    {RUNNING(ERROR, 1), STOP_IS_OPTIONAL | IS_BUSY | OPENS_PAIR, "emcy",
     "send $on$emcy#0000000000000000 every $often\nwait $storm\nsend $on$emcy stop",
     "node $node reports 300 times that it has no error"},

    /* Its data ends. */
    {RUNNING(SILENCE, 8), ENDS_PAIR, "mute", "node $node fault mute", "node $node stops sending"},
    {RUNNING(SILENCE, 6), IS_LISTED | ENDS_PAIR, "pdo-drop", "$?pdonode $node fault pdo-drop 100%",
     "the PDOs of node $node end"},
    {RUNNING(SILENCE, 3), 0, "power off", "node $node power off", "node $node loses its power"},
    {RUNNING(SILENCE, 1), BLOCKS_COMMANDS, "bus-off", "node $node fault bus-off", "node $node goes bus-off"},
    {RUNNING(SILENCE, 2), BLOCKS_COMMANDS, "pre-operational", "send $on000#80$id",
     "node $node leaves Operational"},
    {RUNNING(SILENCE, 1), BLOCKS_COMMANDS, "stopped", "send $on000#02$id", "node $node is Stopped"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL | IS_LISTED, "no-heartbeat",
     "$?beat$?unguardednode $node fault no-heartbeat", "the heartbeat of node $node ends"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL | IS_TEMPORARY | OPENS_PAIR, "drop",
     "bus $bus fault drop $pdo#* once", "one PDO of node $node is lost"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL | IS_TEMPORARY | OPENS_PAIR, "drop",
     "$?beatbus $bus fault drop $[700+n]#* once", "one heartbeat of node $node is lost"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL, "pdo-drop", "$?pdonode $node fault pdo-drop 50%",
     "half of the PDOs of node $node are lost"},
    {RUNNING(SILENCE, 1), IS_HIDDEN | STOP_IS_OPTIONAL, "delay", "bus $bus fault delay $pdo#* 30ms",
     "the PDOs of node $node come 30 ms late"},
    {RUNNING(SILENCE, 4), BLOCKS_COMMANDS | ENDS_PAIR, "sdo-drop", "$?pollnode $node fault sdo-drop",
     "node $node answers no more SDO requests"},
    {RUNNING(REFUSAL, 4), BLOCKS_COMMANDS | ENDS_PAIR, "sdo-abort",
     "node $node fault sdo-abort 0x08000000 on $polled", "node $node refuses each read of $polled"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL | IS_TEMPORARY | OPENS_PAIR, "sdo-drop",
     "$?pollnode $node fault sdo-drop once", "node $node misses one SDO request"},
    {RUNNING(SILENCE, 1), STOP_IS_OPTIONAL | IS_TEMPORARY | OPENS_PAIR, "sdo-delay",
     "$?pollnode $node fault sdo-delay 500ms once", "one SDO reply of node $node takes 500 ms"},
    {RUNNING(SILENCE, 3), ENDS_PAIR, "drop", "bus $bus fault drop $srdo#*\nbus $bus fault drop $inverted#*",
     "the first SRDO of node $node ends"},
    {START_UP(SILENCE, 3), 0, "mute", "node $node fault mute", "node $node stops sending"},
    {START_UP(SILENCE, 2), ENDS_PAIR, "pdo-drop", "$?pdonode $node fault pdo-drop 100%",
     "the PDOs of node $node are lost"},
    {FIRST(REFUSAL, 2), BLOCKS_COMMANDS, "sdo-abort", "node $node fault sdo-abort 0x08000000 on $polled",
     "node $node refuses each read of $polled"},

    /* Its frames are malformed. */
    {RUNNING(BAD_FRAME, 4), IS_LISTED | ENDS_PAIR, "pdo-length", "node $node fault pdo-length $short",
     "the PDOs of node $node are cut to a length of $short"},
    {RUNNING(BAD_FRAME, 2), 0, "pdo-length", "$?pdonode $node fault pdo-length 0",
     "the PDOs of node $node are empty"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "pdo-length", "$?pdonode $node fault pdo-length 8",
     "the PDOs of node $node are padded to 8 bytes"},
    {FIRST(BAD_FRAME, 1), 0, "pdo-length", "node $node fault pdo-length $short",
     "the PDOs of node $node are cut to a length of $short"},
    {RUNNING(BAD_FRAME, 2), BLOCKS_COMMANDS, "length", "$?pollbus $bus fault length $[580+n]#* 4",
     "the SDO replies of node $node come without their data"},
    {RUNNING(BAD_FRAME, 4), ENDS_PAIR, "srdo-mismatch", "$?srdonode $node fault srdo-mismatch",
     "the inverted SRDO frames of node $node are wrong"},
    {RUNNING(BAD_FRAME, 3), 0, "srdo-missing", "$?srdonode $node fault srdo-missing",
     "the inverted SRDO frames of node $node are missing"},
    {RUNNING(BAD_FRAME, 2), 0, "length",
     "bus $bus fault length $srdo#* 1\nbus $bus fault length $inverted#* 1",
     "the first SRDO of node $node is cut to 1 byte"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL | IS_LISTED, "srdo-late",
     "$?srdonode $node fault srdo-late 30ms", "the inverted SRDO frames of node $node are 30 ms late"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL | IS_LISTED, "srdo-order", "$?srdonode $node fault srdo-order",
     "the inverted SRDO frames of node $node come first"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "length", "$?beatbus $bus fault length $[700+n]#* 0",
     "the heartbeats of node $node are empty"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "corrupt", "$?beatbus $bus fault corrupt $[700+n]#* 80",
     "the heartbeats of node $node have bit 7 inverted"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "corrupt", "$?beatbus $bus fault corrupt $[700+n]#* 6B",
     "the heartbeats of node $node name no state"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "bad-toggle", "$?beatnode $node fault bad-toggle",
     "the toggle bits of node $node stick"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL, "send", "send $on$emcy#\nsend $on$emcy#FFFF",
     "node $node sends EMCYs that are too short"},
    {RUNNING(BAD_FRAME, 1), STOP_IS_OPTIONAL | OPENS_PAIR, "send", "send $on$[580+n]#8000100000000008",
     "node $node sends an SDO abort that nobody has asked for"},
    {RUNNING(BAD_FRAME, 1), IS_HIDDEN | STOP_IS_OPTIONAL, "repeat", "bus $bus fault repeat $pdo#*",
     "each PDO of node $node comes twice"},
    {RUNNING(BAD_FRAME, 1), IS_HIDDEN | STOP_IS_OPTIONAL, "swap", "bus $bus fault swap $pdo#* once",
     "two PDOs of node $node change places"},

    /* It restarts. */
    {RUNNING(REBOOT, 8), IS_TEMPORARY | ENDS_PAIR, "power cycle", "node $node power cycle",
     "node $node restarts"},
    {RUNNING(REBOOT, 2), IS_TEMPORARY, "reset", "send $on000#82$id", "node $node resets its communication"},
    {RUNNING(REBOOT, 1), IS_TEMPORARY, "replace", "node $node replace",
     "node $node is replaced with a spare"},
    {RUNNING(REBOOT, 1), IS_TEMPORARY | IS_BUSY | STOP_IS_OPTIONAL, "power cycle",
     "repeat 20\n  node $node power cycle\n  wait 200ms\nend", "node $node restarts 20 times"},
    {START_UP(REBOOT, 30), IS_TEMPORARY | OPENS_PAIR | ENDS_PAIR, "power cycle", "node $node power cycle",
     "node $node restarts", CAUSE_NO_RETRY_AFTER_REBOOT},
    {START_UP(REBOOT, 2), IS_TEMPORARY, "power off", "node $node power off\nwait 700ms\nnode $node power on",
     "node $node is without power for 700 ms"},
    {FIRST(REBOOT, 8), IS_TEMPORARY | OPENS_PAIR, "late",
     "node $node power off\nwait $late\nnode $node power on", "node $node is switched on $late late",
     CAUSE_LATE_NODE},
    {FIRST(REBOOT, 2), IS_TEMPORARY, "late", "node $node power off\nwait 12s\nnode $node power on",
     "node $node is switched on 12s late", CAUSE_LATE_NODE},
    {FIRST(REBOOT, 1), IS_TEMPORARY, "not-ready", "node $node fault not-ready 300ms for 1s",
     "node $node is not ready after its boot-up"},
    {FIRST(REBOOT, 1), IS_TEMPORARY | OPENS_PAIR, "drop", "bus $bus fault drop $[700+n]#00 2 times",
     "two boot-up frames of node $node are lost"},
    {FIRST(REBOOT, 1), IS_TEMPORARY | OPENS_PAIR, "repeat", "bus $bus fault repeat $[700+n]#00 2 times",
     "the boot-up frames of node $node come twice"},
    {FIRST(SILENCE, 2), IS_TEMPORARY | IS_GLOBAL | OPENS_PAIR, "drop", "bus $bus fault drop 000#01.. once",
     "an NMT Start is lost"},

    /* One transfer of the start-up goes wrong. */
    {TRANSFER(REFUSAL, 60), ENDS_PAIR, "sdo-abort", "node $node fault sdo-abort 0x08000000 on $object",
     "node $node refuses $object"},
    {TRANSFER(SILENCE, 30), ENDS_PAIR, "sdo-drop", "node $node fault sdo-drop on $object",
     "node $node never answers for $object"},
    {TRANSFER(REFUSAL, 10), IS_TEMPORARY | OPENS_PAIR | ENDS_PAIR, "sdo-abort",
     "node $node fault sdo-abort 0x08000022 on $object once", "node $node refuses $object once",
     CAUSE_NO_RETRY},
    {TRANSFER(SILENCE, 10), IS_TEMPORARY | OPENS_PAIR | ENDS_PAIR, "sdo-drop",
     "node $node fault sdo-drop on $object once", "node $node misses one request for $object",
     CAUSE_NO_RETRY},
    {TRANSFER(REFUSAL, 2), 0, "sdo-abort", "node $node fault sdo-abort 0x06090030 on $object",
     "node $node refuses $object as out of range"},
    {TRANSFER(SILENCE, 2), IS_TEMPORARY | OPENS_PAIR, "sdo-drop",
     "node $node fault sdo-drop on $object 3 times", "node $node misses three requests for $object"},
    {TRANSFER(SILENCE, 2), IS_TEMPORARY | OPENS_PAIR, "drop", "bus $bus fault drop $[580+n]#..$mux* once",
     "the reply of node $node for $object is lost", CAUSE_NO_RETRY},
    {TRANSFER(SILENCE, 3), IS_TEMPORARY | OPENS_PAIR, "sdo-delay",
     "node $node fault sdo-delay 150ms on $object once", "node $node takes 150 ms for $object"},
    {TRANSFER(SILENCE, 3), IS_TEMPORARY | OPENS_PAIR, "sdo-delay",
     "node $node fault sdo-delay 600ms on $object once", "node $node takes 600 ms for $object"},
    {TRANSFER(BAD_FRAME, 10), IS_TEMPORARY | OPENS_PAIR, "repeat",
     "bus $bus fault repeat $[580+n]#..$mux* once", "the reply of node $node for $object comes twice"},
    {TRANSFER(BAD_FRAME, 1), IS_TEMPORARY | IS_HIDDEN, "length",
     "bus $bus fault length $[580+n]#..$mux* 3 once",
     "the reply of node $node for $object is cut to 3 bytes"},
    {TRANSFER(BAD_FRAME, 1), IS_TEMPORARY | IS_HIDDEN, "corrupt",
     "bus $bus fault corrupt $[580+n]#..$mux* 02 once",
     "the reply of node $node for $object has a wrong command"},
    {TRANSFER(BAD_FRAME, 1), IS_TEMPORARY | IS_HIDDEN, "corrupt",
     "bus $bus fault corrupt $[580+n]#..$mux* 0001 once",
     "the reply of node $node for $object names another object"},
    {FIRST(REFUSAL, 1), 0, "store-fail", "node $node fault store-fail", "node $node cannot save"},

    /* The sensor is wrong, and does not know it. */
    {RUNNING(VALUE, 2), IS_HIDDEN | IS_LISTED | NEEDS_SECOND_SENSOR, "freeze",
     "$?encodernode $node fault freeze", "the position of node $node freezes"},
    {RUNNING(VALUE, 1), IS_HIDDEN | IS_LISTED | NEEDS_SECOND_SENSOR, "slip",
     "$?encodernode $node fault slip 50%", "node $node slips by 50%"},
    {RUNNING(VALUE, 1), IS_HIDDEN | IS_LISTED, "drift", "$?encodernode $node fault drift 30deg/s",
     "the position of node $node drifts"},
    {RUNNING(VALUE, 1), IS_HIDDEN | IS_LISTED, "jump", "$?encodernode $node fault jump 100rev",
     "the position of node $node jumps"},
    {RUNNING(VALUE, 1), IS_HIDDEN | IS_LISTED, "reverse", "$?encodernode $node fault reverse",
     "node $node counts the other way"},
    {RUNNING(VALUE, 1), IS_HIDDEN, "stuck-bit", "$?encodernode $node fault stuck-bit 12",
     "a bit of the position of node $node sticks"},
    {RUNNING(VALUE, 1), IS_HIDDEN, "corrupt", "bus $bus fault corrupt $pdo#* FFFFFFFF once",
     "one PDO of node $node has wrong data"},

    /* Faults of the master's adapter and process. */
    {RUNNING(ADAPTER, 2), HITS_PROGRAM | IS_GLOBAL, "link-down",
     "program fault link-down for $outage\nwait $outage", "its link is down for $outage",
     CAUSE_STOP_NOT_SENT},
    {RUNNING(ADAPTER, 2), HITS_PROGRAM | IS_GLOBAL, "bus-off",
     "program fault bus-off for $outage\nwait $outage", "its adapter is bus-off for $outage"},
    {RUNNING(ADAPTER, 2), HITS_PROGRAM | IS_GLOBAL, "no-ack",
     "program fault no-ack for $outage\nwait $outage", "nothing acknowledges its frames for $outage"},
    {RUNNING(ADAPTER, 1), HITS_PROGRAM | IS_GLOBAL | OPENS_PAIR, "link-down",
     "program fault link-down for 10ms\nwait 10ms", "its link is down for 10 ms"},
    {RUNNING(ADAPTER, 1), HITS_PROGRAM | IS_GLOBAL | OPENS_PAIR, "no-ack",
     "program fault no-ack for 20ms\nwait 20ms", "nothing acknowledges its frames for 20 ms"},
    {RUNNING(TIME, 1), HITS_PROGRAM | IS_GLOBAL | OPENS_PAIR, "stall",
     "program fault stall 200ms\nwait 200ms", "it is held up for 200 ms"},
    {RUNNING(TIME, 1), HITS_PROGRAM | IS_GLOBAL, "stall", "program fault stall 3s\nwait 3s",
     "it is held up for 3 s"},
    {START_UP(ADAPTER, 10), HITS_PROGRAM | IS_TEMPORARY | IS_GLOBAL | OPENS_PAIR, "link-down",
     "program fault link-down for 15ms\nwait 15ms", "its link is down for 15 ms"},
    {START_UP(ADAPTER, 3), HITS_PROGRAM | IS_TEMPORARY | IS_GLOBAL, "bus-off",
     "program fault bus-off for 300ms\nwait 300ms", "its adapter is bus-off for 300 ms"},
    {START_UP(ADAPTER, 3), HITS_PROGRAM | IS_TEMPORARY | IS_GLOBAL, "no-ack",
     "program fault no-ack for 1s\nwait 1s", "nothing acknowledges its frames for 1 s"},
    {START_UP(TIME, 1), HITS_PROGRAM | IS_TEMPORARY | IS_GLOBAL, "stall",
     "program fault stall 300ms\nwait 300ms", "it is held up for 300 ms"},

    /* Harmless events. The 29-bit and remote frames have the ids of frames that would stop the master. */
    {FIRST(VALUE, 8), IS_HARMLESS | OPENS_PAIR, "wrap", "$forward",
     "the position of node $node wraps forwards", CAUSE_WRAP},
    {FIRST(VALUE, 8), IS_HARMLESS | OPENS_PAIR, "wrap", "$backward",
     "the position of node $node wraps backwards", CAUSE_WRAP},
    {RUNNING(VALUE, 1), IS_HARMLESS, "wrap", "$reversal", "the position of node $node wraps", CAUSE_WRAP},
    {RUNNING(TRAFFIC, 2), IS_HARMLESS | OPENS_PAIR, "29-bit", "send $on00000$emcy#0050010000000000",
     "a 29-bit frame has the id 00000$emcyh", CAUSE_EXTENDED_FRAME},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS, "29-bit", "send $on00000$[700+n]#00",
     "a 29-bit frame has the id 00000$[700+n]h", CAUSE_EXTENDED_FRAME},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS, "29-bit", "send $on18FEF$data#FFFFFF7F\nsend $on00000$data#FF",
     "29-bit frames have ids that end in $datah", CAUSE_EXTENDED_FRAME},
    {START_UP(TRAFFIC, 1), IS_HARMLESS, "29-bit", "send $on00000$[580+n]#8000000000000008",
     "a 29-bit frame has the id 00000$[580+n]h", CAUSE_EXTENDED_FRAME},
    {RUNNING(TRAFFIC, 2), IS_HARMLESS | OPENS_PAIR, "remote", "send $on$data#R",
     "a remote frame has the id $datah", CAUSE_REMOTE_FRAME},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS, "remote", "send $on$data#R8", "a remote frame has the id $datah",
     CAUSE_REMOTE_FRAME},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS, "remote", "send $on$emcy#R8", "a remote frame has the id $emcyh",
     CAUSE_REMOTE_FRAME},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS, "remote", "send $on$[700+n]#R1", "a remote frame has the id $[700+n]h",
     CAUSE_REMOTE_FRAME},
    {RUNNING(TRAFFIC, 2), IS_HARMLESS | IS_GLOBAL | OPENS_PAIR, "traffic",
     "send $on$[080+a]#0050010000000000\nsend $on$[080+b]#0050010000000000\nsend "
     "$on$[080+c]#0050010000000000",
     "nodes that it does not use report errors", CAUSE_OTHER_NODE},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS | IS_GLOBAL, "traffic",
     "send $on$[700+a]#00\nsend $on$[700+b]#00\nsend $on$[700+c]#00", "nodes that it does not use boot",
     CAUSE_OTHER_NODE},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS | IS_GLOBAL, "traffic",
     "send $on$[180+a]#FFFFFF7F\nsend $on$[180+b]#FF\nsend $on$[580+c]#8000100000000008",
     "nodes that it does not use send PDOs and SDO replies", CAUSE_OTHER_NODE},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS | IS_GLOBAL | OPENS_PAIR, "traffic",
     "$?roomsend $on$[700+a]#05 every 100ms\nsend $on$[180+c]#00000000 every $often",
     "nodes that it does not use keep sending", CAUSE_OTHER_NODE},
    {RUNNING(TRAFFIC, 1), IS_HARMLESS | IS_GLOBAL | IS_BUSY | OPENS_PAIR, "traffic",
     "$?roomsend $on$[080+c]#0050010000000000 every $often\nwait $storm\nsend $on$[080+c] stop",
     "a node that it does not use reports 300 errors", CAUSE_OTHER_NODE},
    {START_UP(TRAFFIC, 2), IS_HARMLESS | IS_GLOBAL, "traffic",
     "send $on$[080+a]#0050010000000000\nsend $on$[580+b]#8000100000000008\nsend $on$[700+c]#00",
     "nodes that it does not use send frames", CAUSE_OTHER_NODE},
    {FIRST(TRAFFIC, 1), IS_HARMLESS | IS_GLOBAL | OPENS_PAIR, "traffic",
     "$?roomsend $on$[700+a]#05 every 100ms\nsend $on$[180+c]#00000000 every $often",
     "nodes that it does not use keep sending", CAUSE_OTHER_NODE},
    {TRANSFER(SILENCE, 4), IS_HARMLESS | OPENS_PAIR, "sdo-delay",
     "node $node fault sdo-delay 50ms on $object once", "node $node takes 50 ms for $object",
     CAUSE_SLOW_REPLY},
    /* A master with a short time-out survives one slow reply by trying again. Polled data must not be slow.
     */
    {TRANSFER(SILENCE, 4), IS_HARMLESS, "sdo-delay", "$?unpollednode $node fault sdo-delay 50ms on $object",
     "node $node always takes 50 ms for $object", CAUSE_SLOW_REPLY},
    {UPTIME(10), "program uptime $<4294967296000", "its uptime passes 2^32 ms (49.7 days)", CAUSE_UPTIME},
    {UPTIME(4), "program uptime $<2147483648000", "its uptime passes 2^31 ms (24.9 days)", CAUSE_UPTIME},
    {UPTIME(4), "program uptime $<4294967296", "its uptime passes 2^32 us (71.6 minutes)", CAUSE_UPTIME},
    {UPTIME(1), "program uptime $<2147483648", "its uptime passes 2^31 us (35.8 minutes)", CAUSE_UPTIME},
    {UPTIME(1), "program uptime $<65536000000", "its uptime passes 2^16 s (18.2 hours)", CAUSE_UPTIME},
    {.phase = PHASE_LONG_RUN,
     FAMILY_TIME,
     1,
     IS_HARMLESS | IS_GLOBAL,
     "uptime",
     "$?stops",
     "it has run for 2^15 or 2^16 ms",
     CAUSE_UPTIME},
    /* The wait lets the master read the frame, and note its time, before the clock steps. */
    {RUNNING(TIME, 12), IS_HARMLESS | IS_GLOBAL, "clock", "wait 50us\nprogram clock step 1h",
     "its wall clock steps forwards by 1 h", CAUSE_WALL_CLOCK},
    {RUNNING(TIME, 4), IS_HARMLESS | IS_GLOBAL, "clock", "program clock step -1h",
     "its wall clock steps back by 1 h", CAUSE_WALL_CLOCK},
    {START_UP(TIME, 1), IS_HARMLESS | IS_GLOBAL, "clock", "program clock step 1h",
     "its wall clock steps forwards by 1 h", CAUSE_WALL_CLOCK},

};

static bool is_known(const struct audit_catalog *catalog, const char *name)
{
    for (size_t i = 0; i < catalog->count; i++)
        if (strcmp(catalog->faults[i].name, name) == 0)
            return true;
    return false;
}

static const char *keep(struct audit_catalog *catalog, char *text)
{
    return *ARRAY_APPEND(catalog->texts, catalog->text_count) = text;
}

static void add_device_fault(struct audit_catalog *catalog, const struct fault_info *info)
{
    static const char *const errors[] = {"position", "battery-dead", "overcurrent", "overheat",
                                         "undervoltage"};
    static const char *const left_out[] = {"noise", "backlash"};
    if (is_known(catalog, info->name) || TEXT_IS_AMONG(info->name, left_out))
        return;
    bool is_error = TEXT_IS_AMONG(info->name, errors);
    bool speeds_up = strcmp(info->name, "runaway") == 0;
    for (enum audit_phase phase = PHASE_START_UP; phase <= PHASE_RUNNING; phase++)
        if (phase == PHASE_RUNNING || (phase == PHASE_START_UP && is_error))
            *ARRAY_APPEND(catalog->faults, catalog->count) = (struct audit_fault){
                .phase = phase,
                FAMILY_ERROR,
                is_error    ? 3
                : speeds_up ? 8
                            : 1,
                is_error ? IS_ERROR : IS_HIDDEN | STOP_IS_OPTIONAL | (speeds_up ? SPEEDS_UP : 0),
                keep(catalog, xstrdup(info->name)),
                keep(catalog, xasprintf("node $node fault %s%s%s", info->name, info->example ? " " : "",
                                        text_or_empty(info->example))),
                keep(catalog, xasprintf("node $node has the fault %s", info->name)),
            };
}

void audit_catalog_init(struct audit_catalog *catalog, const struct model *model)
{
    *catalog = (struct audit_catalog){0};
    for (size_t i = 0; i < COUNT_OF(table); i++)
        *ARRAY_APPEND(catalog->faults, catalog->count) = table[i];
    for (size_t node = 0; node < model->node_count; node++)
        for (size_t i = 0; i < device_fault_count(model->nodes[node].device); i++) {
            struct fault_info info = device_fault_info(model->nodes[node].device, i);
            add_device_fault(catalog, &info);
        }
}

void audit_catalog_clear(struct audit_catalog *catalog)
{
    texts_free(catalog->texts, catalog->text_count);
    free(catalog->faults);
    *catalog = (struct audit_catalog){0};
}

const struct audit_fault *audit_catalog_find(const struct audit_catalog *catalog, const char *name,
                                             enum audit_phase phase)
{
    size_t i = 0;
    while (catalog->faults[i].phase != phase || strcmp(catalog->faults[i].name, name) != 0) {
        i++;
        assert(i < catalog->count);
    }
    return &catalog->faults[i];
}
