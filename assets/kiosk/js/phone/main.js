// The phone page's entry point. It joins, keeps the connection alive, and shows a notice when the phone cannot cast.

import "../dragging.js";
import { noticeMovement, release } from "./button.js";
import { beat, join } from "./line.js";
import { sensor, watchMotion } from "./motion.js";
import { SENSOR_NOTICES, WAITING, explain } from "./notices.js";
import { fetchBook, showNotice, showStanding } from "./screen.js";

/** @typedef {import("../api.js").Refusal} Refusal */

const BEAT_MS = 3000;
const RETRY_MS = 1000;
/**
 * How often the phone joins again. That renews the cookie, which would otherwise expire on a page that is never closed.
 */
const REJOIN_MS = 24 * 3600_000;

/** @type {import("./notices.js").Notice | undefined} What keeps the phone from reaching swish. */
let barrier = WAITING;
let code = "";
let joinedAt = 0;
let nextBeat = 0;

function render() {
  const notice = barrier ?? SENSOR_NOTICES[sensor];
  if (notice) release("dropped");
  showNotice(notice);
}

/** Takes the invitation code from the URL, and removes it so that it stays out of the history and of shared links. */
function takeCode() {
  code = location.hash.slice(1);
  history.replaceState(null, "", "/");
  keepUp();
}

/** @param {Refusal} refusal */
function isFinal({ status = 500 }) {
  return status < 500;
}

async function enter() {
  const offered = code;
  const standing = await join(offered || undefined).catch((/** @type {Refusal} */ refusal) => {
    if (!offered || !isFinal(refusal)) throw refusal;
    // If the code is refused, the phone may still have a valid credential.
    return join().catch(() => Promise.reject(refusal));
  });
  if (code === offered) code = "";
  showStanding(standing);
  await beat();
  await fetchBook();
  joinedAt = Date.now();
}

/**
 * Sends a heartbeat, or joins if that is needed. A refused credential leads to a join, as another tab may have replaced
 * it.
 */
function stayIn() {
  const isSettled = !barrier && !code && Date.now() - joinedAt < REJOIN_MS;
  if (!isSettled) return enter();
  return beat().catch((refusal) => {
    if (refusal.status !== 401) throw refusal;
    return enter();
  });
}

async function keepUp() {
  clearTimeout(nextBeat);
  if (document.hidden) return;
  const offered = code;
  barrier = await stayIn().then(
    () => undefined,
    (/** @type {Refusal} */ refusal) => {
      if (code === offered && isFinal(refusal)) code = "";
      return explain(refusal, Boolean(offered));
    },
  );
  render();
  clearTimeout(nextBeat);
  if (!barrier || barrier.passing) nextBeat = setTimeout(keepUp, barrier ? RETRY_MS : BEAT_MS);
}

addEventListener("hashchange", takeCode);
addEventListener("unanswered", keepUp);
document.addEventListener("visibilitychange", keepUp);

watchMotion({ changed: render, moved: noticeMovement });
takeCode();
