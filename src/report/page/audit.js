// An audit: its findings, and the grids of the faults that it has tried.
import { make } from "./dom.js";
import { comparisonView, eventList, storyList } from "./events.js";
import { MARKS, counted, duration, folded, markOf, measure, remark } from "./parts.js";
import { TimelinePlots } from "./plots.js";
import { timelineView } from "./tests.js";

/** @type {Record<string, Mark>} */
const MARK_OF_CELL = { o: "ok", n: "note", w: "warn", f: "fail" };
/** A grid with more rows shows the rest only on request. */
const ROWS_AT_FIRST = 30;
const FAULTS_NAMED = 8;

/**
 * @param {string[]} items
 * @returns {string}
 */
function shortList(items) {
  return (
    items.slice(0, FAULTS_NAMED).join("; ") +
    (items.length > FAULTS_NAMED ? `; and ${items.length - FAULTS_NAMED} more` : "")
  );
}

/**
 * The faults that bring a finding about, beside similar ones that do not. The difference points to the cause.
 * @param {Audit} audit
 * @param {number} place The finding's.
 * @returns {HTMLElement[]}
 */
function extent({ grids, findings }, place) {
  const weight = (/** @type {Mark | undefined} */ mark) => Object.keys(MARKS).indexOf(mark ?? "");
  const stem = (/** @type {GridRow} */ row) => row.fault.replace(/\d\w*|\b[0-9A-F]{4}h/g, "#");
  return grids.flatMap(({ phase, rows }) => {
    const hits = (/** @type {GridRow} */ row) => Object.values(row.findings).filter((found) => found === place).length;
    const showing = rows.filter(hits);
    const tried = (/** @type {GridRow} */ row) => row.cells.replaceAll(" ", "").length;
    // Where the instant matters, a similar fault may only have been tried at other instants.
    const stems = new Set(showing.filter((row) => hits(row) === tried(row)).map(stem));
    // A worse finding could hide this one, so only a milder result counts as its absence.
    const isMilder = (/** @type {string} */ letter) => weight(MARK_OF_CELL[letter]) < weight(findings[place].mark);
    const sparing = rows.filter((row) => stems.has(stem(row)) && [...row.cells].every(isMilder));
    const named = showing.map((row) => `${row.fault} (at ${hits(row)} of ${counted(tried(row), "instant")})`);
    if (!showing.length) return [];
    const contrast = sparing.length
      ? [make("b", {}, " But not if: "), `${shortList(sparing.map((row) => row.fault))}.`]
      : [];
    return [
      make(
        "p",
        { class: "extent" },
        make("b", {}, `In the grid “${phase}”, if: `),
        `${shortList(named)}.`,
        ...contrast,
      ),
    ];
  });
}

/**
 * @param {Audit} audit
 * @param {number} place The finding's.
 * @param {Timeline | undefined} timeline
 * @returns {(HTMLElement | string)[]}
 */
function findingContent(audit, place, timeline) {
  const { advice, comparison, scenario, file, command } = audit.findings[place];
  const faults = extent(audit, place);
  const story = timeline ? storyList(timeline, true) : "";
  const first = comparison?.first ?? null;
  const markers = first === null ? [] : [{ from: first, to: first, label: "first difference", kind: "" }];
  const parts = [
    advice ? make("p", { class: "advice" }, advice) : "",
    ...(story ? [make("h3", {}, "What happened"), story] : []),
    ...(timeline ? timelineView(timeline, audit.reference, markers) : []),
    ...(comparison
      ? [make("h3", {}, "Beside the reference run, which has no fault"), ...comparisonView(comparison)]
      : []),
    ...(faults.length ? [make("h3", {}, "When it happens"), ...faults] : []),
    ...(scenario ? [make("h3", {}, `The test that repeats it: ${file ?? ""}`), make("pre", {}, scenario)] : []),
    command ? make("pre", { class: "command" }, command) : "",
  ];
  return parts.some(Boolean) ? parts : [remark("The audit keeps no run for this line.")];
}

/**
 * @param {Audit} audit
 * @param {Record<string, Timeline>} timelines
 * @returns {HTMLDetailsElement[]} The worst come first.
 */
export function findingVerdicts(audit, timelines) {
  const { findings } = audit;
  const weight = (/** @type {Finding} */ { mark, isAllowed }) => (isAllowed ? 1.5 : Object.keys(MARKS).indexOf(mark));
  const order = [...findings.keys()].sort((a, b) => weight(findings[b]) - weight(findings[a]));
  return order.map((place) => {
    const finding = findings[place];
    const mark = finding.isAllowed ? "note" : finding.mark;
    const allowed = finding.isAllowed ? ` (allowed; otherwise ${finding.mark.toUpperCase()})` : "";
    const title = make(
      "span",
      { class: "title" },
      make("b", { class: "check" }, finding.check),
      ` ${finding.text}${allowed}`,
    );
    return folded(
      { class: "verdict", id: `finding-${place + 1}`, "data-mark": mark },
      [
        markOf(mark),
        title,
        make("span", { class: "quiet measures" }, finding.runs ? counted(finding.runs, "run") : ""),
      ],
      () => findingContent(audit, place, timelines[place]),
    );
  });
}

/**
 * @param {Grid["columns"][number]} column
 * @returns {string}
 */
function columnName([time, words, instants]) {
  return [time === null ? "" : duration(time), words ?? "", instants > 1 ? `and the next ${instants - 1}` : ""]
    .filter(Boolean)
    .join(", ");
}

/**
 * @param {GridRow} row
 * @param {Grid} grid
 * @param {Audit} audit
 * @returns {HTMLElement}
 */
function gridRow({ fault, cells, findings, reaction, runs }, { columns }, audit) {
  const linked = new Set();
  const squares = [...cells].map((letter, i) => {
    const mark = MARK_OF_CELL[letter];
    const place = findings[i];
    const title = `${columnName(columns[i])}: ${mark ? MARKS[mark].slice(2) : "not tried"}${place === undefined ? "" : `, ${audit.findings[place].text}`}`;
    const attributes = { "data-mark": mark ?? "", title, role: "img", "aria-label": title };
    const sign = mark === "ok" ? "·" : (MARKS[mark]?.[0] ?? "");
    if (place === undefined) return make("span", attributes, sign);
    // The Tab key stops once for each finding of a row.
    const link = make(
      "a",
      { ...attributes, role: "link", href: `#finding-${place + 1}`, tabindex: linked.has(place) ? "-1" : "0" },
      sign,
    );
    linked.add(place);
    return link;
  });
  const name = make("th", { scope: "row", title: counted(runs, "run") }, fault);
  const worst = reaction === null ? make("span", { class: "quiet" }, "–") : measure(reaction, audit.limit);
  return make("tr", {}, name, make("td", {}, make("div", { class: "cells" }, ...squares)), make("td", {}, worst));
}

/**
 * @param {Grid} grid
 * @param {Audit} audit
 * @returns {HTMLElement}
 */
function gridView(grid, audit) {
  const { phase, runs, faults, columns, rows } = grid;
  const times = [columns[0][0], columns[columns.length - 1][0]].map((time) => (time === null ? "" : duration(time)));
  const span = times[0] === times[1] ? "" : `, from ${times[0]} to ${times[1]}`;
  const headings = [
    "Fault",
    `${counted(
      columns.reduce((sum, column) => sum + column[2], 0),
      "instant",
    )}${span}`,
    "Worst reaction",
  ];
  const head = make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)));
  const body = make("tbody", {}, ...rows.slice(0, ROWS_AT_FIRST).map((row) => gridRow(row, grid, audit)));
  const more = make("button", { class: "show-all" }, `Show the other ${counted(rows.length - ROWS_AT_FIRST, "fault")}`);
  more.addEventListener("click", () => {
    body.append(...rows.slice(ROWS_AT_FIRST).map((row) => gridRow(row, grid, audit)));
    more.remove();
  });
  return make(
    "div",
    { class: "grid" },
    make("h3", {}, `${phase || "Runs"}: ${counted(faults, "fault")} in ${counted(runs, "run")}`),
    make("table", {}, make("thead", {}, head), body),
    rows.length > ROWS_AT_FIRST ? more : "",
    faults > rows.length
      ? remark(`${counted(faults - rows.length, "further fault")} with no worse result are left out.`)
      : "",
  );
}

/**
 * @param {Audit} audit
 * @returns {[string, (HTMLElement | string)[]][]} Each section's title and content.
 */
export function auditSections(audit) {
  const { grids, notTried, reference } = audit;
  const legend = remark(
    "· ok, i note, ! warning, ✕ failure; an empty square was not tried. A square with a finding leads to that finding.",
  );
  const showReference = (/** @type {Timeline} */ timeline) => [
    new TimelinePlots(timeline, undefined, []).element,
    eventList(timeline),
  ];
  return [
    [
      "Faults against instants",
      grids.length ? [legend, ...grids.map((grid) => gridView(grid, audit))] : [remark("No fault was tried.")],
    ],
    [
      "Not tried",
      [
        notTried.length
          ? make("ul", { class: "plain" }, ...notTried.map((text) => make("li", {}, text)))
          : remark("The audit has left out none of its runs."),
      ],
    ],
    [
      "The reference run",
      reference ? [folded({ class: "more" }, ["Its time line and events"], () => showReference(reference))] : [],
    ],
  ];
}
