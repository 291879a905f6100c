// What no root reaches, and the cycles that will leak once their roots let go.

import { ask } from "../api.js";
import { html } from "../dom.js";
import { counted, shortType, size } from "../format.js";
import { nothing, notice, page, section } from "../parts/page.js";
import { pager } from "../parts/paged.js";
import { valueRow } from "../parts/rows.js";
import { to } from "../routes.js";

/** @type {import("../main.js").View} */
export async function leaksView() {
  const { page: first, bytes, unproved, doubts, cycles, cypher } = await ask("leaks");
  const cards = html("div");
  const more = pager(cards, {
    first,
    load: async (from) => (await ask("leaks", { from })).page,
    render: (leak) => leakCard(leak, "leaked"),
  });
  const none = doubts.length ? "No leak is proved." : "Nothing is leaked: a root reaches every live block.";
  return page(
    {
      title: "Leaks",
      lead: first.total > 0 && `No root reaches ${size(bytes)}, in leaks of ${counted(first.total, "kind")}.`,
      cypher,
    },
    ...doubts.map((doubt) => notice("warning", { message: `ogo cannot vouch for this heap: ${doubt}` })),
    first.total ? cards : nothing(none),
    more,
    unproved.total > 0 &&
      section(
        "Unproved",
        `${counted(unproved.total, "kind")} that something unreadable may still hold`,
        ...unproved.entries.map((leak) => leakCard(leak, "caution")),
      ),
    cycles.length > 0 &&
      section(
        "Cycles that a root still reaches",
        "values that own each other are never dropped",
        ...cycles.map(cycleCard),
      ),
  );
}

/**
 * @param {import("../api.js").Leak} leak
 * @param {"leaked" | "caution"} tint
 */
function leakCard({ type, bytes, title, notes }, tint) {
  const lines = notes.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]);
  const link = html("a", { href: to.type(type, true) }, `${size(bytes)} in ${title}`);
  return html("article", { class: `card panel ${tint}` }, html("h3", {}, link), html("dl", {}, ...lines));
}

/** @param {import("../api.js").Cycles} cycles */
function cycleCard({ types, count, bytes, example }) {
  const title = `${size(bytes)} on ${counted(count, "cycle")} through ${types.map(shortType).join(", ")}`;
  const member = example && html("div", { class: "tree" }, valueRow({ name: "", value: example }));
  return html("article", { class: "card panel caution" }, html("h3", {}, title), member);
}
