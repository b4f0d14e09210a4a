import fc from "fast-check";
import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { dump } from "#src/store/sqlite/dump.js";
import { reading } from "#src/store/sqlite/file.js";
import { keyHash } from "#src/store/sqlite/idempotency-keys.js";
import { GENERATION_LENGTH } from "#src/store/sqlite/pending-list.js";
import { Statements } from "#src/store/sqlite/statements.js";
import { noChanges } from "#src/store/store.js";
import { startWorld } from "../../support/world.js";
import { emptyStore, idsOf, row } from "../support.js";

/** So long that a few jobs fill a generation. */
const long = (name) => name.padEnd(GENERATION_LENGTH / 16, ".");
const KEYS = ["a", "b", "c"].map(long);

const countIn = (location, table) =>
  reading(location, (database) => database.prepare(`SELECT count(*) FROM ${table}`).pluck().get());

const commit = fc.record({
  added: fc.array(fc.nat(), { maxLength: 3 }),
  deleted: fc.array(fc.nat(), { maxLength: 1 }),
  fate: fc.constantFrom(...Array(12).fill("stored"), "failed", "failed", "reopened", "reopened", "swept"),
});

test("keys, tags and idempotency keys are found, and go with their jobs, wherever they are on their way", async () => {
  const property = fc.asyncProperty(fc.array(commit, { minLength: 60, maxLength: 60 }), async (commits) => {
    let { store, reader, location } = await emptyStore();
    let stored = { jobs: [], records: [] };
    const usedKeys = [];

    for (const { added, deleted, fate } of commits) {
      const inserts = added.map((pick) => row({ key: KEYS[pick % 3], options: { tags: [`t${pick % 2}`] } }));
      const deletes = deleted.flatMap((pick) => stored.jobs.at(-1 - (pick % 20))?.id ?? []);
      const record = {
        key: `${usedKeys.length}`,
        fingerprint: "f",
        jobIds: idsOf(inserts),
      };
      const idempotencyKeys = inserts.length > 0 ? [record] : [];
      usedKeys.push(record.key);
      const writing = store.transact("me", async (transaction) => {
        await transaction.write({ ...noChanges(), inserts, deletes, idempotencyKeys });
        if (fate === "failed") throw new Error("Failed.");
      });
      if (fate === "failed") await expect(writing).rejects.toThrow("Failed.");
      else {
        await writing;
        const jobs = [...stored.jobs, ...inserts].filter(({ id }) => !deletes.includes(id));
        const isHeld = ({ jobIds }) => jobs.some(({ id }) => jobIds.includes(id));
        stored = { jobs, records: [...stored.records, ...idempotencyKeys].filter(isHeld) };
      }
      if (fate === "swept") await store.transact("me", (transaction) => transaction.sweep());
      if (fate === "reopened") store = await store.close().then(() => openStore(location));

      const found = await store.transact("me", (transaction) => transaction.lockIdempotencyKeys(usedKeys));
      expect(new Set(found.map(({ jobIds }) => jobIds))).toEqual(
        new Set(stored.records.map(({ jobIds }) => jobIds)),
      );
      const expected = stored.jobs.filter(({ key, options }) => key === KEYS[0] && options.tags[0] === "t0");
      const { ids } = await reader.scan({ criteria: { key: KEYS[0], tag: "t0" }, limit: 1000 });
      expect(ids).toEqual(idsOf(expected).reverse());
    }

    const copied = reading(location, (database) => [...dump(new Statements(database))]);
    expect(copied.flatMap(({ idempotencyKeys }) => idempotencyKeys)).toHaveLength(stored.records.length);
    expect(countIn(location, "labels")).toBeGreaterThan(0);
    for (const table of ["pending_labels", "deleted_labels"])
      expect(countIn(location, `${table} WHERE label LIKE 'k%'`), table).toBeLessThanOrEqual(2 * (16 + 2));
    await store.transact("me", (transaction) =>
      transaction.write({ ...noChanges(), deletes: idsOf(stored.jobs) }),
    );
    while (await store.transact("me", (transaction) => transaction.sweep()));
    for (const table of [
      "labels",
      "pending_labels",
      "deleted_labels",
      "idempotency_keys",
      "idempotency_holders",
    ])
      expect(countIn(location, table), table).toBe(0);
    await Promise.all([reader.close(), store.close()]);
  });
  await fc.assert(property, { seed: 1, numRuns: 2, endOnFailure: true });
});

test("retention leaves no label of the jobs that it has deleted", async () => {
  const world = await startWorld([{ name: "job", *run() {} }], { retainMs: 1000 });
  await world.submitAll(
    Array.from({ length: 1500 }, (_, n) => ({ type: "job", key: `${n}`, tags: [`${n}`] })),
  );
  const counts = () =>
    ["labels", "pending_labels", "deleted_labels"].map((table) => countIn(world.location, table));
  expect(counts()).toEqual([0, 3000, 0]);
  await world.advance("2s");
  world.node.engine.removeExpiredJobs();
  expect([await world.counts(), counts()]).toEqual([{}, [0, 0, 0]]);
});

const recordOf = (key) => ({ key, fingerprint: "f", jobIds: [`job of ${key}`] });
const keyChanges = (added, deleted = []) => ({
  ...noChanges(),
  idempotencyKeys: added.map(recordOf),
  deletes: deleted.flatMap((key) => recordOf(key).jobIds),
});
const keysFound = async (store, keys) =>
  (await store.transact("me", (transaction) => transaction.lockIdempotencyKeys(keys))).map(({ key }) => key);

test("two idempotency keys with one hash are told apart", async () => {
  const keys = ["k7671", "k20777"];
  expect(keys.map(keyHash)).toEqual([317594327, 317594327]);
  const { store } = await emptyStore();
  const after = async (changes) => {
    await store.transact("me", (transaction) => transaction.write(changes));
    return [await keysFound(store, [keys[0]]), await keysFound(store, [keys[1]])];
  };
  expect(await after(keyChanges([keys[0]]))).toEqual([[keys[0]], []]);
  expect(await after(keyChanges([keys[1]]))).toEqual([[keys[0]], [keys[1]]]);
  expect(await after(keyChanges([], [keys[0]]))).toEqual([[], [keys[1]]]);
});

test("idempotency keys are found over generations and restarts, and leave no entry in their index for good", async () => {
  let { store, location } = await emptyStore();
  const [live, all] = [new Set(), []];
  for (let round = 0; round < 12; round++) {
    // Some come back after their deletion, and the newest are deleted, so that their numbers are free.
    const added = Array.from({ length: 5500 }, (_, n) => `${round * 5000 + n}`).filter(
      (key) => !live.has(key),
    );
    for (const key of added) live.add(key);
    all.push(...added.filter((_, n) => n % 50 === 0));
    const deleted = [...live].filter((_, n) => n % 4 === 0 || n > live.size - 100);
    for (const key of deleted) live.delete(key);
    await store.transact("me", (transaction) => transaction.write(keyChanges(added, deleted)));
    if (round % 3 === 2) store = await store.close().then(() => openStore(location));
    expect(new Set(await keysFound(store, all))).toEqual(new Set(all.filter((key) => live.has(key))));
  }
  expect(await keysFound(store, [...live])).toHaveLength(live.size);
  expect(countIn(location, "pending_hashes WHERE generation < 2")).toBe(0);
  const needed = "SELECT number FROM idempotency_keys UNION SELECT -number FROM pending_hashes";
  expect(countIn(location, `idempotency_hashes WHERE number NOT IN (${needed})`)).toBe(0);
  await store.close();
});
