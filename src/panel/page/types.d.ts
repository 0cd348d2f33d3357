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
}

interface ShaftLayout {
  name: string;
  lead: number;
}

interface Layout {
  run: string;
  generation: number;
  blinks: Blink[];
  buses: { name: string }[];
  shafts: ShaftLayout[];
  nodes: NodeLayout[];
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
}

interface NodeState {
  state: string;
  id: number;
  blinks: number[];
  faults: { name: string; argument: string }[];
  reading?: Reading;
}

interface ShaftState {
  position: number;
  speed: number;
  following: boolean;
}

interface State {
  run: string;
  generation: number;
  stirs: number;
  recorded: number;
  recording: boolean;
  time: number;
  buses: { link: string; frames: number; load: number; bitrate: number }[];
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

interface TraceRow {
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
