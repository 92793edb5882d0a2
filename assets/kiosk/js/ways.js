// A spell's added examples, which the page calls "ways": listing them, adding one ("Add my way") and removing one.

import { request } from "./api.js";
import { byId, html, tinted, title } from "./dom.js";
import { fromDegrees } from "./geometry.js";
import { glyph } from "./glyph.js";
import { icon } from "./icons.js";
import { Lesson } from "./lesson.js";
import { Light } from "./light.js";
import { examplesRoute, reasonFor } from "./meant.js";
import { complain, say } from "./notices.js";
import { pad } from "./pad.js";
import { drawsInAir, handOf, setup } from "./state.js";
import { noticeVisitor } from "./views.js";
import { GUEST_HINT, colourOf } from "./words.js";

/**
 * @typedef {import("./geometry.js").Point} Point
 * @typedef {import("./state.js").Spell} Spell
 */

const list = byId("spell-ways");
const dialog = byId("way", HTMLDialogElement);
const canvas = byId("way-pad", HTMLCanvasElement);
const figure = byId("way-figure");
const hint = byId("way-hint");
const keep = byId("way-keep", HTMLButtonElement);
const light = new Light(canvas, figure);
const lesson = new Lesson();

/** @type {Spell | undefined} The spell whose page shows. */
let shown;
/** @type {string | undefined} The wand or phone whose trail shows. */
let waving;

const isDrawing = pad(canvas, light, {
  allowed: () => true,
  begun: () => (keep.disabled = true),
  drawn: (points) => take(points, points),
  abandoned: () => ask(),
});

export function isAddingWay() {
  return dialog.open;
}

/**
 * Fills in the list of added examples in a spell's dialog.
 * @param {Spell} spell
 */
export function showWays(spell) {
  shown = spell;
  list.replaceChildren();
  byId("spell-way").hidden = !spell.enabled;
  if (spell.added && !setup.view_only) listWays(spell);
}

/** @param {Spell} spell */
function listWays(spell) {
  request("GET", examplesRoute(spell.name)).then((/** @type {{examples: Way[]}} */ { examples }) => {
    if (shown === spell) list.replaceChildren(...examples.map((way, index) => wayButton(spell, way, index + 1)));
  }, complain);
}

/**
 * @typedef {{id: number, degrees: Point[]}} Way
 * @param {Spell} spell
 * @param {Way} way
 * @param {number} number
 */
function wayButton(spell, { id, degrees }, number) {
  const button = html("button", { "aria-label": `Take away added way ${number}` }, glyph(degrees), icon("bin"));
  button.addEventListener("click", async () => {
    button.disabled = true;
    await request("DELETE", `${examplesRoute(spell.name)}/${id}`).then(() => say("Taken away."), complain);
    listWays(spell);
  });
  return button;
}

/** @param {string} [warning] */
function ask(warning) {
  const how = drawsInAir() ? ", here or in the air" : "";
  hint.textContent = warning ?? `Draw it as you like to${how}.`;
  hint.classList.toggle("warning", Boolean(warning));
  keep.disabled = true;
  waving = undefined;
  light.clear();
}

/**
 * @param {Point[] | import("./meant.js").Waved} stroke as it is sent
 * @param {Point[]} points as it is drawn
 */
function take(stroke, points) {
  const spell = shown;
  if (!spell) return;
  ask();
  hint.textContent = "Keep this one, or draw it again.";
  light.settle(points, colourOf(spell), false);
  keep.disabled = false;
  keep.onclick = () => {
    keep.disabled = true;
    const kept = () => {
      dialog.close();
      say(`${title(spell.name)} knows your way now.`);
      listWays(spell);
    };
    request("POST", examplesRoute(spell.name), { stroke }).then(kept, (refusal) => ask(reasonFor(refusal)));
  };
}

/** @param {import("./state.js").Trail} trail */
export function showWayTrail({ device, phone, tip }) {
  const hand = handOf({ device, phone });
  if (isDrawing() || (waving && waving !== hand)) return;
  if (!waving) light.clear(true);
  waving = hand;
  keep.disabled = true;
  light.add(fromDegrees(tip));
}

/** @param {import("./state.js").TrailEnd} end */
export function endWayTrail({ device }) {
  if (waving === handOf({ device })) ask();
}

/** @param {import("./state.js").Gesture} gesture */
export function showWay({ example, guest, hint, stroke }) {
  waving = undefined;
  if (isDrawing()) return;
  if (example) {
    noticeVisitor();
    take({ degrees: stroke, upright: example.upright }, stroke.map(fromDegrees));
  } else if (guest || hint) {
    ask(guest ? GUEST_HINT : hint);
  }
}

byId("spell-way").addEventListener("click", () => {
  if (!shown) return;
  byId("way-title").textContent = `Your way of ${title(shown.name)}`;
  figure.replaceChildren(glyph(shown.outline));
  tinted(dialog, colourOf(shown)).showModal();
  lesson.hold();
  ask();
});
dialog.addEventListener("close", () => lesson.end());
