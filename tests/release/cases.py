"""The table of cases: a name, which is that of the expected file, and steps for transcript.Steps."""

# Each device with its family, which chooses the conversations in inputs/talk.
DEVICES = {
    "wv5800m": ("wv5800m", "wv5800m"),
    "wh5800m": ("wh5800m", "wv5800m"),
    "sgh10": ("sgh10", "sgh10"),
    "wv58m": ("wv58m", "wv58m"),
    "wh58m": ("wh58m", "wv58m"),
    "wv58mr": ("wv58mr", "wv58mr"),
    "wh58mr": ("wh58mr", "wv58mr"),
    "cia406": ("cia406", "cia406"),
    "eds": ("small.eds", "eds"),
    "dcf": ("small.dcf:1", "eds"),
    "profile": ("./sibling.cfg", "wv5800m"),
}
FAMILIES = ["wv5800m", "sgh10", "wv58m", "wv58mr", "cia406", "small.eds"]
VARIANTS = "wv5800m-8:1 wv5800m-4:2 wv5800m-st:3 wv58m-1012:4 wv58m-12st:5 wv58m-10st:6 wv58mr-st:7"
TURNING = "-m 'hold 2.3rev' -m 'spin 30rpm'"
SENDING = "--autostart --set 6200:0=200"

FAULTS = [
    "position", "error-passive", "bus-off", "freeze", "jump 5deg", "slip 20%", "noise 1deg", "backlash 9deg",
    "mute", "no-heartbeat", "pdo-drop 50%", "pdo-length 2", "emcy 0x5000",
]
WV58M_FAULTS = [
    "dip1", "battery-low", "battery-dead", "checksum", "timeout", "ack-error", "form-error", "crc-error",
    "stuff-error",
]
SRDO_FAULTS = ["srdo-mismatch", "srdo-missing", "srdo-late 10ms", "srdo-order"]
MOTIONS = [
    "hold -90deg", "spin -45rpm accel 60rpm/s", "move 150mm at 200mm/s accel 800mm/s2",
    "move by -1rad at 100deg/s", "stop accel 40rpm/s", "sine 90deg period 900ms",
    "sweep 2rev 2.5rev at 90rpm accel 900rpm/s", "play shipped/press-stroke.csv",
    "play swing.csv loop time ms position deg time-column 1 position-column 3",
]
SCENARIOS = {
    "cable-breaks": "--set 6200:0=250 --set 1017:0=500 wv5800m",
    "coupling-slips": "--set 6200:0=500 sgh10",
    "hoist-overspeed": "--set 6200:0=500 wv5800m",
    "pair-diverges": "--arm-safety wv58mr",
    "press-stroke": "--set 6200:0=250 --set 6402:1=4000 sgh10",
}


def fault(words, device):
    return (
        f"script 'wait 150ms; node 1 fault {words} for 400ms' --for 900ms {TURNING} {SENDING} "
        f"--set 1017:0=400 {device}"
    )


CASES = {}

for name, (device, family) in DEVICES.items():
    CASES[f"sdo-{name}"] = [
        f"replay read-{family} -m 'hold 2.3rev' {device}",
        *(f"replay {talk} -m 'hold 2.3rev' {device}" for talk in ("writes", "segments")),
    ]
    CASES[f"network-{name}"] = [f"replay {talk} {TURNING} {device}" for talk in ("nmt", "pdo", "lss")]

    # The files of cia406 and of an EDS node may gain entries, so only reading them back is pinned.
    talk = {"wv58mr": "wv5800m", "eds": "cia406"}.get(family, family)
    reopen = [f"replay reopen-{talk} -m 'hold {place}' {device}" for place in ("2.3rev", "7.1rev", "-1rev")]
    CASES[f"save-{name}"] = [
        f"replay save-{talk} --state-dir saved -m 'hold 2.3rev' {device}",
        "ls saved",
        *([] if talk == "cia406" else ["cat saved/node-1.state"]),
        f"{reopen[1]} --state-dir saved",
    ]
    CASES[f"reopen-{name}"] = [f"{step} --state-dir memory/{name}" for step in reopen]

for name, device in (("cia406", "cia406"), ("eds", "small.eds")):
    for kind in ("preset", "reversed"):
        CASES[f"save-{name}-{kind}"] = [f"replay save-{kind} --state-dir saved -m 'hold 2.3rev' {device}"]
        CASES[f"reopen-{name}-{kind}"] = [
            f"replay reopen-cia406 --state-dir memory/{name}-{kind} -m 'hold {place}' {device}"
            for place in ("2.3rev", "7.1rev", "-1rev")
        ]
    CASES[f"services-{name}"] = [f"replay {talk} -m 'hold 2.3rev' {device}" for talk in ("block", "mapping")]

for device in FAMILIES:
    name = device.removeprefix("small.")
    # The WV58M has no fault "position", so its first step pins that refusal.
    own = WV58M_FAULTS if device == "wv58m" else []
    CASES[f"faults-{name}"] = [
        *(fault(words, device) for words in FAULTS + own),
        f"replay faults --scenario faults.scn {device}",
    ]
    CASES[f"motion-{name}"] = [
        *(f"encsimd --replay /dev/null --for 1.5s {SENDING} {TURNING} -m '{words}' {device}"
          for words in MOTIONS),
        *(f"replay drive {SENDING} -m 'follow 205 {words}' {device}"
          for words in ("i16@0 speed 0.1rpm lag 150ms", "u16@2 position 0.5deg")),
    ]

for name, args in SCENARIOS.items():
    CASES[f"example-{name}"] = [
        f"encsimd --replay /dev/null --scenario shipped/{name}.scn --trace --autostart {args}"
    ]

CASES |= {
    "sync-producer": [f"replay sync {TURNING} cia406"],
    "save-renumbered": ["replay renumber --state-dir saved wv5800m", "cat saved/node-1.state"],
    "reopen-renumbered": ["replay identity@9 --state-dir memory/renumbered wv5800m"],
    "safety": [
        "replay safety -m 'hold 1rev' --for 1.25s wv58mr",
        "replay safety -m 'hold 1rev' --for 1.25s wh58mr",
        *(f"script 'wait 80ms; node 2 fault {words} for 40ms' --for 150ms {TURNING} --autostart "
          "--arm-safety wv58mr" for words in SRDO_FAULTS),
    ],
    "variants": [
        f"encsimd --replay /dev/null --for 500ms {SENDING} -m 'hold 300.3rev' -m 'spin 9rpm' {VARIANTS}",
        *(f"replay identity@{node} {VARIANTS}" for node in range(1, 9)),
    ],
    "user-files": [
        fault("too-hot", "./sibling.cfg"),
        "replay identity@5 small.dcf",
        *(f"encsimd --check {device}" for device in ("./sibling.cfg:3", "small.eds:4", "small.dcf")),
        *(f"encsimd --list-objects {device}" for device in ("./sibling.cfg", "small.eds")),
    ],
    "conf-encsim": [
        "encsimd --check -c shipped/encsim.conf",
        "replay pdo -c shipped/encsim.conf",
    ],
    "conf-commissioning": [
        "encsimd --check -c shipped/commissioning.conf",
        "replay commission -c shipped/commissioning.conf",
    ],
    "conf-crane": [
        "encsimd --check -c shipped/crane.conf",
        "encsimd --replay crane.log --for 4s -c shipped/crane.conf",
    ],
    "conf-gears": ["encsimd --check -c gears.conf", "encsimd --replay /dev/null --for 2s -c gears.conf"],
    "listings": [
        "encsimd --list-profiles",
        "encsimd --check wv5800m:1-2 wh5800m:3 sgh10:4 wv58m:5 wh58m:6 wv58mr:20 wh58mr:22 cia406:30",
        *(f"encsimd --list-objects {device}" for device in ("wv5800m", "sgh10", "wv58m", "wv58mr")),
    ],
    "logs": [
        "replay identity --log - wv5800m",
        "replay identity --trace --log both.log wv5800m",
        "cat both.log",
        "replay nmt --log both.pcap wv5800m",
        "hex both.pcap",
        "encsimd --replay dated.log wv5800m",
        *(f"encsimd --replay screen.log --replay-times {kind} --boot-time 20ms wv5800m"
          for kind in ("power-on", "shifted", "delta")),
        fault("noise 1deg", "--seed 7 wv5800m"),
    ],
    "exit-statuses": [
        *(f"status {args}" for args in (
            "--help", "--version", "--export-eds wv5800m", "--export-eds absent", "--list-objects absent",
            "--no-such-option", "--check absent", "--check absent.eds", "--check wv5800m:0",
            "--check wv5800m:128", "--check wv58m:32", "--check wv5800m:1 sgh10:1", "--check -c absent.conf",
            "--check -c swing.csv", "--check -m 'spin 60' wv5800m", "--check --for 5 wv5800m",
            "--check --set 6000:0=99 wv5800m", "--check --set 7777:0=1 wv5800m",
            "--check --bitrate fast wv5800m", "--check --scenario absent.scn wv5800m",
            "--check --replay dated.log wv5800m", "--replay absent.log wv5800m", "--replay swing.csv wv5800m",
            "--replay /dev/null --state-dir newer wv5800m",
        )),
        *(f"script '{commands}' wv5800m" for commands in (
            "quit", "quit 7", "wait 1s; expect node 1 6004:0 == 0", "wait 1s; expect node 1 6004:0 > 0",
            "wait until node 1 state operational within 1s", "wait until node 1 state stopped",
            "wait 1s; node 1 set 6004:0 1", "node 2 power off", "node 1 fault dip1", "dance", "repeat 2",
            "repeat 2; wait 100ms; node 1 power cycle; end",
        )),
        "script 'wait until node 1 state stopped' --for 1s wv5800m",
        "script 'repeat; wait until node 1 state stopped; end' --for 1s wv5800m",
        "encsimctl status",
        "encsimctl --no-such-option",
    ],
    "live": [
        "live --bitrate 250k -m 'hold 2.25rev' wv5800m:1 wh5800m:2 sgh10:3 wv58m:4 wh58m:5 wv58mr:6 "
        "wh58mr:20 cia406:10 small.eds:11 small.dcf:12 ./sibling.cfg:13",
        "encsimctl status",
        "encsimctl --json status",
        *(f"encsimctl {form}{command}" for form in ("", "--json ") for command in (
            "node 1 get 6004:0", "node all get 1000:0", "node 1,3 get 1008:0", "node 1 set 2001:0 -5",
            "node 1 get 2001:0", "node 10 set 6003:0 FFh", "node 10-11 get 6004:0", "node 1 get 7777:0",
            "node 1 set 6004:0 1", "node 99 get 1000:0", "expect node 3 6020:1 == 2250",
            "expect node 3 6020:1 != 2250", "wait until shaft main stopped", "wait 1ms",
            "wait until node 1 state stopped within 1ms", "dance",
        )),
        "slcan 601#4004600000000000 604#4004600000000000 60A#4077770000000000",
        "pipe 'shaft main hold 3rev; repeat 2; node 2 get 6004:0; end'",
        "pipe 'node 2 get 6004:0; node 2 get 7777:0; node 2 get 6004:0' --json",
        "pipe 'node 1 fault position; node 2 fault slip 2%; node 4 fault battery-low; node 3 power off'",
        "encsimctl status",
        "encsimctl --json status",
        "encsimctl node 1 clear",
        "encsimctl node 1 get 1003:1",
        "encsimctl quit 3",
        "ended",
    ],
}

# What the release fdb42a2 added.
MASTER = "--exec '/usr/bin/python3 master.py' --virtual-time --scenario master.scn"
CAMPAIGN = "setup; rig reset; wait 100ms; end; test $f for f in faults of node 1; node 1 fault $f; end"
BOTH_SIDES = "encsimd --replay both-sides.log --compare"

CASES |= {
    "language": [
        "encsimd --replay /dev/null --scenario language.scn wv5800m:1 small.eds:2",
        "printed --replay /dev/null --scenario language.scn wv5800m:1 small.eds:2",
    ],
    "testing": [
        f"verdicts {MASTER} --junit all.xml wv5800m",
        "junit all.xml",
        f"verdicts {MASTER} --only mute --only arrives --start-date 2024-02-29 --stall-timeout 50s wv5800m",
        f"verdicts {MASTER} --only configures --wire --log master.log wv5800m",
        "cat master.log",
        f"verdicts {MASTER} --only absent wv5800m",
    ],
    "campaigns": [
        f"script '{CAMPAIGN}' --check wv5800m",
        *(f"verdicts --replay /dev/null --scenario script.scn {device}" for device in FAMILIES),
    ],
    "shipped-hoist": ["encsimd --check --exec true --virtual-time --scenario shipped/hoist.scn wv58mr"],
    "wire": [
        f"replay pdo --wire --bitrate 125k {TURNING} wv5800m:1 sgh10:2",
        f"script 'bus can0 load 70% id 200; wait 120ms' --wire --for 150ms --log - {SENDING} wv5800m",
    ],
    "compare": [f"{BOTH_SIDES} wv5800m", f"{BOTH_SIDES} --set 1017:0=500 wv5800m", f"{BOTH_SIDES} sgh10:2"],
    "live-testing": [
        "live --wire --socketcand 0 -m 'hold 2.25rev' wv5800m",
        "encsimctl 'signal run = frame 205 u8@0 & 0x01'",
        "encsimctl send 205#03",
        "encsimctl 'wait until run == 1 within 60s'",
        *(f"encsimctl {form}print run node 1 6004:0 done" for form in ("", "--json ")),
        "encsimctl run sh -c 'exit 5'",
        "encsimctl run ./absent",
        "encsimctl rig reset",
        "encsimctl print run",
    ],
}
