// What came of a cast, as the kiosk, its History and a phone all tell it. swish decides that, and the pages repeat it.

import { byId, title } from "./dom.js";

/**
 * @typedef {"done" | "partly" | "nothing"} Extent
 * @typedef {{outcome?: Extent, because?: string[], did?: string[], why?: string, colour?: string}} Outcome
 * @typedef {{heading: string, text: string, why?: string, outcome?: Extent}} Caption
 */

const NOTHING_COLOUR = "#7d78a3";
const MAX_CAPTION_LINES = 3;

/** @type {Record<Extent, string>} */
export const OUTCOME_WORDS = { done: "Done", partly: "Partly done", nothing: "Nothing happened" };

/**
 * The phrases for what was done, each once. The last line counts those that do not fit.
 * @param {Outcome} outcome
 * @param {number} maxLines
 */
export function deeds({ did = [] }, maxLines) {
  const phrases = [...new Set(did)];
  if (phrases.length <= maxLines) return phrases;
  return [...phrases.slice(0, maxLines - 1), `and ${phrases.length - maxLines + 1} more`];
}

/**
 * The cast's name, or else what the stroke was taken for.
 * @param {Outcome & {gesture: string | null, twist?: boolean}} cast
 */
export function headingOf({ gesture, twist, because = [] }) {
  if (gesture) return title(gesture);
  if (twist) return "Twist";
  if (because.includes("lesson")) return "Lesson";
  return because.includes("late") ? "Too late" : "A miss";
}

/**
 * The words for a gesture that has an outcome.
 * @param {import("./state.js").Gesture} gesture
 * @returns {Caption}
 */
export function captionOf(gesture) {
  const text = deeds(gesture, MAX_CAPTION_LINES).join("\n");
  const why = (gesture.why ?? gesture.hint ?? "") + (gesture.ready_in ? ` ${retryAdvice(gesture.ready_in)}` : "");
  return { heading: headingOf(gesture), text, why, outcome: gesture.outcome };
}

/** @param {number} seconds until a cooldown ends */
function retryAdvice(seconds) {
  const [count, unit] = seconds > 90 ? [Math.round(seconds / 60), "minute"] : [Math.ceil(seconds), "second"];
  return `Try again in ${count} ${unit}${count === 1 ? "" : "s"}.`;
}

/**
 * The colour that a cast gave the lamps, or null if it gave them none. One that came to nothing is grey.
 * @param {Outcome} outcome
 */
export function colourOfCast({ outcome, colour }) {
  return outcome === "nothing" ? NOTHING_COLOUR : (colour ?? null);
}

/**
 * Writes the words beneath the stage's figure.
 * @param {Caption} caption
 */
export function showCaption({ heading, text, why, outcome }) {
  byId("stage").dataset.outcome = outcome ?? "";
  byId("stage-outcome").textContent = outcome && outcome !== "done" ? OUTCOME_WORDS[outcome] : "";
  byId("stage-title").textContent = heading;
  byId("stage-text").textContent = text;
  byId("stage-why").textContent = why ?? "";
}
