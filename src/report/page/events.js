// The events of a time line in words: as one list, and beside those of the reference run.
import { make } from "./dom.js";
import { counted, duration, instant, measure, remark, table, tableRow } from "./parts.js";

/** A signal with more changes than this is only plotted. */
const CHANGES_TOLD = 24;
/** Frames of two runs that are at most so many microseconds apart are the same frame. */
const SAME_TIME = 2000;
const ACTION = /^(shaft|send|program uptime|node \S+ (?!fault|clear)|bus \S+ load)/;

/**
 * @param {TimelineEvent} event
 * @returns {event is FrameEvent}
 */
function isFrame(event) {
  return event[1] === "frame" || event[1] === "emcy";
}

/**
 * @param {TimelineEvent} event
 * @returns {boolean}
 */
function isCyclic(event) {
  return isFrame(event) ? event[4][2] === 1 : event[1] === "gap" && !event[4][1];
}

/**
 * @param {TimelineEvent} event
 * @returns {[string, string]} Who it comes from, and what happens.
 */
function wordsOf(event) {
  const [, kind, subject, text] = event;
  if (isFrame(event)) return [kind === "emcy" ? "EMCY" : event[4][1], text];
  if (event[1] === "gap")
    return ["", `${counted(event[4][0] + event[4][1], event[4][1] ? "event" : "cyclic frame")} left out`];
  if (kind === "begins" || kind === "ends") return ["fault", `${subject} fault ${text} ${kind}`];
  if (kind === "state") return ["state", `${subject} is ${text}`];
  if (kind === "refusal" || kind === "status") return [kind, `${subject}: ${text || "off"}`];
  const sources = {
    line: "test",
    acts: "fault",
    output: "program",
    print: "print",
    note: "note",
    signal: "signal",
    gap: "",
    frame: "",
    emcy: "",
  };
  return [sources[kind], text];
}

/**
 * @param {TimelineEvent | undefined} event
 * @returns {HTMLElement}
 */
function eventCell(event) {
  if (!event) return make("span");
  const [source, text] = wordsOf(event);
  const cell = make(
    "span",
    { class: "event", "data-kind": event[1], "data-source": source },
    make("b", {}, source),
    make("span", {}, text),
  );
  if (isFrame(event)) cell.append(make("code", { title: event[2] }, event[4][0]));
  return cell;
}

/**
 * @param {Timeline} timeline
 * @returns {TimelineEvent[]} Its entries, and the changes of its signals.
 */
function allEvents({ entries, tracks }) {
  const told = tracks.filter(
    (track) => track.source === "signal" && !track.isThinned && track.points.length <= 2 * CHANGES_TOLD,
  );
  const changes = told.flatMap(({ name, unit, points }) =>
    points.flatMap((time, i) => {
      const value = points[i + 1] === null ? "has no value" : `= ${points[i + 1]} ${unit ?? ""}`;
      return i % 2 ? [] : [/** @type {PlainEvent} */ ([time, "signal", name, `${name} ${value}`])];
    }),
  );
  // A change follows the frames of its instant, and comes before what the test then does.
  const frameTimes = new Set(entries.filter(isFrame).map(([time]) => time));
  const placed = changes.map((change) => {
    const next = entries.findIndex(
      (entry) => entry[0] > change[0] || (entry[0] === change[0] && frameTimes.has(entry[0]) && entry[1] === "line"),
    );
    return { event: change, place: (next < 0 ? entries.length : next) - 0.5 };
  });
  const all = [...entries.map((event, place) => ({ event, place })), ...placed];
  return all.sort((a, b) => a.event[0] - b.event[0] || a.place - b.place).map(({ event }) => event);
}

/**
 * @param {TimelineEvent[]} events
 * @returns {HTMLTableRowElement[]}
 */
function eventRows(events) {
  return events.map((event) => tableRow({ "data-time": String(event[0]) }, instant(event[0]), eventCell(event)));
}

/**
 * One row for several cyclic frames. Its button puts them in its place.
 * @param {TimelineEvent[]} events
 * @returns {HTMLTableRowElement}
 */
function foldRow(events) {
  const count = events.reduce((sum, event) => sum + (event[1] === "gap" ? event[4][0] : 1), 0);
  const button = make("button", { class: "fold" }, counted(count, "cyclic frame"));
  const row = tableRow({ class: "cyclic" }, "", button);
  button.addEventListener("click", () => {
    const rows = eventRows(events);
    row.replaceWith(...rows);
    rows[0].tabIndex = -1;
    rows[0].focus();
  });
  return row;
}

/**
 * @param {Timeline} timeline
 * @returns {HTMLElement}
 */
export function eventList(timeline) {
  const events = allEvents(timeline);
  /** @type {HTMLElement[]} */
  const rows = [];
  for (let first = 0, end = 0; first < events.length; first = end) {
    while (end < events.length && isCyclic(events[end])) end++;
    rows.push(...(end > first ? [foldRow(events.slice(first, end))] : eventRows([events[end++]])));
  }
  const list = table("events", ["Time", "Event"], rows);
  const element = make("div", {}, list);
  if (timeline.dropped) {
    const [from, to, count] = timeline.dropped;
    element.append(
      remark(`The recording was full: it lacks ${counted(count, "event")} from ${instant(from)} to ${instant(to)}.`),
    );
  }
  if (timeline.droppedOutput)
    element.append(remark(`The recording lacks ${counted(timeline.droppedOutput, "line")} of the program.`));
  return element;
}

/**
 * What happened, without the frames.
 * @param {Timeline} timeline
 * @param {boolean} hasActions Whether to tell the commands that act on the rig and are no faults.
 * @returns {HTMLElement | string}
 */
export function storyList(timeline, hasActions) {
  const kinds = ["begins", "ends", "acts", "status", "emcy", "refusal", "signal", "output", "note"];
  /** @type {Map<string, number>} */
  const counts = new Map();
  const isAction = (/** @type {TimelineEvent} */ [, kind, , text]) =>
    hasActions && kind === "line" && ACTION.test(text);
  const isNews = (/** @type {TimelineEvent} */ event) =>
    kinds.includes(event[1]) && !isCyclic(event) && (event[0] || event[1] !== "status");
  const all = allEvents(timeline).filter((event) => isNews(event) || isAction(event));
  // Of each kind, the first two and the last six are told.
  const told = all.filter(([, kind]) => {
    const place = (counts.get(kind) ?? 0) + 1;
    counts.set(kind, place);
    return place <= 2 || place > all.filter((event) => event[1] === kind).length - 6;
  });
  if (!told.length) return "";
  const rest = all.length > told.length ? ` The list of all events has ${all.length - told.length} more of these.` : "";
  return make(
    "div",
    {},
    table("events story", ["Time", "Event"], eventRows(told)),
    remark(`The run ends at ${instant(timeline.duration)}.${rest}`),
  );
}

/**
 * @param {Timeline} timeline
 * @param {string | null} failure It begins with the place of the line that failed.
 * @returns {HTMLElement | string}
 */
export function lineList({ entries }, failure) {
  const lines = entries.filter(/** @returns {event is LineEvent} */ (event) => event[1] === "line");
  const blamed = lines.findLast(([, , place]) => failure?.includes(`${place}:`));
  const rows = lines.map((line) => {
    const [time, , place, text, [measured, limit, hasFailed]] = line;
    const isBad = hasFailed || line === blamed;
    const result = isBad
      ? make("b", {}, measured === null ? "✕ failed" : `✕ failed after ${duration(measured)}`)
      : measured !== null && /^expect/i.test(text)
        ? `held for ${duration(measured)}`
        : measure(measured, limit);
    const number = make("span", { title: place }, place.split(":").at(-1) ?? "");
    return tableRow(
      { class: isBad ? "bad" : "", "data-time": String(time) },
      instant(time),
      number,
      make("code", {}, text),
      result,
    );
  });
  return rows.length ? table("lines", ["Time", "Line", "Command", "Measured"], rows) : "";
}

/**
 * Puts the same event of two runs into one row, and a frame beside one with its id that has other data.
 * @param {Comparison} comparison
 * @returns {{time: number, left?: TimelineEvent, right?: TimelineEvent, differs: boolean}[]}
 */
function pairEvents({ run, reference, until }) {
  const content = (/** @type {TimelineEvent} */ event) => (isFrame(event) ? event[4][0] : event.slice(1, 4).join());
  const topic = (/** @type {TimelineEvent} */ event) => (isFrame(event) ? event[4][0].split("#")[0] : content(event));
  const unpaired = [...reference];
  const pairs = run.map((right) => {
    const place = unpaired.findIndex(
      (left) => topic(left) === topic(right) && Math.abs(left[0] - right[0]) <= SAME_TIME,
    );
    const [left] = place < 0 ? [] : unpaired.splice(place, 1);
    return { time: right[0], left, right, differs: left ? content(left) !== content(right) : right[0] <= until };
  });
  return [...pairs, ...unpaired.map((left) => ({ time: left[0], left, differs: true }))].sort(
    (a, b) => a.time - b.time,
  );
}

/**
 * @param {Comparison} comparison
 * @returns {string}
 */
function differenceInWords({ first, master, until }) {
  if (first === null) return `Up to ${instant(until)}, the bus carries the same frames in both runs.`;
  if (master === first) return `The first difference is in the master's own frames, at ${instant(first)}.`;
  const reaction =
    master === null
      ? `The master does not react: up to ${instant(until)} it sends exactly what it sends in the reference run.`
      : `The master's own frames first differ ${duration(master - first)} later.`;
  return `The first frame differs at ${instant(first)}. ${reaction}`;
}

/**
 * @param {Comparison} comparison
 * @returns {HTMLElement[]}
 */
export function comparisonView(comparison) {
  const rows = pairEvents(comparison).flatMap(({ time, left, right, differs }, i, pairs) => {
    const sign = make("b", {}, differs ? "≠" : left ? "=" : "");
    const row = tableRow(
      { class: differs ? "differs" : "same", "data-time": String(time) },
      instant(time),
      left || differs ? eventCell(left) : "(has ended)",
      sign,
      eventCell(right),
    );
    const isCut = i && pairs[i - 1].time <= comparison.cyclicUntil && time > comparison.cyclicUntil;
    return isCut
      ? [
          make(
            "tr",
            { class: "cyclic" },
            make("td", { colspan: "4" }, "From here on, most cyclic frames are left out."),
          ),
          row,
        ]
      : [row];
  });
  const text = make("p", { class: "difference" }, differenceInWords(comparison));
  return rows.length ? [text, table("comparison", ["Time", "Reference run", "", "This run"], rows)] : [text];
}
