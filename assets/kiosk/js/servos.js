// Draws each servo as a gauge, whose arm takes as long to turn as the servo does.

import { byId, html, keyedList, svg, title } from "./dom.js";

export const servos = keyedList(
  byId("servos"),
  () => {
    const picture = svg(
      "svg",
      { viewBox: "-24 -24 48 30", "aria-hidden": "true" },
      svg("path", { class: "travel", d: "M-20 0A20 20 0 0 1 20 0" }),
      svg("path", { class: "arm", d: "M0 0H-16" }),
      svg("circle", { r: "3.5" }),
    );
    return html("li", {}, picture, html("span", { class: "name" }), html("strong"));
  },
  (row, /** @type {import("./state.js").Servo} */ { servo, degrees, fade, limp }) => {
    const [, name, angle] = row.children;
    name.textContent = title(servo);
    angle.textContent = `${Math.round(degrees)}°`;
    row.classList.toggle("limp", limp);
    row.style.setProperty("--angle", `${degrees}deg`);
    row.style.setProperty("--fade", `${Math.max(fade, 0.3)}s`);
  },
);
