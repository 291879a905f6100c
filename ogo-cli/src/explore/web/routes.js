// The address of each view: `#/value?id=7`.

import { about } from "./api.js";

/** @typedef {Record<string, string | number | boolean | undefined>} Members */

/**
 * @param {string} view
 * @param {Members} members those that are empty are left out
 */
export function address(view, members = {}) {
  const given = Object.entries(members).filter(([, value]) => value || value === 0);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return `#/${view}${search && "?"}${search}`;
}

/** The view that the address bar names, and its members. */
export function currentRoute() {
  const [, view = "", search = ""] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { view, members: new URLSearchParams(search) };
}

/**
 * Changes the address of the view on show, with no new step for Back.
 * @param {string} to
 */
export function amendAddress(to) {
  history.replaceState(history.state, "", to);
}

/** An id means something in only one capture, so an address that holds one names the capture too. */
export function captureMember() {
  return about.capture > 1 ? about.capture : undefined;
}

/**
 * @param {URLSearchParams} members
 * @returns {{id: number, capture: number}}
 */
export function idOf(members) {
  return { id: Number(members.get("id") ?? 0), capture: Number(members.get("capture") ?? 1) };
}

export const to = {
  /** @param {number} id */
  value: (id) => address("value", { id, capture: captureMember() }),
  /** @param {number} id */
  owner: (id) => (id ? address("owners", { id, capture: captureMember() }) : address("owners")),
  /** @param {string} name */
  type: (name, leaked = false) => address("type", { name, leaked }),
  /** @param {string} text */
  query: (text) => address("query", { text, capture: /\bid\(/.test(text) ? captureMember() : undefined }),
};
