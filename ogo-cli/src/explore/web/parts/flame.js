// The tree of owners as a flame graph, growing downwards. Each box leads to its owner's view.

import { html, styled } from "../dom.js";
import { bareType, number, share, size } from "../format.js";
import { to } from "../routes.js";

/** @import { Owner } from "../api.js" */

/** @param {Owner} owner */
export function stepOf({ id, step }) {
  return id ? step || "*" : "the heap";
}

/** @param {Owner} owner */
export function valuesOf({ count, type }) {
  return count > 1 ? `${number(count)} × ${bareType(type)}` : bareType(type);
}

/**
 * Leaks are red, and the other owners get a cool colour by their type.
 * @param {Owner} owner
 */
function hue({ type, leaked }) {
  const hash = [...type].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 997, 0);
  return leaked ? 350 + (hash % 30) : 150 + (hash % 110);
}

/**
 * @param {Owner} top with its children
 * @param {Owner[]} above from the whole heap down
 */
export function flame(top, above = []) {
  const chart = html("div", { class: "flame panel" });
  const pointed = html("p", { class: "pointed" });
  const total = (above[0] ?? top).retained;
  let levels = 0;

  /**
   * @param {Owner} owner
   * @param {{level: number, left: number, width: number}} place
   */
  const addBox = (owner, { level, left, width }) => {
    const label = html("span", {}, `  ${size(owner.retained)}  ${valuesOf(owner)}`);
    const box = html(
      "a",
      { href: to.owner(owner.id), class: (level < above.length || !owner.id) && "above" },
      stepOf(owner),
      label,
    );
    const describe = () => {
      pointed.textContent = owner.id
        ? `${owner.path}: ${valuesOf(owner)}, ${size(owner.retained)} (${share(owner.retained, total)})`
        : "";
    };
    box.addEventListener("pointerenter", describe);
    box.addEventListener("focus", describe);
    chart.append(
      styled(box, { "--level": level, "--hue": hue(owner), left: `${100 * left}%`, width: `${100 * width}%` }),
    );
    levels = Math.max(levels, level + 1);
    for (const child of owner.children ?? []) {
      const part = (width * child.retained) / owner.retained;
      addBox(child, { level: level + 1, left, width: part });
      left += part;
    }
  };
  for (const [level, owner] of [...above, top].entries()) addBox(owner, { level, left: 0, width: 1 });
  return html("div", {}, styled(chart, { "--levels": levels }), pointed);
}
