// Talking to the daemon. Paths are relative, since a token may stand before them.
import { byId } from "./dom.js";

/** A daemon that has not answered after this many milliseconds counts as gone. */
const PATIENCE = 3000;

let toastTimer = 0;

/**
 * @param {string} text An empty one takes the last message away.
 * @param {boolean} isError
 * @returns {void}
 */
function toast(text, isError) {
  const element = byId("toast");
  element.textContent = text;
  element.className = isError ? "error" : "";
  element.hidden = !text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.hidden = true), 8000);
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * @template Answer
 * @param {string} route
 * @param {Record<string, string>} query
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export async function get(route, query = {}, signal = AbortSignal.timeout(PATIENCE)) {
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`, { cache: "no-store", signal });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

/** @type {Promise<unknown>} */
let lastCommand = Promise.resolve();

/**
 * @param {string} line
 * @returns {Promise<boolean>}
 */
async function post(line) {
  try {
    const response = await fetch("api/command", { method: "POST", body: line, signal: AbortSignal.timeout(PATIENCE) });
    const text = (await response.text()).trim();
    toast(text, !response.ok);
    return response.ok;
  } catch {
    toast("The daemon does not answer.", true);
    return false;
  }
}

/**
 * Commands arrive in the order given. What one prints, or why it fails, is shown.
 * @param {string} line
 * @returns {Promise<boolean>}
 */
export function command(line) {
  dispatchEvent(new CustomEvent("command", { detail: line }));
  const outcome = lastCommand.then(() => post(line));
  lastCommand = outcome;
  return outcome;
}

/**
 * Gives a function that asks for `work` to be done soon. However often it is called, one runs at a time, with
 * a pause between.
 * @param {() => Promise<unknown>} work
 * @param {number} pause
 * @returns {() => void}
 */
export function paced(work, pause) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      // A lost connection is the main loop's to report, and it asks again.
      await work().catch(() => undefined);
      await sleep(pause);
    }
    running = false;
  };
}
