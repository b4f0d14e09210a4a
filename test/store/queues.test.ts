import { describe, expect, it } from "vitest";
import { emptyStore, idsOf, row } from "./support.js";

const queued = (fields) => row({ queue: "start", ...fields });
const head = (fields?) => ({ queue: "start", type: "t", version: 1, limit: 10, ...fields });

describe("a store's queues", () => {
  it("are ordered by priority, then turn, then id", async () => {
    const { insert, call } = await emptyStore();
    const [c, d, b, a] = await insert(
      queued({ turn: 10 }),
      queued({ turn: 10 }),
      queued({ turn: 9 }),
      queued({ turn: 99, priority: 1, key: "k", size: 5 }),
    );
    const [all] = await call("queueHeads", [head()]);
    expect(idsOf(all)).toEqual(idsOf([a, b, c, d]));
    expect(await call("queueHeads", [head({ limit: 1 })])).toEqual([
      [{ id: a.id, key: "k", priority: 1, turn: 99, size: 5 }],
    ]);
  });

  it("are kept apart by queue, type and version, and leave out what another node owns", async () => {
    const { insert, call } = await emptyStore();
    const [start, resume, other, second] = await insert(
      queued({}),
      queued({ queue: "resume", owner: "me" }),
      queued({ type: "u" }),
      queued({ version: 2 }),
      queued({ queue: "resume", owner: "other" }),
      queued({ queue: "held" }),
    );
    const heads = [{}, { queue: "resume" }, { type: "none" }, { type: "u" }, { version: 2 }].map(head);
    expect((await call("queueHeads", heads)).map(idsOf)).toEqual(
      [[start], [resume], [], [other], [second]].map(idsOf),
    );
  });

  it("tell the first turn of a priority and the last of a key", async () => {
    const { insert, call } = await emptyStore();
    await insert(
      queued({ turn: 4 }),
      queued({ turn: 6, key: "k" }),
      queued({ turn: 8, key: "k", queue: "held" }),
      queued({ turn: 2, key: "k", priority: 1 }),
      queued({ turn: 50, key: "k", queue: "resume" }),
    );
    const place = (fields) => ({ type: "t", version: 1, key: "", priority: 0, ...fields });
    expect(await call("turnRanges", [{}, { key: "k" }, { key: "new" }, { priority: 5 }].map(place))).toEqual([
      { first: 4, last: 4 },
      { first: 4, last: 8 },
      { first: 4, last: null },
      { first: null, last: null },
    ]);
  });

  it("hold a key's jobs, and release the first of them", async () => {
    const { insert, write, call } = await emptyStore();
    const [second, first, third, other] = await insert(
      queued({ key: "k", turn: 2 }),
      queued({ key: "k", turn: 9, priority: 1 }),
      queued({ key: "k", turn: 3 }),
      queued({ key: "other", turn: 4 }),
    );
    const queue = async () => idsOf((await call("queueHeads", [head()]))[0]);
    const lane = { type: "t", key: "k" };
    await call("holdJobs", [lane]);
    await write({ lanes: [{ ...lane, waitingFor: "[1]", checkedWith: "a" }] });
    expect(await queue()).toEqual([other.id]);
    expect(await call("readJobs", [first.id])).toEqual([{ ...first, queue: "held", waitingFor: "[1]" }]);

    for (let times = 0; times < 2; times++) await call("releaseJobs", [{ ...lane, count: 2 }]);
    expect(await queue()).toEqual(idsOf([first, second, other]));
    expect(await call("readJobs", [first.id])).toEqual([first]);
    await call("releaseJobs", [{ ...lane, count: Number.MAX_SAFE_INTEGER }]);
    expect(await queue()).toEqual(idsOf([first, second, third, other]));
  });

  it("tell the lanes that were checked with other limits", async () => {
    const { write, call } = await emptyStore();
    const lanes = ["a", "b", "c", null].map((checkedWith) => ({
      type: "t",
      key: `${checkedWith}`,
      waitingFor: null,
      checkedWith,
    }));
    await write({ lanes: [...lanes, { ...lanes[0], type: "u" }] });
    await write({ deletedLanes: [lanes[2]] });
    expect(await call("staleLanes", "t", "b")).toEqual([{ type: "t", key: "a" }]);
    expect(await call("staleLanes", "t", "")).toEqual(["a", "b"].map((key) => ({ type: "t", key })));
  });
});

describe("a store's limits", () => {
  it("count a key's jobs between their start and their end", async () => {
    const { insert, call } = await emptyStore();
    await insert(
      row({ key: "k", startedAt: 1 }),
      row({ key: "k", startedAt: 1, state: "waiting" }),
      row({ key: "k" }),
      row({ key: "k", startedAt: 1, finishedAt: 2 }),
      row({ key: "k", startedAt: 1, type: "u" }),
      row({ startedAt: 1 }),
    );
    const lanes = ["k", ""].map((key) => ({ type: "t", key }));
    expect(await call("laneUsage", lanes)).toMatchObject([
      { active: 2, starts: 0 },
      { active: 0, starts: 0 },
    ]);
  });

  it("add up starts until they are expired", async () => {
    const { write, call } = await emptyStore();
    const lane = { type: "t", key: "k" };
    const starts = (expiresAt, count) => ({ ...lane, expiresAt, count });
    await write({ starts: [starts(10, 1), starts(20, 2), starts(20, 1)] });
    await write({ starts: [starts(10, 4)] });
    expect(await call("laneUsage", [lane])).toMatchObject([{ active: 0, starts: 8 }]);
    expect(await call("nextDue", "starts")).toBe(10);

    expect(await call("expireStarts", 9)).toEqual([]);
    expect(await call("expireStarts", 10)).toEqual([lane]);
    expect(await call("laneUsage", [lane])).toMatchObject([{ active: 0, starts: 3 }]);
    await call("expireStarts", 20);
    expect(await call("nextDue", "starts")).toBeNull();
  });

  it("add up counts, and leave out those at zero", async () => {
    const { write, call, reader } = await emptyStore();
    const count = (state, count) => ({ type: "t", version: 1, state, count });
    await write({ counts: [count("queued", 3), count("running", 1)] });
    await write({ counts: [count("queued", -1), count("running", -1)] });
    expect(await call("counts")).toEqual([count("queued", 2)]);
    expect(await reader.counts()).toEqual([count("queued", 2)]);
  });
});
