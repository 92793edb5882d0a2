// Makes a phone a wand: gets it in, keeps its line open, and turns the button into strokes.

import { byId, sentence } from "../dom.js";
import { beat, forgetCredential, hasCredential, join } from "./line.js";
import { askForMotion, sensor, watchMotion } from "./motion.js";
import { fetchBook, showDial, showDrawing, showNotice, showResult } from "./screen.js";
import { Stroke } from "./stroke.js";

/** @typedef {import("./screen.js").Notice} Notice */

const BEAT_MS = 3000;
const RETRY_MS = 1000;

/** @type {Notice} */
const WAITING = { heading: "One moment…" };
/** @type {Notice} */
const OFFLINE = {
  heading: "Looking for swish…",
  text: "Check that this phone is on the same Wi-Fi, and that swish is running. If swish has a new certificate, reload.",
  button: "Reload",
  pressed: () => location.reload(),
};
/** @type {Notice} */
const SHUT_OUT = { heading: "Scan the code", text: "This phone is not let in. Scan the code that swish shows now." };
/** @type {Record<import("./motion.js").Sensor, Notice | undefined>} */
const SENSOR_NOTICES = {
  working: undefined,
  waiting: WAITING,
  unasked: {
    heading: "Make this phone a wand",
    text: "It needs to feel how you wave it. When it asks about motion and orientation, choose Allow.",
    button: "Start",
    pressed: askForMotion,
  },
  refused: {
    heading: "Motion was refused",
    text: "Without it, a phone cannot be a wand.\niPhone: close the browser fully, then scan again and choose Allow.\nAndroid: allow Motion sensors in this site’s settings.",
    button: "Ask again",
    pressed: askForMotion,
  },
  absent: {
    heading: "No motion sensor",
    text: "This device has no motion sensor, or its browser blocks it. On Android, allow Motion sensors in this site’s settings. Otherwise, use another phone.",
  },
};

const button = byId("hold");
/** @type {Notice | undefined} What keeps the phone from reaching swish. */
let barrier = WAITING;
let code = "";
/** @type {Stroke | undefined} */
let stroke;
/** @type {number | "keys" | undefined} What holds the button. Other fingers are ignored. */
let finger;
let nextBeat = 0;

function render() {
  const notice = barrier ?? SENSOR_NOTICES[sensor];
  if (notice) release("dropped");
  showNotice(notice);
}

/** The code leaves the address bar, and so the history and whatever is shared. */
function takeCode() {
  code = location.hash.slice(1);
  history.replaceState(null, "", "/");
  keepUp();
}

async function enter() {
  if (code) {
    await join(code).catch((/** @type {import("../api.js").Refusal} */ refusal) => {
      // An old code is no reason to turn away a phone that is in already.
      if (!refusal.status || refusal.status >= 500 || !hasCredential()) throw refusal;
    });
    code = "";
  }
  if (!hasCredential()) return SHUT_OUT;
  await beat();
  if (barrier) await fetchBook();
}

/** @param {import("../api.js").Refusal} refusal */
function explain({ status = 500, message }) {
  if (status >= 500 || status < 400) return OFFLINE;
  if (status === 401 && !code) forgetCredential();
  if (!code && (status === 429 || hasCredential())) return OFFLINE;
  const notice = code ? { heading: "Scan the code again", text: sentence(message) } : SHUT_OUT;
  code = "";
  return notice;
}

async function keepUp() {
  clearTimeout(nextBeat);
  if (document.hidden) return;
  barrier = await enter().catch(explain);
  render();
  clearTimeout(nextBeat);
  if (!barrier || barrier === OFFLINE) nextBeat = setTimeout(keepUp, barrier ? RETRY_MS : BEAT_MS);
}

/** @param {number | "keys"} by */
function press(by) {
  if (finger !== undefined) return;
  finger = by;
  button.classList.add("held");
  showDrawing();
  const own = new Stroke({
    dialled: showDial,
    done(answer) {
      if (stroke !== own) return;
      release("dropped");
      showResult(answer);
      if (!answer) keepUp();
    },
  });
  stroke = own;
}

/** @param {"lifted" | "dropped"} end */
function release(end) {
  finger = undefined;
  button.classList.remove("held");
  stroke?.finish(end);
}

/** @type {WakeLockSentinel | undefined} */
let wakeLock;

/** Or the screen would go dark between two spells. A phone that is saving power says no. */
async function stayAwake() {
  if (!wakeLock || wakeLock.released) wakeLock = await navigator.wakeLock?.request("screen").catch(() => undefined);
}

button.addEventListener("pointerdown", ({ pointerId, button: which }) => {
  if (which !== 0) return;
  press(pointerId);
  button.setPointerCapture(pointerId);
});
button.addEventListener("pointerup", ({ pointerId }) => pointerId === finger && release("lifted"));
button.addEventListener("pointercancel", ({ pointerId }) => pointerId === finger && release("dropped"));
button.addEventListener("keydown", ({ key, repeat }) => key === " " && !repeat && press("keys"));
button.addEventListener("keyup", ({ key }) => key === " " && finger === "keys" && release("lifted"));
button.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
addEventListener("contextmenu", (event) => event.preventDefault());
addEventListener("pointerup", stayAwake);
addEventListener("blur", () => release("dropped"));
addEventListener("hashchange", takeCode);
document.addEventListener("visibilitychange", () => (document.hidden ? release("dropped") : keepUp()));

watchMotion({ changed: render, moved: () => stroke?.moved() });
takeCode();
