// An on-screen keyboard for naming a spell, since a kiosk has no keyboard of its own, and a generator of names.

import { html, title } from "./dom.js";
import { icon } from "./icons.js";

const ROWS = ["qwertyuiop", "asdfghjkl", "zxcvbnm"];
const SYLLABLES = [
  ["zim", "flo", "bri", "twin", "wob", "glim", "fiz", "snor", "pop", "vel"],
  ["ba", "ri", "ka", "lo", "me", "zu", "di"],
  ["lux", "zam", "rio", "tus", "boo", "nix", "via", "dora"],
];

export function inventName() {
  return title(SYLLABLES.map((some) => some[Math.floor(Math.random() * some.length)]).join(""));
}

/**
 * Builds the rows of a keyboard that types into `input`.
 * @param {HTMLInputElement} input
 */
export function keyboard(input) {
  /**
   * Builds one key. It is left out of the tab order, since anyone who can press Tab has a real keyboard.
   * @param {Node | string} face
   * @param {Record<string, string>} attributes
   * @param {(text: string) => string} edit
   */
  function key(face, attributes, edit) {
    const button = html("button", { tabindex: "-1", ...attributes }, face);
    button.addEventListener("mousedown", (event) => event.preventDefault());
    button.addEventListener("click", () => {
      input.value = title(edit(input.value).trimStart()).slice(0, input.maxLength);
      input.dispatchEvent(new Event("input"));
    });
    return button;
  }

  const rows = ROWS.map((row) => [...row].map((letter) => key(letter.toUpperCase(), {}, (text) => text + letter)));
  rows[rows.length - 1].push(
    key(icon("erase"), { class: "wide", "aria-label": "Delete" }, (text) => [...text].slice(0, -1).join("")),
  );
  rows.push([key("space", { class: "space" }, (text) => `${text.trimEnd()} `)]);
  return rows.map((keys) => html("div", {}, ...keys));
}
