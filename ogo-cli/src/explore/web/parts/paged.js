// A list of any length, of which the page holds only what was asked for.

import { button, html, replace } from "../dom.js";
import { number } from "../format.js";
import { failure } from "./page.js";

/** @import { Page } from "../api.js" */

/** A list that is longer than this can also be entered in the middle. */
const LONG = 200;

/**
 * @template T
 * @typedef {object} List
 * @property {Page<T>} first
 * @property {(from: number) => Promise<Page<T>>} load
 * @property {(entry: T) => Node} render
 */

/**
 * Fills `body` with the entries, and gives the controls that fetch others.
 * @template T
 * @param {Element} body
 * @param {List<T>} list
 */
export function pager(body, { first, load, render }) {
  const { total } = first;
  let [start, end] = [0, first.entries.length];
  body.append(...first.entries.map(render));
  if (end >= total) return null;

  const status = html("span");
  const update = () => {
    replace(status, `${number(Math.min(start + 1, end))}–${number(end)} of ${number(total)}`);
    more.hidden = end >= total;
  };
  /** @param {number} from */
  const fetchFrom = async (from) => {
    more.disabled = true;
    try {
      const { entries } = await load(from);
      if (from !== end) {
        start = from;
        body.replaceChildren();
      }
      body.append(...entries.map(render));
      end = from + entries.length;
      update();
    } catch (error) {
      replace(status, failure(error));
    }
    more.disabled = false;
  };
  const more = button("Show more", () => fetchFrom(end));
  const jump = html("input", { type: "number", min: 1, max: total, placeholder: "go to", "aria-label": "Go to row" });
  jump.addEventListener("change", () =>
    fetchFrom(Math.min(Math.max(Math.trunc(jump.valueAsNumber) || 1, 1), total) - 1),
  );
  update();
  return html("div", { class: "pager" }, more, status, total > LONG && jump);
}

/**
 * @template T
 * @param {List<T>} list
 */
export function tree(list) {
  const body = html("div");
  return html("div", { class: "tree" }, body, pager(body, list));
}

/**
 * @template T
 * @param {HTMLElement[]} headers
 * @param {List<T>} list
 */
export function table(headers, list) {
  const body = html("tbody");
  const sheet = html("div", { class: "sheet" }, html("table", {}, html("thead", {}, html("tr", {}, ...headers)), body));
  return html("div", { class: "panel" }, sheet, pager(body, list));
}

/**
 * A list that is all there already.
 * @template T
 * @param {T[]} entries
 * @param {(entry: T) => Node} render
 * @returns {List<T>}
 */
export function whole(entries, render) {
  const first = { total: entries.length, entries };
  return { first, load: async () => first, render };
}
