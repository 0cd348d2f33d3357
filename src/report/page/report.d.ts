// The data that a report holds in its element #data. Times are in microseconds.

type Mark = "ok" | "note" | "warn" | "fail";

/** After the time and the kind come the subject and the text. */
type FrameEvent = [
  number,
  "frame" | "emcy",
  string,
  string,
  [frame: string, sender: "master" | "node" | "rig", isRoutine: number],
];
type LineEvent = [number, "line", string, string, [measured: number | null, limit: number | null, hasFailed: number]];
/** It stands for entries that were left out. */
type GapEvent = [number, "gap", string, string, [cyclic: number, others: number]];
type PlainEvent = [
  number,
  "refusal" | "begins" | "ends" | "acts" | "state" | "status" | "output" | "print" | "note" | "signal",
  string,
  string,
];
type TimelineEvent = FrameEvent | LineEvent | GapEvent | PlainEvent;

interface Track {
  source: "signal" | "mapped" | "shaft";
  name: string;
  unit: string | null;
  isThinned: boolean;
  /** Times and values in turn. */
  points: (number | null)[];
}

/** The frames of one id. Those of a burst are evenly spaced. */
interface Lane {
  first: FrameEvent;
  bursts: [from: number, to: number, count: number][];
}

interface Timeline {
  duration: number;
  entries: TimelineEvent[];
  tracks: Track[];
  lanes: Lane[];
  lacksPlots: boolean;
  /** What the recording had no room for. */
  dropped?: [from: number, to: number, count: number];
  droppedOutput: number;
}

interface Anytime {
  count: number;
  failed: number;
  notRun: number;
  /** Each point is the worst of so many instants. */
  group: number;
  /** The line that repeats the run whose time line is shown. */
  shown: string;
  points: [time: number, state: "passed" | "failed" | "waiting", reaction: number | null][];
  failures: [time: number, line: string, reason: string][];
}

interface TestVerdict {
  number: number;
  title: string;
  file: string | null;
  line: number;
  state: "passed" | "failed" | "waiting";
  reaction: number | null;
  limit: number | null;
  failure: string | null;
  times: [name: string, measured: number, limit: number | null][];
  warnings: string[];
  anytime?: Anytime;
}

interface TestVerdicts {
  passed: number;
  failed: number;
  failure: string | null;
  /** The failures come first. */
  listed: TestVerdict[];
}

/** A run beside the reference run. */
interface Comparison {
  /** When the frames first differ, and when those of the master do. */
  first: number | null;
  master: number | null;
  /** The end of the shorter run. */
  until: number;
  /** After this time, the two lists leave cyclic frames out. */
  cyclicUntil: number;
  run: TimelineEvent[];
  reference: TimelineEvent[];
}

interface Finding {
  mark: Mark;
  isAllowed: boolean;
  check: string;
  text: string;
  advice: string | null;
  file: string | null;
  scenario: string | null;
  command: string | null;
  runs: number;
  comparison?: Comparison;
}

interface GridRow {
  fault: string;
  /** For each column, the first letter of its worst mark, or a space. */
  cells: string;
  /** By column, the finding's place in the list. */
  findings: Record<string, number>;
  reaction: number | null;
  runs: number;
}

interface Grid {
  phase: string;
  runs: number;
  faults: number;
  columns: [time: number | null, instant: string | null, instants: number][];
  rows: GridRow[];
}

interface Audit {
  summary: string | null;
  failure: string | null;
  running: string | null;
  limit: number | null;
  findings: Finding[];
  grids: Grid[];
  notTried: string[];
  reference?: Timeline;
}

interface Provenance {
  version: string;
  command: string;
  seed: string;
  isVirtual: boolean;
  inputs: { name: string; sha256: string | null }[];
  unlistedInputs: number;
}

/** A run that has not ended has neither `tests` nor `audit`. */
interface ReportData {
  provenance: Provenance;
  tests?: TestVerdicts;
  audit?: Audit;
  /** By a test's number, or a finding's place. */
  timelines: Record<string, Timeline>;
  shortened: number;
  withoutTimeline: number;
}
