import Fastify from "fastify";
import { stepwell } from "stepwell/server";
import { expect, it, onTestFinished } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";
import { button, field, jobs, link, region, rowsOf, sharedBrowser, stateOf, textOf } from "./browser.js";

const open = sharedBrowser();
const TOKEN = "a-token-for-the-browser-test";
const connectionOf = (page) => textOf(page.locator(".connection"));

it("asks for the token, keeps it for the tab, and forgets it on signing out", async () => {
  const server = await startServer({ jobs, flags: ["--token", TOKEN] });
  server.headers = { authorization: `Bearer ${TOKEN}` };
  const id = await server.submit("counter");
  const page = await open(`${server.url}/#/jobs/${id}`);

  await field(page, "Token").fill("wrong");
  await button(page, "Sign in").click();
  await textOf(page.getByRole("alert")).toContain("not one of this service's tokens");
  await field(page, "Token").fill(TOKEN);
  await button(page, "Sign in").click();
  await textOf(rowsOf(page, "Timeline")).toContain("next");

  await page.reload();
  await stateOf(page).toBe("Waiting");
  expect(await page.evaluate(() => localStorage.length)).toBe(0);
  await button(page, "Sign out").click();
  await field(page, "Token").waitFor();
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
});

it("shows that it is disconnected, and goes on after a restart with no event lost or repeated", async () => {
  const server = await startServer({ jobs });
  const id = await server.submit("counter");
  const page = await open(`${server.url}/#/jobs/${id}?tab=log`);
  await textOf(rowsOf(page, "Log")).toContain("At 0");

  await server.kill();
  await page.getByText("Disconnected.").waitFor();
  await stateOf(page).toBe("Waiting");

  await server.start({ flags: ["--port", new URL(server.url).port] });
  for (let sent = 0; sent < 3; sent++) await server.post(`/jobs/${id}/signals/next`);
  await stateOf(page).toBe("Succeeded");
  await textOf(rowsOf(page, "Log")).toMatch(/^.*At 0 \n.*At 1 \n.*At 2 $/);
  await connectionOf(page).toBe("Live");
  expect(await page.getByText("Disconnected.").count()).toBe(0);
});

it("draws the charts, and remembers the theme that was chosen", async () => {
  const server = await startServer({ jobs });
  await server.submit("counter");
  const page = await open(server.url);
  await textOf(region(page, "Queue depth")).toContain("Waiting 1");
  await textOf(region(page, "Timers")).toContain("sampling");
  expect(await page.locator("canvas").count()).toBe(3);

  await button(page, "Use the dark theme").click();
  await page.reload();
  await button(page, "Use the light theme").waitFor();
  expect(await page.evaluate(() => getComputedStyle(document.body).colorScheme)).toBe("dark");
});

it("makes, changes, runs and deletes a schedule", async () => {
  const server = await startServer({ jobs });
  const stored = async () => (await server.get("/schedules/orders")).body;
  const page = await open(`${server.url}/#/types/fulfil-order`, { timezoneId: "Europe/Rome" });
  await link(page, "Schedule").click();
  await field(page, "Name").fill("orders");
  await field(page, "Cron line").fill("0 25 * * *");
  await field(page, "order").fill("A-1");
  await button(page, "Save").click();
  await expect.poll(() => field(page, "Cron line").getAttribute("aria-invalid")).toBe("true");
  await field(page, "Cron line").fill("0 9 * * *");
  await button(page, "Save").click();
  await textOf(region(page, "Fires next")).toContain("09:00:00");
  expect(await stored()).toMatchObject({
    timezone: "Europe/Rome",
    job: { type: "fulfil-order", input: { order: "A-1" } },
  });

  await field(page, "Fires").selectOption("every");
  await field(page, "Interval").fill("2h");
  await button(page, "Save").click();
  await page.getByText("Saved.").waitFor();
  expect(await stored()).toMatchObject({ every: 7_200_000, job: { input: { order: "A-1" } } });

  await button(page, "Run now").click();
  await textOf(region(page, "Input")).toContain("A-1");
  await page.goBack();
  await page.getByText("Fires next").waitFor();
  await button(page, "Delete").click();
  await button(page, "Delete the schedule").click();
  await page.getByText("No schedules").waitFor();
});

it("uploads, runs, edits and retires a program", async () => {
  const server = await startServer({ jobs });
  const page = await open(`${server.url}/#/types`);
  await link(page, "New program").click();
  await field(page, "Name").fill("counter");
  await button(page, "Upload").click();
  await textOf(page.getByRole("alert")).toContain("another type has this name");
  await field(page, "Name").fill("remind");
  await button(page, "Upload").click();
  await field(page, "who").fill("Ada");
  await field(page, "after").fill("10ms");
  await button(page, "Submit").click();
  await textOf(region(page, "Waiting for")).toContain("The signal answer");

  await link(page, "remind").click();
  await field(page, "Source").fill("function remind() {\n  return fetch(1);\n}");
  await button(page, "Upload").click();
  await textOf(page.getByRole("alert")).toMatch(/line 2/i);
  const source = "function remind(times: number) {\n  return times * 2;\n}\n";
  await page
    .locator("input[type=file]")
    .setInputFiles({ name: "remind.ts", mimeType: "text/plain", buffer: Buffer.from(source) });
  await expect.poll(() => field(page, "Source").inputValue()).toBe(source);
  await button(page, "Upload").click();
  await page.getByText("Uploaded as version 2.").waitFor();
  await field(page, "times").fill("21");
  await button(page, "Submit").click();
  await textOf(region(page, "Output")).toContain("42");

  await link(page, "remind").click();
  await button(page, "Retire").click();
  await button(page, "Retire the program").click();
  await page.waitForURL(/#\/types$/);
  expect((await server.get("/types/remind")).status).toBe(404);
});

it("shows everything to a read token, and says why it cannot change anything", async () => {
  const server = await startServer({ jobs, flags: ["--token", TOKEN, "--read-token", `read-${TOKEN}`] });
  server.headers = { authorization: `Bearer ${TOKEN}` };
  const id = await server.submit("counter");
  const page = await open(`${server.url}/#/jobs/${id}`);
  await field(page, "Token").fill(`read-${TOKEN}`);
  await button(page, "Sign in").click();
  await stateOf(page).toBe("Waiting");
  await button(page, "Pause").click();
  await textOf(page.getByRole("alert")).toMatch(/read/);
  await connectionOf(page).toBe("Live");
  expect((await server.job(id)).state).toBe("waiting");
});

it("says so when a deploy has taken away the code of a job", async () => {
  const server = await startServer({ jobs });
  const id = await server.submit("counter");
  await server.reaches(id, "waiting");
  await server.crash({ jobs: scratchFolder() });
  const page = await open(`${server.url}/#/types`);
  await textOf(page.getByRole("table")).toContain("counterno code loaded");
  await link(page, "Overview").click();
  await textOf(region(page, "Not running, and why")).toContain("No code is loaded");
});

it("works under a prefix in another app, also from an address without the final slash", async () => {
  const app = Fastify({ forceCloseConnections: true });
  await app.register(stepwell, { prefix: "/ops/stepwell", jobs, store: await freshStore(), auth: false });
  onTestFinished(() => app.close());
  const page = await open(`${await app.listen({ host: "127.0.0.1", port: 0 })}/ops/stepwell#/types/counter`);
  await button(page, "Submit").click();
  await button(page, "Send it").click();
  await button(page, "Send").click();
  await textOf(rowsOf(page, "Timeline")).toContain("nextsignal");
  await connectionOf(page).toBe("Live");
  expect(new URL(page.url()).pathname).toBe("/ops/stepwell/");

  await link(page, "API").click();
  await page.waitForURL(/\/ops\/stepwell\/docs/);
});
