// Helpers for points and paths. x runs right and y runs up, except on a canvas and in SVG.

/** @typedef {[x: number, y: number]} Point */

/** Trails and strokes arrive in degrees of swing; this many span the drawing area. */
const AREA_DEGREES = 60;

/**
 * @param {Point} point
 * @returns {Point}
 */
export function fromDegrees([x, y]) {
  return [x / AREA_DEGREES, y / AREA_DEGREES];
}

/**
 * Returns the centre of a path's bounding box, and the length of its longer side.
 * @param {Point[]} points
 */
export function bounds(points) {
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => y);
  const left = Math.min(...xs);
  const right = Math.max(...xs);
  const bottom = Math.min(...ys);
  const top = Math.max(...ys);
  return { x: (left + right) / 2, y: (bottom + top) / 2, extent: Math.max(right - left, top - bottom, 1e-6) };
}

/**
 * Returns the path centred on the origin, and scaled so that its longer side is 1.
 * @param {Point[]} points
 * @returns {Point[]}
 */
export function fitted(points) {
  const box = bounds(points);
  return points.map(([x, y]) => [(x - box.x) / box.extent, (y - box.y) / box.extent]);
}

/**
 * @param {Point} from
 * @param {Point} to
 */
export function distance(from, to) {
  return Math.hypot(to[0] - from[0], to[1] - from[1]);
}

/**
 * @param {Point} from
 * @param {Point} to
 * @param {number} share
 * @returns {Point}
 */
export function between(from, to, share) {
  return [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];
}

/**
 * Shrinks a stroke for sending: picks at most `count` points evenly, and rounds them to a thousandth.
 * @param {Point[]} points
 * @param {number} count
 * @returns {Point[]}
 */
export function thinned(points, count) {
  const length = Math.min(points.length, count);
  return Array.from({ length }, (_, index) => {
    const [x, y] = points[Math.round((index * (points.length - 1)) / Math.max(length - 1, 1))];
    return [Math.round(x * 1000) / 1000, Math.round(y * 1000) / 1000];
  });
}
