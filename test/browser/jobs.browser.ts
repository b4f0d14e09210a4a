import { expect, it } from "vitest";
import { sharedServer } from "../support/server.js";
import {
  button,
  field,
  jobIdOf,
  jobs,
  link,
  region,
  rowsOf,
  sharedBrowser,
  stateOf,
  textOf,
} from "./browser.js";

const server = sharedServer({ jobs });
const open = sharedBrowser();
const openAt = (address) => open(`${server.url}/#/${address}`);

it("submits from the form that a type's schema makes, and shows the job live to its end", async () => {
  const page = await openAt("types");
  await link(page, "fulfil-order").click();
  await field(page, "order").fill("A-7");
  await field(page, "parcels").fill("99");
  await field(page, "gift").selectOption("true");
  await field(page, "notify").fill("shop@example.com");
  await button(page, "Submit").click();
  await expect.poll(() => field(page, "parcels").getAttribute("aria-invalid")).toBe("true");

  await field(page, "parcels").fill("");
  await button(page, "Submit").click();
  await textOf(region(page, "Waiting for")).toMatch(/The signal picked-up, which times out in 1d 23h/);
  await textOf(region(page, "Progress")).toContain("2 of 3");
  await textOf(rowsOf(page, "Timeline")).toMatch(/charge card×3[\s\S]*pack-parcel[\s\S]*picked-up/);

  await button(page, "Send it").click();
  await field(page, "Body").fill("{van: 12}");
  await button(page, "Send").click();
  await textOf(page.getByRole("alert")).toContain("is not JSON");
  await field(page, "Body").fill('{"van": 12}');
  await button(page, "Send").click();
  await stateOf(page).toBe("Succeeded");
  await textOf(region(page, "Output")).toContain('"van": 12');
  expect((await server.job(jobIdOf(page))).input).toEqual({
    order: "A-7",
    parcels: 2,
    shipping: "standard",
    gift: true,
    notify: ["shop@example.com"],
  });

  await rowsOf(page, "Timeline").filter({ hasText: "charge card" }).click();
  await textOf(region(page, "Selected step")).toMatch(
    /Attempt 3 succeeded[\s\S]*ch_4f21[\s\S]*Attempt 2 failed[\s\S]*answered 503/,
  );
  await link(page, "Children").click();
  await expect.poll(() => link(page, /^pack-parcel/).count()).toBe(2);

  await link(page, "Run again").click();
  await expect.poll(() => field(page, "order").inputValue()).toBe("A-7");
});

it("pauses, resumes, signals, cancels and deletes a job", async () => {
  const id = await server.submit("counter");
  const page = await openAt(`jobs/${id}`);
  await stateOf(page).toBe("Waiting");
  await button(page, "Pause").click();
  await stateOf(page).toBe("Paused");
  await button(page, "Resume it").click();
  await stateOf(page).toBe("Waiting");

  await button(page, "Signal").click();
  await field(page, "Name").fill("next");
  await button(page, "Send").click();
  await textOf(region(page, "Progress")).toBe("1 of 3");

  await button(page, "Cancel").click();
  await button(page, "Back").click();
  expect((await server.job(id)).state).toBe("waiting");
  await button(page, "Cancel").click();
  await button(page, "Cancel the job").click();
  await stateOf(page).toBe("Cancelled");

  await button(page, "Delete").click();
  await button(page, "Delete the job").click();
  await page.waitForURL(/#\/jobs$/);
  expect((await server.get(`/jobs/${id}`)).status).toBe(404);
});

it("leads from the overview to a failure, and retries it from a chosen step", async () => {
  const { id } = await server.run("sync-ledger");
  const page = await openAt("");
  await link(region(page, "Newest failed jobs"), "sync-ledger").click();
  await textOf(region(page, "Error")).toMatch(/Failed at step post entries.*The ledger is locked/);

  await button(page, "Retry").click();
  await field(page, "Go on from").selectOption("post entries");
  await button(page.getByRole("dialog"), "Retry").click();
  await textOf(rowsOf(page, "Timeline").filter({ hasText: "read payments" })).toContain(
    "Kept from the job before",
  );
  expect((await server.job(jobIdOf(page))).retryOf).toBe(id);
});

it("says what holds a job up, and offers the cure", async () => {
  await server.post("/types/pack-parcel/pause");
  await server.submit("pack-parcel", { parcel: 0 });
  const page = await openAt("");
  await textOf(region(page, "Not running, and why")).toContain("Type pack-parcel is paused");
  await link(region(page, "Not running, and why"), "pack-parcel").click();
  await link(page, /^pack-parcel/).click();
  await button(page, "Resume the type").click();
  await stateOf(page).toBe("Succeeded");
});

it("keeps the filters and the page in the address", async () => {
  const batch = Array.from({ length: 120 }, (_, index) => ({
    type: "send-receipt",
    delay: "1h",
    key: `k${index}`,
    tags: ["paged"],
  }));
  await server.post("/jobs/batch", batch);
  const page = await openAt("jobs");
  const keys = () => page.locator("tbody .key").allTextContents();
  await field(page, "Tag").fill("paged");
  await page.keyboard.press("Enter");
  await page.waitForURL(/tag=paged/);
  await link(page, "Scheduled").click();
  await link(page, "Older").click();
  await expect.poll(async () => (await keys())[0]).toBe("k69");
  await link(page, "Older").click();
  await expect.poll(keys).toHaveLength(20);
  await link(page, "Newer").click();
  await expect.poll(async () => (await keys())[0]).toBe("k69");

  await page.reload();
  await expect.poll(async () => (await keys())[0]).toBe("k69");
  expect(await field(page, "Tag").inputValue()).toBe("paged");
});

it("shows new jobs as they come, but holds the rows still under the mouse", async () => {
  const submit = () => server.submit("counter", null, { tags: ["held"] });
  await submit();
  const page = await openAt("jobs?tag=held");
  const rows = link(page, /^counter/);
  await rows.hover();
  await submit();
  await page.getByText("Held still").waitFor();
  expect(await rows.count()).toBe(1);
  await page.mouse.move(0, 0);
  await expect.poll(() => rows.count()).toBe(2);
});

it("draws only the rows in view of a long job, and reads again the results that it did not keep", async () => {
  const { id } = await server.run("long", { steps: 3000, size: 4000 });
  const page = await openAt(`jobs/${id}`);
  await link(page, "Log 3,000").waitFor();
  expect(await rowsOf(page, "Timeline").count()).toBeLessThan(50);

  await field(page, "Filter").fill("step 2999");
  await rowsOf(page, "Timeline").filter({ hasText: "step 2999" }).click();
  await textOf(region(page, "Selected step")).toContain("result 2999x");

  await link(page, "Log 3,000").click();
  await page.getByRole("listbox", { name: "Log" }).press("End");
  await textOf(page.getByRole("option", { selected: true })).toContain("Line 3000");
});

it("can be worked by keyboard alone", async () => {
  const id = await server.submit("counter");
  const page = await openAt("");
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; presses < 30; presses++) {
      await page.keyboard.press("Tab");
      if (await target.evaluate((element) => element === document.activeElement)) return;
    }
    throw new Error(`Tab never reaches ${target}`);
  };
  await page.getByText("This node").waitFor();
  await page.keyboard.press("/");
  await page.keyboard.type(`${id}\n`);
  await tabTo(button(page, "Send it"));
  await page.keyboard.press("Enter");
  await page.getByRole("dialog").waitFor();
  await page.keyboard.press("Enter");
  await textOf(region(page, "Progress")).toBe("1 of 3");

  await tabTo(page.getByRole("listbox", { name: "Timeline" }));
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("ArrowDown");
  await textOf(region(page, "Selected step")).toMatch(/^next.*succeeded/);
});

it("shows users' HTML as text on every page", async () => {
  const html = (await server.get("/types")).body.types.find(({ name }) => name.startsWith("<")).name;
  const job = { type: html, input: { [html]: html }, key: html, tags: [html] };
  const id = (await server.post("/jobs", job)).body.id;
  await server.request("PUT", `/schedules/${encodeURIComponent(html)}`, { every: "1h", job });
  const page = await openAt("");

  async function expectText(address, where = page.getByRole("main")) {
    await page.goto(`${server.url}/#/${address}`);
    await textOf(where).toContain(html);
    expect(await page.locator("#injected, main img").count(), address).toBe(0);
    expect(await page.title()).toMatch(/· Stepwell$/);
  }

  await expectText("", region(page, "Not running, and why"));
  await expectText(`jobs/${id}`, region(page, "Waiting for"));
  await button(page, "Send it").click();
  await button(page, "Send").click();
  await stateOf(page).toBe("Failed");
  await expectText(`jobs/${id}`, region(page, "Error"));
  await expectText(`jobs/${id}?tab=log`, rowsOf(page, "Log"));
  await expectText(`jobs?key=${encodeURIComponent(html)}`, page.getByRole("table"));
  await expectText("", region(page, "Newest failed jobs"));
  await expectText("failures", page.getByRole("list", { name: "Causes" }));
  await expectText(`jobs/${id}?tab=family`, page.getByRole("list", { name: "Family" }));
  await expectText("types", page.getByRole("table"));
  await expectText(`types/${encodeURIComponent(html)}`, region(page, "Submit a job"));
  await expectText("schedules", page.getByRole("table"));
  await expectText(`schedules/${encodeURIComponent(html)}`, page.getByRole("heading", { level: 1 }));
});
