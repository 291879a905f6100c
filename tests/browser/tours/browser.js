// Runs a tour of a page in headless Chromium: `node TOUR.js ADDRESS`.
// Anything on the page's console fails it. With `OGO_SCREENSHOTS=FOLDER`, each stop leaves pictures there.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** @import { Page } from "playwright-core" */

const LAPTOP = { width: 1280, height: 800 };
const PHONE = { width: 390, height: 844 };

/** Only a hang takes this long. */
const PATIENCE = 120_000;

/** @param {(page: Page, stop: (name: string) => Promise<void>) => Promise<void>} steps */
export async function tour(steps) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = folders.map((folder) => join(folder, "chromium")).find((path) => existsSync(path));
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath, args });
  try {
    const page = await browser.newPage({ viewport: LAPTOP });
    page.setDefaultTimeout(Number(process.env.OGO_PATIENCE ?? PATIENCE));
    /** @type {string[]} */
    const complaints = [];
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.stack ?? error.message));
    await page.goto(process.argv[2]);
    await steps(page, (name) => stop(page, name)).catch(async (error) => {
      throw new Error(`at ${page.url()}\n${await page.locator("body").innerText()}\n${complaints.join("\n")}`, {
        cause: error,
      });
    });
    assert.deepEqual(complaints, []);
  } finally {
    await browser.close();
  }
}

/**
 * Checks that the view fits a phone.
 * @param {Page} page
 * @param {string} name
 */
async function stop(page, name) {
  const folder = process.env.OGO_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
  await page.setViewportSize(PHONE);
  if (folder) await page.screenshot({ path: join(folder, `${name}-phone.png`) });
  assert.ok(
    (await page.evaluate(() => document.documentElement.scrollWidth)) <= PHONE.width,
    `${name} is wider than a phone`,
  );
  await page.setViewportSize(LAPTOP);
}

/**
 * Waits for the view with this heading.
 * @param {Page} page
 * @param {string | RegExp} name
 */
export async function arrive(page, name) {
  await page.locator("main[aria-busy=false]").getByRole("heading", { level: 1, name, exact: true }).waitFor();
}

/**
 * Goes to a view by its tab.
 * @param {Page} page
 * @param {string} name
 */
export async function visit(page, name) {
  await page.getByRole("navigation").getByRole("link", { name }).click();
  await arrive(page, name);
}

/**
 * @param {Page} page
 * @param {string} text
 */
export async function runQuery(page, text) {
  await page.getByLabel("Cypher query").fill(text);
  await page.keyboard.press("Control+Enter");
  await page.waitForURL((url) => new URLSearchParams(url.hash.split("?")[1]).get("text") === text);
}

/**
 * Whether all of a drawing can be seen in the element around it.
 * @param {Page} page
 */
export function isFitted(page) {
  return page.locator("svg.drawing").evaluate((picture) => {
    const frame = /** @type {Element} */ (picture.parentElement);
    return frame.scrollWidth <= frame.clientWidth && frame.scrollHeight <= frame.clientHeight;
  });
}
