import { describe, expect, it } from "vitest";
import { newJobId } from "#src/model/job-id.js";
import { LeaseLost, noChanges } from "#src/store/store.js";
import { emptyStore, idsOf, row } from "./support.js";

const AWKWARD = JSON.stringify(["a\u0000b", "\ud83e", "\\u0000", `'"{,}\\`, "NULL", "🦊", "\r\n"]);

describe("a store's jobs", () => {
  it("come back with every field as it was written", async () => {
    const { insert, call, reader } = await emptyStore();
    const [plain, full] = await insert(
      row(),
      row({
        type: `ty'pe "\\ 🦊`,
        version: 7,
        input: AWKWARD,
        key: "NULL",
        priority: -1000,
        parentId: newJobId(),
        options: { tags: ["a,b", '"'], runAt: 4e12, webhook: "https://example.com/?a='" },
        createdAt: 1_900_000_000_000,
        state: "waiting",
        queue: "changed",
        turn: 1_900_000_000_001,
        wakeAt: 8_640_000_000_000_000,
        owner: "me",
        epoch: 3,
        request: "cancel",
        startedAt: 0,
        finishedAt: 1_900_000_000_003,
        outcome: `${AWKWARD}\t[]`,
        progress: AWKWARD,
        waitingFor: "[]",
        lastSeq: 2,
        tail: `1\t1\tlog\t\t${AWKWARD}\n`,
        size: 5_000_000_000,
        suspicion: { deaths: 2, company: 1 },
      }),
    );
    expect(await call("readJobs", [plain.id])).toEqual([plain]);
    expect(await call("readJobs", [full.id, newJobId()])).toEqual([full]);
    expect(await reader.job(full.id)).toEqual(full);
    expect(await reader.job(newJobId())).toBeUndefined();
  });

  it("keep a large input through updates", async () => {
    const { insert, write, call } = await emptyStore();
    const [job] = await insert(row({ input: JSON.stringify("é".repeat(1_000_000)) }));
    const running = { ...job, state: "running", epoch: 1, owner: "me", tail: "1\t1\tstarted\t\t{}\n" };
    await write({ updates: [{ row: running, fromEpoch: 0 }] });
    expect(await call("readJobs", [job.id])).toEqual([running]);
  });

  it.for([false, true])(
    "fail the whole transaction for an update from an older epoch (events only: %s)",
    async (isEventsOnly) => {
      const { insert, write, call } = await emptyStore();
      const [taken, kept] = await insert(row({ epoch: 2 }), row({ epoch: 1 }));
      const writing = write({
        updates: [taken, kept].map((job) => ({ row: { ...job, lastSeq: 9 }, fromEpoch: 1, isEventsOnly })),
        pages: [taken, kept].map(({ id }) => ({ jobId: id, lastSeq: 1, lines: "page\n" })),
      });
      await expect(writing).rejects.toThrow(LeaseLost);
      expect(new Set(await call("readJobs", [taken.id, kept.id]))).toEqual(new Set([taken, kept]));
      expect(await call("pages", [taken.id, kept.id])).toEqual(["", ""]);
    },
  );

  it("name a lost job as the cause, though a query follows the write", async () => {
    const { insert, store } = await emptyStore();
    const [taken] = await insert(row({ epoch: 2 }));
    const working = store.transact("me", async (transaction) => {
      await transaction.write({ ...noChanges(), updates: [{ row: taken, fromEpoch: 1 }] });
      await transaction.readJobs([taken.id]);
    });
    await expect(working).rejects.toThrow(LeaseLost);
  });

  it("give their pages joined in order", async () => {
    const { insert, write, call } = await emptyStore();
    const [a, b] = await insert(row(), row());
    const page = (job, lastSeq) => ({ jobId: job.id, lastSeq, lines: `${lastSeq}\n` });
    await write({ pages: [page(a, 10), page(b, 1), page(a, 9), page(a, 100)] });
    expect(await call("pages", [b.id, a.id])).toEqual(["1\n", "9\n10\n100\n"]);
  });

  it("can be locked only while nobody owns them", async () => {
    const { insert, call } = await emptyStore();
    const jobs = await insert(row(), row({ owner: "me" }), row({ owner: "other" }));
    expect(await call("lockJobs", idsOf(jobs))).toEqual([jobs[0]]);
  });

  it("are orphans when their owner has no lease", async () => {
    const { insert, call } = await emptyStore();
    const jobs = await insert(row({ owner: "gone" }), row({ owner: "gone" }), row({ owner: "me" }), row());
    expect(idsOf(await call("lockOrphans", 10)).sort()).toEqual(idsOf(jobs.slice(0, 2)));
    expect(await call("lockOrphans", 1)).toHaveLength(1);
  });

  it("are orphans once their owner has joined again as another node", async () => {
    const { insert, store } = await emptyStore();
    const jobs = await insert(row({ owner: "me" }));
    const orphans = await store.transact("successor", async (transaction) => {
      await transaction.join("me");
      return transaction.lockOrphans(10);
    });
    expect(orphans).toEqual(jobs);
  });

  it("are found when due, soonest first, unless another node owns them", async () => {
    const { insert, call } = await emptyStore();
    expect(await call("nextDue", "jobs")).toBeNull();
    const [late, soon] = await insert(
      row({ wakeAt: 30 }),
      row({ wakeAt: 20, owner: "me" }),
      row({ wakeAt: 10, owner: "other" }),
      row({ wakeAt: 31 }),
    );
    expect(await call("findJobs", { dueBy: 30 }, 10)).toEqual([soon.id, late.id]);
    expect(await call("findJobs", { dueBy: 30 }, 1)).toEqual([soon.id]);
    expect(await call("nextDue", "jobs")).toBe(20);
  });

  it("are found by their end, their parent and their queue", async () => {
    const { insert, call } = await emptyStore();
    const parentId = newJobId();
    const [newer, older, , live, changed] = await insert(
      row({ finishedAt: 20, parentId }),
      row({ finishedAt: 10 }),
      row({ finishedAt: 30 }),
      row({ parentId }),
      row({ queue: "changed" }),
    );
    const all = Number.MAX_SAFE_INTEGER;
    expect(await call("findJobs", { retainedBefore: 30 }, all)).toEqual([older.id, newer.id]);
    expect(await call("findJobs", { liveChildrenOf: [parentId, newJobId()] }, all)).toEqual([live.id]);
    expect(await call("findJobs", { queue: "changed" }, all)).toEqual([changed.id]);
  });

  it("take their pages, tags and job messages with them when deleted", async () => {
    const { insert, write, call, reader } = await emptyStore();
    const [gone, kept] = await insert(row({ options: { tags: ["x"] } }), row({ options: { tags: ["x"] } }));
    await write({
      pages: [gone, kept].map(({ id }) => ({ jobId: id, lastSeq: 1, lines: "page\n" })),
      inbox: [gone, kept].map(({ id }) => ({ jobId: id, message: { kind: "pause" } })),
    });
    await write({ deletes: [gone.id] });
    expect(await call("readJobs", [gone.id, kept.id])).toEqual([kept]);
    expect(await call("pages", [gone.id, kept.id])).toEqual(["", "page\n"]);
    expect(await call("takeInbox", [gone.id, kept.id])).toMatchObject([{ jobId: kept.id }]);
    // The same id again shows whether a tag was left behind.
    await insert({ ...gone, options: null });
    expect((await reader.jobs({ criteria: { tag: "x" }, limit: 10 })).rows).toEqual([kept]);
  });
});

describe("a store's transaction", () => {
  it("sees its own writes, and shows them to readers only once committed", async () => {
    const { transact, reader } = await emptyStore();
    const job = row();
    const count = { type: "t", version: 1, state: "queued", count: 1 };
    await transact(async (transaction) => {
      await transaction.write({ ...noChanges(), inserts: [job], counts: [count] });
      expect(await transaction.readJobs([job.id])).toEqual([job]);
      expect(await transaction.counts()).toEqual([count]);
      expect(await reader.job(job.id)).toBeUndefined();
    });
    expect(await reader.job(job.id)).toEqual(job);
    expect(await reader.counts()).toEqual([count]);
  });

  it("leaves nothing behind when its work throws, and the next one goes through", async () => {
    const { transact, call } = await emptyStore();
    const job = row();
    const failing = transact(async (transaction) => {
      const counts = [{ type: "t", version: 1, state: "queued", count: 1 }];
      await transaction.write({ ...noChanges(), inserts: [job], counts });
      throw new Error("no");
    });
    await expect(failing).rejects.toThrow("no");
    expect(await call("readJobs", [job.id])).toEqual([]);
    expect(await call("counts")).toEqual([]);
  });

  it("fails whole when a job is inserted twice", async () => {
    const { insert, call } = await emptyStore();
    const [first] = await insert(row());
    const second = row();
    await expect(insert(second, first)).rejects.toThrow();
    expect(await call("readJobs", [second.id])).toEqual([]);
  });
});
