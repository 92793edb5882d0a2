// The History view: the latest casts and misses, with the outcome of each. They are fetched only while the view is
// open.

import { request } from "./api.js";
import { byId, html, keyedList, sentence, tinted, title } from "./dom.js";
import { glyph } from "./glyph.js";
import { icon } from "./icons.js";
import { OUTCOME_WORDS, colourOfCast, donePhrases, headingOf } from "./outcome.js";
import { pictureOf, setup } from "./state.js";
import { MISS_COLOUR } from "./trail.js";
import { show, view } from "./views.js";

/**
 * @typedef {import("./outcome.js").Outcome & {id: number, time: number, device: string, phone?: number, guest?: boolean,
 *   gesture: string | null, twist?: boolean, series?: boolean, stroke?: import("./geometry.js").Point[], hint?: string,
 *   failures: string[]}} Entry
 */

/** The polling interval. Polling is needed because a failure that repeats an existing trouble brings no event. */
const POLL_MS = 3000;
const MAX_PHRASES = 6;
const CLOCK = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit", second: "2-digit" });
const DAY = new Intl.DateTimeFormat(undefined, { weekday: "short", day: "numeric", month: "short" });

const section = byId("history");
const list = byId("history-list");
const note = byId("history-note");
/** @type {WeakMap<HTMLElement, string>} What each row was last drawn from, so that an idle list is left alone. */
const drawnFrom = new WeakMap();
let pollTimer = 0;
let isFetching = false;
/** Whether something has happened since the request under way was sent. */
let isStale = false;

/** @param {Entry} entry */
function thumbnail({ series, stroke = [], gesture }) {
  if (series) return icon("lock");
  if (stroke.length > 1) return glyph(stroke);
  return icon(setup.tilts.some(({ name }) => name === gesture) ? "glove" : "spark");
}

/** @param {Entry} entry */
function badgeWords({ outcome, failures }) {
  if (failures.length) return "Something failed";
  return outcome ? OUTCOME_WORDS[outcome] : "";
}

/** @param {Entry} entry */
function details(entry) {
  const name = html("h3", {}, entry.series ? "A step of a series" : headingOf(entry));
  const badge = html("span", { class: "badge" }, badgeWords(entry));
  const did = html("p", {}, donePhrases(entry, MAX_PHRASES).join(" · "));
  const why = html("p", { class: "why" }, entry.why ?? entry.hint ?? "");
  const failures = entry.failures.map((text) => html("p", { class: "failure" }, icon("warning"), text));
  return html("div", { class: "story" }, html("header", {}, name, badge), did, why, ...failures);
}

/** @param {Entry} entry */
function caster({ device, phone, guest }) {
  const kind = setup.devices.find(({ name }) => name === device)?.kind;
  const picture = kind ? pictureOf(kind) : device === "screen" ? "screen" : "spark";
  const words = title(device) + (phone === undefined ? "" : ` ${phone}`) + (guest ? ", guest" : "");
  return html("span", { class: "hand" }, icon(picture), html("span", {}, words));
}

/**
 * Formats the time of day, after the date if that is not today's.
 * @param {Date} date
 */
function timeWords(date) {
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? CLOCK.format(date) : `${DAY.format(date)}, ${CLOCK.format(date)}`;
}

const rows = keyedList(
  list,
  () => html("li"),
  (row, /** @type {Entry} */ entry) => {
    const date = new Date(entry.time * 1000);
    const when = timeWords(date);
    const source = JSON.stringify([entry, when]);
    if (drawnFrom.get(row) === source) return;
    drawnFrom.set(row, source);
    tinted(row, entry.outcome ? colourOfCast(entry) : MISS_COLOUR).dataset.outcome = entry.outcome ?? "";
    row.classList.toggle("failed", entry.failures.length > 0);
    row.replaceChildren(
      html("div", { class: "thumbnail" }, thumbnail(entry)),
      details(entry),
      html("footer", {}, html("time", { datetime: date.toISOString() }, when), caster(entry)),
    );
  },
);

/**
 * Draws the list. Once it has been scrolled, the row that is being read stays in place as others arrive above it.
 * @param {Entry[]} entries
 */
function showEntries(entries) {
  const topOf = (/** @type {Element} */ element) => element.getBoundingClientRect().top;
  const anchor = list.scrollTop > 0 ? [...list.children].find((row) => topOf(row) >= topOf(list)) : undefined;
  const before = anchor ? topOf(anchor) : 0;
  // Ids start again when swish does, so the time is part of the key.
  rows(new Map(entries.map((entry) => [`${entry.id} ${entry.time}`, entry])));
  showNote(entries.length ? "" : "Nothing has been cast since swish started.");
  if (anchor?.isConnected && topOf(anchor) !== before) list.scrollTop += topOf(anchor) - before;
}

/** @param {string} text */
function showNote(text) {
  if (note.textContent !== text) note.textContent = text;
}

/**
 * Fetches the list, if the view is open. Only one request is in flight at a time, so responses cannot arrive out of
 * order.
 */
export async function refreshHistory() {
  clearTimeout(pollTimer);
  if (view !== "history" || document.hidden) return;
  isStale = isFetching;
  if (isFetching) return;
  isFetching = true;
  try {
    const { history } = await request("GET", "history");
    if (!setup.view_only) showEntries(history);
  } catch (error) {
    showNote(`This list may be out of date. ${sentence(/** @type {Error} */ (error).message)}`);
  }
  isFetching = false;
  pollTimer = setTimeout(refreshHistory, isStale ? 0 : POLL_MS);
}

/** Shows or hides the History tab. A screen that becomes view-only also loses the rows that it had. */
export function renderHistory() {
  byId("history-tab").hidden = setup.view_only;
  if (setup.view_only) {
    rows(new Map());
    if (view === "history") show("cast");
  }
  refreshHistory();
}

section.addEventListener("shown", () => {
  list.scrollTop = 0;
  refreshHistory();
});
