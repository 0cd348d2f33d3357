// The units in which a shaft is shown, and how a node's counts become turns of its shaft.

/**
 * @typedef {object} Unit
 * @property {string} name
 * @property {number} scale What one turn of the shaft, or one turn a second, is in this unit.
 * @property {number} decimals
 * @property {number} finest The least range that a plot shows.
 * @typedef {{position: Unit, speed: Unit}} Units
 */

/** @type {Units} */
export const ROTARY = {
  position: { name: "rev", scale: 1, decimals: 3, finest: 0.1 },
  speed: { name: "rpm", scale: 60, decimals: 1, finest: 20 },
};

/**
 * For a shaft whose nodes all measure lengths.
 * @param {number} lead
 * @returns {Units}
 */
export function millimetres(lead) {
  return {
    position: { name: "mm", scale: lead, decimals: 1, finest: 10 },
    speed: { name: "mm/s", scale: lead, decimals: 1, finest: 20 },
  };
}

/**
 * For a drum or a spindle: a shaft with rotary nodes that was given a lead.
 * @param {number} lead
 * @returns {Units}
 */
export function metres(lead) {
  const decimals = lead < 100 ? 4 : 3;
  return {
    position: { name: "m", scale: lead / 1000, decimals, finest: lead / 10000 },
    speed: { name: "m/s", scale: lead / 1000, decimals, finest: lead / 3000 },
  };
}

/** A node whose range has at least this many turns of the shaft is drawn on past its wrap. */
const LONG_RANGE = 8;

/** Refers what one node reports to its shaft. The gear is taken out, so that all nodes share one scale. */
export class Referral {
  /**
   * @param {NodeLayout} node
   * @param {Reading} reading
   * @param {number} lead
   * @param {Referral | undefined} before The last one of this node.
   */
  constructor(node, reading, lead, before) {
    /** @type {Reading} */
    this.reading = reading;
    /** Turns of the shaft for one count. */
    this.step = Math.abs(reading.step) / (reading.linear ? lead : 360) / node.gear;
    /** In turns of the shaft a second. */
    this.speed = (reading.speed * Math.abs(reading.speedStep)) / (reading.linear ? lead : 60) / node.gear;
    this.span = reading.highest - reading.lowest + 1;
    // Behind a reversing gear, a rotary node counts down from the end of its range.
    const wrapped = node.gear < 0 && !reading.linear && reading.position > reading.lowest + this.span / 2;
    /** @type {number} */
    this.origin = wrapped ? this.span : 0;
    const first = this.origin;
    const isValid = reading.position >= reading.lowest && reading.position <= reading.highest;
    if (before?.span === this.span && isValid && !reading.linear && this.span * Math.abs(this.step) >= LONG_RANGE) {
      const wraps = Math.round((reading.position - before.reading.position) / this.span);
      if (Math.abs(wraps) <= 1) this.origin = before.origin + wraps * this.span;
    }
    this.hasWrapped = this.origin !== first;
  }

  /**
   * @param {number} counts
   * @returns {number}
   */
  turns(counts) {
    return (counts - this.origin) * this.step;
  }
}
