// The grid of nodes. With many of them, the tiles get smaller.
import { command } from "./api.js";
import { byId, fixed, make, setText } from "./dom.js";
import { Led } from "./led.js";
import { tileLines } from "./terminals.js";

const ROOMY_UP_TO = 16;

/** @type {Record<string, string>} */
const SHORT_STATES = { Operational: "Op", "Pre-operational": "Pre", Stopped: "Stp", Initialising: "Init" };

class Tile {
  /**
   * @param {NodeLayout} node
   * @param {Blink[]} blinks
   * @param {boolean} compact
   */
  constructor(node, blinks, compact) {
    this.node = node;
    this.compact = compact;
    this.leds = node.leds.map((led) => new Led(led, blinks));
    this.id = make("span", { class: "id" });
    this.state = make("span", { class: "state" });
    this.position = make("span", { class: "position" });
    this.speed = make("span", { class: "speed" });
    this.faults = make("span", { class: "faults" });
    this.button = make(
      "button",
      { class: "face", tabindex: "-1" },
      make("span", { class: "name" }, make("b", {}, node.name), this.id),
      make("span", { class: "leds" }, ...this.leds.map((led) => led.element)),
      make("span", { class: "device" }, node.device),
      this.state,
      this.position,
      this.speed,
      this.faults,
    );
    this.power = make("input", { type: "checkbox", role: "switch", "aria-label": `Power of node ${node.name}` });
    this.power.addEventListener("click", (event) => {
      event.preventDefault();
      command(`node ${node.name} power ${this.power.checked ? "on" : "off"}`);
    });
    this.element = make("div", { class: "tile", "data-node": node.name }, this.button);
    if (!compact) this.element.append(make("label", { class: "switch", title: "Power" }, this.power));
  }

  /**
   * @param {NodeState} state
   * @returns {void}
   */
  update(state) {
    const { reading } = state;
    const faults = state.faults.map((fault) => `${fault.name} ${fault.argument ?? ""}`.trim()).join(", ");
    const lines = tileLines(state);
    const unit = reading?.linear ? "mm/s" : "rpm";
    this.element.dataset.state = state.state.toLowerCase();
    this.element.classList.toggle("faulty", faults !== "");
    this.button.title = [`Node ${this.node.name}`, this.node.device, state.state, ...(lines ?? []), faults]
      .filter(Boolean)
      .join(" · ");
    setText(this.id, this.node.name.split("/").at(-1) === String(state.id) ? "" : ` id ${state.id}`);
    setText(this.state, (this.compact && SHORT_STATES[state.state]) || state.state);
    setText(this.position, reading ? String(reading.position) : (lines?.[0] ?? "–"));
    setText(
      this.speed,
      reading ? `${fixed(reading.speed * Math.abs(reading.speedStep), 1)} ${unit}` : (lines?.[1] ?? ""),
    );
    this.button.classList.toggle("wordy", lines !== undefined);
    setText(this.faults, faults);
    this.leds.forEach((led, i) => led.set(state.blinks[i]));
    this.power.checked = state.state.toLowerCase() !== "off";
  }
}

export class NodeGrid {
  /** @param {(number: number) => void} choose */
  constructor(choose) {
    this.choose = choose;
    this.element = byId("nodes");
    /** @type {Tile[]} */
    this.tiles = [];
    this.chosen = 0;
    this.element.addEventListener("keydown", (event) => this.move(event));
    /** @type {string[]} What `send` needs before a frame, for each bus. */
    this.buses = [];
    for (const [id, code] of [
      ["start-all", "01"],
      ["stop-all", "02"],
    ])
      byId(id).addEventListener("click", () => this.buses.forEach((bus) => command(`send ${bus}000#${code}00`)));
  }

  /**
   * @param {Layout} layout
   * @returns {void}
   */
  build(layout) {
    this.buses = layout.buses.length > 1 ? layout.buses.map((bus) => `${bus.name}/`) : [""];
    const compact = layout.nodes.length > ROOMY_UP_TO;
    this.tiles = layout.nodes.map((node) => new Tile(node, layout.blinks, compact));
    this.tiles.forEach((tile, i) => tile.button.addEventListener("click", () => this.choose(i)));
    this.element.classList.toggle("compact", compact);
    this.element.replaceChildren();
    this.tiles.forEach(({ node, element }, i) => {
      const before = layout.nodes[i - 1];
      // A small tile has no room for the device, so each run of one kind gets a heading.
      if (compact && (before?.device !== node.device || before.bus !== node.bus))
        this.element.append(make("h3", {}, layout.buses.length > 1 ? `${node.device} on ${node.bus}` : node.device));
      this.element.append(element);
    });
  }

  /**
   * @param {number} number
   * @returns {void}
   */
  mark(number) {
    this.chosen = number;
    this.tiles.forEach((tile, i) => {
      tile.button.ariaPressed = String(i === number);
      tile.button.tabIndex = tile.power.tabIndex = i === number ? 0 : -1;
    });
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {void}
   */
  move(event) {
    const columns = getComputedStyle(this.element).gridTemplateColumns.split(" ").length;
    const steps = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -columns,
      ArrowDown: columns,
      Home: -Infinity,
      End: Infinity,
    };
    const step = /** @type {Record<string, number>} */ (steps)[event.key];
    if (!step) return;
    event.preventDefault();
    this.choose(Math.min(Math.max(this.chosen + step, 0), this.tiles.length - 1));
    this.tiles[this.chosen].button.focus();
  }

  /**
   * @param {NodeState[]} nodes
   * @returns {void}
   */
  update(nodes) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    nodes.forEach((node, i) => {
      this.tiles[i].update(node);
      counts.set(node.state, (counts.get(node.state) ?? 0) + 1);
    });
    counts.set("with faults", nodes.filter((node) => node.faults.length).length);
    const parts = [...counts].filter(([, count]) => count).map(([what, count]) => `${count} ${what}`);
    setText(byId("census"), parts.join(" · "));
  }
}
