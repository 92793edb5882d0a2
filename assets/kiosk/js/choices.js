// What a spell taught on the screen can do.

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
 * Groups of radio buttons, each of whose values is a list of actions in JSON.
 * @param {string | null} [suggested] a colour to offer first
 */
export function choices(suggested) {
  const colours = Object.entries(suggested ? { "Its own": suggested, ...COLOURS } : COLOURS).map(([name, colour]) =>
    tinted(choice(name, html("span", { class: "orb" }), { do: "colour", colour }), colour),
  );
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
  return [
    ...group("Colour the lamps", colours, "swatches"),
    ...group("Or", [...lamps, nothing]),
    ...group("Or flip a switch", relays),
  ];
}

/**
 * @param {HTMLElement} holder
 * @returns {object[] | undefined} the actions that are chosen there
 */
export function chosenIn(holder) {
  const radio = /** @type {HTMLInputElement | null} */ (holder.querySelector(":checked"));
  return radio ? JSON.parse(radio.value) : undefined;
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
