// An LED that blinks by the device's own pattern.
import { make } from "./dom.js";

export class Led {
  /**
   * @param {{name: string, colour: string}} led
   * @param {Blink[]} blinks
   */
  constructor(led, blinks) {
    this.name = led.name;
    this.blinks = blinks;
    this.light = make("span");
    this.element = make("span", { class: `led ${led.colour}`, role: "img", "data-led": led.name }, this.light);
    this.number = -1;
  }

  /**
   * @param {number} number
   * @returns {void}
   */
  set(number) {
    if (number === this.number) return;
    this.number = number;
    const { name, milliseconds } = this.blinks[number];
    this.element.dataset.blink = name;
    this.element.ariaLabel = this.element.title = `${this.name} LED: ${name}`;
    for (const animation of this.light.getAnimations()) animation.cancel();
    if (name === "on" || name === "off") return;

    const duration = milliseconds.reduce((sum, time) => sum + time);
    let elapsed = 0;
    const frames = milliseconds.flatMap((time, i) => {
      const opacity = i % 2 ? 0 : 1;
      return [
        { opacity, offset: elapsed / duration },
        { opacity, offset: (elapsed += time) / duration },
      ];
    });
    // With one start for all, two LEDs that alternate stay apart.
    this.light.animate(frames, { duration, iterations: Infinity }).startTime = 0;
  }
}
