// What changed since an earlier heap, by owner and by type.

import { ask } from "../api.js";
import { html } from "../dom.js";
import { bareType, number, shortType, size } from "../format.js";
import { nothing, notice, page, section } from "../parts/page.js";
import { table, whole } from "../parts/paged.js";
import { to } from "../routes.js";

/** @import { Change, OwnerChange, TypeChange } from "../api.js" */

/** @type {import("../main.js").View} */
export async function growthView() {
  const { since, bytes, types, owners, warnings, cypher } = await ask("growth");
  const lead = `${signed(bytes, size)} since ${since}: from ${size(bytes.old)} to ${size(bytes.new)}`;
  return page(
    { title: "Growth", lead, cypher },
    ...warnings.map((warning) => notice("warning", { message: `${since}: ${warning}` })),
    !types.length && !owners.length && nothing("Nothing changed in size or number."),
    owners.length > 0 &&
      section("By owner", "with all that each retains", table(headers("owner", "retained"), whole(owners, ownerRow))),
    types.length > 0 && section("By type", "", table(headers("type", "size"), whole(types, typeRow))),
  );
}

/**
 * @param {Change} figure
 * @param {(value: number) => string} unit
 */
function signed({ change }, unit) {
  return ["−", "", "+"][Math.sign(change) + 1] + unit(Math.abs(change));
}

/**
 * @param {string} subject
 * @param {string} measure
 */
function headers(subject, measure) {
  const pair = (/** @type {string} */ name) => [
    html("th", { class: "number" }, `Δ ${name}`),
    html("th", { class: "number wide-only" }, name),
  ];
  return [html("th", {}, subject), ...pair(measure), ...pair("count")];
}

/**
 * @param {Change} figure
 * @param {(value: number) => string} unit
 */
function figures(figure, unit) {
  const tone = ["good", "faint", "bad"][Math.sign(figure.change) + 1];
  return [
    html("td", { class: `number ${tone}` }, signed(figure, unit)),
    html("td", { class: "number wide-only" }, unit(figure.new)),
  ];
}

/** @param {OwnerChange} owner */
function ownerRow({ id, display: path, type, retained, count }) {
  const name = id || count.new ? html("a", { href: id ? to.owner(id) : to.type(type) }, path) : path;
  const subject = html("td", {}, name, html("span", { class: "faint wide-only", title: type }, ` ${bareType(type)}`));
  return html("tr", {}, subject, ...figures(retained, size), ...figures(count, number));
}

/** @param {TypeChange} change */
function typeRow({ type, bytes, count }) {
  const name = count.new ? html("a", { href: to.type(type), title: type }, shortType(type)) : shortType(type);
  return html("tr", {}, html("td", {}, name), ...figures(bytes, size), ...figures(count, number));
}
