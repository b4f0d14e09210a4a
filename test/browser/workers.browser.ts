import { test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { newQueue, report, workerJobs } from "../support/workers.js";
import { button, field, link, sharedBrowser, textOf } from "./browser.js";
import { LOOKS, tour } from "./tour.js";

const open = sharedBrowser();

const rowOf = (page, name) => page.getByRole("row").filter({ hasText: name });

const tourAll = async (server, pages) => {
  for (const look of Object.keys(LOOKS)) await tour(open, server.url, look, pages);
};

test("a job leads to its queue, which says that no worker polls it until one does", async () => {
  const server = await startServer({ jobs: workerJobs });
  const [idle, busy] = [newQueue(server, "<b>transcode</b>"), newQueue(server, "thumbnails")];
  for (const _ of [1, 2, 3]) await busy.submit();
  for (const worker of ["gpu-1-4211", "gpu-2-977"]) await busy.next({ worker });
  const page = await open(`${server.url}/#/jobs/${await idle.submit()}`);
  await textOf(page.getByRole("main")).toContain("No worker polls that queue.");
  await link(page, "See the queues").click();
  await textOf(rowOf(page, idle.name)).toContain("No worker polls it");
  await textOf(rowOf(page, busy.name)).toContain("2: gpu-1-4211, gpu-2-97712");
  await tourAll(server, [["queues", "queues", "thumbnails"]]);
  await idle.next();
  await textOf(rowOf(page, idle.name)).toContain(`${idle.name}(unnamed)`);
});

test("limits show their use, and can be changed, reset and made", async () => {
  const server = await startServer({ jobs: workerJobs });
  const queue = newQueue(server);
  await server.request("PUT", "/limits/tokens", { rateLimit: { limit: 90_000, per: "10m" } });
  await queue.submit(null, { limits: [{ name: "tokens", cost: 31_200 }] });
  await report(server, await queue.next(), "fail", { error: { message: "Slow down." }, retryAfter: "5m" });
  for (const _ of [1, 2, 3]) await queue.submit(null, { limits: ["pair"] });
  for (const _ of [1, 2]) await queue.next();
  const page = await open(`${server.url}/#/limits`);
  await textOf(rowOf(page, "pair")).toContain("2 of 2–1Set-up");
  await textOf(rowOf(page, "tokens")).toMatch(/Resumes.*31,200 of 90,000/);
  await tourAll(server, [
    ["limits", "limits", "tokens"],
    ["limit-form", "limits", "Period", (each) => button(each, "New limit").click()],
  ]);

  await button(rowOf(page, "pair"), "Change").click();
  await field(page, "Concurrency").fill("0");
  await button(page, "Save").click();
  await textOf(page.getByRole("dialog")).toContain("must be 1 or more");
  await field(page, "Concurrency").fill("5");
  await button(page, "Save").click();
  await textOf(rowOf(page, "pair")).toContain("2 of 5");
  await button(page, "Reset").click();
  await button(page, "Reset the limit").click();
  await textOf(rowOf(page, "pair")).toContain("2 of 2");

  await button(page, "New limit").click();
  await field(page, "Name").fill("mail");
  await field(page, "Rate").fill("14");
  await button(page, "Save").click();
  await textOf(rowOf(page, "mail")).toContain("0 of 14 in");
});

test("both pages say what would fill them", async () => {
  const server = await startServer({ jobs: scratchFolder() });
  await tourAll(server, [
    ["empty-queues", "queues", "No queues"],
    ["empty-limits", "limits", "No limits"],
  ]);
});
