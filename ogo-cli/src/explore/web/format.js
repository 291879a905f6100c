// Figures and names, written as ogo's commands write them.

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(5, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power ? `${(bytes / 1024 ** power).toFixed(2)} ${" KMGTP"[power]}iB` : `${bytes} B`;
}

/** @param {number} count */
export function number(count) {
  return count.toLocaleString("en");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Only the whole is 100%.
 * @param {number} part
 * @param {number} whole
 */
export function share(part, whole) {
  return `${Math.min(part < whole ? 99.9 : 100, (100 * part) / Math.max(whole, 1)).toFixed(1)}%`;
}

/**
 * Without the paths of std's types: `Vec<app::Job>`.
 * @param {string} name
 */
export function shortType(name) {
  return name.replace(/(?<![\w:])(?:std|core|alloc)::(?:\w+::)*(\w+)(?![\w:])/g, "$1");
}

/**
 * Without any paths: `Vec<Job>`.
 * @param {string} name
 */
export function bareType(name) {
  return name.replace(/(?<![\w:])(?:\w+::)+(\w+)(?![\w:])/g, "$1");
}

/** A heading of more characters than this takes several lines. */
const LONGEST_HEADING = 60;

/**
 * With its paths, if there is room for them.
 * @param {string} name
 */
export function typeHeading(name) {
  return shortType(name).length > LONGEST_HEADING ? bareType(name) : shortType(name);
}

/**
 * The file's folder and name, and the line.
 * @param {string} location
 */
export function shortLocation(location) {
  return location.split("/").slice(-2).join("/");
}
