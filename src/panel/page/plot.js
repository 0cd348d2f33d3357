// One quantity of several nodes over the last seconds.
import { fixed, make } from "./dom.js";

export const SECONDS_SHOWN = 15;
const MARGIN = { left: 50, right: 6, top: 20, bottom: 6 };

/**
 * @typedef {{time: number, values: number[]}} Sample A value is NaN while its node is off.
 * @typedef {{label: string, low: number, high: number}} Band
 * @typedef {{colour: string, width: number, dashed: boolean}} Pen `colour` names a CSS variable.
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
   * @returns {void}
   */
  add(time, values) {
    const last = this.samples.at(-1);
    // The daemon says nothing while nothing changes.
    if (last && time - last.time > 0.5) this.samples.push({ time: time - 0.05, values: last.values });
    this.samples.push({ time, values });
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
    let lifted = true;
    for (const { time, values } of samples) {
      if (!Number.isNaN(values[line])) canvas[lifted ? "moveTo" : "lineTo"](axes.x(time), axes.y(values[line]));
      lifted = Number.isNaN(values[line]);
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
    const both = samples.filter(({ values }) => !Number.isNaN(values[first] + values[second]));
    canvas.beginPath();
    for (const { time, values } of both) canvas.lineTo(axes.x(time), axes.y(values[first]));
    for (const { time, values } of both.reverse()) canvas.lineTo(axes.x(time), axes.y(values[second]));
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
      canvas.setLineDash(pen.dashed ? [6, 6] : []);
      canvas.strokeStyle = colour(pen.colour);
      canvas.lineWidth = pen.width;
      canvas.lineJoin = "round";
      canvas.stroke();
    }
  }

  /**
   * @param {number} now
   * @returns {void}
   */
  draw(now) {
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
    canvas.textAlign = "left";
    this.bands.forEach((band, i) => {
      const [top, bottom] = [Math.max(axes.y(band.high), MARGIN.top), Math.min(axes.y(band.low), height)];
      canvas.fillStyle = colour("--band");
      canvas.fillRect(MARGIN.left, top, inner.width, Math.max(bottom - top, 0));
      canvas.fillStyle = colour("--good");
      if (bottom > top) canvas.fillText(band.label, MARGIN.left + 4 + i * 130, top + 8);
    });
    this.drawLines(canvas, axes, [...this.samples, { time: Math.max(now, last.time), values: last.values }], colour);
  }
}
