// What the daemon's routes answer. docs/panel.md lists them.

interface Blink {
  name: string;
  milliseconds: number[];
}

interface NodeLayout {
  name: string;
  device: string;
  bus: string;
  shaft: string;
  gear: number;
  offset: number;
  leds: { name: string; colour: string }[];
  /** "encoder", "drive", "io" or "plain" */
  class: string;
  /** What the command `node N WORD CHANNEL ...` can set. */
  inputs: { word: string; channels: string[]; boolean: boolean }[];
}

interface ShaftLayout {
  name: string;
  /** In millimetres a turn. */
  lead: number;
  /** Whether the lead is another than the default. */
  hasLead: boolean;
}

interface Layout {
  run: string;
  generation: number;
  blinks: Blink[];
  buses: { name: string }[];
  shafts: ShaftLayout[];
  nodes: NodeLayout[];
}

/** The limits are in the counts of the node's position. */
interface Cam {
  number: number;
  low: number;
  high: number;
  hysteresis: number;
  inverted: boolean;
  output: boolean;
}

interface Reading {
  position: number;
  lowest: number;
  highest: number;
  step: number;
  linear: boolean;
  speed: number;
  speedStep: number;
  areas: { number: number; low: number; high: number }[];
  /** Those that are enabled. A device without cams lacks this member. */
  cams?: Cam[];
}

interface DriveState {
  state: string;
  mode: string;
  /** The state, the mode and the flags, in one line. */
  text: string;
  controlword: number;
  statusword: number;
  target: number | null;
  following_error: number;
  homed: boolean;
  inputs: Record<string, boolean>;
}

/** The pins, by channel. */
interface IoState {
  inputs: number[];
  outputs: number[];
  analog_inputs: number[];
  analog_outputs: number[];
  /** An output has its error value. */
  error: boolean;
}

interface NodeState {
  state: string;
  id: number;
  blinks: number[];
  faults: { name: string; argument: string | null }[];
  reading?: Reading;
  drive?: DriveState;
  io?: IoState;
}

interface ShaftState {
  position: number;
  speed: number;
  following: boolean;
  /** The enabled drive that turns it. */
  driver: string | null;
  braked: boolean;
}

interface BusState {
  link: string;
  frames: number;
  load: number;
  bitrate: number;
  /** Only with --wire. The wait is in seconds. */
  wire?: { longestWait: number; replaced: number; dropped: number };
}

interface State {
  run: string;
  generation: number;
  /** It counts what may have changed the rig. */
  stirs: number;
  /** Nothing moves, so a request with `after` would wait. */
  still: boolean;
  /** This request has waited: nothing changed between the answer that `after` came from and `time`. */
  waited: boolean;
  recorded: number;
  recording: boolean;
  /** It counts the warnings and errors in the daemon's log. */
  warnings: number;
  /** Only once the run is over: the last verdicts. A daemon that a page asks with `page` waits a moment to say so. */
  ended?: Progress;
  time: number;
  buses: BusState[];
  shafts: ShaftState[];
  nodes: NodeState[];
}

interface Fault {
  group: string;
  name: string;
  example?: string;
  effect: string;
}

interface NodeFacts {
  faults: Fault[];
  description: string;
}

interface Entry {
  index: number;
  sub: number;
  type: string;
  access: string;
  name: string;
  range?: string;
  value?: string;
  words?: string;
  unreadable?: string;
  cut?: boolean;
  factory?: string;
  saved?: string;
}

interface DictionaryPage {
  entries: Entry[];
  next: string | null;
}

/** `latest` has up to 32, the oldest first. */
interface Warnings {
  count: number;
  latest: string[];
}

interface TraceRow {
  number: number;
  time: number;
  frame: string;
  foreign: boolean;
  cyclic: boolean;
  bus: string;
  text: string;
  reason?: string;
}

interface TracePage {
  next: number;
  more: boolean;
  skipped: boolean;
  rows: TraceRow[];
}

/** The times are in seconds. */
interface Test {
  number: number;
  title: string;
  state: "waiting" | "running" | "passed" | "failed";
  /** How long its last `wait until` took, and that one's `within`. */
  reaction: number | null;
  limit: number | null;
  failure: string | null;
}

/** `shown` has the first 64 signals; and 100 tests around the one that runs, with up to 50 earlier failures. */
interface Progress {
  signals: { count: number; shown: { name: string; definition: string; value: string | null }[] };
  tests: { count: number; passed: number; failed: number; shown: Test[] };
}
