// After a miss, offers to keep the stroke as an example. Only an owner's phone gets this, as swish never marks a
// guest's miss as keepable.

import { byId } from "../dom.js";
import { meantForm } from "../meant.js";
import { send } from "./line.js";

/** @typedef {import("../state.js").Spell} Spell */

/**
 * @param {import("./stroke.js").Answer | undefined} answer
 * @param {{show(view: "wand" | "meant"): void, kept(spell: Spell): void, failed(error: Error): void}} page
 */
export function offerAfter(answer, page) {
  const { keepable, gesture, stroke: degrees = [] } = answer ?? {};
  byId("miss-offers").hidden = !keepable;
  if (!keepable) return;
  /** @type {import("../meant.js").Keeper} */
  const keeper = {
    keep: (route, body) => send(route, () => body),
    kept(spell) {
      byId("miss-offers").hidden = true;
      page.kept(spell);
    },
    left: () => page.show("wand"),
  };
  byId("miss-meant").onclick = () =>
    send("spells").then((spells) => {
      const stroke = { degrees, upright: keepable.upright };
      byId("meant").replaceChildren(meantForm({ stroke, nearest: gesture?.nearest, spells }, keeper));
      page.show("meant");
    }, page.failed);
}
