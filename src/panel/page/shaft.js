// One shaft: the controls that move it, and plots of what its nodes report.
import { command, paced } from "./api.js";
import { Dial } from "./dial.js";
import { fixed, make, setText } from "./dom.js";
import { Plot } from "./plot.js";
import { ROTARY, Referral, metres, millimetres } from "./units.js";

const COLOURS = 8;
/** A dragged shaft is moved, not placed, so that the nodes report a speed. It catches up in this many seconds. */
const CATCH_UP = 0.1;
/** In turns of a sensor a second. It is below any device's overspeed. */
const FASTEST_SENSOR = 50;

/**
 * @param {number} value In turns, or turns a second.
 * @param {import("./units.js").Unit} unit
 * @returns {string}
 */
function withUnit(value, unit) {
  return `${fixed(value * unit.scale, unit.decimals)} ${unit.name}`;
}

export class ShaftCard {
  /**
   * @param {ShaftLayout} shaft
   * @param {NodeLayout[]} nodes
   */
  constructor(shaft, nodes) {
    this.shaft = shaft;
    this.members = nodes
      .map((node, number) => ({ node, number }))
      .filter(({ node }) => node.shaft === shaft.name && node.class === "encoder");
    /** Whether lengths suit it better than angles: all its nodes are linear. */
    this.linear = false;
    this.units = ROTARY;
    /** In turns of the shaft a second. */
    this.fastest = FASTEST_SENSOR / this.members.reduce((most, { node }) => Math.max(most, Math.abs(node.gear)), 1);
    this.chosen = -1;
    this.target = 0;
    this.clock = 0;
    this.send = paced(() => this.moveToTarget(), 40);
    /** @type {Dial} */
    this.dial = new Dial(`Position of shaft ${shaft.name}`, (turns) => {
      this.target = turns;
      this.send();
      return Math.abs(turns - this.dial.position) / this.fastest;
    });
    /** The command that was last sent for the dial. Any other one for this shaft abandons the dial's target. */
    this.move = "";
    /** @type {(Referral | undefined)[]} The latest of each node, from which the next counts its wraps. */
    this.referrals = [];
    this.summary = make("span", { class: "quiet" });
    this.warning = make("span", { class: "badge diverging" });
    this.legend = make("ul", { class: "legend" });
    this.position = new Plot(`Positions on shaft ${shaft.name}`);
    this.speed = new Plot(`Speeds on shaft ${shaft.name}`);
    this.slide = make("input", {
      type: "range",
      step: "any",
      "aria-label": `Wire length of shaft ${shaft.name}`,
      hidden: "",
    });
    this.slide.addEventListener("input", () => this.dial.aim(this.slide.valueAsNumber / shaft.lead));
    this.jogs = make("div", { class: "jogs", role: "group", "aria-label": "Jog" });
    this.unit = make("span", { class: "quiet" });
    this.controls = make("div", { class: "controls" }, this.dial.element, this.slide, this.jogs, this.speedForm());
    this.element = make(
      "section",
      { class: "card shaft", "data-shaft": shaft.name },
      make("div", { class: "bar" }, make("h2", {}, `Shaft ${shaft.name}`), this.summary, this.warning, this.legend),
      this.controls,
      make("div", { class: "plots" }, this.position.element, this.speed.element),
    );
    this.setUnits(false);
  }

  /** @returns {HTMLFormElement} */
  speedForm() {
    const { name } = this.shaft;
    const value = String(+Math.min(60, this.fastest * 60).toPrecision(2));
    const field = make("input", {
      type: "number",
      step: "any",
      value,
      required: "",
      "aria-label": `Speed of shaft ${name}`,
    });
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
    this.units = linear ? millimetres(this.shaft.lead) : this.shaft.hasLead ? metres(this.shaft.lead) : ROTARY;
    const { position, speed } = this.units;
    setText(this.unit, linear ? "mm/s" : "rpm");
    Object.assign(this.position, { title: `Position in ${position.name}`, finest: position.finest });
    Object.assign(this.speed, { title: `Speed in ${speed.name}`, finest: speed.finest });
    const [small, large] = linear ? [1 / this.shaft.lead, 10 / this.shaft.lead] : [10 / 360, 1];
    const labels = linear ? ["−10 mm", "−1 mm", "+1 mm", "+10 mm"] : ["−1 rev", "−10°", "+10°", "+1 rev"];
    const buttons = [-large, -small, small, large].map((turns, i) => {
      const button = make("button", {}, labels[i]);
      button.addEventListener("click", () => this.dial.nudge(turns));
      return button;
    });
    this.jogs.replaceChildren(...buttons);
    this.highlight(this.chosen);
  }

  /** @returns {Promise<boolean>} */
  moveToTarget() {
    const speed = Math.min(Math.max(Math.abs(this.target - this.dial.position) / CATCH_UP, 0.05), this.fastest);
    const place = this.linear
      ? `${+(this.target * this.shaft.lead).toFixed(3)}mm`
      : `${+(this.target * 360).toFixed(3)}deg`;
    this.move = `shaft ${this.shaft.name} move ${place} at ${+(speed * 60).toPrecision(4)}rpm`;
    return this.dial.targetUntil ? command(this.move) : Promise.resolve(false);
  }

  /**
   * @param {string} line A command that the page is sending.
   * @returns {void}
   */
  noteCommand(line) {
    const [word, name] = line.trim().toLowerCase().split(/\s+/);
    if (word === "shaft" && name === this.shaft.name.toLowerCase() && line !== this.move) this.dial.letGo();
  }

  /**
   * @param {NodeLayout} node
   * @returns {string} The node's name, and what stands between the shaft and its line.
   */
  legendOf(node) {
    const gear = node.gear === 1 ? "" : ` ÷ ${+node.gear.toPrecision(5)}`;
    const { scale, name } = this.units.position;
    return (
      node.name + gear + (node.offset ? `, offset ${+((node.offset / node.gear) * scale).toPrecision(5)} ${name}` : "")
    );
  }

  /**
   * A few nodes have a colour each. Of many, only the chosen one has. The dashes get sparser, so that
   * lines which lie on each other all show.
   * @param {number} chosen
   * @returns {void}
   */
  highlight(chosen) {
    this.chosen = chosen;
    const few = this.members.length <= COLOURS;
    const pens = this.members.map(({ number }, i) =>
      few || number === chosen
        ? { colour: `--series-${few ? i : 0}`, width: 2, dashes: few && i ? [6, 6 * i] : [] }
        : { colour: "--quiet", width: 1, dashes: [] },
    );
    this.position.pens = this.speed.pens = pens.length ? pens : [{ colour: "--series-0", width: 2, dashes: [] }];
    const keys = this.members.flatMap(({ node }, i) => {
      const key = make("li", {}, this.legendOf(node));
      key.style.setProperty("--key", `var(${pens[i].colour})`);
      return pens[i].width > 1 ? [key] : [];
    });
    this.legend.replaceChildren(
      ...(keys.length || pens.length ? keys : [make("li", { class: "quiet" }, "the shaft itself: it has no encoder")]),
    );
  }

  /**
   * Finds the two that differ most among nodes that should agree, as the channels of a redundant encoder do.
   * @param {(Referral | undefined)[]} referrals
   * @returns {void}
   */
  compare(referrals) {
    /** @type {Map<string, {line: number, position: number}>} */
    const firsts = new Map();
    let widest = { gap: 0, lines: /** @type {number[]} */ ([]) };
    referrals.forEach((referral, line) => {
      if (!referral) return;
      const { reading, span } = referral;
      const { device, gear, offset } = this.members[line].node;
      const kind = [device, gear, offset, reading.step].join();
      const first = firsts.get(kind) ?? { line, position: reading.position };
      firsts.set(kind, first);
      const steps = Math.abs(reading.position - first.position);
      const gap = (reading.linear || steps > span ? steps : Math.min(steps, span - steps)) * Math.abs(referral.step);
      if (gap > widest.gap) widest = { gap, lines: [first.line, line] };
    });
    const names = widest.lines.map((line) => this.members[line].node.name).join(" and ");
    const amount =
      this.units !== ROTARY ? `${fixed(widest.gap * this.shaft.lead, 1)} mm` : `${fixed(widest.gap * 360, 2)}°`;
    setText(this.warning, widest.gap ? `${names} differ by ${amount}` : "");
    if (widest.gap) this.position.gap = widest.lines;
  }

  /**
   * Marks the chosen node's work areas and cams, or if it has none, those of the first node that has some.
   * @param {(Referral | undefined)[]} referrals
   * @returns {void}
   */
  markBands(referrals) {
    const bands = referrals.map((referral, line) => {
      if (!referral) return [];
      const { areas, cams = [] } = referral.reading;
      const limits = [
        ...areas.map((area) => ({ ...area, label: `work area ${area.number}`, colour: "--good" })),
        ...cams.map((cam) => ({ ...cam, label: `cam ${cam.number}`, colour: "--cam" })),
      ];
      return limits.flatMap(({ low, high, label, colour }, i) => {
        const ends = [low, high].map((counts) => referral.turns(counts) * this.units.position.scale);
        const owner = i ? "" : `node ${this.members[line].node.name}, `;
        return low > high ? [] : [{ label: owner + label, colour, low: Math.min(...ends), high: Math.max(...ends) }];
      });
    });
    const chosen = bands[this.members.findIndex(({ number }) => number === this.chosen)];
    this.position.bands = (chosen?.length ? chosen : bands.find((list) => list.length)) ?? [];
  }

  /**
   * @param {ShaftState} state
   * @param {boolean} hasWire Whether a node on this shaft measures a length.
   * @returns {void}
   */
  showFigures(state, hasWire) {
    const { position, speed } = this.units;
    const turns = withUnit(state.position, ROTARY.position);
    const length = withUnit(state.position, millimetres(this.shaft.lead).position);
    const angle = `${fixed((((state.position % 1) + 1) % 1) * 360, 1)}°`;
    const isRotary = this.units === ROTARY;
    this.dial.show(state.position, withUnit(state.position, position), !isRotary ? turns : hasWire ? length : angle);
    const parts = [withUnit(state.speed, speed)];
    if (!isRotary && !this.linear) parts.push(withUnit(state.speed, ROTARY.speed));
    if (state.following) parts.push("following a drive");
    if (state.driver !== null) parts.push(`turned by node ${state.driver}`);
    if (state.braked) parts.push("brake closed");
    this.controls.inert = state.driver !== null;
    setText(this.summary, parts.join(" · "));
  }

  /**
   * @param {State} rig
   * @param {ShaftState} state
   * @returns {void}
   */
  update(rig, state) {
    const { lead } = this.shaft;
    const readings = this.members.map(({ number }) => rig.nodes[number].reading);
    const wire = readings.find((reading) => reading?.linear);
    if (!this.position.samples.length && wire && readings.every((reading) => reading?.linear !== false))
      this.setUnits(true);
    if (wire) Object.assign(this.slide, { hidden: false, max: (wire.highest - wire.lowest) * Math.abs(wire.step) });
    if (performance.now() > this.dial.targetUntil) this.slide.value = String(state.position * lead);

    const referrals = readings.map(
      (reading, i) => reading && new Referral(this.members[i].node, reading, lead, this.referrals[i]),
    );
    this.referrals = referrals;
    const wrapped = this.members.filter((_, i) => referrals[i]?.hasWrapped).map(({ node }) => node.name);
    this.position.note =
      (wrapped.length
        ? `drawn on past the wrap of ${wrapped.length > 3 ? `${wrapped.length} nodes` : wrapped.join(", ")} · `
        : "") + this.speed.note;
    const positions = referrals.map((node) =>
      node ? node.turns(node.reading.position) * this.units.position.scale : NaN,
    );
    const speeds = referrals.map((node) => (node ? node.speed * this.units.speed.scale : NaN));
    if (!referrals.length) {
      positions.push(state.position * this.units.position.scale);
      speeds.push(state.speed * this.units.speed.scale);
    }
    this.clock = rig.time - performance.now() / 1000;
    this.position.add(rig.time, positions, rig.waited);
    this.speed.add(rig.time, speeds, rig.waited);
    this.compare(referrals);
    this.markBands(referrals);
    this.showFigures(state, wire !== undefined);
  }

  /**
   * @param {boolean} isStill Whether the latest state is known to hold until now.
   * @param {boolean} hasEnded
   * @returns {void}
   */
  draw(isStill, hasEnded) {
    const box = this.element.getBoundingClientRect();
    if (box.bottom < 0 || box.top > innerHeight) return;
    const now = hasEnded ? (this.speed.samples.at(-1)?.time ?? 0) : this.clock + performance.now() / 1000;
    this.position.draw(now, isStill);
    this.speed.draw(now, isStill);
  }
}
