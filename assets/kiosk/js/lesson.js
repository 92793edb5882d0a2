// Holds a lesson open on the server. During a lesson, strokes from wands and phones become examples and fire nothing.

import { request } from "./api.js";

/** How often the lesson is renewed. swish ends it ten seconds after the last renewal. */
const RENEW_MS = 3000;

export class Lesson {
  #route = `lessons/${crypto.getRandomValues(new Uint32Array(1))}`;
  #renewTimer = 0;

  hold() {
    clearTimeout(this.#renewTimer);
    this.#renewTimer = setTimeout(() => this.hold(), RENEW_MS);
    // A failure is ignored here, because a lost connection brings up the offline screen anyway.
    if (!document.hidden) request("PUT", this.#route).catch(() => {});
  }

  end() {
    clearTimeout(this.#renewTimer);
    request("DELETE", this.#route).catch(() => {});
  }
}
