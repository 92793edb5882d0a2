// The drawing pad, which turns the movement of a finger, a mouse or the arrow keys into a stroke.

import { between, bounds, thinned } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */

/** The most points that are sent, since the recogniser keeps no more. */
const MAX_POINTS = 256;
/** A stroke smaller than this fraction of the pad is a tap, and is dropped. */
const MIN_EXTENT = 0.03;
const KEY_STEP = 0.08;
const KEY_REACH = 0.48;
/**
 * The direction in which each key draws, as the keys lie on a number pad.
 * @type {Record<string, Point>}
 */
const DIRECTIONS = {
  Home: [-1, 1],
  ArrowUp: [0, 1],
  PageUp: [1, 1],
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  End: [-1, -1],
  ArrowDown: [0, -1],
  PageDown: [1, -1],
};

/**
 * @param {HTMLCanvasElement} canvas
 * @param {import("./trail.js").TrailCanvas} trailCanvas
 * @param {{allowed(): boolean, begun(): void, drawn(stroke: Point[]): void, abandoned(): void}} handlers
 * @returns {() => boolean} whether a stroke is under way
 */
export function pad(canvas, trailCanvas, handlers) {
  /** @type {Point[]} */
  let points = [];
  /** @type {number | "keys" | undefined} The pointer that draws. Other fingers are ignored. */
  let pointer;

  /**
   * @param {number | "keys"} by
   * @param {Point} point
   */
  function begin(by, point) {
    pointer = by;
    points = [];
    trailCanvas.clear();
    handlers.begun();
    add(point);
  }

  /** @param {Point} point */
  function add(point) {
    points.push(point);
    trailCanvas.add(point);
  }

  /** @param {boolean} completed */
  function finish(completed) {
    pointer = undefined;
    const stroke = thinned(points, MAX_POINTS);
    if (completed && bounds(stroke).extent >= MIN_EXTENT) return handlers.drawn(stroke);
    trailCanvas.clear();
    handlers.abandoned();
  }

  /**
   * @param {PointerEvent} event
   * @returns {Point}
   */
  function locate({ clientX, clientY }) {
    const { x, y, width, height } = canvas.getBoundingClientRect();
    const side = Math.min(width, height);
    return [(clientX - x - width / 2) / side, (y + height / 2 - clientY) / side];
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (typeof pointer === "number" || event.button !== 0 || !handlers.allowed()) return;
    canvas.setPointerCapture(event.pointerId);
    begin(event.pointerId, locate(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.pointerId !== pointer) return;
    // A busy page gets several moves in one event, and the stroke needs them all.
    const moves = event.getCoalescedEvents?.() ?? [];
    for (const move of moves.length ? moves : [event]) add(locate(move));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (event.pointerId === pointer) finish(true);
  });
  canvas.addEventListener("lostpointercapture", (event) => {
    if (event.pointerId === pointer) finish(false);
  });
  // Without this, Chromium takes a quick stroke for a fling, and swallows the next tap to stop it.
  canvas.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());

  canvas.addEventListener("keydown", (event) => {
    const direction = DIRECTIONS[event.key];
    if (direction && !event.altKey && typeof pointer !== "number" && handlers.allowed()) {
      if (pointer === undefined) begin("keys", [0, 0]);
      const from = points[points.length - 1];
      const to = from.map((value, axis) =>
        Math.max(-KEY_REACH, Math.min(KEY_REACH, value + direction[axis] * KEY_STEP)),
      );
      for (const share of [0.25, 0.5, 0.75, 1]) add(between(from, [to[0], to[1]], share));
    } else if (pointer === "keys" && ["Enter", " ", "Escape"].includes(event.key)) {
      finish(event.key !== "Escape");
    } else {
      return;
    }
    event.preventDefault();
  });
  canvas.addEventListener("blur", () => {
    if (pointer === "keys") finish(false);
  });

  return () => pointer !== undefined;
}
