// Teaching a spell in three steps: draw it, name it, choose what it does.

import { Refusal, request } from "./api.js";
import { choices } from "./choices.js";
import { byId, html, sentence, title } from "./dom.js";
import { glyph, trace } from "./glyph.js";
import { inventName, keyboard } from "./keyboard.js";
import { Light } from "./light.js";
import { complain, say } from "./notices.js";
import { pad } from "./pad.js";
import { suggest } from "./stage.js";
import { setup } from "./state.js";

/**
 * @typedef {import("./geometry.js").Point} Point
 * @typedef {{kind: "unusable", hint: string} | {kind: "too_like", spell: string} | {kind: "disagrees"}} Warning
 */

const [DRAWING, NAMING, CHOOSING] = [0, 1, 2];
const TITLES = ["Draw your spell", "Give it a name", "What does it do?"];

const section = byId("teach");
const steps = [...section.querySelectorAll(".step")];
const canvas = byId("teach-pad", HTMLCanvasElement);
const figure = byId("teach-figure");
const name = byId("teach-name", HTMLInputElement);
const nameFault = byId("teach-name-fault");
const back = byId("teach-back", HTMLButtonElement);
const next = byId("teach-next", HTMLButtonElement);
const light = new Light(canvas, figure);

let step = DRAWING;
/** @type {Point[][]} */
let strokes = [];
/** Strokes are reviewed in turn, however fast they come. */
let reviews = Promise.resolve();
let busy = false;

const isDrawing = pad(canvas, light, {
  allowed: () => strokes.length < setup.examples_wanted,
  begun: () => figure.classList.add("faint"),
  drawn: (stroke) => (reviews = reviews.then(() => review(stroke)).catch(complain)),
  abandoned: () => renderDrawings(),
});

/**
 * Keeps a stroke if swish finds nothing wrong with it, beside the earlier ones.
 * @param {Point[]} stroke
 */
async function review(stroke) {
  if (strokes.length >= setup.examples_wanted) return;
  /** @type {{warnings: Warning[]}} */
  const { warnings } = await request("POST", "review", { strokes: [...strokes, stroke] });
  if (!warnings.length) strokes.push(stroke);
  renderDrawings(warnings[0]);
  if (strokes.length === setup.examples_wanted) next.focus();
}

/** @param {Warning} [warning] */
function advice(warning) {
  if (warning?.kind === "unusable") return warning.hint;
  if (warning?.kind === "too_like") return `That looks like ${title(warning.spell)}. Invent a new shape!`;
  if (warning) return "That one was different. Follow the line.";
  const left = setup.examples_wanted - strokes.length;
  if (!strokes.length) return `Invent a shape, and draw it ${left} times.`;
  return ["Beautiful! Now press Next.", "Once more!"][left] ?? "Good! Now the same again.";
}

/** @param {Warning} [warning] */
function renderDrawings(warning) {
  const slots = Array.from({ length: setup.examples_wanted }, (_, index) =>
    strokes[index]
      ? html("li", { class: "drawn", "aria-label": "drawn" }, glyph(strokes[index]))
      : html("li", {}, String(index + 1)),
  );
  byId("teach-examples").replaceChildren(...slots);
  byId("teach-hint").textContent = advice(warning);
  byId("teach-hint").classList.toggle("warning", Boolean(warning));
  figure.replaceChildren(...strokes.slice(0, 1).map(glyph));
  renderButtons();
  if (isDrawing()) return;
  figure.classList.remove("faint");
  light.clear();
  trace(figure);
}

function chosen() {
  return /** @type {HTMLInputElement | null} */ (section.querySelector("[name=does]:checked"));
}

function renderButtons() {
  const done = [strokes.length >= setup.examples_wanted, name.value.trim(), chosen()][step];
  next.disabled = !done;
  next.textContent = step === CHOOSING ? "Save" : "Next";
  back.disabled = step === DRAWING && !strokes.length;
}

/** @param {number} to */
function go(to) {
  step = to;
  steps.forEach((each, index) => each.toggleAttribute("hidden", index !== step));
  [...byId("teach-steps").children].forEach((dot, index) => dot.classList.toggle("reached", index <= step));
  byId("teach-title").textContent = TITLES[step];
  if (step === NAMING) byId("teach-shape").replaceChildren(glyph(strokes[0]));
  if (step === CHOOSING) byId("teach-choices").replaceChildren(...choices());
  // A phone's own keyboard would cover this one, so it comes up only when the field is tapped.
  name.inputMode = "none";
  renderDrawings();
  [canvas, name, byId("teach-title")][step].focus();
}

async function advance() {
  if (step !== DRAWING) await request("POST", "review", { name: name.value, strokes });
  if (step !== CHOOSING) return go(step + 1);
  const actions = JSON.parse(chosen()?.value ?? "[]");
  const spell = await request("POST", "spells", { name: name.value, strokes, actions });
  [strokes, name.value] = [[], ""];
  go(DRAWING);
  suggest(spell.name);
  say(`You made ${title(spell.name)}!`);
}

/** @param {Error} error */
function objectTo(error) {
  const status = error instanceof Refusal && error.status;
  if (status !== 409 && !(status === 422 && step === NAMING)) return complain(error);
  go(NAMING);
  nameFault.textContent = status === 409 ? sentence(error.message) : "Use letters, digits and spaces only.";
}

function onNameChange() {
  nameFault.textContent = "";
  renderButtons();
}

next.addEventListener("click", async () => {
  if (busy) return;
  busy = true;
  await advance().catch(objectTo);
  busy = false;
});
back.addEventListener("click", () => {
  if (step === DRAWING) strokes.pop();
  go(Math.max(step - 1, DRAWING));
});
name.addEventListener("input", onNameChange);
name.addEventListener("pointerdown", () => (name.inputMode = "text"));
name.addEventListener("keydown", ({ key }) => key === "Enter" && next.click());
byId("teach-invent").addEventListener("click", () => {
  name.value = inventName();
  onNameChange();
});
byId("teach-choices").addEventListener("change", renderButtons);
byId("teach-keyboard").append(...keyboard(name));
section.addEventListener("shown", () => go(step));
