// Plays spells' sounds on the kiosk's page, unless swish's own speaker is beside it and plays them already.

import { say } from "./notices.js";
import { expectSounds, playCue } from "./sound.js";
import { present, setup } from "./state.js";

const SPEAKER_TROUBLE = "sound device";

let hasAskedForTouch = false;

function leavesItToSpeaker() {
  return setup.beside_speaker && !present.trouble.has(SPEAKER_TROUBLE);
}

export function renderSound() {
  expectSounds(leavesItToSpeaker() ? [] : setup.bound_sounds);
}

/** @param {import("./sound.js").Cue} cue */
export async function hearCue(cue) {
  if (cue.event === "sound" && leavesItToSpeaker()) return;
  if (!(await playCue(cue)) || hasAskedForTouch) return;
  hasAskedForTouch = true;
  say("Touch the page to hear the spells.");
}
