// Draws a spell's shape in SVG, with a dot where it starts, an arrow where it ends, and a light that runs along it.

import { reducedMotion, svg } from "./dom.js";
import { distance, fitted } from "./geometry.js";

/** The fraction of a glyph's box that its shape fills. The margin is for the dot and the arrow. */
export const SHAPE_SHARE = 0.8;
const TRACE_MS = 1500;

/** @param {import("./geometry.js").Point[]} outline */
export function glyph(outline) {
  const points = fitted(outline);
  const start = points[0];
  // On a closed shape the arrow stops short, or the dot would hide it.
  const backwards = [...points].reverse();
  const end = backwards.find((point) => distance(point, start) > 0.2) ?? backwards[0];
  const before = backwards.slice(backwards.indexOf(end)).find((point) => distance(point, end) > 0.08) ?? start;
  const heading = (Math.atan2(before[1] - end[1], end[0] - before[0]) * 180) / Math.PI;
  const place = (/** @type {number[]} */ [x, y]) => [x, -y].map((value) => (value * 100 * SHAPE_SHARE).toFixed(1));
  const d = `M${points.map(place).join(" ")}`;
  return svg(
    "svg",
    { class: "glyph", viewBox: "-50 -50 100 100", "aria-hidden": "true" },
    svg("path", { class: "halo", d }),
    svg("path", { class: "track", d }),
    svg("path", { class: "line", d, pathLength: "1" }),
    svg(
      "g",
      { transform: `translate(${place(end)}) rotate(${heading})` },
      svg("path", { class: "end", d: "M-5-6L2 0-5 6" }),
    ),
    svg("g", { transform: `translate(${place(start)})` }, svg("circle", { class: "start", r: "6" })),
    svg("path", { class: "comet", d, pathLength: "1" }),
  );
}

/**
 * Animates the light along the glyph inside `holder`. The animation always ends, so that an idle page draws nothing.
 * @param {Element} holder
 * @param {{delay?: number, iterations?: number}} [timing]
 */
export function trace(holder, timing = {}) {
  if (reducedMotion.matches) return;
  holder.getAnimations({ subtree: true }).forEach((animation) => animation.cancel());
  const options = { duration: TRACE_MS, ...timing };
  const run = { offset: [0, 0.8, 1], easing: "ease-in-out" };
  holder.querySelector(".line")?.animate({ ...run, strokeDashoffset: [1, 0, 0] }, { ...options, fill: "backwards" });
  holder
    .querySelector(".comet")
    ?.animate({ ...run, strokeDashoffset: [0, -0.999, -0.999], opacity: [1, 1, 0] }, options);
}
