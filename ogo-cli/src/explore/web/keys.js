// The keyboard. index.html lists the keys.

import { byId } from "./dom.js";
import { address } from "./routes.js";

/** @type {Record<string, () => void>} */
const ANYWHERE = {
  j: () => move(1),
  k: () => move(-1),
  u: () => click("#view [rel=up]"),
  c: () => click("#view .show-cypher"),
  t: () => click("#theme"),
  "?": () => click("#help"),
  "/": () => enter("types", "input[type=search]"),
  q: () => enter("query", "textarea"),
};

/**
 * Elsewhere these scroll the page.
 * @type {Record<string, (row: Element) => void>}
 */
const IN_A_ROW = {
  ArrowDown: () => move(1),
  ArrowUp: () => move(-1),
  ArrowRight: (row) => click(".toggle[aria-expanded=false]", row),
  ArrowLeft: (row) => {
    if (row.querySelector(".toggle[aria-expanded=true]")) click(".toggle", row);
    else focusOn(row.closest(".tree .tree")?.parentElement?.querySelector(".row"));
  },
};

const ROWS = "#view :is(.row, tbody tr, .card h3)";

export function listenForKeys() {
  addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!(target instanceof Element) || target.closest("dialog")) return;
    const row = target.closest(ROWS);
    if (target.matches("input, textarea")) {
      if (key === "Escape") byId("view").focus({ preventScroll: true });
      else if (key === "ArrowDown" && target.matches("[type=search]")) move(1);
      else return;
    } else if (row && key in IN_A_ROW) IN_A_ROW[key](row);
    else if (key in ANYWHERE) ANYWHERE[key]();
    else if (/^[1-9]$/.test(key)) click(`#views a:nth-child(${key})`);
    else return;
    event.preventDefault();
  });
}

/**
 * @param {string} selector
 * @param {ParentNode} within
 */
function click(selector, within = document) {
  /** @type {?HTMLElement} */ (within.querySelector(selector))?.click();
}

/**
 * Goes to a view's text field.
 * @param {string} view
 * @param {string} field
 */
function enter(view, field) {
  const present = /** @type {?HTMLElement} */ (document.querySelector(`#view ${field}`));
  if (present) present.focus();
  else location.hash = address(view, { focus: view === "types" });
}

/** @param {1 | -1} step */
function move(step) {
  const rows = [...document.querySelectorAll(ROWS)].filter(
    (row) => row.checkVisibility() && row.querySelector("a, button"),
  );
  const current = rows.findIndex((row) => row.contains(document.activeElement));
  focusOn(rows[current < 0 ? 0 : current + step]);
}

/** @param {Element | null | undefined} row */
function focusOn(row) {
  /** @type {?HTMLElement} */ (row?.querySelector("a.summary") ?? row?.querySelector("a, button"))?.focus();
}
