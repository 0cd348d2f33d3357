// Keeps the page in step with the daemon, and finds it again when it has gone.
import { Alarms } from "./alarms.js";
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
const alarms = new Alarms();
const trace = new Trace((frame) => alarms.addFrame(frame));
const grid = new NodeGrid(choose);
/** @type {ShaftCard[]} */
let shafts = [];
/** @type {Layout | undefined} */
let layout;
/** @type {State | undefined} */
let state;
let chosen = 0;
/** It ends the request for the state, which the daemon holds while nothing happens. */
let waiting = new AbortController();

/**
 * @param {number} number
 * @returns {void}
 */
function choose(number) {
  if (!layout) return;
  chosen = number;
  const node = layout.nodes[number];
  grid.mark(number);
  details.show(node, layout);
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
    if (fresh.nodes.length) details.show(fresh.nodes[chosen], fresh);
    return;
  }
  const name = layout?.nodes[chosen]?.name;
  if (layout?.run !== fresh.run) {
    alarms.restart();
    trace.restart();
  }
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
  if (fresh.nodes.length)
    choose(
      Math.max(
        0,
        fresh.nodes.findIndex((node) => node.name === name),
      ),
    );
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
  alarms.update(fresh.warnings);
  if (fresh.ended) return progress.finish(fresh.ended);
  dictionary.refresh();
  progress.refresh();
  trace.refresh();
}

/**
 * @param {"live" | "lost" | "ended"} connection
 * @param {string} text
 * @returns {void}
 */
function showConnection(connection, text) {
  setText(byId("connection"), text);
  document.body.dataset.connection = connection;
  for (const id of ["scenario", "log"]) {
    byId(id).ariaDisabled = String(connection !== "live");
    if (connection === "live") byId(id).setAttribute("href", `api/${id}`);
    else byId(id).removeAttribute("href");
  }
}

/** @returns {boolean} */
function isLive() {
  return document.body.dataset.connection === "live";
}

/** @returns {Promise<void>} */
async function poll() {
  waiting = new AbortController();
  /** @type {State} */
  const fresh =
    state && isLive()
      ? await get("state", { page: "1", after: String(state.stirs) }, waiting.signal)
      : await get("state", { page: "1" });
  if (layout?.run === fresh.run && layout.generation === fresh.generation) update(layout, fresh);
  else if (fresh.ended) progress.finish(fresh.ended);
  else return build(await get("rig"));
  if (fresh.ended) showConnection("ended", "The run has ended");
  else showConnection("live", "Live");
}

/**
 * A held request looks the same whether the daemon is idle or hangs, so this asks now and then.
 * @returns {Promise<void>}
 */
async function checkDaemon() {
  const request = waiting;
  await sleep(1000);
  if (request === waiting && isLive() && !document.hidden) await get("progress").catch(() => request.abort());
  checkDaemon();
}

/** @returns {void} */
function draw() {
  const hasEnded = document.body.dataset.connection === "ended";
  for (const shaft of shafts) shaft.draw(state?.still === true && isLive(), hasEnded);
  setTimeout(() => requestAnimationFrame(draw), 30);
}

addEventListener("command", (event) =>
  shafts.forEach((shaft) => shaft.noteCommand(/** @type {CustomEvent} */ (event).detail)),
);
byId("command-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const input = inputById("command");
  if (input.value.trim() && (await command(input.value))) input.select();
});

draw();
checkDaemon();
for (;;) {
  try {
    await poll();
    await sleep(document.hidden ? 1000 : 40 + (layout?.nodes.length ?? 0) / 2);
  } catch (error) {
    const reason = error instanceof DOMException ? "The daemon does not answer" : String(error).replace("Error: ", "");
    if (document.body.dataset.connection !== "ended")
      showConnection("lost", error instanceof TypeError ? "Reconnecting…" : reason);
    await sleep(500);
  }
}
