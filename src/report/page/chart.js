// Values over time, on a canvas. The report and the panel both draw with it.
import { fixed, make } from "./dom.js";

/**
 * @typedef {{time: number, values: number[], afterGap?: boolean}} Sample A line has NaN where it has no value.
 * @typedef {{label: string, low: number, high: number, colour: string}} Band `colour` names a CSS variable.
 * @typedef {{colour: string, width: number, dashes: number[]}} Pen `colour` names a CSS variable.
 * @typedef {object} Sheet A canvas that is ready to be drawn on.
 * @property {CanvasRenderingContext2D} canvas
 * @property {(time: number) => number} x
 * @property {(value: number) => number} y
 * @property {(name: string) => string} colour Gives the value of a CSS variable.
 */

/**
 * 1, 2 or 5 times a power of ten.
 * @param {number} least
 * @returns {number}
 */
export function roundStep(least) {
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

/**
 * @param {Sample[]} samples
 * @returns {[number, number]} The lowest and the highest value; zeros if there is none.
 */
export function extremes(samples) {
  let [low, high] = [Infinity, -Infinity];
  for (const { values } of samples) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low > high ? [0, 0] : [low, high];
}

export class Chart {
  /** @param {string} label */
  constructor(label) {
    this.element = make("canvas", { class: "plot", role: "img", "aria-label": label });
    this.margin = { left: 50, right: 6, top: 20, bottom: 6 };
    this.title = "";
    /** It stands at the right of the title. */
    this.note = "";
    /** The least range of the vertical axis. */
    this.finest = 1;
    /** The least distance between its ticks. */
    this.leastTick = 0;
    /** Whether a value holds until the next sample. Otherwise straight lines join the samples. */
    this.isStepped = false;
  }

  /**
   * Clears the canvas, draws the title and the vertical axis, and clips what follows to the inside.
   * @param {[number, number]} times
   * @param {[number, number] | undefined} values The range to show. Without one, there is no axis.
   * @returns {Sheet | undefined} Nothing while the chart is hidden.
   */
  begin([from, to], values) {
    const { clientWidth: width, clientHeight: height } = this.element;
    const canvas = this.element.getContext("2d");
    if (!canvas || !width) return undefined;
    this.element.width = width * devicePixelRatio;
    this.element.height = height * devicePixelRatio;
    canvas.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(this.element);
    const { left, right, top, bottom } = this.margin;
    const inner = { width: width - left - right, height: height - top - bottom };
    const [least, most] = values ?? [0, 1];
    const half = Math.max(most - least, this.finest) * 0.56;
    const [low, high] = [(least + most) / 2 - half, (least + most) / 2 + half];
    /** @type {Sheet} */
    const sheet = {
      canvas,
      x: (time) => left + (inner.width * (time - from)) / (to - from),
      y: (value) => top + (inner.height * (high - value)) / (high - low),
      colour: (name) => style.getPropertyValue(name),
    };

    canvas.font = `11px ${style.fontFamily}`;
    canvas.textBaseline = "middle";
    canvas.fillStyle = sheet.colour("--quiet");
    canvas.fillText(this.title, left, 8);
    canvas.textAlign = "right";
    canvas.fillText(this.note, width - right, 8);
    const step = roundStep(Math.max((high - low) / (inner.height / 22), this.leastTick));
    for (let tick = Math.ceil(low / step), count = 0; values && tick * step <= high && count < 20; tick++, count++) {
      const y = Math.round(sheet.y(tick * step));
      canvas.fillStyle = sheet.colour("--quiet");
      canvas.fillText(fixed(tick * step, Math.min(20, Math.max(0, -Math.floor(Math.log10(step))))), left - 6, y);
      canvas.fillStyle = sheet.colour("--line");
      canvas.fillRect(left, y, inner.width, 1);
    }
    canvas.beginPath();
    canvas.rect(left, top, inner.width, inner.height);
    canvas.clip();
    canvas.textAlign = "left";
    return sheet;
  }

  /**
   * @param {Sheet} sheet
   * @param {Band[]} bands
   * @returns {void}
   */
  drawBands({ canvas, y, colour }, bands) {
    const { margin } = this;
    canvas.textAlign = "left";
    let left = margin.left + 4;
    for (const band of bands) {
      const top = Math.max(y(band.high), margin.top);
      const bottom = Math.min(y(band.low), this.element.clientHeight - margin.bottom);
      if (bottom < top) continue;
      canvas.fillStyle = colour(band.colour);
      canvas.globalAlpha = 0.11;
      canvas.fillRect(margin.left, top, this.element.clientWidth, Math.max(bottom - top, 1));
      canvas.globalAlpha = 1;
      canvas.fillText(band.label, left, Math.max(Math.min(top + 8, (top + bottom) / 2), margin.top + 6));
      left += canvas.measureText(band.label).width + 10;
    }
  }

  /**
   * Fills the gap between two lines.
   * @param {Sheet} sheet
   * @param {Sample[]} samples
   * @param {number[]} lines
   * @returns {void}
   */
  drawGap({ canvas, x, y, colour }, samples, [first, second]) {
    canvas.beginPath();
    for (const run of unbrokenRuns(samples, [first, second])) {
      canvas.moveTo(x(run[0].time), y(run[0].values[first]));
      for (const { time, values } of run) canvas.lineTo(x(time), y(values[first]));
      for (const { time, values } of run.reverse()) canvas.lineTo(x(time), y(values[second]));
    }
    canvas.fillStyle = colour("--gap");
    canvas.fill();
  }

  /**
   * @param {Sheet} sheet
   * @param {Sample[]} samples
   * @param {number} line
   * @param {Pen} pen
   * @returns {void}
   */
  drawLine({ canvas, x, y, colour }, samples, line, pen) {
    canvas.beginPath();
    for (const run of unbrokenRuns(samples, [line])) {
      // It starts a little early, so that a lone sample shows as a dot.
      canvas.moveTo(x(run[0].time) - 1, y(run[0].values[line]));
      run.forEach(({ time, values }, i) => {
        if (this.isStepped && i) canvas.lineTo(x(time), y(run[i - 1].values[line]));
        canvas.lineTo(x(time), y(values[line]));
      });
    }
    canvas.setLineDash(pen.dashes);
    canvas.strokeStyle = colour(pen.colour);
    canvas.lineWidth = pen.width;
    canvas.lineJoin = "round";
    canvas.stroke();
    canvas.setLineDash([]);
  }
}
