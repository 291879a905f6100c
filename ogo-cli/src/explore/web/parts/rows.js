// Values as rows that unfold in place: down into their fields, or up into their holders.

import { ask } from "../api.js";
import { button, html } from "../dom.js";
import { bareType, shortLocation, size } from "../format.js";
import { to } from "../routes.js";
import { badge, failure } from "./page.js";
import { tree } from "./paged.js";

/**
 * @import { Brief, Page, Row } from "../api.js"
 * @import { Child } from "../dom.js"
 */

/** Nothing holds these. */
const TOPS = ["ogo::Static", "ogo::Thread", "ogo::Root"];

/** The frames of the language's own machinery, which few people look for. */
const RUNTIME_FRAME = /^<?(std|core|alloc)::|^_|^(main|start_thread|clone3?|syscall)$|^0x|^libc\.so/;

/** @type {Record<string, string>} */
const MEANINGS = {
  guess: "a word of untyped memory that points here",
  weak: "a Weak, which does not keep the value alive",
  stale: "moved from or dropped",
  unknown: "memory cannot tell whether this variable was moved from",
  optimized_out: "the variable has no location here",
  read: "its lock is held for reading",
  write: "its lock is held",
};

/**
 * A row, with a button that fetches and shows what lies below it.
 * @param {Child[]} cells
 * @param {(() => Promise<Node>) | null | false | undefined} below
 * @param {{isOpen?: boolean}} options
 */
export function unfoldable(cells, below, { isOpen = false } = {}) {
  /** @type {?HTMLElement} */
  let content = null;
  const flip = () => {
    const opens = toggle.ariaExpanded === "false";
    toggle.ariaExpanded = String(opens);
    if (!content && below) {
      const place = (content = whole.appendChild(html("div")));
      below()
        .catch(failure)
        .then((node) => place.replaceChildren(node));
    }
    if (content) content.hidden = !opens;
  };
  const toggle = below
    ? button("", flip, { class: "toggle", "aria-expanded": "false", "aria-label": "Unfold", tabindex: -1 })
    : html("span", { class: "toggle" });
  const row = html("div", { class: "row" }, toggle, ...cells);
  const whole = html("div", {}, row);
  if (below)
    row.addEventListener(
      "click",
      (event) => event.target instanceof Element && !event.target.closest("a, button") && flip(),
    );
  if (isOpen && below) flip();
  return whole;
}

/** @param {Brief} value */
export function valueLink(value) {
  // The name has a link's colour. All of it in that colour would be tiring to read.
  const [, name, rest] = /^([\w:]+)((?: = | {|\().*)$/.exec(value.summary) ?? ["", value.summary, ""];
  return html(
    "a",
    { class: "summary", href: to.value(value.id), title: value.summary },
    name,
    rest && html("span", {}, rest),
  );
}

/** @param {Brief} value */
export function valueBadges({ leaked, inferred }) {
  return [
    leaked && badge("leaked", "bad", "no root reaches it"),
    inferred && badge("inferred", "caution", "its type is an inference"),
  ];
}

/**
 * @param {Row} row
 * @param {?Partial<Brief>} [parent] what it shares with this, such as being leaked, is not repeated
 */
export function cells({ name, key, type, kind, state, text, value }, parent = null) {
  const label = key
    ? html("a", { class: "name", href: to.value(key.id) }, name)
    : name && html("span", { class: "name", title: name }, name);
  const aside = value?.location ? shortLocation(value.location) : bareType(type ?? value?.type ?? "");
  const own = value && {
    ...value,
    leaked: value.leaked && !parent?.leaked,
    inferred: value.inferred && !parent?.inferred,
  };
  return [
    label,
    value ? valueLink(value) : html("span", { class: "datum" }, text),
    kind && kind !== "inline" && kind !== name && badge(kind, "", MEANINGS[kind]),
    state && badge(state.replace("_", " "), "caution", MEANINGS[state]),
    ...(own ? valueBadges(own) : []),
    html("span", { class: "aside", title: value?.location ?? type ?? value?.type }, aside),
    html("span", { class: "figure", title: "retained" }, value?.retained ? size(value.retained) : ""),
  ];
}

/**
 * A field, an element, or a value in a list.
 * @param {Row} row
 * @param {{parent?: ?Partial<Brief>, isOpen?: boolean}} options
 * @returns {HTMLElement}
 */
export function valueRow(row, { parent = null, isOpen = false } = {}) {
  const { value } = row;
  const below = value?.unfolds && (async () => fieldTree(value, await ask("rows", { id: value.id })));
  const element = unfoldable(cells(row, parent), below, { isOpen });
  element.classList.toggle(
    "runtime",
    value?.type === "ogo::Frame" && !value.retained && RUNTIME_FRAME.test(value.summary),
  );
  return element;
}

/**
 * @param {Brief} parent
 * @param {Page<Row>} first
 */
export function fieldTree(parent, first) {
  /** @param {number} from */
  const load = (from) => ask("rows", { id: parent.id, from });
  return tree({ first, load, render: (row) => valueRow(row, { parent }) });
}

/**
 * @param {Brief} held
 * @param {Page<Row>} first
 * @returns {HTMLElement}
 */
export function holderTree(held, first) {
  /** @param {number} from */
  const load = (from) => ask("holders", { id: held.id, from });
  /** @param {Row} row */
  const render = (row) => {
    const { value } = row;
    const above =
      value && !TOPS.includes(value.type) && (async () => holderTree(value, await ask("holders", { id: value.id })));
    return unfoldable(holderCells(row, held), above);
  };
  return first.total ? tree({ first, load, render }) : html("p", { class: "empty" }, "Nothing points at it.");
}

/**
 * The holder, and then the field by which it holds.
 * @param {Row} row
 * @param {Brief} held
 */
export function holderCells(row, held) {
  const [label, holder, ...rest] = cells(row, held);
  return [holder, label, ...rest.slice(0, -1)];
}

/**
 * Values with their largest first, as `ask` gives them.
 * @param {Page<Brief>} first
 * @param {(from: number) => Promise<Page<Brief>>} load
 * @param {Partial<Brief>} parent what goes without saying for all of them
 */
export function valueList(first, load, parent = {}) {
  return tree({
    first,
    load,
    render: (value) => valueRow({ name: "", type: "", value }, { parent, isOpen: first.total === 1 }),
  });
}
