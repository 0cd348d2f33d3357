// Talking to the daemon. Paths are relative, since a token may stand before them.
import { toast } from "./dom.js";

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
 * @returns {Promise<Answer>}
 */
export async function get(route, query = {}) {
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`, { cache: "no-store" });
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
    const response = await fetch("api/command", { method: "POST", body: line });
    const text = (await response.text()).trim();
    if (text) toast(text, !response.ok);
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
