// A wheel to turn by pointer or keyboard. It counts whole turns too.
import { make } from "./dom.js";

const KEY_STEPS = new Map([
  ["ArrowRight", 1 / 360],
  ["ArrowUp", 1 / 360],
  ["ArrowLeft", -1 / 360],
  ["ArrowDown", -1 / 360],
  ["PageUp", 1 / 4],
  ["PageDown", -1 / 4],
]);

export class Dial {
  /**
   * @param {string} label
   * @param {(turns: number) => number} turnTo Gives the seconds that the shaft needs to get there.
   */
  constructor(label, turnTo) {
    this.turnTo = turnTo;
    this.position = 0;
    /** Where the hand wants it, until the shaft has had time to get there. */
    this.target = 0;
    this.targetUntil = 0;
    /** @type {number | undefined} */
    this.grip = undefined;
    this.wheel = make("div", { class: "wheel" });
    this.main = make("b");
    this.minor = make("span");
    this.element = make(
      "div",
      { class: "dial", role: "slider", tabindex: "0", "aria-label": label, title: "Drag to turn, or use the arrow keys" },
      this.wheel,
      make("div", { class: "hub" }, this.main, this.minor),
    );
    this.element.addEventListener("pointerdown", (event) => {
      this.element.setPointerCapture(event.pointerId);
      this.grip = this.angleOf(event);
      this.target = this.position;
    });
    this.element.addEventListener("pointermove", (event) => {
      if (this.grip === undefined) return;
      const change = this.angleOf(event) - this.grip;
      this.grip += change;
      this.aim(this.target + change - Math.round(change));
    });
    this.element.addEventListener("lostpointercapture", () => (this.grip = undefined));
    this.element.addEventListener("keydown", (event) => {
      const step = KEY_STEPS.get(event.key);
      if (step === undefined && event.key !== "Home") return;
      event.preventDefault();
      if (step === undefined) this.aim(0);
      else this.nudge(step * (event.shiftKey ? 10 : 1));
    });
  }

  /**
   * In turns, clockwise from the top.
   * @param {PointerEvent} event
   * @returns {number}
   */
  angleOf(event) {
    const box = this.element.getBoundingClientRect();
    const x = event.clientX - box.left - box.width / 2;
    const y = event.clientY - box.top - box.height / 2;
    return Math.atan2(x, -y) / (2 * Math.PI);
  }

  /**
   * @param {number} turns
   * @returns {void}
   */
  aim(turns) {
    this.target = turns;
    this.targetUntil = performance.now() + 700;
    this.targetUntil += 1000 * this.turnTo(turns);
  }

  /**
   * Another motion takes over, so the next step starts from where the shaft is.
   * @returns {void}
   */
  letGo() {
    this.targetUntil = 0;
  }

  /**
   * Steps in quick succession add up, though the shaft has not arrived yet.
   * @param {number} turns
   * @returns {void}
   */
  nudge(turns) {
    this.aim((performance.now() < this.targetUntil ? this.target : this.position) + turns);
  }

  /**
   * @param {number} turns
   * @param {string} main
   * @param {string} minor
   * @returns {void}
   */
  show(turns, main, minor) {
    this.position = turns;
    this.wheel.style.rotate = `${(this.grip === undefined ? turns : this.target) % 1}turn`;
    this.main.textContent = this.element.ariaValueText = main;
    this.minor.textContent = minor;
    this.element.ariaValueNow = turns.toFixed(4);
  }
}
