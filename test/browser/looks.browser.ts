import { beforeAll, describe, it, vi } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { sharedServer, startServer } from "../support/server.js";
import { jobs, sharedBrowser } from "./browser.js";
import { LOOKS, tour } from "./tour.js";

const open = sharedBrowser();

describe("a busy service", () => {
  const server = sharedServer({ jobs });
  const ids = {};

  beforeAll(async () => {
    await server.post("/jobs/batch", Array(60).fill({ type: "send-receipt", tags: ["email"] }));
    ids.running = await server.submit("import-catalog", null, { key: "supplier-7" });
    await server.submit("import-catalog", null, { key: "supplier-9" });
    ids.failed = await server.submit("sync-ledger", { day: "2030-01-31" }, { tags: ["nightly"] });
    ids.waiting = await server.submit(
      "fulfil-order",
      { order: "A-1042", parcels: 3 },
      { key: "customer-88", tags: ["web"] },
    );
    ids.succeeded = await server.submit("fulfil-order", { order: "A-1041" });
    await server.post(`/jobs/${ids.succeeded}/signals/picked-up`, { van: 12 });
    await server.submit("send-receipt", null, { delay: "2h" });
    await server.post(`/jobs/${await server.submit("send-receipt", null, { delay: "2h" })}/cancel`);
    await server.post("/types/counter/pause");
    ids.stuck = await server.submit("counter");
    await server.request("PUT", "/schedules/close-the-day", {
      cron: "0 2 * * *",
      timezone: "Europe/Rome",
      job: { type: "sync-ledger" },
    });
    await server.request("PUT", "/schedules/catalog", {
      every: "6h",
      job: { type: "import-catalog", key: "supplier-7" },
    });
    await server.request(
      "PUT",
      "/types/greet",
      "function greet(name: string, times = 1) {\n  return name.repeat(times);\n}\n",
    );
    await server.ended(ids.succeeded);
    await vi.waitUntil(
      async () => (await server.job(ids.waiting)).waitingFor?.[0]?.kind === "signal",
      30_000,
    );
  });

  it.each(Object.keys(LOOKS))("has every page fit the screen: %s", (look) =>
    tour(open, server.url, look, [
      ["overview", "", "resume it to let its jobs start"],
      ["jobs", "jobs", "Older"],
      ["job-waiting", `jobs/${ids.waiting}`, "charge card"],
      ["job-children", `jobs/${ids.waiting}?tab=children`, "All its children"],
      ["job-family", `jobs/${ids.waiting}?tab=family`, "pack-parcel"],
      ["job-events", `jobs/${ids.waiting}?tab=events`, "waiting"],
      ["job-log", `jobs/${ids.waiting}?tab=log`, "Card charged"],
      ["job-succeeded", `jobs/${ids.succeeded}`, "email the tracking link"],
      ["job-failed", `jobs/${ids.failed}`, "read payments"],
      ["job-running", `jobs/${ids.running}`, "Its last event was"],
      ["job-stuck", `jobs/${ids.stuck}`, "Resume the type"],
      ["types", "types", "Emails a receipt."],
      ["type", "types/fulfil-order", "The shop's order number."],
      ["program", "types/greet", "An uploaded program"],
      ["new-program", "new-program", "Load from a file"],
      ["schedules", "schedules", "close-the-day"],
      ["schedule", "schedules/close-the-day", "Fires next"],
      ["new-schedule", "new-schedule?type=fulfil-order", "Cron line"],
    ]),
  );
});

it.each(Object.keys(LOOKS))("says on every page of an empty service what would fill it: %s", async (look) => {
  const server = await startServer({ jobs: scratchFolder() });
  await tour(open, server.url, look, [
    ["empty-overview", "", "No jobs yet"],
    ["empty-types", "types", "No job types"],
    ["empty-jobs", "jobs", "No jobs yet"],
    ["empty-filter", "jobs?key=none", "No job matches"],
    ["empty-failures", "failures", "No failures"],
    ["empty-failure-search", "failures?error=none&finishedAfter=1h", "No failure matches"],
    ["empty-month", "?range=30d", "Jobs an hour"],
    ["empty-schedules", "schedules", "No schedules"],
    ["empty-new-schedule", "new-schedule", "no job type to schedule"],
    ["unknown-job", "jobs/none", "There is no job"],
    ["unknown-address", "nowhere", "Nothing has this address"],
  ]);
});

describe("a service with a token", () => {
  const server = sharedServer({ jobs, flags: ["--token", "a-token-for-the-browser-test"] });

  it.each(Object.keys(LOOKS))("has its sign-in fit the screen: %s", (look) =>
    tour(open, server.url, look, [["sign-in", "", "Remember it in this browser"]]),
  );
});
