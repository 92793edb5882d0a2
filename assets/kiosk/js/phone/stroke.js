// One press of the button, sent in parts while it lasts.

import { clockLead, send } from "./line.js";
import { angles } from "./motion.js";

/**
 * @typedef {import("../state.js").Spell} Spell
 * @typedef {{drawing: boolean, dial?: number | null, gesture?: import("../state.js").Gesture,
 *   stroke?: import("../geometry.js").Point[], spell?: Spell | null}} Answer
 */

const PART_MS = 40;
/** swish takes no more in one part, and so many mean that the line has been dead for seconds. */
const MAX_POSES = 256;
/** Some phones report far more often than a hand needs. */
const LEAST_STEP_MS = 8;

export class Stroke {
  #id = crypto.getRandomValues(new Uint32Array(1))[0];
  #lead = clockLead();
  #part = 0;
  /** @type {number[][]} Those not yet sent. */
  #poses = [];
  #lastAt = -Infinity;
  /** @type {"lifted" | "dropped" | undefined} */
  #end;
  #waiting = false;
  #over = false;
  #timer = setInterval(() => this.#flush(), PART_MS);
  #owner;

  /**
   * `done` is called once, without an answer if the line failed.
   * @param {{dialled(degrees: number): void, done(answer?: Answer): void}} owner
   */
  constructor(owner) {
    this.#owner = owner;
    this.#sample();
    this.#flush();
  }

  moved() {
    if (!this.#end && performance.now() - this.#lastAt >= LEAST_STEP_MS) this.#sample();
  }

  /** @param {"lifted" | "dropped"} end */
  finish(end) {
    if (this.#end) return;
    this.#sample();
    this.#end ??= end;
    this.#flush();
  }

  #sample() {
    if (this.#poses.length === MAX_POSES) return (this.#end = "dropped");
    this.#lastAt = performance.now();
    this.#poses.push([Math.round(this.#lastAt + this.#lead), ...angles.map((angle) => Math.round(angle * 100) / 100)]);
  }

  async #flush() {
    if (this.#waiting || this.#over) return;
    this.#waiting = true;
    /** @type {Answer | undefined} */
    const answer = await send("stroke", () => {
      // A phone at rest reports nothing, but swish must know that it is still there.
      if (!this.#poses.length) this.#sample();
      return { stroke: this.#id, part: this.#part++, poses: this.#poses.splice(0), end: this.#end };
    }).catch(() => undefined);
    this.#waiting = false;
    if (answer?.dial) this.#owner.dialled(answer.dial);
    if (answer?.drawing) return void (this.#end && this.#flush());
    this.#over = true;
    clearInterval(this.#timer);
    this.#owner.done(answer);
  }
}
