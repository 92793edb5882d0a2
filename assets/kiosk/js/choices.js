// The radio buttons for choosing a spell's actions and its sound.

import { html, tinted, title } from "./dom.js";
import { icon } from "./icons.js";
import { present, setup } from "./state.js";

const COLOURS = {
  Red: "#ff2a2a",
  Orange: "#ff8a1c",
  Yellow: "#ffe02e",
  Green: "#2eff5b",
  Turquoise: "#24ffe2",
  Blue: "#2e62ff",
  Purple: "#a63bff",
  Pink: "#ff4fb8",
};

/**
 * Builds a radio button for each colour. Each value is a list of actions in JSON.
 * @param {string | null} [suggested] a colour to offer first
 * @param {string | null} [current] is chosen at first, if it is one of the usual colours
 */
export function colourChoices(suggested, current) {
  const colours = Object.entries(suggested ? { "Its own": suggested, ...COLOURS } : COLOURS).map(([name, colour]) => {
    const swatch = tinted(choice(name, html("span", { class: "orb" }), { do: "colour", colour }), colour);
    swatch.querySelector("input")?.toggleAttribute("checked", colour === current && name in COLOURS);
    return swatch;
  });
  return group("Colour the lamps", colours, "swatches");
}

/**
 * Builds the radio buttons for everything that a spell can be given to do: colours, other lamp actions and relays.
 * @param {string | null} [suggested]
 */
export function choices(suggested) {
  const lamps = [
    choice("On or off", icon("power"), { do: "toggle" }),
    choice("Brighter", icon("sun"), { do: "brighter" }),
    choice("Dimmer", icon("moon"), { do: "dimmer" }),
  ];
  const relays = [...present.relay.keys()].map((relay) =>
    choice(title(relay), icon("toggle"), { do: "relay_toggle", relay }),
  );
  const nothing = choice("Just sparkles", icon("spark"));
  if (!setup.has_bridge) return [...group("Flip a switch", relays), ...group("For show", [nothing])];
  return [...colourChoices(suggested), ...group("Or", [...lamps, nothing]), ...group("Or flip a switch", relays)];
}

/**
 * @param {HTMLElement} holder
 * @returns {{do: string, colour?: string}[] | undefined} the actions that are chosen there
 */
export function chosenIn(holder) {
  const radio = /** @type {HTMLInputElement | null} */ (holder.querySelector("[name=does]:checked"));
  return radio ? JSON.parse(radio.value) : undefined;
}

/**
 * Builds radio buttons whose values are the built-in sounds' names, or empty for silence.
 * @param {string | null} sound the one that is chosen at first
 */
export function soundChoices(sound) {
  const sounds = ["", ...setup.sounds].map((name) => {
    const radio = html("input", { type: "radio", name: "sound", value: name });
    radio.checked = name === sound;
    return html("label", { class: "choice" }, radio, html("span", { class: "name" }, title(name || "no_sound")));
  });
  return group("Make a sound", sounds, "options sounds");
}

/**
 * @param {string} heading
 * @param {HTMLElement[]} members
 */
function group(heading, members, kind = "options") {
  return members.length ? [html("h3", {}, heading), html("div", { class: kind }, ...members)] : [];
}

/**
 * @param {string} name
 * @param {Element} picture
 * @param {object[]} actions
 */
function choice(name, picture, ...actions) {
  const radio = html("input", { type: "radio", name: "does", value: JSON.stringify(actions) });
  return html("label", { class: "choice" }, radio, picture, html("span", { class: "name" }, name));
}
