import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Locator } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { root } from "../support/paths.js";

export const jobs = `${root}test/browser/jobs`;

const OFFLINE_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium() {
  const found =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .flatMap((folder) =>
        ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
      )
      .find((path) => existsSync(path));
  if (!found)
    throw new Error("There is no Chromium on the PATH; install it, or set CHROMIUM to a browser's path.");
  return found;
}

/**
 * One browser for a file's tests. Gives how to open a page in a fresh profile. A test fails if its page throws,
 * breaks the content security policy or asks another origin for anything.
 */
export function sharedBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: OFFLINE_FLAGS });
  });
  afterAll(() => browser?.close());

  return async (url: string, options = {}) => {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 800 },
      locale: "en-GB",
      ...options,
    });
    const page = await context.newPage();
    const faults = [];
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (message) => {
      // The browser itself logs each request that fails, and some tests make them fail.
      const isAboutNetwork = /^(Failed to load resource|WebSocket connection)/.test(message.text());
      if (message.type() === "error" && !isAboutNetwork) faults.push(message.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`Asked for ${request.url()}`);
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

/** Waits until the element's text is as expected: `await textOf(heading).toContain("…")`. */
export const textOf = (locator: Locator) =>
  expect.poll(async () => (await locator.allTextContents()).join("\n"));

export const button = (scope, name: string) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name: string | RegExp) => scope.getByRole("link", { name, exact: true });
export const field = (scope, name: string) => scope.getByLabel(name, { exact: true });
export const region = (scope, name: string) => scope.getByRole("region", { name, exact: true });
export const stateOf = (page) => textOf(page.getByRole("status", { name: "State" }));
export const rowsOf = (page, list: string) => page.getByRole("listbox", { name: list }).getByRole("option");
export const jobIdOf = (page) => /#\/jobs\/([\w-]+)/.exec(page.url())?.[1];
