import { test } from "vitest";
import { sharedServer } from "../support/server.js";
import { button, sharedBrowser, textOf } from "./browser.js";

const server = sharedServer();
const open = sharedBrowser();

test("the API reference submits a job, with nothing fetched from outside", async () => {
  const page = await open(`${server.url}/docs#/Jobs/submitJob`);
  await button(page, "Try it out").click();
  await page.locator("textarea").fill('{"type": "add", "input": {"a": 41}}');
  await page.getByPlaceholder("wait").fill("30s");
  await button(page, "Execute").click();
  await textOf(page.locator(".live-responses-table")).toContain('"output": 42');
});
