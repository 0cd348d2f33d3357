// One quantity of several nodes over the last seconds.
import { Chart, extremes } from "./chart.js";

export const SECONDS_SHOWN = 15;
/** Samples further apart than this many seconds are not joined, since anything may have happened between. */
const LONGEST_STEP = 0.5;

export class Plot extends Chart {
  /** @param {string} label */
  constructor(label) {
    super(label);
    this.note = `last ${SECONDS_SHOWN} s`;
    /** @type {import("./chart.js").Sample[]} */
    this.samples = [];
    /** @type {import("./chart.js").Band[]} */
    this.bands = [];
    /** @type {import("./chart.js").Pen[]} */
    this.pens = [];
    /**
     * Two lines, between which the gap is filled.
     * @type {number[]}
     */
    this.gap = [];
  }

  /**
   * @param {number} time
   * @param {number[]} values
   * @param {boolean} wasStill Whether the values are known to have stayed the same until just now.
   * @returns {void}
   */
  add(time, values, wasStill) {
    const last = this.samples.at(-1);
    const isLate = last !== undefined && time - last.time > LONGEST_STEP;
    if (last && isLate && wasStill) this.samples.push({ time: time - 0.05, values: last.values });
    this.samples.push({ time, values, afterGap: isLate && !wasStill });
    while (this.samples[1] && this.samples[1].time < time - SECONDS_SHOWN) this.samples.shift();
  }

  /**
   * A band's edge counts if it is near.
   * @returns {[number, number]}
   */
  range() {
    const [low, high] = extremes(this.samples);
    const reach = Math.max(high - low, this.finest) * 3;
    const edges = this.bands.flatMap((band) => [band.low, band.high]);
    const near = edges.filter((edge) => edge > low - reach && edge < high + reach);
    return [Math.min(low, ...near), Math.max(high, ...near)];
  }

  /**
   * Shades the times for which there is no sample, so that they cannot be taken for a node that stands still.
   * @param {import("./chart.js").Sheet} sheet
   * @param {import("./chart.js").Sample[]} samples
   * @returns {void}
   */
  drawMissing({ canvas, x, colour }, samples) {
    const { margin } = this;
    canvas.textAlign = "center";
    samples.forEach(({ time, afterGap }, i) => {
      if (!afterGap || !i) return;
      const [left, right] = [Math.max(x(samples[i - 1].time), margin.left), x(time)];
      canvas.fillStyle = colour("--missing");
      canvas.fillRect(left, margin.top, right - left, this.element.clientHeight);
      canvas.fillStyle = colour("--quiet");
      if (right - left > 50)
        canvas.fillText("no data", (left + right) / 2, (margin.top + this.element.clientHeight) / 2);
    });
  }

  /**
   * Of many lines that lie on each other, one is enough.
   * @param {import("./chart.js").Sheet} sheet
   * @param {import("./chart.js").Sample[]} samples
   * @returns {void}
   */
  drawLines(sheet, samples) {
    const drawn = new Set();
    const order = this.pens.map((_, line) => line).sort((a, b) => this.pens[a].width - this.pens[b].width);
    for (const line of order) {
      const pen = this.pens[line];
      const look = pen.colour + samples.reduce((sum, { values }, i) => sum + (values[line] || 0) * (i + 1), 0);
      if (!drawn.has(look)) this.drawLine(sheet, samples, line, pen);
      drawn.add(look);
    }
  }

  /**
   * @param {number} now
   * @param {boolean} isStill Whether the latest values are known to hold until now.
   * @returns {void}
   */
  draw(now, isStill) {
    const last = this.samples.at(-1);
    const sheet = last && this.begin([now - SECONDS_SHOWN, now], this.range());
    if (!sheet) return;
    const samples = [...this.samples];
    if (isStill) samples.push({ time: Math.max(now, last.time), values: last.values });
    else if (now - last.time > LONGEST_STEP)
      samples.push({ time: now, values: last.values.map(() => NaN), afterGap: true });
    this.drawMissing(sheet, samples);
    this.drawBands(sheet, this.bands);
    if (this.gap.length) this.drawGap(sheet, samples, this.gap);
    this.drawLines(sheet, samples);
  }
}
