// The decoded frames. Cyclic ones are kept apart, so that a flood of them pushes no event out.
import { get, paced } from "./api.js";
import { byId, inputById, make, setText } from "./dom.js";

const KEPT = { events: 1000, cyclic: 200 };

export class Trace {
  /** @param {(frame: TraceRow) => void} listen Gets each frame that is shown. */
  constructor(listen) {
    this.listen = listen;
    this.element = byId("trace");
    this.next = 0;
    this.node = "";
    this.showsBus = false;
    this.paused = false;
    /** It keeps the newest frame in view until the user scrolls away from it. */
    this.sticks = true;
    for (const type of ["wheel", "touchend", "pointerup", "keyup"])
      this.element.addEventListener(type, () => setTimeout(() => this.noteScroll(), 150), { passive: true });
    for (const type of ["wheel", "pointerdown", "keydown"])
      this.element.addEventListener(type, () => (this.sticks = false), { passive: true });
    /** @type {{events: HTMLElement[], cyclic: HTMLElement[]}} */
    this.kept = { events: [], cyclic: [] };
    this.refresh = paced(() => this.load(), 200);
    byId("trace-filter").addEventListener("input", () => {
      for (const row of [...this.kept.events, ...this.kept.cyclic]) this.filter(row);
      this.element.scrollTop = this.element.scrollHeight;
    });
    for (const id of ["trace-cyclic", "trace-own"]) byId(id).addEventListener("input", () => this.restart());
    byId("trace-pause").addEventListener("click", () => {
      this.paused = !this.paused;
      byId("trace-pause").ariaPressed = String(this.paused);
      this.refresh();
    });
  }

  /** @returns {void} */
  noteScroll() {
    const { scrollTop, clientHeight, scrollHeight } = this.element;
    this.sticks = scrollTop + clientHeight >= scrollHeight - 30;
  }

  /** @returns {void} */
  restart() {
    this.sticks = true;
    this.next = 0;
    this.kept = { events: [], cyclic: [] };
    this.element.replaceChildren();
    this.refresh();
  }

  /**
   * @param {string} node
   * @returns {void}
   */
  follow(node) {
    this.node = node;
    if (inputById("trace-own").checked) this.restart();
  }

  /**
   * @param {HTMLElement} row
   * @returns {void}
   */
  filter(row) {
    const text = row.textContent?.toLowerCase() ?? "";
    row.hidden = !text.includes(inputById("trace-filter").value.trim().toLowerCase());
  }

  /**
   * @param {TraceRow} frame
   * @returns {void}
   */
  add(frame) {
    const kind = frame.reason || /\b(EMCY|abort)/.test(frame.text) ? "alarm" : frame.foreign ? "foreign" : "";
    const words = make("span", { class: "words" }, frame.text);
    if (frame.reason && !frame.text.includes(frame.reason)) words.append(make("em", {}, frame.reason));
    const row = make(
      "div",
      { class: `row ${kind}` },
      make("span", { class: "time" }, `${frame.time.toFixed(3)} `),
      make("span", { class: "frame" }, `${this.showsBus ? `${frame.bus} ` : ""}${frame.frame} `),
      words,
    );
    this.listen(frame);
    this.filter(row);
    this.element.append(row);
    const list = frame.cyclic ? "cyclic" : "events";
    if (this.kept[list].push(row) > KEPT[list]) this.kept[list].shift()?.remove();
  }

  /** @returns {Promise<void>} */
  async load() {
    const { kept, element } = this;
    if (this.paused && this.next) return;
    /** @type {Record<string, string>} */
    const query = { from: String(this.next), cyclic: inputById("trace-cyclic").checked ? "1" : "0" };
    if (inputById("trace-own").checked && this.node) query.node = this.node;
    /** @type {TracePage} */
    const page = await get("trace", query);
    if (kept !== this.kept || (this.paused && this.next)) return;
    for (const frame of page.rows) this.add(frame);
    if (this.next) setText(byId("trace-note"), page.skipped ? "The bus is busy, so not every frame is shown. The saved log has no gaps." : "");
    if (this.sticks) element.scrollTop = element.scrollHeight;
    this.next = page.next;
    if (page.more) this.refresh();
  }
}
