// What each async task waits on, with like tasks as one card.

import { ask } from "../api.js";
import { html, styled } from "../dom.js";
import { counted, number, shortLocation, size } from "../format.js";
import { badge, nothing, notice, page } from "../parts/page.js";
import { pager } from "../parts/paged.js";
import { unfoldable, valueList } from "../parts/rows.js";

/** A recursive future would march off the screen. */
const MOST_INDENT = 16;

/** @type {import("../main.js").View} */
export async function tasksView() {
  const { page: first, doubt, cypher } = await ask("tasks");
  const cards = html("div");
  const more = pager(cards, { first, load: async (from) => (await ask("tasks", { from })).page, render: card });
  const lead = "Tasks that run the same code and wait at the same places are one card.";
  return page(
    { title: "Tasks", lead, cypher },
    doubt && notice("warning", { message: doubt }),
    first.total ? cards : nothing("There are no async tasks."),
    more,
  );
}

/** @param {import("../api.js").TaskGroup} group */
function card({ id, name, state, count, bytes, awaits, inside, stalls, unreaped }) {
  const steps = awaits.map(({ future, location, depth }) => {
    const place = location && html("span", { class: "faint", title: location }, `  ${shortLocation(location)}`);
    return styled(html("li", {}, future, place), { "--depth": Math.min(depth, MOST_INDENT) });
  });
  /** @param {number} from */
  const load = (from) => ask("task-values", { id, from });
  const members = unfoldable([html("span", {}, counted(count, "task"))], async () => valueList(await load(0), load));
  return html(
    "article",
    { class: stalls.length ? "card panel leaked" : "card panel" },
    html("h3", {}, `${size(bytes)} in ${number(count)} × ${name}`, badge(state)),
    html("ol", {}, ...steps, inside && html("li", {}, `now in ${inside}`)),
    ...stalls.map(([stuck, why]) =>
      html("p", {}, html("b", { class: "bad" }, `${number(stuck)} can never wake: `), why),
    ),
    unreaped > 0 &&
      html("p", {}, html("b", {}, `${number(unreaped)} not reaped: `), "nobody awaits or drops the handle"),
    html("div", { class: "tree" }, members),
  );
}
