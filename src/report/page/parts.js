// Small parts of the report: times, marks, meters, tables and folded sections.
import { make } from "./dom.js";

/** Each mark has a sign and a word, so that none depends on its colour. */
export const MARKS = { ok: "✓ ok", note: "i NOTE", warn: "! WARN", fail: "✕ FAIL" };

/**
 * @param {number} microseconds
 * @returns {string} "41.2 ms" or "1.5 s"
 */
export function duration(microseconds) {
  return microseconds < 1e6
    ? `${+(microseconds / 1e3).toFixed(microseconds < 1e3 ? 3 : 1)} ms`
    : `${+(microseconds / 1e6).toFixed(3)} s`;
}

/**
 * @param {number} microseconds
 * @returns {string} "0.4120 s"
 */
export function instant(microseconds) {
  return `${(microseconds / 1e6).toFixed(4)} s`;
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string} "1 run" or "1,873 runs"
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {Mark} mark
 * @returns {HTMLElement}
 */
export function markOf(mark) {
  return make("b", { class: "mark", "data-mark": mark }, MARKS[mark]);
}

/**
 * A measured time, with a bar that shows how much of its limit it has used.
 * @param {number | null} measured
 * @param {number | null} limit
 * @param {string} label
 * @returns {HTMLElement}
 */
export function measure(measured, limit, label = "") {
  const element = make("span", { class: "measure" });
  if (measured === null) return element;
  element.append(make("span", {}, `${label}${duration(measured)}${limit === null ? "" : ` of ${duration(limit)}`}`));
  const bar = make("i", { class: limit ? "meter" : "meter none", "aria-hidden": "true" });
  bar.style.setProperty("--used", `${Math.min(100, (100 * measured) / (limit || Infinity))}%`);
  bar.classList.toggle("over", limit !== null && measured > limit);
  element.append(bar);
  return element;
}

/**
 * @param {string} kind Its class.
 * @param {string[]} headings
 * @param {HTMLElement[]} rows
 * @returns {HTMLTableElement}
 */
export function table(kind, headings, rows) {
  const head = make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)));
  return make("table", { class: kind }, make("thead", {}, head), make("tbody", {}, ...rows));
}

/**
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} cells
 * @returns {HTMLTableRowElement}
 */
export function tableRow(attributes, ...cells) {
  return make("tr", attributes, ...cells.map((cell) => make("td", {}, cell)));
}

/**
 * @param {string} text
 * @returns {HTMLElement}
 */
export function remark(text) {
  return make("p", { class: "remark" }, text);
}

/**
 * Its content is made only when it opens, which keeps a report of many tests quick. The event "fill" makes
 * the content at once.
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} summary
 * @param {() => (Node | string)[]} content
 * @returns {HTMLDetailsElement}
 */
export function folded(attributes, summary, content) {
  const element = make("details", attributes, make("summary", {}, ...summary));
  const fill = () =>
    element.open && element.children.length === 1 && element.append(make("div", { class: "content" }, ...content()));
  for (const type of ["toggle", "fill"]) element.addEventListener(type, fill);
  return element;
}

/**
 * @param {HTMLDetailsElement} element
 * @returns {void}
 */
export function unfold(element) {
  element.open = true;
  element.dispatchEvent(new Event("fill"));
}

/**
 * Calls `draw` whenever the element needs it: when it appears, changes its width, or is printed.
 * @param {HTMLElement} element
 * @param {() => void} draw
 * @returns {void}
 */
export function keepDrawn(element, draw) {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth !== width) requestAnimationFrame(draw);
    width = element.clientWidth;
  }).observe(element);
  addEventListener("redraw", draw);
}
