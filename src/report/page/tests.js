// The verdict of a test, and what opens below it.
import { Chart } from "./chart.js";
import { make } from "./dom.js";
import { eventList, lineList, storyList } from "./events.js";
import { counted, duration, folded, keepDrawn, markOf, measure, remark, table, tableRow } from "./parts.js";
import { TimelinePlots, timeTicks } from "./plots.js";

/**
 * The plots and the list of events. Pointing at a row of any table in the same section marks its time.
 * @param {Timeline} timeline
 * @param {Timeline | undefined} reference
 * @param {import("./plots.js").Span[]} markers
 * @returns {HTMLElement[]}
 */
export function timelineView(timeline, reference, markers) {
  const plots = new TimelinePlots(timeline, reference, markers);
  queueMicrotask(() =>
    plots.element.parentElement?.addEventListener("pointerover", ({ target }) => {
      const time = target instanceof Element && target.closest("tr")?.dataset.time;
      if (time) plots.point(Number(time), NaN);
    }),
  );
  return [
    make("h3", {}, "Time line"),
    plots.element,
    folded({ class: "more" }, ["All events, with the frames in words"], () => [eventList(timeline)]),
  ];
}

/**
 * The reaction time over the instants. A dot is a run that passed, and a cross one that failed.
 * @param {Anytime} anytime
 * @param {number | null} limit
 * @returns {HTMLElement}
 */
function anytimePlot({ points, count, failed }, limit) {
  const chart = new Chart(`The reaction time at ${counted(count, "instant")}, of which ${failed} failed`);
  const axis = make("div", { class: "track axis" });
  const element = make(
    "div",
    { class: "stack anytime" },
    chart.element,
    make("div", { class: "lane" }, make("span"), axis),
  );
  const [first, last] = [points[0][0], points[points.length - 1][0]];
  const edge = Math.max((last - first) / 40, 100);
  const top = Math.max(limit ?? 0, ...points.map(([, , reaction]) => reaction ?? 0), 1) / 1000;
  Object.assign(chart, { title: "Reaction time (ms)", finest: 0.01 });
  keepDrawn(element, () => {
    chart.margin = { left: axis.offsetLeft, right: 0, top: 18, bottom: 2 };
    axis.replaceChildren(...timeTicks([first - edge, last + edge], axis.clientWidth));
    const sheet = chart.begin([first - edge, last + edge], [0, top * 1.12]);
    if (!sheet) return;
    const { canvas, x, y, colour } = sheet;
    if (limit !== null) {
      const line = [first - edge, last + edge].map((time) => ({ time, values: [limit / 1000] }));
      chart.drawLine(sheet, line, 0, { colour: "--bad", width: 1.5, dashes: [6, 4] });
      canvas.fillStyle = colour("--bad");
      canvas.fillText(`limit ${duration(limit)}`, chart.margin.left + 4, y(limit / 1000) + 9);
    }
    canvas.textAlign = "center";
    for (const [time, state, reaction] of points) {
      canvas.fillStyle = colour(state === "failed" ? "--bad" : state === "passed" ? "--accent" : "--quiet");
      canvas.fillText(
        { failed: "✕", passed: "●", waiting: "○" }[state],
        x(time),
        y(state === "failed" ? top * 1.1 : (reaction ?? 0) / 1000),
      );
    }
  });
  return element;
}

/**
 * @param {Anytime} anytime
 * @param {TestVerdict} test
 * @returns {(HTMLElement | string)[]}
 */
function anytimeView(anytime, test) {
  const { count, failed, notRun, group, shown, failures } = anytime;
  const legend = [
    `The time counts from the anytime line. ● passed, ✕ failed${notRun ? `, ○ not run (${notRun})` : ""}.`,
    group > 1 ? `Each point is the worst of ${group} neighbouring instants.` : "",
  ];
  const rows = failures.map(([time, line, reason]) => tableRow({}, duration(time), make("code", {}, line), reason));
  const summary =
    failed > rows.length ? `The first ${rows.length} of the ${failed} failed instants` : "The failed instants";
  return [
    make("h3", {}, counted(count, "instant")),
    anytimePlot(anytime, test.limit),
    remark(legend.join(" ")),
    rows.length
      ? folded({ class: "more" }, [summary], () => [
          table("instants", ["Time", "Line that repeats it", "Failure"], rows),
        ])
      : "",
    make(
      "p",
      {},
      `The rest shows the ${failed ? "first run that failed" : "slowest run"}. To repeat that run, write `,
      make("code", {}, shown),
      " in the place of the anytime line.",
    ),
  ];
}

/**
 * @param {TestVerdict} test
 * @param {Timeline | undefined} timeline
 * @returns {(HTMLElement | string)[]}
 */
function testContent(test, timeline) {
  const parts = [
    test.line ? remark(`${test.file ?? "The configuration"}, line ${test.line}`) : "",
    ...test.warnings.map((warning) => make("p", { class: "warning" }, `Warning: ${warning}`)),
    ...(test.anytime ? anytimeView(test.anytime, test) : []),
  ];
  if (!timeline)
    return [...parts, remark("There is no time line: the test did not run, or the report had no room for it.")];
  const hasFailed = test.state !== "passed";
  const story = hasFailed ? storyList(timeline, false) : "";
  const end = { from: timeline.duration, to: timeline.duration, label: "the test fails", kind: "" };
  return [
    ...parts,
    make("h3", {}, "Lines"),
    lineList(timeline, test.failure),
    ...(story ? [make("h3", {}, "What happened"), story] : []),
    ...timelineView(timeline, undefined, hasFailed ? [end] : []),
  ];
}

/**
 * @param {TestVerdict} test
 * @param {Timeline | undefined} timeline
 * @returns {HTMLDetailsElement}
 */
export function testVerdict(test, timeline) {
  const { anytime, times, reaction, limit } = test;
  const mark = test.state === "passed" ? "ok" : "fail";
  const worst = anytime ? "worst " : "";
  const measures = times.map(([name, measured, most]) => measure(measured, most, `${worst}${name} `));
  if (!times.some(([, measured, most]) => measured === reaction && most === limit))
    measures.push(measure(reaction, limit, worst));
  const instants = anytime
    ? `${anytime.failed ? `${anytime.failed} of ` : ""}${counted(anytime.count, "instant")}${anytime.failed ? " failed" : ""}`
    : "";
  const notes = [instants, test.warnings.length ? `! ${counted(test.warnings.length, "warning")}` : ""]
    .filter(Boolean)
    .join(", ");
  const reason = mark === "ok" ? "" : make("span", { class: "reason" }, test.failure ?? "did not run to its end");
  return folded(
    { class: "verdict", id: `test-${test.number + 1}`, "data-mark": mark },
    [
      markOf(mark),
      make("span", { class: "title" }, test.title, " ", make("span", { class: "quiet" }, notes), reason),
      make("span", { class: "measures" }, ...(anytime?.failed ? [] : measures)),
    ],
    () => testContent(test, timeline),
  );
}
