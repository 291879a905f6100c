// The box that a query is typed in: completion, and marks under the places of errors and warnings.

import { ask } from "../api.js";
import { html, replace, styled } from "../dom.js";

/** @typedef {{span: [number, number], kind: "error" | "warning"}} Mark */

/** Completions are offered unasked after these characters. */
const IN_A_NAME = /[\p{L}\d_:.`]$/u;

export class Editor {
  field = html("textarea", {
    "aria-label": "Cypher query",
    "aria-controls": "completions",
    placeholder: "MATCH (n:YourType) RETURN n",
    spellcheck: "false",
    autocapitalize: "off",
    "data-focus": true,
  });

  #copy = html("pre", { "aria-hidden": "true" });
  #menu = html("ul", { id: "completions", class: "panel", role: "listbox", hidden: true });
  #offer = { start: 0, names: /** @type {string[]} */ ([]) };
  /** The completion that the arrow keys chose, or -1. */
  #chosen = -1;
  /** Counts the requests for completions, so that a late answer is ignored. */
  #turn = 0;

  element = html("div", { class: "editor panel" }, this.#copy, this.field, this.#menu);

  /** @param {string} text */
  constructor(text) {
    this.text = text;
    this.field.addEventListener("input", () => {
      this.mark([]);
      if (IN_A_NAME.test(this.text.slice(0, this.field.selectionStart))) this.#complete();
      else this.closeMenu();
    });
    this.field.addEventListener("keydown", (event) => this.#takesKey(event) && event.preventDefault());
    this.field.addEventListener("blur", () => this.closeMenu());
    this.field.addEventListener("click", () => this.closeMenu());
  }

  get text() {
    return this.field.value;
  }

  set text(text) {
    this.field.value = text;
    this.mark([]);
  }

  /** @param {Mark[]} marks */
  mark(marks) {
    // The space shows a mark at the very end, and gives an empty last line its height.
    const text = `${this.text} `;
    let done = 0;
    const pieces = marks
      .toSorted((a, b) => a.span[0] - b.span[0])
      .flatMap(({ span: [start, end], kind }) => {
        if (start < done) return [];
        const before = text.slice(done, start);
        done = Math.max(end, start + 1);
        return [before, html("mark", { class: kind }, text.slice(start, done))];
      });
    replace(this.#copy, ...pieces, text.slice(done));
  }

  closeMenu() {
    this.#turn += 1;
    this.#menu.hidden = true;
  }

  /** @param {KeyboardEvent} event */
  #takesKey({ key, ctrlKey, metaKey, shiftKey }) {
    const count = this.#offer.names.length;
    if (key === " " && ctrlKey) this.#complete();
    else if (this.#menu.hidden || ctrlKey || metaKey || shiftKey) return false;
    else if (key === "ArrowDown") this.#choose((this.#chosen + 1) % count);
    else if (key === "ArrowUp") this.#choose((Math.max(this.#chosen, 0) + count - 1) % count);
    else if (key === "Tab" || (key === "Enter" && this.#chosen >= 0)) this.#accept(Math.max(this.#chosen, 0));
    else if (key === "Escape") this.closeMenu();
    else {
      if (key.startsWith("Arrow") || key === "Home" || key === "End") this.closeMenu();
      return false;
    }
    return true;
  }

  async #complete() {
    const [turn, cursor] = [++this.#turn, this.field.selectionStart];
    // Typing goes on whether or not there are completions.
    const offer = await ask("complete", { text: this.text, cursor }).catch(() => ({ start: 0, names: [] }));
    if (turn !== this.#turn) return;
    const typed = this.text.slice(offer.start, cursor);
    this.#offer = offer;
    this.#menu.hidden = offer.names.every((name) => name === typed);
    const options = offer.names.map((name, index) => {
      const option = html("li", { role: "option", id: `completion-${index}` }, name);
      option.addEventListener("pointerdown", (event) => {
        // The field would lose the focus.
        event.preventDefault();
        this.#accept(index);
      });
      return option;
    });
    replace(this.#menu, ...options);
    this.#choose(-1);
    this.#placeMenu(offer.start);
  }

  /** @param {number} start */
  #placeMenu(start) {
    const word = html("span", {}, this.text.slice(start, start + 1) || " ");
    replace(this.#copy, this.text.slice(0, start), word, `${this.text.slice(start + 1)} `);
    const left = Math.max(0, Math.min(word.offsetLeft - 14, this.element.clientWidth - this.#menu.offsetWidth));
    styled(this.#menu, { left: `${left}px`, top: `${word.offsetTop + word.offsetHeight + 4}px` });
  }

  /** @param {number} index */
  #choose(index) {
    this.#chosen = index;
    for (const [place, option] of [...this.#menu.children].entries())
      option.ariaSelected = String(place === Math.max(index, 0));
    this.#menu.children[index]?.scrollIntoView({ block: "nearest" });
    this.field.setAttribute("aria-activedescendant", this.#menu.children[index]?.id ?? "");
  }

  /** @param {number} index */
  #accept(index) {
    this.field.setRangeText(this.#offer.names[index], this.#offer.start, this.field.selectionStart, "end");
    this.mark([]);
    this.closeMenu();
  }
}
