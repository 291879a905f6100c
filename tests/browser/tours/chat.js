// The tutorial's leak, found by clicks, on a running test-programs/chat.rs.

import assert from "node:assert/strict";
import { arrive, isFitted, runQuery, tour, visit } from "./browser.js";

await tour(async (page, stop) => {
  /** @param {string} name */
  const region = (name) => page.getByRole("region", { name, exact: true });
  /** @param {string | RegExp} name */
  const link = (name) => page.getByRole("link", { name }).first();

  // From the overview to a leaked room.
  await arrive(page, "Overview");
  await stop("overview");
  await link("leaked in 20 cycles of chat::Room").click();
  await arrive(page, "chat::Room");
  assert.equal(await page.locator(".row").count(), 20);
  await stop("values");
  await link('Room { name: "call-7"').click();
  await region("Fields").waitFor();
  await page.getByText("Its type is chat::Room: ").waitFor();
  const room = page.url();
  await region("Fields").locator(".row", { hasText: "members" }).getByRole("button").click();
  await region("Fields")
    .getByRole("link", { name: /^Member { nick: "eve"/ })
    .waitFor();
  await region("Held by").getByRole("button").first().click();
  await region("Held by").locator(".tree .tree .row").waitFor();
  await stop("value");

  // Up to its holders, which lead round to it again.
  await region("Held by")
    .getByRole("link", { name: /^Member { nick: "bob"/ })
    .click();
  await arrive(page, "chat::Member");
  await page.keyboard.press("u");
  await arrive(page, /^Vec</);
  await page.keyboard.press("u");
  await arrive(page, "chat::Room");
  assert.equal(page.url(), room);

  // Back finds the room still unfolded, and its address alone finds it too.
  await page.evaluate(() => history.go(-3));
  await region("Fields")
    .getByRole("link", { name: /^Member { nick: "eve"/ })
    .waitFor();
  await page.reload();
  await link('"call-7"').waitFor();

  // The Cypher behind a view runs.
  await page.getByRole("button", { name: "Cypher" }).click();
  await link("Run and edit").click();
  await page.getByText("2 rows in").waitFor();

  // Completion, and a slip at its place.
  const box = page.getByLabel("Cypher query");
  await box.fill("");
  await box.pressSequentially("MATCH (r:Roo");
  await page.getByRole("option", { name: "Room" }).waitFor();
  await stop("completion");
  await page.keyboard.press("Tab");
  assert.equal(await box.inputValue(), "MATCH (r:Room");
  await runQuery(page, "MATCH (r:Room) RETURN '🦀', rom.name");
  assert.equal(await page.locator("mark.error").textContent(), "rom");
  await stop("error");
  await runQuery(page, "MATCH (r:Room) RETURN r.nmae LIMIT 1");
  await page.getByText("did you mean `name`").waitFor();

  // A query without end is cancelled, and text stays text.
  await runQuery(page, "MATCH (a), (b), (c), (d), (e) WHERE id(a) + id(b) + id(c) + id(d) + id(e) < 0 RETURN a");
  await page.getByRole("button", { name: "Cancel" }).click();
  await page.getByText("Cancelled").waitFor();
  await runQuery(page, "RETURN '<img src=x onerror=alert(1)>' AS `<script>`, 9007199254740993");
  await page.getByRole("cell", { name: "<img src=x onerror=alert(1)>" }).waitFor();
  await page.getByRole("cell", { name: "9007199254740993" }).waitFor();

  // A result is a table of links, or a drawing that grows.
  await runQuery(page, "MATCH (r:Room {name: 'lobby'}) RETURN r, ogo.retained(r) AS retained");
  await link('Room { name: "lobby"').waitFor();
  await stop("query");
  await page.getByRole("button", { name: "Drawing" }).click();
  await page.locator(".node", { hasText: "Room" }).click();
  await page.locator(".node", { hasText: "Vec" }).click();
  await page.locator(".node", { hasText: 'nick: "ann"' }).waitFor();
  assert.ok(await isFitted(page));
  assert.equal(await page.locator(".node", { hasText: "String" }).count(), 0);
  await stop("drawing");
  await region("History").getByRole("link", { name: "r.nmae" }).waitFor();

  // The keyboard alone finds the live room.
  await page.keyboard.press("/");
  await arrive(page, "Types");
  await page.keyboard.type("chat::server");
  await page.locator("tbody tr", { hasText: "chat::Room" }).first().waitFor({ state: "detached" });
  for (const key of ["ArrowDown", "Enter"]) await page.keyboard.press(key);
  await arrive(page, "chat::Server");
  await page.locator(".row", { hasText: /^rooms/ }).waitFor();
  for (const key of ["j", "j", "ArrowRight"]) await page.keyboard.press(key);
  await page.locator(".row", { hasText: /^\["lobby"\]/ }).waitFor();
  for (const key of ["ArrowDown", "Enter"]) await page.keyboard.press(key);
  await page.getByText('main::server.rooms["lobby"]').waitFor();

  // The other views, in the other theme.
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.keyboard.press("t");
  assert.notEqual(await background(), light);
  await stop("value-dark");
  await visit(page, "Threads");
  await page.locator(".row", { hasText: "chat::main" }).getByRole("button").click();
  await link(/^Server {/).waitFor();
  await stop("threads");
  for (const name of ["Types", "Owners", "Tasks", "Locks", "Leaks"]) {
    await visit(page, name);
    await stop(name.toLowerCase());
  }

  // After another capture, an old id is refused and not taken for another value's.
  await page.getByRole("button", { name: "Capture again" }).click();
  await page.getByText("Nothing changed").waitFor();
  await page.goto(room);
  await page.getByText("belongs to an earlier capture").waitFor();
});
