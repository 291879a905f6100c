// One value: its fields, and what holds it.

import { about, ask } from "../api.js";
import { html } from "../dom.js";
import { counted, size, typeHeading } from "../format.js";
import { badge, nothing, page, panel, section, tile, withCode } from "../parts/page.js";
import { fieldTree, holderCells, holderTree, unfoldable, valueBadges } from "../parts/rows.js";
import { address, captureMember, idOf, to } from "../routes.js";

/** @import { Brief, Details } from "../api.js" */

/** @type {import("../main.js").View} */
export async function valueView(members) {
  const { brief, details, rows, holders, cypher } = await ask("value", idOf(members));
  const holder = (details.chain.at(-1) ?? holders.entries[0])?.value;
  const text = `MATCH (n) WHERE id(n) = ${brief.id} RETURN n`;
  const actions = [
    holder &&
      html("a", { class: "button", rel: "up", href: to.value(holder.id), title: "Up to its holder (u)" }, "↑ Holder"),
    html("a", { class: "button", href: to.type(brief.type) }, "All of this type"),
    html(
      "a",
      { class: "button", href: address("query", { text, as: "drawing", opened: brief.id, capture: captureMember() }) },
      "Draw",
    ),
  ];
  const lock = details.lock && badge(`lock: ${details.lock}`, details.lock === "free" ? "" : "caution");
  const lead = html("span", { class: "path" }, details.path, brief.location && `  at ${brief.location}`);
  const fields = rows.total ? panel(fieldTree(brief, rows)) : panel(html("p", { class: "empty path" }, brief.summary));
  return page(
    { title: typeHeading(brief.type), badges: [...valueBadges(brief), lock], lead, actions, cypher },
    about.is_heap && figures(brief, details),
    details.evidence && html("p", { class: "evidence panel" }, ...withCode(details.evidence)),
    html(
      "div",
      { class: "columns" },
      section("Fields", about.is_heap && "with what each retains", fields),
      html(
        "div",
        {},
        about.is_heap && pathSection(brief, details),
        section(
          "Held by",
          `${counted(holders.total, "reference")}; unfold one to go further up`,
          panel(holderTree(brief, holders)),
        ),
      ),
    ),
  );
}

/**
 * @param {Brief} brief
 * @param {Details} details
 */
function figures({ retained }, { size: own, sizeof, counts, address, region }) {
  return html(
    "div",
    { class: "tiles" },
    tile(size(retained ?? 0), "retained"),
    tile(size(own ?? 0), "own heap size"),
    sizeof !== null && tile(size(sizeof), "size_of_val"),
    counts && tile(counts.join(" / "), "strong / weak"),
    region && tile(region, address ?? "no address"),
  );
}

/**
 * @param {Brief} brief
 * @param {Details} details
 */
function pathSection(brief, { chain }) {
  const [title, hint] = brief.leaked
    ? ["Path in its leak", "no root reaches it"]
    : ["Path from a root", "the shortest that keeps it alive"];
  if (!chain.length) {
    return section(title, hint, nothing(brief.leaked ? "The leak starts at this value." : "Paths start here."));
  }
  const rows = chain.map((row) =>
    unfoldable(row ? holderCells(row, brief) : [html("span", { class: "faint" }, "…")], null),
  );
  const end = unfoldable([html("span", { class: "summary" }, brief.summary)], null);
  return section(title, hint, panel(html("div", { class: "tree chain" }, ...rows, end)));
}
