// The page of `--format html`, with a picture that is larger than the window.

import assert from "node:assert/strict";
import { isFitted, tour } from "./browser.js";

await tour(async (page, stop) => {
  assert.ok(await isFitted(page));
  await stop("static-drawing");
  await page.getByLabel("Zoom in").click();
  assert.ok(!(await isFitted(page)));
});
