// The server's questions and answers. The Rust side is in ../api/.

/**
 * @typedef {{capture: number, title: string, warnings: string[], nodes: number, relationships: number,
 *   is_heap: boolean, has_growth: boolean, can_capture: boolean}} About
 * @typedef {{id: number, type: string, summary: string, location: ?string, retained: ?number,
 *   leaked: boolean, inferred: boolean, unfolds: boolean}} Brief
 * @typedef {{name: string, key?: ?Brief, type?: ?string, kind?: ?string, state?: ?string, text?: ?string,
 *   value: ?Brief}} Row
 * @typedef {{address: ?string, region: ?string, sizeof: ?number, size: ?number, lock: ?string,
 *   counts: ?[number, number], evidence: ?string, path: ?string, chain: (?Row)[]}} Details
 * @typedef {{type: string, count: number, leaked: number, bytes: number, retained: number}} TypeTotals
 * @typedef {{id: number, step: string, path: string, type: string, count: number, retained: number, unused: number,
 *   leaked: boolean, unfolds: boolean, children?: Owner[]}} Owner
 * @typedef {{title: string, advice: ?string, leaked_type?: string, view?: string, owner?: ?number}} Finding
 * @typedef {{typed: number, untyped: number, leaked: number, free: number}} Memory
 * @typedef {{type: string, bytes: number, title: string, notes: [string, string][]}} Leak
 * @typedef {{types: string[], count: number, bytes: number, example: ?Brief}} Cycles
 * @typedef {{future: string, location: ?string, depth: number}} Await
 * @typedef {{id: number, name: string, state: string, count: number, bytes: number, awaits: Await[],
 *   inside: ?string, stalls: [number, string][], unreaped: number}} TaskGroup
 * @typedef {{name: string, kind: string, function: ?string, location: ?string, variable: ?string, access: ?string,
 *   unpolled: boolean}} Party
 * @typedef {Party & {waits_for: string, lock: ?string}} Step
 * @typedef {Page<{count: number, party: Party}>} Parties
 * @typedef {{path: string, type: string, state: string, deadlocked: boolean, holders: Parties, waiters: Parties,
 *   value: ?Brief}} Lock
 * @typedef {{old: number, new: number, change: number}} Change
 * @typedef {{type: string, count: Change, bytes: Change}} TypeChange
 * @typedef {TypeChange & {id: ?number, display: string, depth: number, retained: Change}} OwnerChange
 * @typedef {{message: string, help?: ?string, span?: ?[number, number]}} Note
 * @typedef {{pieces: (string | Brief)[], is_number: boolean}} Cell
 * @typedef {{nodes: number[], relationships: number[], is_cut: boolean}} Drawable
 * @typedef {{id: number, milliseconds: number, columns: string[], page: Page<Cell[]>, warnings: Note[],
 *   profile: ?string, drawable: Drawable}} Result
 * @typedef {[number, number]} Point
 * @typedef {{id: number, rect: {x: number, y: number, width: number, height: number}, hue: number,
 *   lines: string[], collapsed: number[]}} Box
 * @typedef {{curve: Point[], label: string, label_at: Point, borrows: boolean}} Arrow
 * @typedef {{width: number, height: number, boxes: Box[], arrows: Arrow[]}} Picture
 */

/**
 * @template T
 * @typedef {{total: number, entries: T[]}} Page
 */

/**
 * @typedef {{
 *   about: About,
 *   capture: About,
 *   overview: {memory: ?Memory, process: [string, number][], bytes: number, findings: Finding[], cypher: string},
 *   flame: Owner,
 *   owner: {lineage: Owner[], cypher: string},
 *   owners: Page<Owner>,
 *   "owner-values": Page<Brief>,
 *   types: {page: Page<TypeTotals>, bytes: number, cypher: string},
 *   "type-values": {page: Page<Brief>, totals: ?TypeTotals, doubts: string[], cypher: ?string},
 *   value: {brief: Brief, details: Details, rows: Page<Row>, holders: Page<Row>, cypher: string},
 *   rows: Page<Row>,
 *   holders: Page<Row>,
 *   leaks: {page: Page<Leak>, bytes: number, unproved: Page<Leak>, doubts: string[], cycles: Cycles[], cypher: string},
 *   locks: {page: Page<Lock>, deadlocks: Page<Step[]>, stuck: Page<Party & {reason: string}>,
 *     doubts: string[], cypher: string},
 *   tasks: {page: Page<TaskGroup>, doubt: ?string, cypher: string},
 *   "task-values": Page<Brief>,
 *   growth: {since: string, bytes: Change, types: TypeChange[], owners: OwnerChange[], warnings: string[],
 *     cypher: string},
 *   query: Result,
 *   results: Page<Cell[]>,
 *   complete: {start: number, names: string[]},
 *   drawing: Picture,
 * }} Answers
 */

/** The server's reason for giving no answer. */
export class Refusal extends Error {
  /** @param {Note} note */
  constructor(note) {
    super(note.message);
    this.note = note;
  }
}

/** What is being explored. It changes when the process is captured again. */
export const about = /** @type {About} */ ({});

const TOO_LARGE = 413;

/**
 * Aborting `signal` also stops the work on the server.
 * @template {keyof Answers} Name
 * @param {Name} name
 * @param {object} question
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answers[Name]>}
 */
export async function ask(name, question = {}, signal = undefined) {
  const body = JSON.stringify({ capture: about.capture, ...question }, (_, value) =>
    typeof value === "string" ? value.toWellFormed() : value,
  );
  const response = await fetch(`api/${name}`, { method: "POST", body, signal }).catch((error) => {
    throw signal?.aborted ? error : new Refusal({ message: "ogo does not answer", help: "has it been stopped?" });
  });
  if (!response.ok) {
    const message = response.status === TOO_LARGE ? "a request may have at most 1 MiB" : response.statusText;
    throw new Refusal({ message: `ogo refused the request: ${message}` });
  }
  const answer = await response.json();
  if (answer.error) throw new Refusal(answer.error);
  return answer;
}
