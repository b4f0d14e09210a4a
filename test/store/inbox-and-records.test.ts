import { describe, expect, it } from "vitest";
import { emptyStore, row } from "./support.js";

const signal = (jobId, name) => ({ jobId, message: { kind: "signal", name, data: '{"body":"\\u0000"}' } });

describe("a store's job messages", () => {
  it("are taken once, oldest first", async () => {
    const { insert, write, call } = await emptyStore();
    const [a, b] = await insert(row(), row());
    const messages = Array.from({ length: 12 }, (_, index) => signal(a.id, `s${index}`));
    await write({ inbox: [...messages.slice(0, 11), signal(b.id, "other")] });
    await write({ inbox: messages.slice(11) });
    expect(await call("takeInbox", [a.id])).toEqual(messages);
    expect(await call("takeInbox", [a.id, b.id])).toEqual([signal(b.id, "other")]);
  });

  it("lead to their jobs, unless another node owns those", async () => {
    const { insert, write, call } = await emptyStore();
    const [free, mine, theirs] = await insert(row(), row({ owner: "me" }), row({ owner: "other" }), row());
    await write({ inbox: [free, free, mine, theirs].map(({ id }) => signal(id, "s")) });
    expect((await call("findJobs", { hasInbox: true }, 10)).sort()).toEqual([free.id, mine.id]);
  });
});

describe("a store's idempotency keys", () => {
  it("are kept for as long as any of their jobs is", async () => {
    const { insert, write, call } = await emptyStore();
    const [a, b] = await insert(row(), row());
    const remembered = { key: `k'"\\`, fingerprint: "f", jobIds: [b.id, a.id] };
    await write({ idempotencyKeys: [remembered] });
    expect(await call("lockIdempotencyKeys", [remembered.key, "unknown"])).toEqual([remembered]);
    await write({ deletes: [a.id] });
    expect(await call("lockIdempotencyKeys", [remembered.key])).toEqual([remembered]);
    await write({ deletes: [b.id] });
    expect(await call("lockIdempotencyKeys", [remembered.key])).toEqual([]);
  });
});

describe("a store's records", () => {
  const record = (name, dueAt = null, value = "{}") => ({ kind: "schedule", name, value, dueAt });

  it("are replaced and deleted by kind and name, and listed by name", async () => {
    const { write, call, reader } = await emptyStore();
    const paused = { ...record("a"), kind: "pausedType" };
    await write({ records: [record("b"), record("a"), record("B"), record("c"), paused] });
    await write({
      records: [record("a", 1, "1"), record("a", 2, "2")],
      deletedRecords: [{ kind: "schedule", name: "c" }],
    });
    expect(await call("records", "schedule")).toEqual([record("B"), record("a", 2, "2"), record("b")]);
    expect(await call("records", "schedule", { names: ["b", "c"] })).toEqual([record("b")]);
    expect(await reader.records("pausedType")).toEqual([paused]);
    expect(await reader.records("schedule", ["b"])).toEqual([record("b")]);
  });

  it("are given soonest first when due", async () => {
    const { write, call } = await emptyStore();
    expect(await call("nextDue", "schedule")).toBeNull();
    await write({ records: [record("a", 30), record("b", 20), record("c", 31), record("d")] });
    expect(await call("nextDue", "schedule")).toBe(20);
    expect(await call("records", "schedule", { dueBy: 30 })).toEqual([record("b", 20), record("a", 30)]);
    expect(await call("records", "schedule", { dueBy: 30, limit: 1 })).toEqual([record("b", 20)]);
  });
});
