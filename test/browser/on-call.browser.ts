// The morning after an outage, in a store of 50,000 jobs.
import { beforeAll, expect, it } from "vitest";
import { noSums, RESOLUTIONS, startOfPeriod } from "#src/model/history.js";
import { openStore } from "#src/store/open.js";
import { noChanges } from "#src/store/store.js";
import { seed, seededId } from "../../load/finding/seed.js";
import { Server } from "../support/server.js";
import { freshStore } from "../support/stores.js";
import { button, field, jobIdOf, jobs, link, region, sharedBrowser, textOf } from "./browser.js";
import { LOOKS, tour } from "./tour.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const NOW = Date.now();
const open = sharedBrowser();
const server = new Server({ jobs });

const refused = (n) => ({
  name: "Error",
  code: "ECONNREFUSED",
  step: "send",
  message: `connect ECONNREFUSED 10.0.4.${n % 9}:${2500 + (n % 7)}`,
});
const bounced = (n) => ({
  name: "BounceError",
  step: "send",
  message: `The mailbox "user${n}@example.com" is full`,
});
const locked = () => ({
  name: "Error",
  step: "post entries",
  message: "The ledger is locked for the month's close.",
});

/** 47,000 jobs over six days, and 3,000 in ten minutes, of which 2,000 fail of one cause. So did a few older ones. */
function jobOf(n) {
  const input = { to: `user${n}@example.com` };
  if (n >= 47_000) {
    const error = n % 3 ? refused(n) : n % 30 === 0 ? bounced(n) : undefined;
    return { type: "send-receipt", input, at: NOW - 40 * MINUTE + (n - 47_000) * 200, error };
  }
  const at = NOW - 6 * DAY + n * 10_000;
  if (n % 997 === 0) return { type: "sync-ledger", input: { n }, at, error: locked() };
  return {
    type: "send-receipt",
    input,
    at,
    error: n % 400 === 1 ? refused(n) : n % 150 === 2 ? bounced(n) : undefined,
  };
}

const idsWhere = (test) =>
  Array.from({ length: 50_000 }, (_, n) => n).flatMap((n) =>
    test(jobOf(n)) ? seededId(n, jobOf(n).at) : [],
  );

/** The history that those jobs would have left. */
async function seedHistory(location) {
  const rows = new Map();
  for (let n = 0; n < 50_000; n++) {
    const { type, at: time, error } = jobOf(n);
    for (const { periodMs } of RESOLUTIONS) {
      const at = startOfPeriod(time, periodMs);
      const key = `${periodMs} ${at} ${type}`;
      const row = rows.get(key) ?? { periodMs, at, type, ...noSums(), queued: 0, running: 0, waiting: 0 };
      for (const name of ["submitted", "started", "timed", "jobMs", error ? "failed" : "succeeded"])
        row[name]++;
      rows.set(key, row);
    }
  }
  const store = await openStore(location);
  await store.transact("seed", (tx) => tx.write({ ...noChanges(), history: [...rows.values()] }));
  await store.close();
}

beforeAll(async () => {
  const cleanUps = [];
  const store = await freshStore((cleanUp) => cleanUps.push(cleanUp));
  await seed(store, 50_000, jobOf);
  await seedHistory(store);
  await server.start({ store });
  return async () => {
    await server.kill();
    for (const cleanUp of cleanUps) await cleanUp();
  };
});

/** Gives the id of the job that each retry since `since` continues. */
async function retriedSince(since) {
  const ids = [];
  for (let cursor = ""; cursor !== null; ) {
    const { body } = await server.get(
      `/jobs?createdAfter=${since}&limit=1000${cursor && `&cursor=${cursor}`}`,
    );
    ids.push(...body.jobs.flatMap(({ retryOf }) => retryOf ?? []));
    cursor = body.nextCursor;
  }
  return ids.sort();
}

const causeOf = (page, text) =>
  page.getByRole("list", { name: "Causes" }).getByRole("listitem").filter({ hasText: text });
let bulkJob;

it("retries exactly the outage's failures in five clicks from the overview, and none a second time", async () => {
  const since = new Date().toISOString();
  const outage = idsWhere(({ at, error }) => error?.code === "ECONNREFUSED" && at > NOW - 60 * MINUTE);
  expect(outage).toHaveLength(2000);
  const page = await open(server.url);
  await link(page, "Failures").click();
  // One click opens the list, and one chooses.
  await field(page, "Time range").selectOption("1h");
  await textOf(causeOf(page, "ECONNREFUSED").locator("strong")).toBe("2,000");
  await button(causeOf(page, "ECONNREFUSED"), "Retry").click();
  await button(page, "Retry 2,000 jobs").click();
  await textOf(region(page, "Outcome")).toContain("Retried 2,000 jobs");
  expect(await retriedSince(since)).toEqual(outage);
  bulkJob = jobIdOf(page);

  await page.goBack();
  await textOf(causeOf(page, "ECONNREFUSED")).toContain("all retried");
  await link(causeOf(page, "ECONNREFUSED"), /^connect/).click();
  await button(page, "Retry all").click();
  await textOf(page.getByRole("dialog")).toContain("None is left to retry");
  await button(page, "Back").click();
  const again = await server.post("/jobs/bulk", {
    action: "retry",
    filter: { error: "ECONNREFUSED", finishedAfter: "1h" },
  });
  expect((await server.ended(again.body.id)).output).toEqual({ matched: 2000, done: 0, skipped: 2000 });
  expect(await retriedSince(since)).toEqual(outage);

  await link(page, /^Retried as/)
    .first()
    .click();
  await textOf(region(page, "Facts")).toContain("Retry of");
});

it.each(Object.keys(LOOKS))("has the pages for finding jobs fit the screen: %s", (look) => {
  const between = `finishedAfter=${new Date(NOW - DAY).toISOString()}&finishedBefore=${new Date(NOW).toISOString()}`;
  return tour(open, server.url, look, [
    ["failures", "failures", "The ledger is locked"],
    ["failures-hour", "failures?finishedAfter=1h", "all retried"],
    [
      "failures-dialog",
      "failures?error=mailbox",
      "with no retry yet",
      (page) => button(page, "Retry").click(),
    ],
    [
      "search",
      `jobs?state=failed&step=send&${between}`,
      "Retried as",
      (page) => page.getByRole("checkbox").nth(2).check(),
    ],
    ["bulk-job", `jobs/${bulkJob}`, "None was skipped"],
    ["charts-hour", "?range=1h", "Jobs a minute"],
    ["charts-day", "?range=1d&type=send-receipt", "Jobs in ten minutes"],
    ["charts-month", "?range=30d", "Jobs an hour"],
  ]);
});

it("retries none twice though the service is killed midway", async () => {
  const since = new Date().toISOString();
  const expected = idsWhere(({ error }) => error?.name === "BounceError");
  const page = await open(`${server.url}/#/failures`);
  await button(causeOf(page, "mailbox"), "Retry").click();
  await field(page, "Jobs a second, at most").fill("110");
  await button(page, `Retry ${expected.length} jobs`).click();
  await page.waitForURL(/#\/jobs\//);
  const id = jobIdOf(page);
  await textOf(region(page, "Action")).toMatch(/^Retries the jobs that match.*Type send-receipt/);
  await expect.poll(async () => (await server.job(id)).progress?.done).toBeGreaterThan(0);
  await server.kill();
  const killedAt = new Date().toISOString();
  await server.start();
  expect((await server.ended(id)).output).toEqual({
    matched: expected.length,
    done: expected.length,
    skipped: 0,
  });
  expect(await retriedSince(since)).toEqual(expected);
  expect(await retriedSince(killedAt)).not.toEqual([]);
});

it("finds the oldest job by its input, keeps the search in the address, and acts on the ticked jobs alone", async () => {
  const page = await open(`${server.url}/#/jobs`);
  await field(page, "Search inputs").fill("user3@example");
  await page.keyboard.press("Enter");
  await page.waitForURL(/text=user3%40example/);
  await page.reload();
  await textOf(page.getByRole("status", { name: "Selection" })).toBe("1 job");
  await link(page, /00000003$/).waitFor();

  const before = (await server.get("/jobs/count?type=sync-ledger")).body.count;
  await page.goto(`${server.url}/#/jobs?type=sync-ledger`);
  await link(page, /^sync-ledger/)
    .first()
    .waitFor();
  for (const row of [1, 3]) await page.getByRole("checkbox").nth(row).check();
  await button(page, "Delete").click();
  await button(page, "Delete 2 jobs").click();
  await textOf(region(page, "Outcome")).toContain("Deleted 2 jobs");
  expect((await server.get("/jobs/count?type=sync-ledger")).body.count).toBe(before - 2);
});

it("says which jobs an action on all is for, and leaves out one that comes while it asks", async () => {
  const submit = () => server.submit("send-receipt", null, { delay: "1h", tags: ["late"] });
  await submit();
  const page = await open(`${server.url}/#/jobs?tag=late`);
  await button(page, "Cancel all").click();
  await textOf(page.getByRole("dialog").getByRole("listitem")).toContain("Tag late");
  await button(page, "Cancel 1 job").waitFor();
  const late = await submit();
  await button(page, "Cancel 1 job").click();
  await textOf(region(page, "Outcome")).toMatch(/^Cancelled 1 job.*Tag late/);
  expect((await server.job(late)).state).toBe("scheduled");
});

it("shows a child's whole family, and charts one type", async () => {
  const parent = await server.submit("fulfil-order", { order: "A-1", parcels: 3 });
  const children = async () => (await server.get(`/jobs?parent=${parent}`)).body.jobs;
  await expect.poll(children).toHaveLength(3);
  const [child] = await children();
  const page = await open(`${server.url}/#/jobs/${child.id}`);
  await link(page, "Family").click();
  const family = page.getByRole("list", { name: "Family" });
  await textOf(family.locator(".name .clip")).toBe("fulfil-order\npack-parcel\npack-parcel\npack-parcel");
  await textOf(family.locator("[aria-current]")).toContain(child.id.slice(-8));

  await link(page, "Overview").click();
  await link(page, "Week").click();
  await field(page, "Type").selectOption("sync-ledger");
  await textOf(region(page, "Jobs an hour")).toContain("Failed 48");
});
