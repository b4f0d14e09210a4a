import { describe, expect, it } from "vitest";
import { LeaseLost, noChanges } from "#src/store/store.js";
import { afterThisTest } from "../../support/scratch.js";
import { queryStore } from "../../support/stores.js";
import { gate, startWorld } from "../../support/world.js";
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
  const waits = "SELECT FROM pg_stat_activity WHERE application_name = $1 AND wait_event_type = 'Lock'";
  return expect.poll(() => queryStore(location, waits, [`stepwell ${node}`])).toHaveLength(1);
}

const endLease = (location, node) =>
  queryStore(location, "UPDATE stepwell.nodes SET lease_ends_at = now() WHERE id = $1", [node]);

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

  it("lock a held job only under the lock on limits", async () => {
    const { me, other, location } = await twoNodes();
    const jobs = await me.insert(row({ queue: "held", key: "k" }));
    const commit = await leaveOpen(me, (transaction) => transaction.lockLimits());
    const locked = other.call("lockJobs", idsOf(jobs));
    await untilWaiting(location, "other");
    await commit();
    expect(await locked).toEqual(jobs);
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
    const commit = await leaveOpen(other, (transaction) => transaction.lockLimits());
    await endLease(location, "other");
    await me.store.link.renewLease();
    await me.call("lockLimits");
    await expect(commit()).rejects.toThrow(/terminat/);
  });
});

describe("an engine", () => {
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
});
