// The kiosk's notices: troubles with their remedies, toasts, and the screen for a lost connection.

import { byId, html, sentence, tinted } from "./dom.js";
import { icon } from "./icons.js";
import { present } from "./state.js";
import { closeDialogs } from "./views.js";

const TOAST_MS = 2500;
const MS_PER_LETTER = 45;

const banner = byId("trouble");
const dialog = byId("troubles", HTMLDialogElement);
const toast = byId("toast");
let toastTimer = 0;

export function renderTroubles() {
  const troubles = [...present.trouble.values()];
  banner.hidden = !troubles.length;
  byId("trouble-list").replaceChildren(
    ...troubles.map((trouble) => html("li", { class: "trouble" }, ...troubleContent(trouble))),
  );
  if (!troubles.length) return dialog.close();
  const more = troubles.length > 1 ? [html("span", { class: "more" }, `+${troubles.length - 1}`)] : [];
  banner.replaceChildren(...troubleContent(troubles[0]), ...more);
}

/** @param {import("./state.js").Trouble} trouble */
function troubleContent({ subject, problem, remedy }) {
  const lines = [html("strong", {}, ...prose(`${subject}: ${problem}`)), html("span", {}, ...prose(remedy))];
  return [icon("warning"), html("span", { class: "words" }, ...lines)];
}

/**
 * Turns a message from swish into a sentence, in which whatever stood between backticks is shown as code.
 * @param {string} text
 */
function prose(text) {
  return sentence(text)
    .split(/`([^`]+)`/)
    .map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/**
 * @param {string} text
 * @param {string | null} [colour]
 */
export function showToast(text, colour) {
  tinted(toast, colour).replaceChildren(...prose(text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), TOAST_MS + MS_PER_LETTER * text.length);
}

/** @param {Error} error */
export function showError(error) {
  showToast(error.message, "var(--alarm)");
}

/**
 * Covers the page with the offline screen, since all that it shows is out of date.
 * @param {boolean} crowded
 */
export function showOffline(crowded) {
  closeDialogs();
  byId("offline-text").textContent = crowded
    ? "Too many pages are open. Close one, and this one will carry on."
    : "This page carries on by itself. If it takes long, check that swish is running and the network is up.";
  setOffline(true);
}

/** @param {boolean} offline */
export function setOffline(offline) {
  byId("offline").hidden = !offline;
  document.querySelectorAll("nav, main").forEach((part) => part.toggleAttribute("inert", offline));
}

banner.addEventListener("click", () => dialog.showModal());
