// What must not scroll away: the nodes' EMCYs and the daemon's warnings.
import { get, paced } from "./api.js";
import { byId, make } from "./dom.js";

const KEPT = 50;

export class Alarms {
  constructor() {
    this.list = byId("alarms");
    /** The trace shows a frame again when its filter changes, so this is the number after the last one taken. */
    this.nextFrame = 0;
    this.nextWarning = 0;
    this.refresh = paced(() => this.loadWarnings(), 300);
    byId("alarms-clear").addEventListener("click", () => this.clear());
  }

  /** @returns {void} */
  clear() {
    this.list.replaceChildren();
    byId("alarms-card").hidden = true;
  }

  /** @returns {void} */
  restart() {
    this.nextFrame = this.nextWarning = 0;
    this.clear();
  }

  /**
   * The newest is at the top. One that comes again is counted.
   * @param {string} label
   * @param {string} text
   * @returns {void}
   */
  add(label, text) {
    const earlier = [...this.list.children].find((row) => row.children[1].textContent === text);
    const count = Number(earlier?.getAttribute("data-count") ?? 0) + 1;
    earlier?.remove();
    const cells = [label, text, count > 1 ? `${count} times` : ""].map((cell) => make("span", {}, cell));
    this.list.prepend(make("li", { "data-count": String(count) }, ...cells));
    this.list.children[KEPT]?.remove();
    byId("alarms-card").hidden = false;
  }

  /**
   * @param {TraceRow} frame
   * @returns {void}
   */
  addFrame(frame) {
    if (frame.number < this.nextFrame || frame.cyclic || !/^node \S+( \(.*?\))? EMCY/.test(frame.text)) return;
    this.nextFrame = frame.number + 1;
    this.add(`${frame.time.toFixed(3)} s`, frame.text);
  }

  /**
   * @param {number} count Of the daemon's warnings since its start.
   * @returns {void}
   */
  update(count) {
    if (count > this.nextWarning) this.refresh();
  }

  /** @returns {Promise<void>} */
  async loadWarnings() {
    /** @type {Warnings} */
    const { count, latest } = await get("warnings");
    latest.forEach((text, i) => count - latest.length + i >= this.nextWarning && this.add("Warning", text));
    this.nextWarning = count;
  }
}
