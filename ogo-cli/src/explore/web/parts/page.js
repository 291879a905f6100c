// What every view is made of: a heading, sections, tiles and notices.

import { Refusal } from "../api.js";
import { button, html, styled } from "../dom.js";
import { share, size } from "../format.js";
import { to } from "../routes.js";

/** @import { Child } from "../dom.js" */

/**
 * @param {{title: string, badges?: Child[], lead?: Child, actions?: Child[], cypher?: ?string}} heading
 * @param {Child[]} content
 */
export function page({ title, badges = [], lead, actions = [], cypher }, ...content) {
  const [toggle, statement] = cypher ? cypherPanel(cypher) : [];
  const tools = html("div", { class: "actions" }, ...actions, toggle);
  const heading = html("div", { class: "heading" }, html("h1", {}, title), ...badges, tools);
  return html("div", {}, heading, html("p", { class: "lead" }, lead), statement, ...content);
}

/** @param {string} cypher */
function cypherPanel(cypher) {
  const link = html("a", { class: "button", href: to.query(cypher) }, "Run and edit");
  const panel = html("div", { class: "cypher panel", hidden: true }, html("pre", {}, cypher), link);
  const flip = () => {
    panel.hidden = !panel.hidden;
    toggle.ariaExpanded = String(!panel.hidden);
  };
  const attributes = { class: "show-cypher", "aria-expanded": "false", title: "The query behind this view (c)" };
  const toggle = button("Cypher", flip, attributes);
  return [toggle, panel];
}

/**
 * @param {string} title
 * @param {Child} hint
 * @param {Child[]} content
 */
export function section(title, hint, ...content) {
  return html("section", { "aria-label": title }, html("h2", {}, title, html("small", {}, hint)), ...content);
}

/**
 * A sentence in which backticks mark code.
 * @param {string} text
 */
export function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/** @param {Child[]} content */
export function panel(...content) {
  return html("div", { class: "panel" }, ...content);
}

/** @param {string} text */
export function nothing(text) {
  return panel(html("p", { class: "empty" }, text));
}

/**
 * @param {string} figure
 * @param {string} name
 */
export function tile(figure, name, tint = "") {
  return html("div", { class: `tile panel ${tint}` }, html("b", {}, figure), html("span", {}, name));
}

/**
 * @param {string} text
 * @param {"" | "bad" | "caution"} tone
 * @param {string} [explanation]
 */
export function badge(text, tone = "", explanation = undefined) {
  return html("span", { class: `badge ${tone}`, title: explanation }, text);
}

/**
 * A size, over a bar that shows its share.
 * @param {"span" | "td"} tag
 * @param {number} bytes
 * @param {number} whole
 */
export function meter(tag, bytes, whole) {
  const portion = share(bytes, whole);
  return styled(html(tag, { class: "figure number meter", title: portion }, size(bytes)), { "--share": portion });
}

/**
 * @param {"error" | "warning"} kind
 * @param {import("../api.js").Note} note
 */
export function notice(kind, { message, help }) {
  return html("p", { class: `notice ${kind}` }, html("b", {}, `${kind}: `), message, help && `\nhelp: ${help}`);
}

/**
 * Shows why something could not be done. A fault of this page's own goes to the console too.
 * @param {unknown} error
 */
export function failure(error) {
  if (error instanceof Refusal) return notice("error", error.note);
  if (!(error instanceof DOMException && error.name === "AbortError")) console.error(error);
  return notice("error", { message: String(error) });
}
