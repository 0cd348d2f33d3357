// Keeps the page in step with the daemon, and finds it again when it has gone.
import { command, get, sleep } from "./api.js";
import { Details } from "./details.js";
import { Dictionary } from "./dictionary.js";
import { byId, fixed, inputById, make, setText } from "./dom.js";
import { NodeGrid } from "./nodes.js";
import { ProgressCard } from "./progress.js";
import { ShaftCard } from "./shaft.js";
import { Trace } from "./trace.js";

const details = new Details();
const dictionary = new Dictionary();
const progress = new ProgressCard();
const trace = new Trace();
const grid = new NodeGrid(choose);
/** @type {ShaftCard[]} */
let shafts = [];
/** @type {Layout | undefined} */
let layout;
/** @type {State | undefined} */
let state;
let chosen = 0;

/**
 * @param {number} number
 * @returns {void}
 */
function choose(number) {
  if (!layout) return;
  chosen = number;
  const node = layout.nodes[number];
  grid.mark(number);
  details.show(node, layout.blinks);
  dictionary.show(node.name);
  trace.follow(node.name);
  for (const shaft of shafts) shaft.highlight(number);
  if (state) details.update(state.nodes[number]);
}

/**
 * @param {Layout} fresh
 * @returns {void}
 */
function build(fresh) {
  // A `rig reset` or a reload that leaves the layout as it was must not wipe the plots.
  if (JSON.stringify({ ...layout, generation: fresh.generation }) === JSON.stringify(fresh)) {
    layout = fresh;
    state = undefined;
    if (fresh.nodes.length) details.show(fresh.nodes[chosen], fresh.blinks);
    return;
  }
  const name = layout?.nodes[chosen]?.name;
  if (layout?.run !== fresh.run) trace.restart();
  layout = fresh;
  state = undefined;
  byId("buses").replaceChildren(...fresh.buses.map(() => make("li")));
  shafts = fresh.shafts.map((shaft) => new ShaftCard(shaft, fresh.nodes));
  byId("shafts").replaceChildren(...shafts.map((shaft) => shaft.element));
  byId("shafts").classList.toggle("compact", shafts.length > 1);
  inputById("command").placeholder = `shaft ${fresh.shafts[0]?.name ?? "main"} sine 90deg period 2s`;
  grid.build(fresh);
  trace.showsBus = fresh.buses.length > 1;
  byId("details").hidden = !fresh.nodes.length;
  if (fresh.nodes.length) choose(Math.max(0, fresh.nodes.findIndex((node) => node.name === name)));
}

/**
 * @param {BusState} bus
 * @returns {string[]}
 */
function describeBus(bus) {
  if (bus.link !== "up") return [bus.link];
  const parts = [`${bus.frames} frames/s`, `${fixed(bus.load * 100, 1)}% of ${bus.bitrate / 1000} kbit/s`];
  if (bus.wire) parts.push(`longest wait ${fixed(bus.wire.longestWait * 1000, 1)} ms`);
  if (bus.wire?.replaced) parts.push(`${bus.wire.replaced} replaced`);
  if (bus.wire?.dropped) parts.push(`${bus.wire.dropped} dropped`);
  return parts;
}

/**
 * @param {Layout} known
 * @param {State} fresh
 * @returns {void}
 */
function update(known, fresh) {
  state = fresh;
  fresh.buses.forEach((bus, i) => {
    const chip = byId("buses").children[i];
    setText(chip, [known.buses[i].name, ...describeBus(bus)].join(" · "));
    chip.classList.toggle("bad", bus.link !== "up" || bus.load > (bus.wire ? 0.99 : 1));
  });
  shafts.forEach((shaft, i) => shaft.update(fresh, fresh.shafts[i]));
  grid.update(fresh.nodes);
  if (fresh.nodes.length) details.update(fresh.nodes[chosen]);
  const count = fresh.recording ? fresh.recorded : "full";
  setText(byId("scenario"), fresh.recorded ? `Save scenario (${count})` : "Save scenario");
  dictionary.refresh();
  progress.refresh();
  trace.refresh();
}

/**
 * @param {string} problem
 * @returns {void}
 */
function showConnection(problem) {
  setText(byId("connection"), problem || "Live");
  document.body.dataset.connection = problem ? "lost" : "live";
}

/** @returns {Promise<void>} */
async function poll() {
  const waits = state && document.body.dataset.connection === "live";
  /** @type {State} */
  const fresh = await get("state", waits ? { after: String(state?.stirs) } : {});
  if (layout?.run === fresh.run && layout.generation === fresh.generation) {
    update(layout, fresh);
    showConnection("");
  } else {
    build(await get("rig"));
  }
}

/** @returns {void} */
function draw() {
  const isStill = state?.still === true && document.body.dataset.connection === "live";
  for (const shaft of shafts) shaft.draw(isStill);
  setTimeout(() => requestAnimationFrame(draw), 30);
}

byId("command-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const input = inputById("command");
  if (input.value.trim() && (await command(input.value))) input.select();
});

draw();
for (;;) {
  try {
    await poll();
    await sleep(document.hidden ? 1000 : 40 + (layout?.nodes.length ?? 0) / 2);
  } catch (error) {
    showConnection(error instanceof TypeError ? "Reconnecting…" : String(error).replace("Error: ", ""));
    await sleep(500);
  }
}
