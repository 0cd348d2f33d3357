// What a drive or an I/O module has in place of a position: its state, its pins, and buttons for its inputs.
import { command } from "./api.js";
import { make, setText } from "./dom.js";

/**
 * @param {number} value
 * @returns {string}
 */
function hexadecimal(value) {
  return `${value.toString(16).toUpperCase().padStart(4, "0")}h`;
}

/**
 * @param {number[]} pins
 * @returns {string} The numbers of those that are on.
 */
function pinsOn(pins) {
  return pins.flatMap((level, i) => (level ? [i + 1] : [])).join(" ") || "none";
}

/**
 * @param {NodeState} state
 * @returns {[string, string] | undefined} Two short lines for the node's tile.
 */
export function tileLines({ drive, io }) {
  if (drive) return [drive.state, drive.mode];
  return io && [`inputs on: ${pinsOn(io.inputs)}`, `outputs on: ${pinsOn(io.outputs)}`];
}

/**
 * @param {DriveState} drive
 * @returns {string[]}
 */
function driveFacts(drive) {
  return [
    `controlword ${hexadecimal(drive.controlword)}`,
    `statusword ${hexadecimal(drive.statusword)}`,
    drive.target === null ? "" : `target ${drive.target}`,
    `following error ${drive.following_error}`,
    drive.homed ? "homed" : "not homed",
  ].filter(Boolean);
}

/**
 * @param {string} legend
 * @param {HTMLElement[]} members
 * @returns {HTMLElement[]} Nothing if there are no members.
 */
function group(legend, members) {
  return members.length ? [make("fieldset", { class: "pins" }, make("legend", {}, legend), ...members)] : [];
}

export class Terminals {
  /** @param {NodeLayout} node */
  constructor(node) {
    this.name = node.name;
    const channels = (/** @type {boolean} */ isBoolean) =>
      node.inputs
        .filter((kind) => kind.boolean === isBoolean)
        .flatMap(({ word, channels: names }) => names.map((name) => ({ word, name })));
    this.buttons = channels(true).map(({ word, name }) => this.button(word, name));
    this.fields = channels(false).map(({ word, name }) => this.field(word, name));
    this.status = make("p", { class: "drive-state" });
    this.facts = make("p", { class: "quiet" });
    /** An I/O module's state tells how many outputs it has. */
    this.outputs = make("div");
    const analog = this.fields.map((field, i) => make("label", {}, String(i + 1), field));
    this.element = make(
      "div",
      {},
      this.status,
      this.facts,
      ...group("inputs", this.buttons),
      ...group("analogue inputs", analog),
      this.outputs,
    );
  }

  /**
   * @param {string} word
   * @param {string} channel
   * @returns {HTMLElement}
   */
  button(word, channel) {
    const title = `Switch ${word} ${channel}. This takes the place of a condition that it is wired to.`;
    const button = make(
      "button",
      { class: "pin", "data-input": channel, "aria-label": `${word} ${channel}`, title },
      channel,
    );
    button.addEventListener("click", () =>
      command(`node ${this.name} ${word} ${channel} ${button.ariaPressed === "true" ? "off" : "on"}`),
    );
    return button;
  }

  /**
   * @param {string} word
   * @param {string} channel
   * @returns {HTMLInputElement}
   */
  field(word, channel) {
    const field = make("input", { type: "number", "data-analog": channel });
    field.addEventListener(
      "change",
      () => field.value && command(`node ${this.name} ${word} ${channel} = ${field.valueAsNumber}`),
    );
    return field;
  }

  /**
   * @param {IoState | undefined} io
   * @returns {void}
   */
  showOutputs(io) {
    const pins = (io?.outputs ?? []).map((level, i) =>
      make(
        "span",
        {
          class: level ? "pin on" : "pin",
          "data-output": String(i + 1),
          role: "img",
          "aria-label": `output ${i + 1} ${level ? "on" : "off"}`,
        },
        String(i + 1),
      ),
    );
    const values = (io?.analog_outputs ?? []).map((value, i) =>
      make("span", {}, `${i + 1}: `, make("b", {}, String(value))),
    );
    const shown = JSON.stringify([io?.outputs, io?.analog_outputs]);
    if (this.outputs.dataset.shown !== shown)
      this.outputs.replaceChildren(...group("outputs", pins), ...group("analogue outputs", values));
    this.outputs.dataset.shown = shown;
  }

  /**
   * @param {NodeState} state
   * @returns {void}
   */
  update({ drive, io }) {
    setText(this.status, drive?.text ?? (io?.error ? "The outputs have their error values." : ""));
    this.status.classList.toggle("bad", drive ? drive.state.startsWith("Fault") : true);
    setText(this.facts, drive ? driveFacts(drive).join(" · ") : "");
    this.buttons.forEach(
      (button, i) =>
        (button.ariaPressed = String(Boolean(drive ? drive.inputs[button.dataset.input ?? ""] : io?.inputs[i]))),
    );
    this.fields.forEach(
      (field, i) => field !== document.activeElement && (field.value = String(io?.analog_inputs[i] ?? "")),
    );
    this.showOutputs(io);
  }
}
