// The phone's orientation, and what stands in its way.

/**
 * @typedef {[alpha: number, beta: number, gamma: number]} Angles
 * @typedef {"waiting" | "working" | "unasked" | "refused" | "absent"} Sensor
 */

/** A sensor that may be used speaks at once. */
const UNASKED_MS = 600;
const ABSENT_MS = 2500;

/** @type {Sensor} */
export let sensor = "waiting";
/** @type {Angles} */
export let angles = [0, 0, 0];
/** @type {{changed(): void, moved(): void}} */
let owner;

/** Only iOS must be asked, and only from a tap. */
const asker = /** @type {{requestPermission?: () => Promise<string>} | undefined} */ (
  /** @type {unknown} */ (window.DeviceOrientationEvent)
);

/** @param {Sensor} state */
function become(state) {
  if (state === sensor) return;
  sensor = state;
  owner.changed();
}

/**
 * @param {Sensor} state
 * @param {number} delay
 */
function unlessHeard(state, delay) {
  setTimeout(() => sensor === "waiting" && become(state), delay);
}

/** @param {typeof owner} listener */
export function watchMotion(listener) {
  owner = listener;
  addEventListener("deviceorientation", ({ alpha, beta, gamma }) => {
    // A browser says so when it has no sensor, or one that cannot tell left from right.
    if (alpha === null || beta === null || gamma === null) return become("absent");
    angles = [alpha, beta, gamma];
    become("working");
    owner.moved();
  });
  if (asker?.requestPermission) unlessHeard("unasked", UNASKED_MS);
  else unlessHeard("absent", ABSENT_MS);
}

export async function askForMotion() {
  const answer = await asker?.requestPermission?.().catch(() => "denied");
  if (sensor === "working") return;
  become(answer === "denied" ? "refused" : "waiting");
  unlessHeard("absent", ABSENT_MS);
}
