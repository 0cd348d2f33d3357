// One quantity of several nodes over the last seconds.
import { fixed, make } from "./dom.js";

export const SECONDS_SHOWN = 15;
/** Samples further apart than this many seconds are not joined, since anything may have happened between. */
const LONGEST_STEP = 0.5;
const MARGIN = { left: 50, right: 6, top: 20, bottom: 6 };

/**
 * @typedef {{time: number, values: number[], afterGap?: boolean}} Sample A value is NaN while its node is off.
 * @typedef {{label: string, low: number, high: number, colour: string}} Band `colour` names a CSS variable.
 * @typedef {{colour: string, width: number, dashes: number[]}} Pen `colour` names a CSS variable.
 * @typedef {{x: (time: number) => number, y: (value: number) => number}} Axes
 */

/**
 * 1, 2 or 5 times a power of ten.
 * @param {number} least
 * @returns {number}
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * The stretches of samples in which all these lines have values and nothing is missing.
 * @param {Sample[]} samples
 * @param {number[]} lines
 * @returns {Sample[][]}
 */
function unbrokenRuns(samples, lines) {
  /** @type {Sample[][]} */
  const runs = [[]];
  for (const sample of samples) {
    const isWhole = lines.every((line) => !Number.isNaN(sample.values[line]));
    if (sample.afterGap || !isWhole) runs.push([]);
    if (isWhole) runs[runs.length - 1].push(sample);
  }
  return runs.filter((run) => run.length);
}

export class Plot {
  /** @param {string} label */
  constructor(label) {
    this.element = make("canvas", { class: "plot", role: "img", "aria-label": label });
    this.title = "";
    /** The least range of the vertical axis. */
    this.finest = 1;
    /** @type {Sample[]} */
    this.samples = [];
    /** @type {Band[]} */
    this.bands = [];
    /** @type {Pen[]} */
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
    let [low, high] = [Infinity, -Infinity];
    for (const { values } of this.samples) {
      for (const value of values) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    if (low > high) low = high = 0;
    const reach = Math.max(high - low, this.finest) * 3;
    const edges = this.bands.flatMap((band) => [band.low, band.high]);
    const near = edges.filter((edge) => edge > low - reach && edge < high + reach);
    [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
    const half = Math.max(high - low, this.finest) * 0.56;
    return [(low + high) / 2 - half, (low + high) / 2 + half];
  }

  /**
   * @param {CanvasRenderingContext2D} canvas
   * @param {Axes} axes
   * @param {Sample[]} samples
   * @param {number} line
   * @returns {void}
   */
  trace(canvas, axes, samples, line) {
    for (const run of unbrokenRuns(samples, [line])) {
      // It starts a little early, so that a lone sample shows as a dot.
      canvas.moveTo(axes.x(run[0].time) - 1, axes.y(run[0].values[line]));
      for (const { time, values } of run) canvas.lineTo(axes.x(time), axes.y(values[line]));
    }
  }

  /**
   * Shades the times for which there is no sample, so that they cannot be taken for a node that stands still.
   * @param {CanvasRenderingContext2D} canvas
   * @param {Axes} axes
   * @param {Sample[]} samples
   * @param {(name: string) => string} colour
   * @returns {void}
   */
  drawMissing(canvas, axes, samples, colour) {
    canvas.textAlign = "center";
    samples.forEach(({ time, afterGap }, i) => {
      if (!afterGap || !i) return;
      const [left, right] = [Math.max(axes.x(samples[i - 1].time), MARGIN.left), axes.x(time)];
      canvas.fillStyle = colour("--missing");
      canvas.fillRect(left, MARGIN.top, right - left, this.element.clientHeight);
      canvas.fillStyle = colour("--quiet");
      if (right - left > 50) canvas.fillText("no data", (left + right) / 2, (MARGIN.top + this.element.clientHeight) / 2);
    });
  }

  /**
   * @param {CanvasRenderingContext2D} canvas
   * @param {Axes} axes
   * @param {(name: string) => string} colour
   * @returns {void}
   */
  drawBands(canvas, axes, colour) {
    canvas.textAlign = "left";
    let left = MARGIN.left + 4;
    for (const band of this.bands) {
      const top = Math.max(axes.y(band.high), MARGIN.top);
      const bottom = Math.min(axes.y(band.low), this.element.clientHeight - MARGIN.bottom);
      if (bottom < top) continue;
      canvas.fillStyle = colour(band.colour);
      canvas.globalAlpha = 0.11;
      canvas.fillRect(MARGIN.left, top, this.element.clientWidth, Math.max(bottom - top, 1));
      canvas.globalAlpha = 1;
      canvas.fillText(band.label, left, Math.max(Math.min(top + 8, (top + bottom) / 2), MARGIN.top + 6));
      left += canvas.measureText(band.label).width + 10;
    }
  }

  /**
   * @param {CanvasRenderingContext2D} canvas
   * @param {Axes} axes
   * @param {Sample[]} samples
   * @param {(name: string) => string} colour
   * @returns {void}
   */
  drawLines(canvas, axes, samples, colour) {
    const [first, second] = this.gap;
    canvas.beginPath();
    for (const run of this.gap.length ? unbrokenRuns(samples, this.gap) : []) {
      canvas.moveTo(axes.x(run[0].time), axes.y(run[0].values[first]));
      for (const { time, values } of run) canvas.lineTo(axes.x(time), axes.y(values[first]));
      for (const { time, values } of run.reverse()) canvas.lineTo(axes.x(time), axes.y(values[second]));
    }
    canvas.fillStyle = colour("--gap");
    canvas.fill();

    // Of many lines that lie on each other, one is enough.
    const drawn = new Set();
    const order = this.pens.map((_, line) => line).sort((a, b) => this.pens[a].width - this.pens[b].width);
    for (const line of order) {
      const pen = this.pens[line];
      const look = pen.colour + samples.reduce((sum, { values }, i) => sum + (values[line] || 0) * (i + 1), 0);
      if (drawn.has(look)) continue;
      drawn.add(look);
      canvas.beginPath();
      this.trace(canvas, axes, samples, line);
      canvas.setLineDash(pen.dashes);
      canvas.strokeStyle = colour(pen.colour);
      canvas.lineWidth = pen.width;
      canvas.lineJoin = "round";
      canvas.stroke();
    }
  }

  /**
   * @param {number} now
   * @param {boolean} isStill Whether the latest values are known to hold until now.
   * @returns {void}
   */
  draw(now, isStill) {
    const { clientWidth: width, clientHeight: height } = this.element;
    const canvas = this.element.getContext("2d");
    const last = this.samples.at(-1);
    if (!canvas || !last || !width) return;
    this.element.width = width * devicePixelRatio;
    this.element.height = height * devicePixelRatio;
    canvas.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(this.element);
    const colour = (/** @type {string} */ name) => style.getPropertyValue(name);
    const [low, high] = this.range();
    const inner = { width: width - MARGIN.left - MARGIN.right, height: height - MARGIN.top - MARGIN.bottom };
    /** @type {Axes} */
    const axes = {
      x: (time) => MARGIN.left + inner.width * (1 - (now - time) / SECONDS_SHOWN),
      y: (value) => MARGIN.top + (inner.height * (high - value)) / (high - low),
    };

    canvas.font = `11px ${style.fontFamily}`;
    canvas.textBaseline = "middle";
    canvas.fillStyle = colour("--quiet");
    canvas.fillText(this.title, MARGIN.left, 8);
    canvas.textAlign = "right";
    canvas.fillText(`last ${SECONDS_SHOWN} s`, width - MARGIN.right, 8);
    const step = roundStep((high - low) / (inner.height / 22));
    for (let tick = Math.ceil(low / step), count = 0; tick * step <= high && count < 20; tick++, count++) {
      const y = Math.round(axes.y(tick * step));
      canvas.fillStyle = colour("--quiet");
      canvas.fillText(fixed(tick * step, Math.max(0, -Math.floor(Math.log10(step)))), MARGIN.left - 6, y);
      canvas.fillStyle = colour("--line");
      canvas.fillRect(MARGIN.left, y, inner.width, 1);
    }

    canvas.beginPath();
    canvas.rect(MARGIN.left, MARGIN.top, inner.width, inner.height);
    canvas.clip();
    const samples = [...this.samples];
    if (isStill) samples.push({ time: Math.max(now, last.time), values: last.values });
    else if (now - last.time > LONGEST_STEP) samples.push({ time: now, values: last.values.map(() => NaN), afterGap: true });
    this.drawMissing(canvas, axes, samples, colour);
    this.drawBands(canvas, axes, colour);
    this.drawLines(canvas, axes, samples, colour);
  }
}
