import { describe, expect, it } from "vitest";
import { signalMessage } from "#src/model/messages/job.js";
import { LeaseLost, noChanges } from "#src/store/store.js";
import { afterThisTest } from "../../support/scratch.js";
import { queryStore } from "../../support/stores.js";
import { gate, startWorld, worldOf } from "../../support/world.js";
import { connect, emptyStore, idsOf, row } from "../support.js";

async function twoNodes() {
  const me = await emptyStore();
  return { me, other: await connect(me.location, "other"), location: me.location };
}

/** Does `work` and keeps the transaction open. Gives how to commit it. */
async function leaveOpen(node, work) {
  const [worked, mayCommit] = [gate(), gate()];
  const committed = node.transact(async (transaction) => {
    worked.open(await work(transaction));
    await mayCommit;
  });
  afterThisTest(mayCommit.open);
  await Promise.race([worked, committed]);
  return () => {
    mayCommit.open();
    return committed;
  };
}

function untilWaiting(location, node) {
  const waits = "SELECT FROM pg_stat_activity WHERE application_name LIKE $1 AND wait_event_type = 'Lock'";
  return expect.poll(() => queryStore(location, waits, [`stepwell ${node} %`])).toHaveLength(1);
}

const endLease = (location, node) =>
  queryStore(location, "UPDATE stepwell.nodes SET lease_ends_at = now() WHERE id = $1", [node]);

it("a node that ends its failed transaction spares its namesake in a copy of the store", async () => {
  const [original, copy] = [await emptyStore(), await emptyStore()];
  const job = row();
  const commit = await leaveOpen(original, (transaction) =>
    transaction.write({ ...noChanges(), inserts: [job] }),
  );
  await expect(copy.transact(() => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
  await copy.call("counts");
  await commit();
  expect((await original.reader.job(job.id)).id).toBe(job.id);
});

describe("two nodes on one store", () => {
  const head = { queue: "start", type: "t", version: 1, limit: 2 };

  it("claim different jobs without waiting for each other, unless they ask for the strict order", async () => {
    const { me, other } = await twoNodes();
    const ids = idsOf(await me.insert(...[1, 2, 3].map((turn) => row({ queue: "start", turn }))));
    await leaveOpen(me, (transaction) => transaction.queueHeads([head]));
    expect((await other.call("queueHeads", [head])).map(idsOf)).toEqual([[ids[2]]]);
    expect(idsOf(await other.call("lockJobs", ids))).toEqual([ids[2]]);
    expect((await other.call("queueHeads", [{ ...head, isStrict: true }])).map(idsOf)).toEqual([
      ids.slice(0, 2),
    ]);
  });

  it("add to one count without waiting for each other", async () => {
    const { me, other } = await twoNodes();
    const counts = [{ type: "t", version: 1, state: "queued", count: 1 }];
    const commit = await leaveOpen(me, (transaction) => transaction.write({ ...noChanges(), counts }));
    await other.write({ counts });
    await commit();
    expect(await me.reader.counts()).toMatchObject([{ count: 2 }]);
  });

  it.each([1, 1000])("take turns at an idempotency key, in a batch of %i keys", async (size) => {
    const { me, other, location } = await twoNodes();
    const [job] = await me.insert(row());
    const idempotencyKeys = [{ key: "0", fingerprint: "f", jobIds: [job.id] }];
    const commit = await leaveOpen(me, async (transaction) => {
      await transaction.lockIdempotencyKeys(Object.keys(Array(size).fill(0)));
      await transaction.write({ ...noChanges(), idempotencyKeys });
    });
    const recalled = other.call("lockIdempotencyKeys", ["0"]);
    await untilWaiting(location, "other");
    await commit();
    expect(await recalled).toEqual(idempotencyKeys);
  });

  it("forget an idempotency key whose last two jobs they delete at once", async () => {
    const { me, other, location } = await twoNodes();
    const jobIds = idsOf(await me.insert(row(), row()));
    await me.write({ idempotencyKeys: [{ key: "k", fingerprint: "f", jobIds }] });
    const commit = await leaveOpen(me, (transaction) =>
      transaction.write({ ...noChanges(), deletes: [jobIds[0]] }),
    );
    const deleted = other.write({ deletes: [jobIds[1]] });
    await untilWaiting(location, "other");
    await Promise.all([commit(), deleted]);
    expect(await me.call("lockIdempotencyKeys", ["k"])).toEqual([]);
  });

  it("wait for each other over one lane, and not over 1,000 different ones", async () => {
    const { me, other, location } = await twoNodes();
    const lanes = Array.from({ length: 1000 }, (_, key) => ({ type: "t", key: `${key}` }));
    await me.call("lockLanes", lanes.slice(0, 750));
    const commit = await leaveOpen(me, (transaction) => transaction.lockLanes(lanes.slice(0, 500)));
    await other.call("lockLanes", lanes.slice(500));
    expect(await other.call("tryLockLanes", [lanes[0], lanes[999], { type: "t", key: "new" }])).toEqual([
      "busy",
      "locked",
      "missing",
    ]);
    const locked = other.call("lockLanes", [lanes[0]]);
    await untilWaiting(location, "other");
    await Promise.all([commit(), locked]);
  });

  it("release no job of a lane, and do not wait, while the other has its first one locked", async () => {
    const { me, other } = await twoNodes();
    const jobs = await me.insert(...["k", "k", "l"].map((key, turn) => row({ queue: "held", key, turn })));
    await leaveOpen(other, (transaction) => transaction.lockJobs([jobs[0].id]));
    const lanes = ["k", "l"].map((key) => ({ type: "t", key, count: 2 }));
    expect(await me.call("releaseJobs", lanes)).toEqual([{ type: "t", key: "k" }]);
    expect((await me.call("queueHeads", [head])).map(idsOf)).toEqual([[jobs[2].id]]);
  });

  it("cannot store a message for a job whose inbox the other has taken, or miss one for a job that it has pinned", async () => {
    const { me, other, location } = await twoNodes();
    const ids = idsOf(await me.insert(row({ owner: "me" })));
    const end = await leaveOpen(me, (transaction) => transaction.takeInbox(ids));
    expect(await other.call("pinJobs", ids)).toEqual([]);
    await end();

    const inbox = [{ jobId: ids[0], message: { kind: "cancel" } }];
    const send = await leaveOpen(other, async (transaction) => {
      expect(await transaction.pinJobs(ids)).toEqual(ids);
      await transaction.write({ ...noChanges(), inbox });
    });
    const taken = me.call("takeInbox", ids);
    await untilWaiting(location, "me");
    await send();
    expect(await taken).toEqual(inbox);
  });

  it("hear each other's hints", async () => {
    const { me, other } = await twoNodes();
    const heard = { me: [], other: [] };
    me.store.link.listen((hint) => heard.me.push(hint));
    other.store.link.listen((hint) => heard.other.push(hint));
    await Promise.all([me, other].map(({ store }) => store.link.renewLease()));
    me.store.link.send({ about: ["letters"], jobs: idsOf(Array.from({ length: 1000 }, () => row())) });
    await expect.poll(() => heard).toMatchObject({ me: [], other: [{ about: ["letters"] }] });
  });
});

describe("a lease", () => {
  it("keeps a node's jobs from the others until it runs out, and cannot be renewed after", async () => {
    const { me, other, location } = await twoNodes();
    const jobs = await other.insert(row({ owner: "other" }));
    expect(await me.call("lockOrphans", 10)).toEqual([]);
    await endLease(location, "other");
    await other.store.link.renewLease();
    expect(await me.call("lockOrphans", 10)).toEqual(jobs);
    await expect(other.insert(row())).rejects.toBeInstanceOf(LeaseLost);
  });

  it("takes the node's open transaction and its locks with it", async () => {
    const { me, other, location } = await twoNodes();
    const commit = await leaveOpen(other, (transaction) => transaction.lockRecords());
    await endLease(location, "other");
    await me.store.link.renewLease();
    await me.call("lockRecords");
    await expect(commit()).rejects.toThrow(/terminat/);
  });
});

describe("an engine", () => {
  const limited = {
    name: "job",
    concurrencyPerKey: 1,
    *run(_input, job) {
      yield* job.waitForSignal("go");
    },
  };

  it("starts the jobs of other keys while another node has a key's lane locked", async () => {
    const world = await startWorld([limited]);
    await world.request("pauseType", { name: "job", paused: true });
    const busy = await world.submit("job", null, { key: "busy" });
    const other = await connect(world.location, "other");
    const commit = await leaveOpen(other, (transaction) =>
      transaction.lockLanes([{ type: "job", key: "busy" }]),
    );
    await world.request("pauseType", { name: "job", paused: false });
    await world.submitAll(Array.from({ length: 999 }, (_, key) => ({ type: "job", key: `${key}` })));
    await world.advance("100ms");
    expect([await world.counts(), (await world.job(busy)).state]).toEqual([
      { queued: 1, waiting: 999 },
      "queued",
    ]);
    await commit();
    await world.advance("1s");
    expect(await world.counts()).toEqual({ waiting: 1000 });
  });

  it("writes a held job's row once, and not again when a node joins", async () => {
    const world = await startWorld([limited]);
    await world.submitAll(Array(50).fill({ type: "job", key: "k" }));
    const versions = () =>
      queryStore(
        world.location,
        "SELECT id, xmin::text, cmin::text FROM stepwell.jobs WHERE queue = 'held' ORDER BY id",
      );
    const before = await versions();
    expect(before).toHaveLength(49);
    await world.restart();
    expect(await versions()).toEqual(before);
  });

  /** Does what a node does with a signal for another node's job. */
  async function signalFromOtherNode(world, jobId) {
    const other = await connect(world.location, "other");
    const message = { ...signalMessage("go", "in time"), sentAt: world.clock.now() };
    await other.write({ inbox: [{ jobId, message }] });
  }

  it.each([
    ["is killed", (world) => world.restart({ downtime: "15s" })],
    ["has not polled yet", (world) => world.advance("3s")],
  ])(
    "lets a signal that another node accepted in time beat its timeout, if the owner %s",
    async (_case, wait) => {
      const world = await worldOf(function* (_input, job) {
        return yield* job.waitForSignal("go", { timeout: "3s" });
      });
      const id = await world.submit("job");
      await world.advance("500ms");
      await signalFromOtherNode(world, id);
      await wait(world);
      expect(await world.job(id)).toMatchObject({ state: "succeeded", output: "in time" });
    },
  );

  it("makes an event of a signal that another node accepted just before the job's end", async () => {
    const work = gate();
    const world = await worldOf(function* (_input, job) {
      yield* job.invokeTaskAndWait("work", () => work);
    });
    const id = await world.submit("job");
    await signalFromOtherNode(world, id);
    work.open();
    expect((await world.events(id)).map(({ event }) => event).slice(2)).toEqual([
      "signal",
      "step",
      "succeeded",
    ]);
  });

  it("holds a signal back while another node may be ending its job, and then refuses it", async () => {
    const world = await startWorld([limited]);
    const other = await connect(world.location, "other");
    const [job] = await other.insert(row({ state: "running", owner: "other" }));
    const commit = await leaveOpen(other, async (transaction) => {
      await transaction.takeInbox([job.id]);
      const updates = [
        { row: { ...job, state: "succeeded", owner: null, finishedAt: world.clock.now() }, fromEpoch: 0 },
      ];
      await transaction.write({ ...noChanges(), updates });
    });
    const outcome = world.signal(job.id, "go").catch(({ code }) => code);
    await world.advance("100ms");
    await commit();
    await world.advance("100ms");
    expect(await outcome).toBe("job_ended");
  });

  it("does not spin on a due job that another node has locked, and wakes it afterwards", async () => {
    const world = await startWorld([{ name: "job", *run() {} }]);
    const id = await world.submit("job", null, { delay: "1m" });
    const other = await connect(world.location, "other");
    const commit = await leaveOpen(other, (transaction) => transaction.lockJobs([id]));
    // This waits until the engine is idle.
    await world.advance("1m");
    expect((await world.job(id)).state).toBe("scheduled");
    await commit();
    await world.advance("1s");
    expect((await world.job(id)).state).toBe("succeeded");
  });

  it("starts no job of a key while another node has an earlier one locked", async () => {
    const world = await startWorld([{ name: "job", concurrencyPerKey: 1, *run() {} }]);
    await world.request("pauseType", { name: "job", paused: true });
    const ids = await world.submitAll([1, 2].map(() => ({ type: "job", key: "k" })));
    const states = async () => (await Promise.all(ids.map((id) => world.job(id)))).map(({ state }) => state);
    const other = await connect(world.location, "other");
    const commit = await leaveOpen(other, (transaction) => transaction.lockJobs([ids[0]]));
    await world.request("pauseType", { name: "job", paused: false });
    expect(await states()).toEqual(["queued", "queued"]);
    await commit();
    await world.advance("1s");
    expect(await states()).toEqual(["succeeded", "succeeded"]);
  });

  it("holds a key's later jobs even while they wait for a slot, since a claim may miss an earlier one's release", async () => {
    const slot = gate();
    const run = (_input, job) => job.invokeTaskAndWait("work", () => slot);
    const world = await worldOf(run, { concurrency: 1, concurrencyPerKey: 1 });
    await world.submitAll([{ type: "job" }, { type: "job" }]);
    await world.submitAll(Array(3).fill({ type: "job", key: "k" }));
    expect(await world.read((tx) => tx.findJobs({ queue: "held" }, 10))).toHaveLength(2);
  });
});
