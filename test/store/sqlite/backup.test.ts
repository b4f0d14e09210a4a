import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { backUp } from "#src/store/sqlite/backup.js";
import { stepwell } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";

test("a backup taken under load has every job accepted before it, and a service goes on from it", async () => {
  const [store, copy] = [join(scratchFolder(), "live.db"), join(scratchFolder(), "new folder", "copy.db")];
  const server = await startServer({ store });
  const waiting = await server.submit("approval");
  const { ids } = (await server.post("/jobs/batch", Array(500).fill({ type: "add", input: { a: 1 } }))).body;

  let result;
  void stepwell(["backup", copy], { env: { STEPWELL_STORE: store } }).then((each) => (result = each));
  while (!result) await server.submit("add", { a: 1 });
  expect(result).toMatchObject({ code: 0, stderr: "" });
  const jobs = Number(/with ([\d,]+) jobs/.exec(result.stdout)[1].replace(",", ""));
  expect(jobs).toBeGreaterThan(ids.length);

  await server.crash({ store: copy });
  await server.post(`/jobs/${waiting}/signals/go`, { restored: true });
  expect(await server.ended(waiting)).toMatchObject({ output: { restored: true } });
  expect(await server.ended(ids.at(-1))).toMatchObject({ output: 2 });
  await expect.poll(async () => (await server.stats()).jobs.succeeded).toBe(jobs);
});

test("a backup of a private store is private", async () => {
  const [store, copy] = [join(scratchFolder(), "live.db"), join(scratchFolder(), "copy.db")];
  await (await openStore(store)).close();
  chmodSync(store, 0o600);
  backUp(store, copy);
  expect(statSync(copy).mode & 0o777).toBe(0o600);
});

test.each([
  ["missing.db", "copy.db", /no such store/],
  ["notes.txt", "copy.db", /not a database/],
  ["empty.db", "copy.db", /no Stepwell has used/],
  ["empty.db", "notes.txt", /that file exists/],
  ["postgres://user:secret@db/jobs", "copy.db", /^(?!.*secret).*pg_dump/],
])("a backup of %s to %s is refused, and writes nothing", async (store, file, reason) => {
  const cwd = scratchFolder({ "notes.txt": "Notes.".repeat(50), "empty.db": "" });
  const { code, stderr } = await stepwell(["backup", file, "--store", store], { cwd });
  expect([code, stderr]).toEqual([1, expect.stringMatching(reason)]);
  expect(readdirSync(cwd)).toEqual(["empty.db", "notes.txt"]);
  expect(readFileSync(join(cwd, "notes.txt"), "utf8")).toBe("Notes.".repeat(50));
});
