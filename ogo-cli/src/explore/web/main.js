// The frame of the page: it shows the view that the address names.

import { about, ask } from "./api.js";
import { byId, html, replace } from "./dom.js";
import { listenForKeys } from "./keys.js";
import { failure, notice } from "./parts/page.js";
import { address, currentRoute } from "./routes.js";
import { growthView } from "./views/growth.js";
import { leaksView } from "./views/leaks.js";
import { locksView } from "./views/locks.js";
import { overviewView } from "./views/overview.js";
import { ownersView } from "./views/owners.js";
import { queryView } from "./views/query.js";
import { tasksView } from "./views/tasks.js";
import { threadsView } from "./views/threads.js";
import { typesView, typeView } from "./views/types.js";
import { valueView } from "./views/value.js";

/**
 * `signal` is aborted when the user leaves the view.
 * @typedef {(members: URLSearchParams, signal: AbortSignal) => Promise<HTMLElement>} View
 */

/** @type {Map<string, {view: View, tab?: string, isOffered?: () => boolean}>} */
const VIEWS = new Map([
  ["", { view: overviewView, tab: "Overview", isOffered: () => about.is_heap }],
  ["types", { view: typesView, tab: "Types" }],
  ["owners", { view: ownersView, tab: "Owners", isOffered: () => about.is_heap }],
  ["threads", { view: threadsView, tab: "Threads", isOffered: () => about.is_heap }],
  ["tasks", { view: tasksView, tab: "Tasks", isOffered: () => about.is_heap }],
  ["locks", { view: locksView, tab: "Locks", isOffered: () => about.is_heap }],
  ["leaks", { view: leaksView, tab: "Leaks", isOffered: () => about.is_heap }],
  ["growth", { view: growthView, tab: "Growth", isOffered: () => about.has_growth }],
  ["query", { view: queryView, tab: "Query" }],
  ["type", { view: typeView }],
  ["value", { view: valueView }],
]);

/** How many steps Back can go and still find a view as it was left: unfolded, scrolled and with its results. */
const REMEMBERED = 30;

/** @type {Map<number, {content: HTMLElement, scroll: number, focus: ?Element}>} */
const visits = new Map();
const main = byId("view");
let visit = 0;
let leaving = new AbortController();

async function show() {
  const left = visits.get(visit);
  if (left) Object.assign(left, { scroll: scrollY, focus: document.activeElement });
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  if (!history.state) history.replaceState({ visit: Math.random() }, "");
  visit = history.state.visit;

  const route = currentRoute();
  const name = route.view || (about.is_heap ? "" : "types");
  showTabs(name === "type" ? "types" : name);
  const known = visits.get(visit);
  main.ariaBusy = "true";
  const content = known?.content ?? (await build(name, route.members, signal));
  if (signal.aborted) return;
  main.ariaBusy = "false";
  replace(main, content);
  document.title = [content.querySelector("h1")?.textContent, about.title, "ogo"].filter(Boolean).join(" · ");
  const focus = known?.focus ?? content.querySelector("[data-focus]");
  (focus instanceof HTMLElement && content.contains(focus) ? focus : main).focus({ preventScroll: true });
  scrollTo(0, known?.scroll ?? 0);
  visits.set(visit, { content, scroll: 0, focus: null });
  for (const oldest of [...visits.keys()].slice(0, -REMEMBERED)) visits.delete(oldest);
}

/**
 * @param {string} name
 * @param {URLSearchParams} members
 * @param {AbortSignal} signal
 */
async function build(name, members, signal) {
  const view = VIEWS.get(name)?.view;
  return view?.(members, signal).catch(failure) ?? notice("error", { message: `there is no view “${name}”` });
}

/** @param {string} current */
function showTabs(current) {
  const offered = [...VIEWS].filter(([, { tab, isOffered }]) => tab && (isOffered?.() ?? true));
  const tabs = offered.map(([name, { tab }]) =>
    html("a", { href: address(name), "aria-current": name === current && "page" }, tab),
  );
  replace(byId("views"), ...tabs);
}

/** @param {import("./api.js").About} news */
function adopt(news) {
  Object.assign(about, news);
  visits.clear();
  byId("source").textContent = about.title;
  byId("capture").hidden = !about.can_capture;
  replace(byId("notices"), ...about.warnings.map((message) => notice("warning", { message })));
}

async function captureAgain() {
  const button = /** @type {HTMLButtonElement} */ (byId("capture"));
  button.disabled = true;
  try {
    adopt(await ask("capture"));
    history.pushState(null, "", address("growth"));
    await show();
  } catch (error) {
    byId("notices").querySelector(".error")?.remove();
    byId("notices").append(failure(error));
  } finally {
    button.disabled = false;
  }
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  sessionStorage.setItem("theme", dataset.theme);
}

async function start() {
  const theme = sessionStorage.getItem("theme");
  if (theme) document.documentElement.dataset.theme = theme;
  const keys = /** @type {HTMLDialogElement} */ (byId("keys"));
  byId("theme").addEventListener("click", switchTheme);
  byId("capture").addEventListener("click", captureAgain);
  byId("help").addEventListener("click", () => keys.showModal());
  byId("close-keys").addEventListener("click", () => keys.close());
  history.scrollRestoration = "manual";
  adopt(await ask("about"));
  // Unlike `hashchange`, it also comes between two visits to one address.
  addEventListener("popstate", show);
  listenForKeys();
  await show();
}

start().catch((error) => replace(main, failure(error)));
