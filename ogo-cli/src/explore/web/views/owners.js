// The tree of owners, from the whole heap or from one owner down.

import { ask } from "../api.js";
import { html } from "../dom.js";
import { counted, share, shortType, size } from "../format.js";
import { flame, stepOf, valuesOf } from "../parts/flame.js";
import { badge, meter, nothing, page, panel, section } from "../parts/page.js";
import { tree } from "../parts/paged.js";
import { unfoldable, valueList } from "../parts/rows.js";
import { idOf, to } from "../routes.js";

/** @import { Owner } from "../api.js" */

/** An owner with this share of what the view shows starts unfolded. */
const MAJOR = 0.25;

/** @type {import("../main.js").View} */
export async function ownersView(members) {
  const question = members.has("id") ? idOf(members) : { id: 0 };
  const [{ lineage, cypher }, top, values] = await Promise.all([
    ask("owner", question),
    ask("flame", question),
    ask("owner-values", question),
  ]);
  const above = lineage.slice(0, -1);
  const below = top.unfolds && panel(await ownerTree(top, top.retained));
  if (!top.id) {
    const lead = "Each value counts towards the path that alone keeps it alive. Like paths are one owner.";
    return page({ title: "Owners", lead, cypher }, below || nothing("No value has bytes on the heap."));
  }
  const spare = top.unused ? `, and ${size(top.unused)} is unused capacity` : "";
  const what = top.count ? `${counted(top.count, "value")} of ${shortType(top.type)}. ` : "";
  const lead = `${what}Retained: ${size(top.retained)}, ${share(top.retained, lineage[0].retained)} of the heap${spare}.`;
  const up = html("a", { class: "button", rel: "up", href: to.owner(above[above.length - 1].id) }, "↑ Owner");
  return page(
    {
      title: top.path,
      badges: [top.leaked && badge("leaked", "bad")],
      lead,
      actions: [up],
      cypher,
    },
    flame(top, above),
    html(
      "div",
      { class: below && values.total > 0 && "columns" },
      values.total > 0 &&
        section(
          "Values",
          "the largest first",
          panel(valueList(values, (from) => ask("owner-values", { ...question, from }))),
        ),
      below && section("What they own", "", below),
    ),
  );
}

/**
 * @param {Owner} parent
 * @param {number} whole the bytes that fill a meter
 * @returns {Promise<HTMLElement>}
 */
async function ownerTree(parent, whole) {
  /** @param {number} from */
  const load = (from) => ask("owners", { id: parent.id, from });
  /** @param {Owner} owner */
  const render = (owner) => {
    const cells = [
      html("a", { class: "summary", href: to.owner(owner.id) }, stepOf(owner)),
      owner.leaked && !parent.leaked && badge("leaked", "bad"),
      html("span", { class: "aside", title: owner.type }, valuesOf(owner)),
      meter("span", owner.retained, whole),
    ];
    return unfoldable(cells, owner.unfolds && (() => ownerTree(owner, whole)), {
      isOpen: owner.retained >= MAJOR * whole,
    });
  };
  return tree({ first: await load(0), load, render });
}
