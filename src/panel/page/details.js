// The chosen node: its power, its LEDs, its cams, and a switch for each of its faults.
import { command, get } from "./api.js";
import { byId, inputById, make, setText } from "./dom.js";
import { Led } from "./led.js";
import { Terminals } from "./terminals.js";

class FaultSwitch {
  /**
   * @param {string} node
   * @param {Fault} fault
   */
  constructor(node, fault) {
    this.name = fault.name;
    this.input = make("input", { type: "checkbox", role: "switch", "data-fault": fault.name });
    this.element = make("div", { class: "fault", title: fault.effect }, make("label", { class: "switch" }, this.input, fault.name));
    this.argument = fault.example
      ? make("input", { value: fault.example, "aria-label": `Argument of ${fault.name}`, spellcheck: "false" })
      : undefined;
    const set = () => command(`node ${node} fault ${fault.name} ${this.argument?.value ?? ""}`.trim());
    // The switch shows the daemon's state, so a click only asks.
    this.input.addEventListener("click", (event) => {
      event.preventDefault();
      if (this.input.checked) set();
      else command(`node ${node} clear ${fault.name}`);
    });
    this.argument?.addEventListener("change", () => this.input.checked && set());
    if (this.argument) this.element.append(this.argument);
  }

  /**
   * @param {NodeState} state
   * @returns {void}
   */
  update(state) {
    const active = state.faults.find((fault) => fault.name === this.name);
    this.input.checked = active !== undefined;
    if (active && this.argument && this.argument !== document.activeElement) {
      this.argument.value = active.argument ?? "";
    }
  }
}

/**
 * @param {Cam[] | undefined} cams
 * @returns {void}
 */
function showCams(cams) {
  const list = byId("cams");
  const items = (cams ?? []).map((cam) => {
    const hysteresis = cam.hysteresis ? `, hysteresis ${cam.hysteresis}` : "";
    const limits = `${cam.low} to ${cam.high}${hysteresis}${cam.inverted ? ", inverted" : ""}`;
    const name = make("b", {}, `Cam ${cam.number} ${cam.output ? "on" : "off"}`);
    return make("li", { class: cam.output ? "cam on" : "cam" }, name, ` ${limits}`);
  });
  if (!items.length) items.push(make("li", { class: "quiet" }, "No cam is enabled in 6301h."));
  list.hidden = !cams;
  if (list.textContent !== items.map((item) => item.textContent).join("")) list.replaceChildren(...items);
}

export class Details {
  constructor() {
    this.name = "";
    /** What `send` needs before a frame: "can1/", or nothing if there is one bus. */
    this.bus = "";
    /** @type {FaultSwitch[]} */
    this.switches = [];
    /** @type {{led: Led, words: HTMLElement}[]} */
    this.leds = [];
    /** @type {NodeState | undefined} */
    this.state = undefined;
    /** @type {Terminals | undefined} */
    this.terminals = undefined;
    this.power = inputById("power");
    this.power.addEventListener("click", (event) => {
      event.preventDefault();
      command(`node ${this.name} power ${this.power.checked ? "on" : "off"}`);
    });
    byId("power-cycle").addEventListener("click", () => command(`node ${this.name} power cycle`));
    byId("clear").addEventListener("click", () => command(`node ${this.name} clear`));
    byId("nmt-start").addEventListener("click", () => this.sendNmt("01", this.state?.id));
    byId("nmt-stop").addEventListener("click", () => this.sendNmt("02", this.state?.id));
  }

  /**
   * @param {string} code
   * @param {number | undefined} id
   * @returns {void}
   */
  sendNmt(code, id) {
    if (id) command(`send ${this.bus}000#${code}${id.toString(16).padStart(2, "0").toUpperCase()}`);
  }

  /**
   * @param {NodeLayout} node
   * @param {Layout} layout
   * @returns {Promise<void>}
   */
  async show(node, { blinks, buses }) {
    this.bus = buses.length > 1 ? `${node.bus}/` : "";
    this.name = node.name;
    this.state = undefined;
    setText(byId("node-title"), `Node ${node.name}`);
    this.leds = node.leds.map((led) => ({ led: new Led(led, blinks), words: make("span") }));
    byId("node-leds").replaceChildren(...this.leds.map(({ led, words }) => make("li", {}, led.element, words)));
    this.terminals = new Terminals(node);
    byId("terminals").replaceChildren(this.terminals.element);
    byId("terminals").hidden = node.class !== "drive" && node.class !== "io";
    byId("faults").inert = true;

    /** @type {NodeFacts | undefined} */
    const facts = await get("node", { node: node.name }).catch(() => undefined);
    if (!facts || this.name !== node.name) return;
    setText(byId("node-description"), facts.description || node.device);
    this.switches = facts.faults.map((fault) => new FaultSwitch(node.name, fault));
    const groups = [...new Set(facts.faults.map((fault) => fault.group))].map((group) => {
      const members = this.switches.filter((_, i) => facts.faults[i].group === group);
      return make("fieldset", {}, make("legend", {}, `${group} faults`), ...members.map((member) => member.element));
    });
    byId("faults").replaceChildren(...groups);
    byId("faults").inert = false;
    if (this.state) this.update(this.state);
  }

  /**
   * @param {NodeState} state
   * @returns {void}
   */
  update(state) {
    this.state = state;
    this.power.checked = state.state.toLowerCase() !== "off";
    this.leds.forEach(({ led, words }, i) => {
      led.set(state.blinks[i]);
      setText(words, `${led.name} ${led.element.dataset.blink}`);
    });
    this.terminals?.update(state);
    showCams(state.reading?.cams);
    for (const faultSwitch of this.switches) faultSwitch.update(state);
  }
}
