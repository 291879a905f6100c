// A published program: the editor kibi, with a file of 20,000 lines open.

import { arrive, runQuery, tour, visit } from "./browser.js";

await tour(async (page, stop) => {
  await arrive(page, "Overview");
  await stop("editor-overview");
  await page.locator(".flame").getByRole("link", { name: "20,001 × Row" }).click();
  const values = page.getByRole("region", { name: "Values" });
  await values.getByText("1–50 of 20,001").waitFor();
  await stop("editor-owner");
  await values.getByRole("link").first().click();
  await arrive(page, "kibi::row::Row");
  await stop("editor-value");

  const holders = page.getByRole("region", { name: "Held by" });
  await holders.getByRole("link").first().click();
  await arrive(page, "Vec<kibi::row::Row>");
  await page.getByLabel("Go to row").fill("19999");
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "line 19999 of the notes" }).waitFor();
  await page
    .getByRole("region", { name: "Path from a root" })
    .getByRole("link", { name: /^Editor {/ })
    .click();
  await arrive(page, "kibi::editor::Editor");
  await stop("editor-editor");

  await visit(page, "Query");
  await runQuery(page, "MATCH p = (:Editor)-[:rows]->()-[i:item]->()-->() WHERE i.index < 30 RETURN p");
  await page.getByRole("button", { name: "Drawing" }).click();
  await page.locator(".run", { hasText: "27 more Row" }).click();
  await page.locator(".run", { hasText: "more Row" }).filter({ hasNotText: "27" }).waitFor();
  await stop("editor-drawing");
  await runQuery(page, "MATCH (r:Row) WHERE r.render STARTS WITH 'line 12345 ' RETURN r");
  await page.getByRole("button", { name: "Table" }).click();
  await page.getByRole("cell").getByRole("link").click();
  await page.getByText(".rows[12345]").waitFor();
});
