// One shaft: the controls that move it, and plots of what its nodes report.
import { command, paced } from "./api.js";
import { Dial } from "./dial.js";
import { fixed, make, setText } from "./dom.js";
import { Plot } from "./plot.js";

const COLOURS = 8;
/** A dragged shaft is moved, not placed, so that the nodes report a speed. It catches up in this many seconds. */
const CATCH_UP = 0.1;
const FASTEST_BY_HAND = 50; // turns a second: below any device's overspeed

export class ShaftCard {
  /**
   * @param {ShaftLayout} shaft
   * @param {NodeLayout[]} nodes
   */
  constructor(shaft, nodes) {
    this.shaft = shaft;
    this.members = nodes.map((node, number) => ({ node, number })).filter(({ node }) => node.shaft === shaft.name);
    /** Whether lengths suit it better than angles: all its nodes are linear. */
    this.linear = false;
    this.chosen = -1;
    this.target = 0;
    this.clock = 0;
    this.send = paced(() => this.moveToTarget(), 40);
    this.dial = new Dial(`Position of shaft ${shaft.name}`, (turns) => {
      this.target = turns;
      this.send();
    });
    this.summary = make("span", { class: "quiet" });
    this.warning = make("span", { class: "badge diverging" });
    this.legend = make("ul", { class: "legend" });
    this.position = new Plot(`Positions on shaft ${shaft.name}`);
    this.speed = new Plot(`Speeds on shaft ${shaft.name}`);
    this.slide = make("input", { type: "range", step: "any", "aria-label": `Wire length of shaft ${shaft.name}`, hidden: "" });
    this.slide.addEventListener("input", () => this.dial.aim(this.slide.valueAsNumber / shaft.lead));
    this.jogs = make("div", { class: "jogs", role: "group", "aria-label": "Jog" });
    this.unit = make("span", { class: "quiet" });
    this.element = make(
      "section",
      { class: "card shaft", "data-shaft": shaft.name },
      make("div", { class: "bar" }, make("h2", {}, `Shaft ${shaft.name}`), this.summary, this.warning, this.legend),
      make("div", { class: "controls" }, this.dial.element, this.slide, this.jogs, this.speedForm()),
      make("div", { class: "plots" }, this.position.element, this.speed.element),
    );
    this.setUnits(false);
    this.highlight(-1);
  }

  /** @returns {HTMLFormElement} */
  speedForm() {
    const { name } = this.shaft;
    const field = make("input", { type: "number", step: "any", value: "60", required: "", "aria-label": `Speed of shaft ${name}` });
    const stop = make("button", { type: "button" }, "Stop");
    const form = make("form", {}, field, this.unit, make("button", { class: "primary" }, "Spin"), stop);
    stop.addEventListener("click", () => command(`shaft ${name} stop`));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      command(`shaft ${name} spin ${field.valueAsNumber}${this.unit.textContent}`);
    });
    return form;
  }

  /**
   * @param {boolean} linear
   * @returns {void}
   */
  setUnits(linear) {
    this.linear = linear;
    setText(this.unit, linear ? "mm/s" : "rpm");
    Object.assign(this.position, { title: `Position in ${linear ? "mm" : "rev"}`, finest: linear ? 10 : 0.1 });
    Object.assign(this.speed, { title: `Speed in ${this.unit.textContent}`, finest: 20 });
    const [small, large] = linear ? [1 / this.shaft.lead, 10 / this.shaft.lead] : [10 / 360, 1];
    const labels = linear ? ["−10 mm", "−1 mm", "+1 mm", "+10 mm"] : ["−1 rev", "−10°", "+10°", "+1 rev"];
    const buttons = [-large, -small, small, large].map((turns, i) => {
      const button = make("button", {}, labels[i]);
      button.addEventListener("click", () => this.dial.nudge(turns));
      return button;
    });
    this.jogs.replaceChildren(...buttons);
  }

  /** @returns {Promise<boolean>} */
  moveToTarget() {
    const speed = Math.min(Math.max(Math.abs(this.target - this.dial.position) / CATCH_UP, 0.05), FASTEST_BY_HAND);
    const place = this.linear ? `${+(this.target * this.shaft.lead).toFixed(3)}mm` : `${+(this.target * 360).toFixed(3)}deg`;
    return command(`shaft ${this.shaft.name} move ${place} at ${(speed * 60).toFixed(1)}rpm`);
  }

  /**
   * A few nodes have a colour each. Of many, only the chosen one has.
   * @param {number} chosen
   * @returns {void}
   */
  highlight(chosen) {
    this.chosen = chosen;
    const few = this.members.length <= COLOURS;
    const pens = this.members.map(({ number }, i) =>
      few || number === chosen
        ? { colour: `--series-${few ? i : 0}`, width: 2, dashed: few && i % 2 === 1 }
        : { colour: "--quiet", width: 1, dashed: false },
    );
    this.position.pens = this.speed.pens = pens;
    const keys = this.members.flatMap(({ node }, i) => {
      const key = make("li", {}, node.name);
      key.style.setProperty("--key", `var(${pens[i].colour})`);
      return pens[i].width > 1 ? [key] : [];
    });
    this.legend.replaceChildren(...keys);
  }

  /**
   * What a step of a node's position is, in the plot's unit.
   * @param {Reading} reading
   * @returns {number}
   */
  stepOf(reading) {
    return (Math.abs(reading.step) / (reading.linear ? this.shaft.lead : 360)) * (this.linear ? this.shaft.lead : 1);
  }

  /**
   * Likewise for the speed.
   * @param {Reading} reading
   * @returns {number}
   */
  speedOf(reading) {
    const rpm = reading.speed * Math.abs(reading.speedStep) * (reading.linear ? 60 / this.shaft.lead : 1);
    return this.linear ? (rpm * this.shaft.lead) / 60 : rpm;
  }

  /**
   * Finds the two that differ most among nodes that should agree, as the channels of a redundant encoder do.
   * @param {(Reading | undefined)[]} readings
   * @returns {void}
   */
  compare(readings) {
    /** @type {Map<string, {line: number, position: number}>} */
    const firsts = new Map();
    let widest = { gap: 0, lines: /** @type {number[]} */ ([]) };
    readings.forEach((reading, line) => {
      if (!reading) return;
      const { device, gear, offset } = this.members[line].node;
      const kind = [device, gear, offset, reading.step].join();
      const first = firsts.get(kind) ?? { line, position: reading.position };
      firsts.set(kind, first);
      const steps = Math.abs(reading.position - first.position);
      const span = reading.highest - reading.lowest + 1;
      const gap = (reading.linear || steps > span ? steps : Math.min(steps, span - steps)) * this.stepOf(reading);
      if (gap > widest.gap) widest = { gap, lines: [first.line, line] };
    });
    const names = widest.lines.map((line) => this.members[line].node.name).join(" and ");
    const amount = this.linear ? `${fixed(widest.gap, 1)} mm` : `${fixed(widest.gap * 360, 2)}°`;
    setText(this.warning, widest.gap ? `${names} differ by ${amount}` : "");
    if (widest.gap) this.position.gap = widest.lines;
  }

  /**
   * The chosen node's work areas; if it has none, those of the first node that has.
   * @param {(Reading | undefined)[]} readings
   * @returns {void}
   */
  markAreas(readings) {
    const having = this.members.flatMap((member, line) => {
      const reading = readings[line];
      return reading?.areas.length ? [{ ...member, reading }] : [];
    });
    const owner = having.find(({ number }) => number === this.chosen) ?? having.at(0);
    this.position.bands =
      owner?.reading.areas.map((area) => ({
        label: `node ${owner.node.name}, work area ${area.number}`,
        low: area.low * this.stepOf(owner.reading),
        high: area.high * this.stepOf(owner.reading),
      })) ?? [];
  }

  /**
   * @param {number} time
   * @param {ShaftState} state
   * @param {NodeState[]} nodes
   * @returns {void}
   */
  update(time, state, nodes) {
    const { lead } = this.shaft;
    const readings = this.members.map(({ number }) => nodes[number].reading);
    const wire = readings.find((reading) => reading?.linear);
    if (!this.position.samples.length && wire && readings.every((reading) => reading?.linear !== false)) this.setUnits(true);
    if (wire) Object.assign(this.slide, { hidden: false, max: (wire.highest - wire.lowest) * Math.abs(wire.step) });
    if (performance.now() > this.dial.targetUntil) this.slide.value = String(state.position * lead);

    this.clock = time - performance.now() / 1000;
    this.position.add(time, readings.map((reading) => (reading ? reading.position * this.stepOf(reading) : NaN)));
    this.speed.add(time, readings.map((reading) => (reading ? this.speedOf(reading) : NaN)));
    this.compare(readings);
    this.markAreas(readings);

    const turns = `${fixed(state.position, 3)} rev`;
    const length = `${fixed(state.position * lead, 1)} mm`;
    const angle = `${fixed((((state.position % 1) + 1) % 1) * 360, 1)}°`;
    this.dial.show(state.position, this.linear ? length : turns, this.linear ? turns : wire ? length : angle);
    const speed = fixed(state.speed * (this.linear ? lead : 60), 1);
    setText(this.summary, `${speed} ${this.unit.textContent}${state.following ? " · following a drive" : ""}`);
  }

  /** @returns {void} */
  draw() {
    const box = this.element.getBoundingClientRect();
    if (box.bottom < 0 || box.top > innerHeight) return;
    const now = this.clock + performance.now() / 1000;
    this.position.draw(now);
    this.speed.draw(now);
  }
}
