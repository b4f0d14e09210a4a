import fc from "fast-check";
import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { connect as connectTo } from "#src/store/sqlite/connect.js";
import { dump } from "#src/store/sqlite/dump.js";
import { reading } from "#src/store/sqlite/file.js";
import { Statements } from "#src/store/sqlite/statements.js";
import { LeaseLost, noChanges } from "#src/store/store.js";
import { runCount } from "../../support/runs.js";
import { connect, emptyStore, idsOf, row } from "../support.js";

const gained = (job, line = `${job.lastSeq + 1}\t3\tlog\t\t"🦊 \\"\\n"\n`) => ({
  ...job,
  lastSeq: job.lastSeq + 1,
  tail: job.tail + line,
  size: job.size + line.length,
  progress: `{"done":${job.lastSeq}}`,
});

const started = (fields = {}) =>
  gained(row({ state: "running", owner: "me", epoch: 1, startedAt: 2, ...fields }));

const sizes = (location) =>
  reading(location, (database) =>
    database
      .prepare(
        "SELECT (SELECT count(*) FROM jobs) AS rows, count(*) AS entries, total(length(note)) AS length FROM notes",
      )
      .get(),
  );

test("a short job gets its row only when it ends, and leaves nothing in the staging log", async () => {
  const { insert, write, location } = await emptyStore();
  const [job] = await insert(started());
  await write({ updates: [{ row: gained(job), fromEpoch: 1, isEventsOnly: true }] });
  expect(sizes(location)).toMatchObject({ rows: 0, entries: 2 });
  await write({ updates: [{ row: { ...gained(job), state: "succeeded", owner: null }, fromEpoch: 1 }] });
  expect(sizes(location)).toMatchObject({ rows: 1, entries: 0 });
});

test("a job that starts from a queue has its next events staged, and the next node finds them", async () => {
  const { insert, write, reader, store, location } = await emptyStore();
  const [queued] = await insert(row({ queue: "start" }));
  const running = gained({ ...queued, state: "running", queue: null, owner: "me", epoch: 1 });
  await write({ updates: [{ row: running, fromEpoch: 0 }] });
  const job = gained(running);
  await write({ updates: [{ row: job, fromEpoch: 1, isEventsOnly: true }] });
  expect(sizes(location)).toMatchObject({ rows: 1, entries: 1 });
  expect(await reader.job(job.id)).toEqual(job);

  await store.close();
  expect(await (await connect(location, "next")).call("lockOrphans", 10)).toEqual([job]);
});

test("a long progress that comes with staged events is whole in a list", async () => {
  const { insert, write, reader } = await emptyStore();
  const [queued] = await insert(row({ queue: "start" }));
  const running = gained({ ...queued, state: "running", queue: null, owner: "me" });
  await write({ updates: [{ row: running, fromEpoch: 0 }] });
  const value = JSON.stringify({ message: "x".repeat(2000) });
  await write({
    updates: [{ row: { ...gained(running), progress: "" }, fromEpoch: 0, isEventsOnly: true }],
    payloads: [{ jobId: queued.id, kind: "progress", value }],
  });
  expect((await reader.jobs({ criteria: {}, limit: 10 })).rows).toEqual([
    { ...gained(running), progress: value },
  ]);
});

test("a staged job counts in its lane, and as a live child", async () => {
  const { insert, call, location } = await emptyStore();
  const [parent] = await insert(started({ key: "k" }), started({ key: "k", type: "u" }));
  const [child] = await insert(started({ parentId: parent.id }));
  expect(sizes(location)).toMatchObject({ rows: 0 });
  expect(await call("laneUsage", [{ type: "t", key: "k" }])).toMatchObject([{ active: 1 }]);
  expect(await call("findJobs", { liveChildrenOf: [parent.id] }, 10)).toEqual([child.id]);
});

test("the staging log stays short while jobs pile up", async () => {
  const { insert, location } = await emptyStore();
  for (let write = 0; write < 40; write++) await insert(started());
  expect(sizes(location)).toMatchObject({ rows: 24, entries: 16 });
  const input = JSON.stringify("x".repeat(1000));
  for (let write = 0; write < 5; write++)
    await insert(...Array.from({ length: 700 }, () => started({ input })));
  expect(sizes(location)).toMatchObject({ rows: 40 + 3 * 700, entries: 2 });
});

test("a job that is only staged is copied, and is found by the next node", async () => {
  const { insert, write, store, location } = await emptyStore();
  const [first] = await insert(started({ options: { timeoutMs: 5 } }));
  const job = gained(first);
  await write({ updates: [{ row: job, fromEpoch: 1, isEventsOnly: true }] });
  const copied = reading(location, (database) => [...dump(new Statements(database))]);
  expect(copied.flatMap(({ inserts }) => inserts)).toEqual([job]);

  await store.close();
  const next = await connect(location, "next");
  expect(await next.call("lockOrphans", 10)).toEqual([job]);
});

test("the staging log that a killed service of format 2 has left is read", async () => {
  const { store, location, reader } = await emptyStore();
  await store.close();
  const id = "01900000-0000-7000-8000-000000000000";
  const entries = [
    `{"started":[["running",null,0,null,"gone",1,null,20,null,null,null,null,2,"ab",9,null,"${id}","t",3,null,4,null,"{\\"timeoutMs\\":5}",10,"[6]"]],"gains":[]}`,
    `{"started":[],"gains":[["${id}",3,10,"{}","c"]]}`,
  ];
  const database = connectTo(location);
  for (const entry of entries) database.prepare("INSERT INTO notes (note) VALUES (?)").run(entry);
  database.close();
  const job = row({
    ...{ id, version: 3, priority: 4, options: { timeoutMs: 5 }, input: "[6]", createdAt: 10, startedAt: 20 },
    ...{ state: "running", owner: "gone", epoch: 1, lastSeq: 3, tail: "abc", size: 10, progress: "{}" },
  });
  expect(await reader.job(id)).toEqual(job);
  expect(await (await connect(location, "next")).call("lockOrphans", 10)).toEqual([job]);
});

test("a message to a job that is only staged is found", async () => {
  const { insert, write, call } = await emptyStore();
  const [{ id }] = await insert(started());
  await write({ inbox: [{ jobId: id, message: { kind: "cancel" } }] });
  expect(await call("findJobs", { hasInbox: true }, 10)).toEqual([id]);
});

/** What each kind of change does to the model, which is every job by its id, and to a write. */
const CHANGES = {
  start(jobs, changes, _job, pick) {
    const job = started([{}, { type: "u" }, { key: "k" }, { options: { tags: ["a"] } }][pick % 4]);
    changes.inserts.push({ ...job });
    jobs.set(job.id, job);
  },
  queue(jobs, changes) {
    const job = row({ epoch: 1, queue: "start" });
    changes.inserts.push({ ...job });
    jobs.set(job.id, job);
  },
  resume: (jobs, changes, job) =>
    update(jobs, changes, { ...gained(job), state: "running", owner: "me", queue: null, finishedAt: null }),
  wait: (jobs, changes, job) => update(jobs, changes, { ...gained(job), state: "waiting", waitingFor: "[]" }),
  gain: (jobs, changes, job) => update(jobs, changes, gained(job), true),
  page(jobs, changes, job) {
    const full = gained(job);
    changes.pages.push({ jobId: job.id, lastSeq: full.lastSeq, lines: full.tail });
    update(jobs, changes, { ...full, tail: "", pages: job.pages + full.tail }, true);
  },
  suspect: (jobs, changes, job) => update(jobs, changes, { ...gained(job), suspicion: { deaths: 1 } }, true),
  cancel: (jobs, changes, job) => update(jobs, changes, { ...job, request: "cancel" }),
  end: (jobs, changes, job) =>
    update(jobs, changes, { ...gained(job), state: "succeeded", owner: null, finishedAt: 4 }),
  stale: (_jobs, changes, job) =>
    changes.updates.push({ row: gained(job), fromEpoch: 0, isEventsOnly: true }),
  remove(jobs, changes, job) {
    changes.deletes.push(job.id);
    jobs.delete(job.id);
  },
};

function update(jobs, changes, job, isEventsOnly = false) {
  changes.updates.push({ row: { ...job }, fromEpoch: 1, isEventsOnly });
  jobs.set(job.id, job);
}

const change = fc.tuple(
  fc.constantFrom("start", "start", "resume", "gain", "gain", "gain", ...Object.keys(CHANGES)),
  fc.nat(),
);
const commit = fc.record({
  changes: fc.array(change, { maxLength: 4 }),
  fate: fc.constantFrom(...Array(12).fill("stored"), "failed", "reopened", "read"),
});

test("whatever is written, fails or is reopened, every read shows the last commit", async () => {
  const property = fc.asyncProperty(fc.array(commit, { minLength: 30, maxLength: 60 }), async (commits) => {
    let { store, reader, location, write } = await emptyStore();
    // A list by state walks only the pairs of type and state that are counted.
    await write({ counts: [{ type: "t", version: 1, state: "running", count: 1 }] });
    let stored = new Map();
    const everStarted = new Set<string>();
    const rowOf = (job) => job && { ...job, pages: undefined };

    for (const { changes: wanted, fate } of commits) {
      const jobs = new Map(stored);
      const changes = noChanges();
      const untouched = [...stored.values()];
      for (const [kind, pick] of wanted) {
        const [job] = untouched.splice(-1 - (pick % Math.min(untouched.length, 6)), 1);
        if (job || kind === "start" || kind === "queue")
          CHANGES[kind](jobs, changes, { pages: "", ...job }, pick);
      }
      const isStale = changes.updates.some(({ fromEpoch }) => fromEpoch === 0);
      const writing = store.transact("me", async (transaction) => {
        await transaction.write(changes);
        // The engine goes on changing the rows that it has handed over.
        for (const row of [...changes.inserts, ...changes.updates.map(({ row }) => row)])
          row.tail = "changed";
        if (fate === "failed") throw new Error("Failed.");
        if (fate === "read") expect(await transaction.readJobs([...jobs.keys()])).toHaveLength(jobs.size);
      });
      if (isStale) await expect(writing).rejects.toThrow(LeaseLost);
      else if (fate === "failed") await expect(writing).rejects.toThrow("Failed.");
      else stored = await writing.then(() => jobs);
      if (fate === "reopened") store = await store.close().then(() => openStore(location));

      for (const id of jobs.keys()) everStarted.add(id);
      for (const id of [...everStarted].slice(-8)) {
        const job = stored.get(id);
        expect(await reader.job(id)).toEqual(rowOf(job));
        expect((await reader.events(id, 0))?.lines).toBe(job && (job.pages ?? "") + job.tail);
      }
      const newestFirst = [...stored.values()].reverse();
      expect((await reader.jobs({ criteria: {}, limit: 1000 })).rows).toEqual(newestFirst.map(rowOf));
      const copied = reading(location, (database) => [...dump(new Statements(database))]);
      expect(new Set(copied.flatMap(({ inserts }) => inserts))).toEqual(new Set(newestFirst.map(rowOf)));
      for (const [criteria, has] of [
        [{ key: "k" }, ({ key }) => key === "k"],
        [{ tag: "a" }, ({ options }) => options?.tags],
      ]) {
        expect((await reader.scan({ criteria, limit: 1000 })).ids).toEqual(idsOf(newestFirst.filter(has)));
      }
      const before = newestFirst[1]?.id ?? "0";
      const older = newestFirst.filter(
        ({ id, state, type }) => id < before && state === "running" && type === "t",
      );
      const page = await reader.jobs({ criteria: { state: ["running"], type: "t" }, before, limit: 2 });
      expect([idsOf(page.rows), page.next !== null]).toEqual([idsOf(older.slice(0, 2)), older.length > 2]);
      const { ids } = await reader.scan({
        criteria: { text: "{", id: idsOf(older), root: true },
        limit: 1000,
      });
      expect(ids).toEqual(idsOf(older.filter(({ input }) => input.includes("{"))));
    }
    await Promise.all([reader.close(), store.close()]);
  });
  await fc.assert(property, { seed: 1, numRuns: runCount(15), endOnFailure: true });
});

test("a search gives a staged job once, also when it has to look further for a full page", async () => {
  const { insert, write, reader } = await emptyStore();
  const long = Array.from({ length: 3 }, () => row({ input: "" }));
  await write({
    inserts: long,
    payloads: long.map(({ id }) => ({ jobId: id, kind: "input", value: '"hay"' })),
  });
  const [match] = await insert(started({ input: '"needle"' }));
  const { ids } = await reader.scan({ criteria: { text: "needle" }, limit: 3 });
  expect(ids).toEqual([match.id]);
});
