// The wording and colours for spells and misses, which the kiosk and the phone share.

import { title } from "./dom.js";

/** @typedef {import("./state.js").Spell} Spell */

/** Below this score a stroke is a scribble, not a near miss. */
export const NEAR_SCORE = 0.2;

export const GUEST_HINT = "Only an owner’s phone can teach. Tap the code on Cast to add yours.";

/**
 * Returns the colour to draw a spell in: the one that it gives the lamps, or else the one suggested for it.
 * @param {{colour: string | null, suggested?: string | null} | null} [spell]
 */
export function colourOf(spell) {
  return spell?.colour ?? spell?.suggested ?? null;
}

/**
 * Names the spell that a stroke would have cast, and says how to bring it into play.
 * @param {import("./state.js").Resting} resting
 * @param {boolean} here whether this page can do that
 */
export function notInPlay({ spell, book }, here) {
  const wake = here ? "Wake it by choosing what it does." : "Wake it in Spells on swish’s screen, or with a binding.";
  const text = book
    ? `But as the ${title(book)} book draws it. Add “${book}” to “books” in the configuration.`
    : `It is not in play yet. ${wake}`;
  return { heading: `That is ${title(spell)}`, text };
}

/** @param {Spell} spell */
export function actionPhrases({ enabled, does }) {
  if (!enabled) return ["This spell is switched off"];
  return does.length ? does : ["Just sparkles"];
}

/**
 * @param {Spell | null | undefined} nearest
 * @param {number} score
 */
export function missHeading(nearest, score) {
  if (!nearest) return "Try again";
  return score < NEAR_SCORE ? `Was that ${title(nearest.name)}?` : `Almost ${title(nearest.name)}!`;
}
