// Who holds each lock and who waits for it, and the deadlocks.

import { ask } from "../api.js";
import { html } from "../dom.js";
import { bareType, counted, number, shortLocation } from "../format.js";
import { badge, nothing, notice, page, section } from "../parts/page.js";
import { pager } from "../parts/paged.js";
import { valueRow } from "../parts/rows.js";

/** @import { Lock, Parties, Party, Step } from "../api.js" */

/**
 * What a party of a deadlock needs of the next one.
 * @type {Record<string, (next: string, lock: string) => string>}
 */
const NEEDS = {
  lock: (next, lock) => `${lock}, which ${next} holds`,
  turn: (next, lock) => `${lock}, behind the writer ${next}`,
  join: (next) => `the end of ${next}`,
  room: (next, lock) => `room in ${lock}, from which ${next} receives`,
  signal: (next) => `a message or a notification from ${next}`,
  thread: (next) => `a thread to run on, which ${next} blocks`,
};

/** @type {import("../main.js").View} */
export async function locksView() {
  const { page: first, deadlocks, stuck, doubts, cypher } = await ask("locks");
  const cards = html("div");
  const more = pager(cards, { first, load: async (from) => (await ask("locks", { from })).page, render: lockCard });
  const verdict = deadlocks.total ? counted(deadlocks.total, "deadlock") : "No deadlock is proved";
  return page(
    { title: "Locks", lead: first.total > 0 && `${verdict}; ${counted(first.total, "lock")} held or wanted.`, cypher },
    ...doubts.map((message) => notice("warning", { message })),
    ...deadlocks.entries.map(deadlockCard),
    ...stuck.entries.map(stuckCard),
    first.total ? section("Held or wanted", "", cards, more) : nothing("No lock is held or wanted."),
  );
}

/** @param {Party} party */
function nameOf({ kind, name }) {
  return kind === "thread" || kind === "task" ? `${kind} ${name}` : name;
}

/** @param {Party} party */
function placeOf(party) {
  const parts = [party.function !== party.name && party.function, party.location && shortLocation(party.location)];
  return html("span", { class: "faint", title: party.location }, ` ${parts.filter(Boolean).join(", ")}`);
}

/** @param {Step[]} steps */
function deadlockCard(steps) {
  const lines = steps.flatMap((step, index) => {
    const next = steps.length > 1 ? nameOf(steps[(index + 1) % steps.length]) : "it";
    const need = NEEDS[step.waits_for]?.(next, step.lock ?? "a channel") ?? next;
    return [html("dt", {}, nameOf(step)), html("dd", {}, `waits for ${need}`, html("br"), placeOf(step))];
  });
  return html(
    "article",
    { class: "card panel leaked" },
    html("h3", { class: "bad" }, "Deadlock"),
    html("dl", {}, ...lines),
  );
}

/** @param {Party & {reason: string}} thread */
function stuckCard(thread) {
  const heading = html("h3", { class: "bad" }, `${nameOf(thread)} can never wake`);
  return html("article", { class: "card panel leaked" }, heading, html("p", {}, thread.reason, placeOf(thread)));
}

/**
 * @param {string} role
 * @param {Parties} parties
 */
function partyLines(role, { total, entries }) {
  const lines = entries.map(({ count, party }) => {
    const { access, variable, unpolled } = party;
    const words = [
      count > 1 && `${number(count)} ×`,
      nameOf(party),
      access && `to ${access}`,
      variable && `in ${variable}`,
      unpolled && "(not polled)",
    ];
    return html("div", {}, words.filter(Boolean).join(" "), placeOf(party));
  });
  const rest = total > entries.length && `… and ${counted(total - entries.length, "more kind")}`;
  return total ? [html("dt", {}, role), html("dd", {}, ...lines, rest)] : [];
}

/** @param {Lock} lock */
function lockCard({ path, type, state, deadlocked, holders, waiters, value }) {
  const kind = html("span", { class: "faint", title: type }, bareType(type));
  return html(
    "article",
    { class: `card panel ${deadlocked ? "leaked" : waiters.total ? "caution" : ""}` },
    html("h3", {}, path, kind, badge(state)),
    html("dl", {}, ...partyLines("held by", holders), ...partyLines("wanted by", waiters)),
    value && html("div", { class: "tree" }, valueRow({ name: "", type: "", value })),
  );
}
