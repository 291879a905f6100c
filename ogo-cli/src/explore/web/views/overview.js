import { about, ask } from "../api.js";
import { html, styled } from "../dom.js";
import { counted, size } from "../format.js";
import { flame } from "../parts/flame.js";
import { nothing, page, section, tile, withCode } from "../parts/page.js";
import { address, to } from "../routes.js";
import { typeTable } from "./types.js";

/** @import { Finding, Memory } from "../api.js" */

const LARGEST_TYPES = 8;

/** @type {import("../main.js").View} */
export async function overviewView() {
  const [{ memory, process, bytes, findings, cypher }, owners, types] = await Promise.all([
    ask("overview"),
    ask("flame"),
    ask("types"),
  ]);
  const graph = `${counted(about.nodes, "value")} and ${counted(about.relationships, "relationship")}`;
  const [whole, ...parts] = process.map(([name, amount]) => `${size(amount)} ${name}`);
  const resident = whole ? ` The process has ${whole}: ${parts.join(", ")}.` : "";
  const cards = html("div", { class: "cards" }, ...findings.map(findingCard));
  const largest = types.page.entries.slice(0, LARGEST_TYPES);
  return page(
    { title: "Overview", lead: `${size(bytes)} in ${graph}.${resident}`, cypher },
    memory
      ? memorySplit(memory)
      : nothing("The allocator is not understood, so the size of the whole heap is unknown."),
    section("Findings", "what deserves a look first", findings.length ? cards : nothing("Nothing stands out.")),
    section("Retained size", "what each owner alone keeps alive; click one for its values", flame(owners)),
    section(
      "Largest types",
      html("a", { href: address("types") }, `all ${counted(types.page.total, "type")}`),
      typeTable({ ...types, page: { total: largest.length, entries: largest } }),
    ),
  );
}

/** @param {Memory} memory */
function memorySplit({ typed, untyped, leaked, free }) {
  const parts = Object.entries({ typed, untyped, leaked, free });
  const tiles = parts.map(([name, bytes]) => tile(size(bytes), name === "free" ? "free but held" : name, name));
  const bars = parts.map(([name, bytes]) => styled(html("i", { class: name }), { "flex-grow": bytes }));
  return html("div", {}, html("div", { class: "tiles" }, ...tiles), html("div", { class: "split" }, ...bars));
}

/** @param {Finding} finding */
function findingCard({ title, advice, leaked_type, view, owner }) {
  const href = leaked_type ? to.type(leaked_type, true) : view ? address(view) : owner && to.owner(owner);
  const heading = html("h3", {}, href ? html("a", { href }, title) : title);
  return html(
    "article",
    { class: `card panel ${leaked_type || view ? "leaked" : "caution"}` },
    heading,
    advice && html("p", { class: "faint" }, ...withCode(advice)),
  );
}
