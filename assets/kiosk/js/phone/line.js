// The phone's line to swish: one request at a time, so that one connection stays open and parts stay in order.

import { Refusal } from "../api.js";

const REQUEST_MS = 5000;
const STORAGE_KEY = "swish-credential";
/** The quickest of so many answers tells swish's time best. */
const CLOCK_SAMPLES = 5;

let credential = stored(() => localStorage.getItem(STORAGE_KEY));
/** @type {Promise<unknown>} */
let queue = Promise.resolve();
/** @type {number[]} How far swish's clock is ahead of this page's, at the least. */
let leads = [];

/**
 * A browser may refuse all storage, and the page then works until it is closed.
 * @template T
 * @param {() => T} use
 */
function stored(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

/**
 * @param {string} route
 * @param {() => object} [body] made only when it is this request's turn; without it, a GET
 * @returns {Promise<any>}
 * @throws {Refusal}
 */
export function send(route, body) {
  const answer = queue.then(async () => {
    const response = await fetch(`/phone/${route}`, {
      method: body ? "POST" : "GET",
      headers: { "content-type": "application/json", authorization: `Bearer ${credential}` },
      body: body && JSON.stringify(body()),
      signal: AbortSignal.timeout(REQUEST_MS),
    }).catch(() => Promise.reject(new Refusal("swish did not answer")));
    const content = await response.json().catch(() => undefined);
    if (!response.ok || !content) throw new Refusal(content?.error ?? "swish did not answer", response.status);
    return content;
  });
  queue = answer.catch(() => {});
  return answer;
}

export function hasCredential() {
  return Boolean(credential);
}

/** @param {string} code */
export async function join(code) {
  const answer = await send("join", () => ({ code }));
  credential = answer.credential;
  stored(() => localStorage.setItem(STORAGE_KEY, answer.credential));
}

/** Drops one that was refused. Another tab may have been given a better one meanwhile, which is then taken up. */
export function forgetCredential() {
  const kept = stored(() => localStorage.getItem(STORAGE_KEY));
  credential = kept === credential ? null : kept;
  if (!credential) stored(() => localStorage.removeItem(STORAGE_KEY));
}

/** Keeps the connection open, so that no handshake delays a spell, and learns swish's time. */
export async function beat() {
  const { now } = await send("beat", () => ({})).catch((error) => {
    leads = [];
    throw error;
  });
  leads = [...leads, now - performance.now()].slice(-CLOCK_SAMPLES);
}

/** Poses are timed on swish's clock, so that it can tell a stroke that arrives late. */
export function clockLead() {
  return Math.max(0, ...leads);
}
