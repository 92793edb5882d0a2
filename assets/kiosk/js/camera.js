// The Camera view, for setting a camera up: its picture, the tip, the ignored areas and advice. Pictures are fetched
// only while the view is open.

import { byId, html, keyedList, sentence, svg, title } from "./dom.js";
import { cameras, present } from "./state.js";
import { resetIdleTimer, show, view } from "./views.js";

/**
 * @typedef {import("./geometry.js").Point} Point
 * @typedef {{left: number, top: number, right: number, bottom: number}} Area in fractions of the picture
 * @typedef {{width: number, height: number, tip: Point | null, masks: Area[], ignored: Area[], advice: string | null}} Preview
 */

const PAUSE_MS = 80;
const RETRY_MS = 1000;
const REQUEST_TIMEOUT_MS = 5000;
const MIN_MASK = 0.02;
/** A gamma table that brightens the picture, since a short exposure leaves the room nearly black. */
const BRIGHTENED = Uint8Array.from({ length: 256 }, (_, grey) => 255 * (grey / 255) ** 0.55);

const section = byId("camera");
const frame = byId("camera-frame");
const canvas = byId("camera-picture", HTMLCanvasElement);
const marks = byId("camera-marks");
const tip = byId("camera-tip");
const advice = byId("camera-advice");
let chosen = "";
/** Aborts the current loop of fetching pictures. */
let watching = new AbortController();
/** @type {Point | undefined} Where the drag of a new mask began. */
let anchor;
/** @type {Area | undefined} */
let drawn;

const choices = keyedList(
  byId("camera-choices"),
  () => html("button", { class: "button" }),
  (button, /** @type {string} */ name) => {
    button.textContent = title(name);
    button.ariaPressed = String(name === chosen);
    button.classList.toggle("primary", name === chosen);
    button.onclick = () => {
      chosen = name;
      renderCamera();
    };
  },
);

export function renderCamera() {
  const names = cameras().map(({ name }) => name);
  byId("camera-tab").hidden = !names.length;
  if (!names.includes(chosen)) chosen = names[0] ?? "";
  choices(new Map(names.length > 1 ? names.map((name) => [name, name]) : []));
  if (view !== "camera") return;
  if (names.length && !document.body.classList.contains("view-only")) watch();
  else show("cast");
}

function stop() {
  watching.abort();
  blank();
  showDraftMask(undefined);
}

function blank() {
  canvas.getContext("2d")?.clearRect(0, 0, canvas.width, canvas.height);
  marks.replaceChildren();
  tip.hidden = true;
}

async function watch() {
  stop();
  watching = new AbortController();
  const { signal } = watching;
  while (!signal.aborted && !document.hidden) {
    const bytes = await fetchPreview();
    if (signal.aborted) return;
    if (bytes) paint(bytes);
    else showTrouble();
    await new Promise((resolve) => setTimeout(resolve, bytes ? PAUSE_MS : RETRY_MS));
  }
}

async function fetchPreview() {
  try {
    const response = await fetch(`/api/cameras/${chosen}`, { signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
    return response.ok ? new Uint8Array(await response.arrayBuffer()) : undefined;
  } catch {
    return undefined;
  }
}

function showTrouble() {
  const trouble = present.trouble.get(chosen);
  blank();
  showAdvice(
    trouble ? sentence(`${trouble.problem}; ${trouble.remedy}`.replaceAll("`", "")) : "Waiting for a picture…",
    true,
  );
}

/**
 * @param {string} text
 * @param {boolean} isWarning
 */
function showAdvice(text, isWarning) {
  if (advice.textContent !== text) advice.textContent = text;
  advice.classList.toggle("warning", isWarning);
}

/** @param {Uint8Array} bytes a line of JSON, and then a byte for each pixel */
function paint(bytes) {
  const end = bytes.indexOf("\n".charCodeAt(0));
  /** @type {Preview} */
  const preview = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  const image = new ImageData(preview.width, preview.height);
  const pixels = new Uint32Array(image.data.buffer);
  const grey = bytes.subarray(end + 1);
  for (let index = 0; index < grey.length; index++) {
    pixels[index] = 0xff000000 + BRIGHTENED[grey[index]] * 0x010101;
  }
  canvas.width = preview.width;
  canvas.height = preview.height;
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  frame.style.setProperty("--shape", String(preview.width / preview.height));

  const areas = { ignored: preview.ignored, masked: preview.masks, drawn: drawn ? [drawn] : [] };
  const boxes = Object.entries(areas).flatMap(([kind, all]) => all.map((area) => box(kind, area)));
  marks.replaceChildren(svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...boxes));
  tip.hidden = !preview.tip;
  if (preview.tip) {
    tip.style.left = `${preview.tip[0] * 100}%`;
    tip.style.top = `${preview.tip[1] * 100}%`;
  }
  const fine = preview.tip ? "The tip is seen. It should move as in a mirror." : "Ready. Hold the tip up.";
  showAdvice(preview.advice ? sentence(preview.advice.replaceAll("`", "")) : fine, Boolean(preview.advice));
}

/**
 * @param {string} kind
 * @param {Area} area
 */
function box(kind, { left, top, right, bottom }) {
  return svg("path", { class: kind, d: `M${left} ${top}H${right}V${bottom}H${left}z` });
}

/**
 * Shows the line of configuration that would mask this area, or with no area, how to draw one.
 * @param {Area | undefined} area
 */
function showDraftMask(area) {
  drawn = area;
  const edges = Object.entries(area ?? {}).map(([edge, share]) => `${edge} = ${share}`);
  byId("camera-mask").textContent = area ? `masks = [{ ${edges.join(", ")} }]` : "";
  byId("camera-mask-help").textContent = area
    ? `Add this to [devices.${chosen}], and reload swish:`
    : "To mask a window or a screen, drag over it.";
}

/**
 * @param {PointerEvent} event
 * @returns {Point}
 */
function positionOf({ clientX, clientY }) {
  const { x, y, width, height } = frame.getBoundingClientRect();
  const rounded = (/** @type {number} */ share) => Math.min(Math.max(Math.round(share * 100), 0), 100) / 100;
  return [rounded((clientX - x) / width), rounded((clientY - y) / height)];
}

frame.addEventListener("pointerdown", (event) => {
  frame.setPointerCapture(event.pointerId);
  anchor = positionOf(event);
  showDraftMask(undefined);
});
frame.addEventListener("pointermove", (event) => {
  if (!anchor) return;
  const [x, y] = positionOf(event);
  const left = Math.min(x, anchor[0]);
  const right = Math.max(x, anchor[0]);
  const top = Math.min(y, anchor[1]);
  const bottom = Math.max(y, anchor[1]);
  showDraftMask(Math.min(right - left, bottom - top) >= MIN_MASK ? { left, top, right, bottom } : undefined);
});
frame.addEventListener("lostpointercapture", () => (anchor = undefined));
section.addEventListener("shown", () => {
  // Start the idle timer, so that the picture is not left showing for whoever comes next.
  resetIdleTimer();
  showAdvice("Waiting for a picture…", false);
  watch();
});
section.addEventListener("left", stop);
