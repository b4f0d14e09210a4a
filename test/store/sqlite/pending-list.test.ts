import fc from "fast-check";
import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { dump } from "#src/store/sqlite/dump.js";
import { reading } from "#src/store/sqlite/file.js";
import { GENERATION_LENGTH } from "#src/store/sqlite/pending-list.js";
import { Statements } from "#src/store/sqlite/statements.js";
import { noChanges } from "#src/store/store.js";
import { emptyStore, idsOf, row } from "../support.js";

/** So long that a few jobs fill a generation. */
const long = (name) => name.padEnd(GENERATION_LENGTH / 16, ".");
const KEYS = ["a", "b", "c"].map(long);

const countIn = (location, table) =>
  reading(location, (database) => database.prepare(`SELECT count(*) FROM ${table}`).pluck().get());

const commit = fc.record({
  added: fc.array(fc.nat(), { maxLength: 3 }),
  deleted: fc.array(fc.nat(), { maxLength: 1 }),
  fate: fc.constantFrom(...Array(6).fill("stored"), "failed", "reopened"),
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
        key: long(`${(usedKeys.length * 7919) % 1000}`),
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
    expect(countIn(location, "pending_idempotency_keys")).toBeLessThanOrEqual(32);
    await store.transact("me", (transaction) =>
      transaction.write({ ...noChanges(), deletes: idsOf(stored.jobs) }),
    );
    for (const table of ["labels", "pending_labels", "idempotency_keys", "pending_idempotency_keys"])
      expect(countIn(location, table), table).toBe(0);
    await Promise.all([reader.close(), store.close()]);
  });
  await fc.assert(property, { seed: 1, numRuns: 2, endOnFailure: true });
});
