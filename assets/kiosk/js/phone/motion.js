// Reads the phone's orientation sensor, and tracks whether it is working, refused or absent.

/**
 * @typedef {[alpha: number, beta: number, gamma: number]} Angles
 * @typedef {"waiting" | "working" | "unasked" | "refused" | "absent"} Sensor
 */

/** How long to wait for a first reading before asking for permission. A sensor that is allowed reports at once. */
const UNASKED_MS = 600;
const ABSENT_MS = 2500;
/** How often the listener is added again, so that a change in the site's settings is noticed. */
const LISTEN_ANEW_MS = 2000;

/** @type {Sensor} */
export let sensor = "waiting";
/** @type {Angles} */
export let angles = [0, 0, 0];
/** Whether the readings come from the compass, which jitters. Chromium falls back on it without a gyroscope. */
export let isCompass = false;
/** @type {{changed(): void, moved(): void}} */
let handlers;

/** The API for asking permission, which iOS and newer Chromiums have. It works only during a tap. */
const permissionApi = /** @type {{requestPermission?: () => Promise<string>} | undefined} */ (
  /** @type {unknown} */ (window.DeviceOrientationEvent)
);
/** @type {Sensor} The state to assume if no reading comes. */
let stateIfSilent = permissionApi?.requestPermission ? "unasked" : "absent";

/** @param {Sensor} state */
function setSensor(state) {
  if (state === sensor) return;
  sensor = state;
  handlers.changed();
}

/** @param {DeviceOrientationEvent} event */
function onOrientation({ alpha, beta, gamma, absolute }) {
  // The angles are null when the sensor is blocked, missing, or unable to tell left from right.
  if (alpha === null || beta === null || gamma === null) return setSensor(stateIfSilent);
  angles = [alpha, beta, gamma];
  isCompass = Boolean(absolute);
  setSensor("working");
  handlers.moved();
}

/**
 * Adds the listener afresh. After one empty event, Chromium sends no more until this is done, even if permission is
 * granted.
 */
function listen() {
  if (sensor === "working") return;
  removeEventListener("deviceorientation", onOrientation);
  addEventListener("deviceorientation", onOrientation);
}

function awaitSensor() {
  setSensor("waiting");
  listen();
  const timeout = stateIfSilent === "unasked" ? UNASKED_MS : ABSENT_MS;
  setTimeout(() => {
    if (sensor === "waiting") setSensor(stateIfSilent);
  }, timeout);
}

/** @param {typeof handlers} listener */
export function watchMotion(listener) {
  handlers = listener;
  awaitSensor();
  setInterval(() => {
    if (sensor !== "waiting") listen();
  }, LISTEN_ANEW_MS);
}

export async function askForMotion() {
  const answer = await permissionApi?.requestPermission?.().catch(() => "denied");
  if (sensor === "working") return;
  stateIfSilent = answer === "denied" ? "refused" : "absent";
  if (answer === "denied") setSensor("refused");
  else awaitSensor();
}
