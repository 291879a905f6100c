// The query box, and its result as a table or a drawing.

import { about, ask, Refusal } from "../api.js";
import { button, html, replace } from "../dom.js";
import { counted } from "../format.js";
import { drawing } from "../parts/drawing.js";
import { Editor } from "../parts/editor.js";
import { failure, nothing, notice, page, panel, section } from "../parts/page.js";
import { table } from "../parts/paged.js";
import { unfoldable, valueBadges, valueLink } from "../parts/rows.js";
import { address, amendAddress, idOf, to } from "../routes.js";

/** @import { Cell, Note, Result } from "../api.js" */

const MOST_HISTORY = 50;

const HEAP_EXAMPLES = [
  "MATCH (s:String) RETURN s.value, count(*) AS copies ORDER BY copies DESC LIMIT 20",
  "MATCH (v:Vec) RETURN v, v.len, v.capacity ORDER BY v.capacity - v.len DESC LIMIT 20",
  "MATCH p = (:ogo::Local)-[*1..3]->() RETURN p LIMIT 200",
  "CALL ogo.gaps()",
];
const DATABASE_EXAMPLES = ["MATCH p = ()-->() RETURN p LIMIT 50"];

/** @type {import("../main.js").View} */
export async function queryView(members, leaving) {
  const text = members.get("text") ?? "";
  const editor = new Editor(text);
  const outcome = html("div", { "aria-live": "polite" });
  let running = new AbortController();

  const run = async () => {
    running.abort();
    const { signal } = (running = new AbortController());
    cancel.hidden = false;
    replace(outcome, nothing("Running…"));
    remember(text);
    // A query that names an id would mean another value in another capture.
    const capture = /\bid\(/.test(text) && !isTyped ? idOf(members).capture : about.capture;
    const answer = await ask("query", { text, capture }, signal).catch((/** @type {unknown} */ error) => ({ error }));
    if (signal !== running.signal) return;
    cancel.hidden = true;
    if ("error" in answer) {
      replace(outcome, signal.aborted ? nothing("Cancelled.") : failure(answer.error));
      if (answer.error instanceof Refusal) editor.mark(marks([answer.error.note], "error"));
    } else {
      replace(outcome, ...answer.warnings.map((note) => notice("warning", note)), result(answer, members));
      editor.mark(marks(answer.warnings, "warning"));
    }
  };
  let isTyped = false;
  const submit = () => {
    editor.closeMenu();
    isTyped = true;
    const next = editor.text;
    if (next === text && text) run();
    else if (next.trim()) {
      // Back shows this view again, with the text that belongs to its result.
      editor.text = text;
      location.hash = to.query(next) + (members.get("as") === "drawing" ? "&as=drawing" : "");
    }
  };
  const cancel = button("Cancel", () => running.abort(), { hidden: true });
  leaving.addEventListener("abort", () => running.abort());

  let recalled = text ? 0 : -1;
  editor.field.addEventListener("keydown", (event) => {
    const isCommand = event.ctrlKey || event.metaKey;
    if (event.defaultPrevented) return;
    if (event.key === "Enter" && (isCommand || event.shiftKey)) submit();
    else if (event.key === "Escape" && !cancel.hidden) running.abort();
    else if (isCommand && (event.key === "ArrowUp" || event.key === "ArrowDown")) {
      recalled = Math.max(-1, Math.min(recalled + (event.key === "ArrowUp" ? 1 : -1), history().length - 1));
      editor.text = history()[recalled] ?? "";
    } else return;
    event.preventDefault();
  });

  if (text) run();
  const hint = html(
    "span",
    { class: "faint wide-only" },
    "Ctrl+Enter runs it. Tab completes your program's types and fields.",
  );
  const earlier = history().filter((query) => query !== text);
  return page(
    { title: "Query" },
    editor.element,
    html("div", { class: "controls" }, button("Run", submit, { class: "primary" }), cancel, hint),
    outcome,
    earlier.length > 0 && section("History", "of this tab", queryList(earlier)),
    !text &&
      section(
        "Examples",
        "each view's Cypher button has more",
        queryList(about.is_heap ? HEAP_EXAMPLES : DATABASE_EXAMPLES),
      ),
  );
}

/**
 * @param {Note[]} notes
 * @param {"error" | "warning"} kind
 */
function marks(notes, kind) {
  return notes.flatMap(({ span }) => (span ? [{ span, kind }] : []));
}

/**
 * The latest first. It ends with the tab, since a query may quote a secret.
 * @returns {string[]}
 */
function history() {
  return JSON.parse(sessionStorage.getItem("history") ?? "[]");
}

/** @param {string} text */
function remember(text) {
  const queries = [text, ...history().filter((query) => query !== text)].slice(0, MOST_HISTORY);
  try {
    sessionStorage.setItem("history", JSON.stringify(queries));
  } catch {
    // The storage is full, which is no reason not to run the query.
  }
}

/** @param {string[]} queries */
function queryList(queries) {
  const link = (/** @type {string} */ text) =>
    html("a", { class: "summary", href: to.query(text), title: text }, text.replace(/\s+/g, " "));
  return panel(html("div", { class: "tree" }, ...queries.map((text) => unfoldable([link(text)], null))));
}

/**
 * @param {Result} answer
 * @param {URLSearchParams} members of the address, in which it notes what is on show
 */
function result(answer, members) {
  const { page: first, milliseconds, drawable, profile } = answer;
  const isDrawable = drawable.nodes.length + drawable.relationships.length > 0;
  const shown = html("div");
  /** @param {Record<string, string>} change */
  const note = (change) => {
    for (const [name, value] of Object.entries(change)) members.set(name, value);
    amendAddress(address("query", Object.fromEntries(members)));
  };
  const show = () => {
    const isDrawn = isDrawable && members.get("as") === "drawing";
    [asTable.ariaPressed, asDrawing.ariaPressed] = [String(!isDrawn), String(isDrawn)];
    const opened = (members.get("opened")?.match(/\d+/g) ?? []).map(Number);
    replace(shown, isDrawn ? drawing(drawable, opened, (ids) => note({ opened: ids.join(".") })) : resultTable(answer));
  };
  /** @param {string} form */
  const choice = (form) => () => {
    note({ as: form });
    show();
  };
  const [asTable, asDrawing] = [button("Table", choice("")), button("Drawing", choice("drawing"))];
  show();
  const status = html(
    "span",
    { class: "faint" },
    `${counted(first.total, "row")} in ${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`,
  );
  const controls = html(
    "div",
    { class: "controls" },
    status,
    isDrawable && html("div", { class: "actions" }, asTable, asDrawing),
  );
  return html(
    "div",
    { class: "results" },
    controls,
    shown,
    profile && html("div", { class: "cypher panel" }, html("pre", {}, profile)),
  );
}

/** @param {Result} answer */
function resultTable({ id, columns, page: first }) {
  const headers = columns.map((name, index) =>
    html("th", { class: first.entries[0]?.[index].is_number && "number" }, name),
  );
  /** @param {Cell} cell */
  const renderCell = ({ pieces, is_number }) => {
    const parts = pieces.map((piece) =>
      typeof piece === "string" ? piece : html("span", {}, valueLink(piece), ...valueBadges(piece)),
    );
    return html("td", { class: is_number && "number" }, ...parts);
  };
  return table(headers, {
    first,
    load: (from) => ask("results", { id, from }),
    render: (row) => html("tr", {}, ...row.map(renderCell)),
  });
}
