// A time line as a picture: the nodes' states, the frames of each id, and the values, under the faults' bands.
import { Chart, extremes, roundStep } from "./chart.js";
import { make } from "./dom.js";
import { instant, keepDrawn, remark } from "./parts.js";

const RUN_PEN = { colour: "--accent", width: 1.75, dashes: [] };
const REFERENCE_PEN = { colour: "--quiet", width: 1.25, dashes: [4, 4] };

/**
 * @typedef {{from: number, to: number, label: string, kind: string}} Span
 * @typedef {{element: HTMLElement, draw: () => void}} Row
 * @typedef {[number, number]} View The times at the left and right edges.
 */

/**
 * @param {Track | undefined} track
 * @param {number} end
 * @returns {import("./chart.js").Sample[]} Its last value holds until the end.
 */
function samplesOf(track, end) {
  const points = track?.points ?? [];
  /** @type {import("./chart.js").Sample[]} */
  const samples = [];
  for (let i = 0; i < points.length; i += 2) {
    const [time, last] = [points[i] ?? 0, samples.at(-1)];
    if (points[i + 1] === null && last) samples.push({ time, values: last.values });
    samples.push({ time, values: [points[i + 1] ?? NaN] });
  }
  return samples.length ? [...samples, { time: end, values: samples[samples.length - 1].values }] : [];
}

/**
 * @param {import("./chart.js").Sample[]} samples
 * @param {View} view
 * @returns {import("./chart.js").Sample[]} Those in view, with one more on each side.
 */
function samplesIn(samples, [from, to]) {
  return samples.filter(
    (_, i) => (samples[i + 1]?.time ?? Infinity) >= from && (samples[i - 1]?.time ?? -Infinity) <= to,
  );
}

/**
 * @param {Timeline} timeline
 * @returns {Span[]}
 */
function faultSpans({ entries, duration }) {
  /** @type {Span[]} */
  const spans = [];
  for (const [time, kind, subject, text] of entries) {
    // A node has each fault once, so a new argument ends the old one.
    const name = `${subject} ${subject.startsWith("bus") ? text : text.split(" ")[0]}`;
    const open =
      (kind === "begins" || kind === "ends") && spans.findLast((span) => span.kind === name && span.to === duration);
    if (open) open.to = time;
    if (kind === "begins") spans.push({ from: time, to: duration, label: `${subject} ${text}`, kind: name });
  }
  return spans;
}

/**
 * @param {Timeline} timeline
 * @returns {Map<string, Span[]>} By node.
 */
function stateSpans({ entries, duration }) {
  /** @type {Map<string, Span[]>} */
  const nodes = new Map();
  for (const [time, kind, node, text] of entries.filter((entry) => entry[1] === "state" || entry[1] === "status")) {
    const subject = kind === "state" ? node : `${node} status`;
    const spans = nodes.get(subject) ?? [];
    if (spans.length) spans[spans.length - 1].to = time;
    nodes.set(subject, [
      ...spans,
      { from: time, to: duration, label: text, kind: text.toLowerCase().split(/,| \w+h\b/)[0] },
    ]);
  }
  return new Map([...nodes].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true })));
}

/**
 * @param {Timeline} timeline
 * @returns {Span[]} The lines of the test that have taken time.
 */
function lineSpans({ entries, duration }) {
  const lines = entries.filter((entry) => entry[1] === "line");
  return lines
    .map(([from, , , label], i) => ({ from, to: lines[i + 1]?.[0] ?? duration, label, kind: "" }))
    .filter(({ from, to }) => to > from);
}

/**
 * @param {Span} span
 * @param {View} view
 * @param {string} role Its class.
 * @returns {HTMLElement[]} Nothing if it is out of view.
 */
function spanElement({ from, to, label, kind }, [start, end], role) {
  if (to < start || from > end) return [];
  const title = `${label}, ${instant(from)}${to > from ? ` to ${instant(to)}` : ""}`;
  const element = make("span", { class: role, "data-kind": kind, title }, make("span", {}, label));
  element.style.left = `${(100 * (Math.max(from, start) - start)) / (end - start)}%`;
  element.style.width = `${(100 * (Math.min(to, end) - Math.max(from, start))) / (end - start)}%`;
  element.classList.toggle("late", from - start > 0.7 * (end - start));
  return [element];
}

/**
 * @param {string} label
 * @param {HTMLElement} content
 * @returns {HTMLElement}
 */
function labelled(label, content) {
  return make("div", { class: "lane" }, make("span", { class: "label", title: label }, label), content);
}

/**
 * The ticks of a time axis.
 * @param {View} view
 * @param {number} width In pixels.
 * @returns {HTMLElement[]}
 */
export function timeTicks(view, width) {
  const [from, to] = view;
  const step = roundStep(((to - from) * 80) / Math.max(width, 80));
  const ticks = [];
  for (let time = Math.ceil(from / step) * step; time <= to - step / 3; time += step) {
    const label = to < 1e6 ? `${+(time / 1e3).toFixed(3)} ms` : `${+(time / 1e6).toFixed(6)} s`;
    ticks.push(...spanElement({ from: time, to: time, label, kind: "" }, view, "tick"));
  }
  return ticks;
}

export class TimelinePlots {
  /**
   * @param {Timeline} timeline
   * @param {Timeline | undefined} reference Its values are drawn dashed.
   * @param {Span[]} markers Instants to point out.
   */
  constructor(timeline, reference, markers) {
    this.duration = timeline.duration;
    /** The axis goes on a little, so that a change at the last instant can be seen. */
    this.end = Math.max(timeline.duration * 1.015, 1000);
    /** @type {View} */
    this.view = [0, this.end];
    this.faults = faultSpans(timeline);
    this.markers = markers;
    /** @type {{chart: Chart, samples: import("./chart.js").Sample[], draw: () => void}[]} */
    this.charts = [];
    /** @type {number | undefined} The time that the pointer is at. */
    this.cursor = undefined;
    this.overlay = make("div", { class: "overlay", "aria-hidden": "true" });
    this.axes = [make("div", { class: "track" }), make("div", { class: "track axis" })];
    const changing = timeline.tracks.filter(
      (track) => track.source === "signal" || this.changes(track) || this.changes(this.twin(track, reference)),
    );
    const gap = timeline.dropped
      ? [{ from: timeline.dropped[0], to: timeline.dropped[1], label: "not all recorded", kind: "off" }]
      : [];
    this.rows = [
      ...[...new Set(this.faults.map((span) => span.kind))].map((kind) =>
        this.spanRow(
          "fault",
          this.faults.filter((span) => span.kind === kind),
          "span fault",
        ),
      ),
      ...markers.map((marker) => this.spanRow("", [marker], "span flag")),
      this.spanRow("test", lineSpans(timeline), "span"),
      ...[...stateSpans(timeline)].map(([node, spans]) => this.spanRow(node, spans, "span")),
      ...(gap.length ? [this.spanRow("frames", gap, "span")] : []),
      ...timeline.lanes.map((lane) => this.frameRow(lane)),
      ...changing.map((track) => this.chartRow(track, reference)),
    ];
    this.stack = make(
      "div",
      { class: "stack" },
      labelled("", this.axes[0]),
      ...this.rows.map((row) => row.element),
      labelled("", this.axes[1]),
      this.overlay,
    );
    this.element = make("div", { class: "plots" }, this.toolbar(reference !== undefined), this.stack);
    const steady = timeline.tracks.filter((track) => !changing.includes(track));
    if (steady.length)
      this.element.append(
        remark(
          `No change: ${steady.map((track) => `${track.name} = ${track.points[1]} ${track.unit ?? ""}`.trim()).join("; ")}.`,
        ),
      );
    if (timeline.lacksPlots) this.element.append(remark("Some plots were left out, to keep the report small."));
    this.listen();
    keepDrawn(this.stack, () => this.draw());
  }

  /**
   * @param {Track | undefined} track
   * @returns {boolean}
   */
  changes(track) {
    return track !== undefined && track.points.some((value, i) => i % 2 && value !== track.points[1]);
  }

  /**
   * @param {Track} track
   * @param {Timeline | undefined} reference
   * @returns {Track | undefined}
   */
  twin(track, reference) {
    return reference?.tracks.find((other) => other.name === track.name && other.source === track.source);
  }

  /**
   * @param {boolean} hasReference
   * @returns {HTMLElement}
   */
  toolbar(hasReference) {
    const button = (/** @type {string} */ label, /** @type {(from: number, width: number) => View} */ view) => {
      const element = make("button", {}, label);
      element.addEventListener("click", () => this.show(view(this.view[0], this.view[1] - this.view[0])));
      return element;
    };
    const focus = this.faults.at(-1)?.from ?? this.markers[0]?.from;
    const near = Math.min(this.end / 8, 1e5);
    return make(
      "div",
      { class: "toolbar" },
      make("span", { class: "quiet" }, hasReference ? "Solid: this run. Dashed: the reference run." : ""),
      focus === undefined
        ? ""
        : button(this.faults.length ? "At the fault" : "At the mark", () => [focus - near / 2, focus + near * 1.5]),
      button("Earlier", (from, width) => [from - width / 2, from + width / 2]),
      button("Later", (from, width) => [from + width / 2, from + width * 1.5]),
      button("Zoom in", (from, width) => [from + width / 4, from + width * 0.75]),
      button("Zoom out", (from, width) => [from - width / 2, from + width * 1.5]),
      button("All", () => [0, this.end]),
    );
  }

  /**
   * Pointing shows the values, and dragging with a mouse zooms in.
   * @returns {void}
   */
  listen() {
    const timeAt = (/** @type {PointerEvent} */ event) => {
      const { left, width } = this.overlay.getBoundingClientRect();
      return this.view[0] + Math.min(Math.max((event.clientX - left) / width, 0), 1) * (this.view[1] - this.view[0]);
    };
    let grip = NaN;
    this.stack.addEventListener("pointerdown", (event) => (grip = event.pointerType === "mouse" ? timeAt(event) : NaN));
    this.stack.addEventListener("pointermove", (event) => this.point(timeAt(event), grip));
    this.stack.addEventListener("pointerleave", () => this.point(undefined, (grip = NaN)));
    this.stack.addEventListener("pointerup", (event) => {
      const time = timeAt(event);
      if (Math.abs(time - grip) > (this.view[1] - this.view[0]) / 100)
        this.show([Math.min(time, grip), Math.max(time, grip)]);
      grip = NaN;
    });
  }

  /**
   * @param {number | undefined} time
   * @param {number} grip Where a drag has begun, or NaN.
   * @returns {void}
   */
  point(time, grip) {
    this.cursor = time;
    this.overlay.querySelector(".cursor")?.remove();
    const other = Number.isNaN(grip) ? time : grip;
    if (time !== undefined && other !== undefined)
      this.overlay.append(
        ...spanElement(
          { from: Math.min(time, other), to: Math.max(time, other), label: "", kind: "" },
          this.view,
          "cursor",
        ),
      );
    for (const { draw } of this.charts) draw();
  }

  /**
   * @param {View} view
   * @returns {void}
   */
  show([from, to]) {
    const width = Math.min(Math.max(to - from, 200), this.end);
    const start = Math.min(Math.max(from, 0), this.end - width);
    this.view = [start, start + width];
    this.draw();
  }

  /** @returns {void} */
  draw() {
    for (const row of this.rows) row.draw();
    for (const axis of this.axes) axis.replaceChildren(...timeTicks(this.view, axis.clientWidth));
    const unnamed = (/** @type {Span} */ span, /** @type {string} */ role) =>
      spanElement({ ...span, label: "" }, this.view, role);
    this.overlay.replaceChildren(
      ...this.faults.flatMap((span) => unnamed(span, "band")),
      ...this.markers.flatMap((span) => unnamed(span, "rule")),
    );
  }

  /**
   * @param {string} label
   * @param {Span[]} spans
   * @param {string} role
   * @returns {Row}
   */
  spanRow(label, spans, role) {
    const track = make("div", { class: "track" });
    return {
      element: labelled(label, track),
      draw: () => track.replaceChildren(...spans.flatMap((span) => spanElement(span, this.view, role))),
    };
  }

  /**
   * A stroke for each frame, so that a silence shows as a gap.
   * @param {Lane} lane
   * @returns {Row}
   */
  frameRow({ first: [, , , text, [frame, sender]], bursts }) {
    const service = /^node \S+(?: \(.*?\))? (\w+DO\d+|EMCY)|\b(SYNC|NMT|LSS)\b/.exec(text);
    const id = parseInt(frame, 16);
    const name =
      service?.[1] ?? service?.[2] ?? (id > 0x580 && id < 0x680 ? "SDO" : id > 0x700 && id < 0x780 ? "state" : "");
    const who = (sender === "node" && /^node \d+/.exec(text)?.[0]) || sender;
    const label = `${frame.split("#")[0]} ${who} ${name}`.trim();
    const chart = new Chart(`When the frames ${label} came`);
    chart.margin = { left: 0, right: 0, top: 0, bottom: 0 };
    chart.element.className = "track strokes";
    const draw = () => {
      const sheet = chart.begin(this.view, undefined);
      if (!sheet) return;
      sheet.canvas.fillStyle = sheet.colour(sender === "master" ? "--accent" : name === "EMCY" ? "--bad" : "--quiet");
      for (const [from, to, count] of bursts) {
        const [left, right] = [sheet.x(from), sheet.x(to)];
        const step = count > 1 ? (right - left) / (count - 1) : Infinity;
        if (step < 2.5) sheet.canvas.fillRect(left, 4, Math.max(right - left, 1.5), 7);
        for (
          let i = Math.max(0, Math.ceil(-left / step)), x = left + (i && i * step);
          step >= 2.5 && i < count && x < chart.element.clientWidth;
          i++, x += step
        )
          sheet.canvas.fillRect(Math.min(x, chart.element.clientWidth - 1.5), 2, 1.5, 11);
      }
    };
    return { element: labelled(label, chart.element), draw };
  }

  /**
   * @param {Track} track
   * @param {Timeline | undefined} reference
   * @returns {Row}
   */
  chartRow(track, reference) {
    const samples = samplesOf(track, this.duration);
    const twin = samplesOf(this.twin(track, reference), reference?.duration ?? 0);
    const [low, high] = extremes(samples);
    const title = `${track.name}${track.source === "mapped" ? ", in its PDO" : ""}${track.unit ? ` (${track.unit})` : ""}`;
    const chart = new Chart(`${title}: from ${low} to ${high}`);
    const isWhole =
      [...samples, ...twin].every(({ values }) => Number.isInteger(values[0] || 0)) && track.source !== "shaft";
    Object.assign(chart, {
      title,
      isStepped: track.source !== "shaft",
      finest: isWhole ? 1 : 0.01,
      leastTick: isWhole ? 1 : 0,
    });
    chart.element.classList.toggle("low", isWhole && high - low <= 1);
    const draw = () => {
      const { cursor } = this;
      const value = cursor === undefined ? undefined : samples.findLast(({ time }) => time <= cursor)?.values[0];
      chart.note =
        cursor !== undefined
          ? `${value ?? "no value"} at ${instant(cursor)}`.replace("NaN", "no value")
          : track.isThinned
            ? "thinned out"
            : "";
      chart.margin = { left: this.overlay.offsetLeft, right: 0, top: 18, bottom: 2 };
      const [own, other] = [samplesIn(samples, this.view), samplesIn(twin, this.view)];
      const sheet = chart.begin(this.view, extremes([...own, ...other]));
      if (!sheet) return;
      chart.drawLine(sheet, other, 0, REFERENCE_PEN);
      chart.drawLine(sheet, own, 0, RUN_PEN);
    };
    this.charts.push({ chart, samples, draw });
    return { element: chart.element, draw };
  }
}
