// Scrolls lists when a mouse drags them. Some touch screens act as a mouse, and browsers do not scroll on a mouse drag.

/** A pointer that moves less than this is tapping, not dragging. */
const SLOP_PX = 10;

/** @type {{view: Element, y: number, top: number} | undefined} */
let drag;
let hasDragged = false;

/**
 * @param {Element | null} element
 * @returns {Element | null}
 */
function scrollerOf(element) {
  if (!element) return null;
  const scrolls = element.scrollHeight > element.clientHeight && getComputedStyle(element).overflowY === "auto";
  return scrolls ? element : scrollerOf(element.parentElement);
}

addEventListener("pointerdown", ({ pointerType, button, target, clientY, offsetX }) => {
  drag = undefined;
  hasDragged = false;
  if (pointerType !== "mouse" || button !== 0 || !(target instanceof Element)) return;
  const view = scrollerOf(target);
  const isOnScrollbar = target === view && offsetX >= view.clientWidth;
  if (view && !isOnScrollbar) drag = { view, y: clientY, top: view.scrollTop };
});

addEventListener("pointermove", ({ pointerType, buttons, clientY }) => {
  if (!drag || pointerType !== "mouse" || buttons !== 1) return;
  if (Math.abs(clientY - drag.y) > SLOP_PX) hasDragged = true;
  if (!hasDragged) return;
  drag.view.scrollTop = drag.top + drag.y - clientY;
  getSelection()?.removeAllRanges();
});

// Swallow the click that ends a drag, or it would press what was dragged. A click from the keyboard has a `detail` of
// 0.
addEventListener(
  "click",
  (event) => {
    if (!hasDragged || !event.detail) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);
