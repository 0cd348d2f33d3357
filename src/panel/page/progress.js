// The scenario: the values of its signals, and the verdicts of its tests.
import { get, paced } from "./api.js";
import { byId, make, setText } from "./dom.js";

const MARKS = { waiting: "·", running: "▶", passed: "ok", failed: "FAIL" };

/**
 * @param {number} seconds
 * @returns {string}
 */
function duration(seconds) {
  return seconds < 1 ? `${+(seconds * 1000).toFixed(1)} ms` : `${+seconds.toFixed(2)} s`;
}

/**
 * @param {Test} test
 * @returns {HTMLElement}
 */
function testRow(test) {
  const times = test.reaction === null ? [] : [test.reaction, test.limit].filter((time) => time !== null);
  return make(
    "li",
    { "data-state": test.state },
    make("b", { "aria-label": test.state }, MARKS[test.state]),
    make("span", {}, test.title),
    make("span", { class: "quiet" }, times.map(duration).join(" of ")),
    make("em", {}, test.failure ?? ""),
  );
}

/**
 * @param {Progress["signals"]} signals
 * @returns {void}
 */
function showSignals({ count, shown }) {
  const list = byId("signals");
  if (list.children.length !== shown.length)
    list.replaceChildren(...shown.map(() => make("li", {}, make("span"), " ", make("b"))));
  shown.forEach((signal, i) => {
    const item = list.children[i];
    item.setAttribute("title", signal.definition);
    setText(item.children[0], signal.name);
    setText(item.children[1], signal.value ?? "no value");
    item.classList.toggle("quiet", signal.value === null);
  });
  list.dataset.more = count > shown.length ? `and ${count - shown.length} more` : "";
  list.hidden = !count;
}

export class ProgressCard {
  constructor() {
    /** The tests as they were last shown. Rows that stay in place keep the user's selection. */
    this.shown = "";
    /** It counts the runs that have ended, so that a late answer cannot replace the last verdicts. */
    this.endings = 0;
    this.refresh = paced(() => this.load(), 100);
  }

  /**
   * @param {Progress["tests"]} tests
   * @param {string} rest
   * @returns {void}
   */
  showTests(tests, rest) {
    const { count, passed, failed, shown } = tests;
    const list = byId("tests");
    const left = count - passed - failed;
    const summary = `${passed} passed, ${failed} failed${left ? `, ${left} ${rest}` : ""}`;
    setText(byId("tally"), count ? summary : "");
    byId("tally").dataset.state = failed ? "failed" : left ? "running" : "passed";
    list.hidden = !count;
    if (this.shown === JSON.stringify(tests)) return;
    this.shown = JSON.stringify(tests);
    list.replaceChildren(...shown.map(testRow));
    /** @type {HTMLElement | null} */
    const row = list.querySelector(left ? "[data-state=running]" : failed ? "[data-state=failed]" : "li:last-child");
    if (row && !list.matches(":hover")) list.scrollTop = row.offsetTop - list.clientHeight * 0.6;
  }

  /** @returns {Promise<void>} */
  async load() {
    const { endings } = this;
    /** @type {Progress} */
    const progress = await get("progress");
    if (endings === this.endings) this.show(progress);
  }

  /**
   * @param {Progress} progress As it was at the run's end.
   * @returns {void}
   */
  finish(progress) {
    this.endings++;
    this.show(progress, "not finished");
  }

  /**
   * @param {Progress} progress
   * @param {string} rest What to call the tests without a verdict.
   * @returns {void}
   */
  show({ signals, tests }, rest = "to go") {
    byId("progress-card").hidden = !signals.count && !tests.count;
    showSignals(signals);
    this.showTests(tests, rest);
  }
}
