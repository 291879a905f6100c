// All types, and the values of one.

import { about, ask } from "../api.js";
import { button, html, replace } from "../dom.js";
import { counted, number, shortType, size } from "../format.js";
import { badge, failure, meter, nothing, notice, page, panel } from "../parts/page.js";
import { table } from "../parts/paged.js";
import { valueList } from "../parts/rows.js";
import { address, amendAddress, to } from "../routes.js";

/** @import { Answers, TypeTotals } from "../api.js" */

const COLUMNS = [
  { order: "name", title: "type" },
  { order: "count", title: "count" },
  { order: "bytes", title: "size", meaning: "the heap bytes that these values account for themselves" },
  { order: "retained", title: "retained", meaning: "with all that they alone keep alive" },
];

/** @type {import("../main.js").View} */
export async function typesView(members) {
  const known = COLUMNS.find(({ order }) => order === members.get("order"));
  let search = { text: members.get("text") ?? "", order: known?.order ?? (about.is_heap ? "bytes" : "count") };
  const field = html("input", {
    type: "search",
    placeholder: "Search types",
    "aria-label": "Search types",
    value: search.text,
    "data-focus": members.has("focus"),
  });
  const results = html("div");

  /** @param {Answers["types"]} answer */
  const show = (answer) => {
    const list = typeTable(answer, { search, sort: (order) => refine({ order }) });
    return replace(results, answer.page.total ? list : nothing("No type with values has that in its name."));
  };
  /** @param {Partial<typeof search>} change */
  const refine = async (change) => {
    const asked = (search = { ...search, ...change });
    amendAddress(address("types", search));
    try {
      const answer = await ask("types", asked);
      if (asked === search) show(answer);
    } catch (error) {
      replace(results, failure(error));
    }
  };
  field.addEventListener("input", () => refine({ text: field.value }));

  const first = await ask("types", search);
  return page({ title: "Types", cypher: first.cypher }, html("div", { class: "controls" }, field), show(first));
}

/**
 * @param {Answers["types"]} answer
 * @param {{search: {text: string, order: string}, sort: (order: string) => void}} [sorting]
 */
export function typeTable({ page: first, bytes: whole }, sorting) {
  const headers = COLUMNS.slice(0, about.is_heap ? undefined : 2).map(({ order, title, meaning }) => {
    const direction = sorting?.search.order === order && (order === "name" ? "ascending" : "descending");
    const label = sorting ? button(title, () => sorting.sort(order)) : title;
    return html("th", { class: order !== "name" && "number", title: meaning, "aria-sort": direction }, label);
  });
  /** @param {TypeTotals} totals */
  const render = ({ type, count, leaked, bytes, retained }) =>
    html(
      "tr",
      {},
      html(
        "td",
        {},
        html("a", { href: to.type(type), title: type }, shortType(type)),
        leaked > 0 && badge(`${number(leaked)} leaked`, "bad"),
      ),
      html("td", { class: "number" }, number(count)),
      ...(about.is_heap ? [meter("td", bytes, whole), meter("td", retained, whole)] : []),
    );
  return table(headers, {
    first,
    render,
    load: async (from) => (await ask("types", { ...sorting?.search, from })).page,
  });
}

/** @type {import("../main.js").View} */
export async function typeView(members) {
  const question = { text: members.get("name") ?? "", leaked: members.has("leaked") };
  const { page: first, totals, doubts, cypher } = await ask("type-values", question);
  const title = shortType(question.text);
  const warnings = doubts.map((message) => notice("warning", { message }));
  if (!totals) return page({ title }, ...warnings, nothing("There is no value of this type."));

  const sizes = about.is_heap
    ? `, of ${size(totals.bytes)}, which retain ${size(totals.retained)}. The largest come first.`
    : "";
  /**
   * @param {string} text
   * @param {boolean} leaked
   */
  const filter = (text, leaked) =>
    html(
      "a",
      { class: "button", href: to.type(question.text, leaked), "aria-current": leaked === question.leaked },
      text,
    );
  const filters = [filter(`All ${number(totals.count)}`, false), filter(`${number(totals.leaked)} leaked`, true)];
  return page(
    { title, lead: counted(totals.count, "value") + sizes, cypher },
    ...warnings,
    (totals.leaked > 0 || question.leaked) && html("div", { class: "controls" }, ...filters),
    panel(
      valueList(first, async (from) => (await ask("type-values", { ...question, from })).page, {
        leaked: question.leaked,
      }),
    ),
  );
}
