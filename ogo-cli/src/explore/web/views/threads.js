// Threads, which unfold into frames and those into variables; and the statics.

import { ask } from "../api.js";
import { button } from "../dom.js";
import { counted } from "../format.js";
import { nothing, page, panel, section } from "../parts/page.js";
import { tree } from "../parts/paged.js";
import { valueList, valueRow } from "../parts/rows.js";

/** With more threads than this, all start folded but the first. */
const FEW = 3;

/** @type {import("../main.js").View} */
export async function threadsView() {
  /** @param {string} text */
  const loader = (text) => async (/** @type {number} */ from) => (await ask("type-values", { text, from })).page;
  const [loadThreads, loadStatics] = [loader("ogo::Thread"), loader("ogo::Static")];
  const [{ page: first, cypher }, statics] = await Promise.all([
    ask("type-values", { text: "ogo::Thread" }),
    loadStatics(0),
  ]);
  /** @param {import("../api.js").Brief} value */
  const render = (value) =>
    valueRow({ name: "", type: "", value }, { isOpen: first.total <= FEW || value === first.entries[0] });
  const lead = `${counted(first.total, "thread")}, with those that retain the most first. Unfold a frame for its variables.`;
  const flip = () => (allFrames.ariaPressed = String(!view.classList.toggle("brief-stacks")));
  const allFrames = button("All of std's frames", flip);
  const view = page(
    { title: "Threads", lead, actions: [allFrames], cypher },
    first.total ? panel(tree({ first, load: loadThreads, render })) : nothing("This part of the heap has no threads."),
    statics.total > 0 && section("Statics", "the largest first", panel(valueList(statics, loadStatics))),
  );
  flip();
  return view;
}
