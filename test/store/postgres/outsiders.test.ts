// What other sessions on the database can do to a store: hold its locks, and leave its statistics wrong.
import pg from "pg";
import { expect, test } from "vitest";
import { openReader, openStore } from "#src/store/open.js";
import { Postgres, query } from "../../../load/support/postgres.js";
import { afterThisTest } from "../../support/scratch.js";
import { connect, idsOf, row } from "../support.js";

/** A server of the test's own, so that its sessions and statistics can be counted. */
async function ownStore() {
  const postgres = await Postgres.create({ fsync: "off", autovacuum: "off" });
  afterThisTest(() => postgres.remove());
  const node = await connect(postgres.url, "me");
  const reader = await openReader(postgres.url);
  afterThisTest(() => reader.close());
  return { ...node, reader, url: postgres.url };
}

async function beginOutside(url, statement) {
  const client = new pg.Client({ connectionString: url, application_name: "outsider" }).on("error", () => {});
  await client.connect();
  afterThisTest(() => client.end());
  await client.query(`BEGIN; ${statement}`);
  return client;
}

test("the server ends the waits behind a table lock, and they leave no sessions behind", async () => {
  const { reader, insert, url } = await ownStore();
  const [job] = await insert(row());
  const short = await openStore(url, 1000);
  afterThisTest(() => short.close());
  await short.transact("short", (transaction) => transaction.join(null));
  const outsider = await beginOutside(url, "LOCK TABLE stepwell.jobs, stepwell.nodes");

  const reads = Array.from({ length: 4 }, () => reader.job(job.id));
  const outcomes = await Promise.allSettled([
    ...reads,
    short.link.renewLease(),
    short.transact("short", (transaction) => transaction.readJobs([job.id])),
  ]);
  for (const { reason } of outcomes.slice(0, 5)) expect(reason?.message).toContain("lock timeout");
  expect(outcomes[5].status).toBe("rejected");
  await expect
    .poll(() => query(url, "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'"))
    .toEqual([]);

  await outsider.query("ROLLBACK");
  expect((await reader.job(job.id)).id).toBe(job.id);
});

test("a migration that cannot get its locks says so, and changes nothing", async () => {
  const { url } = await ownStore();
  const outsider = await beginOutside(url, "LOCK TABLE stepwell.stepwell_format");
  await expect(openStore(url)).rejects.toThrow(/lock timeout. Another session holds a lock/);
  await outsider.query("ROLLBACK");
  await (await openStore(url)).close();
});

test("jobs are looked up by id while the statistics say that there are none", async () => {
  const { insert, write, store, reader, url } = await ownStore();
  // A session reports what it has read as it ends.
  async function rowsRead(...users) {
    await Promise.all(users.map((user) => user.close()));
    await expect
      .poll(() => query(url, "SELECT FROM pg_stat_activity WHERE application_name = 'stepwell'"))
      .toEqual([]);
    const sum = "SELECT sum(idx_tup_read)::integer AS rows FROM pg_stat_user_indexes WHERE relname = 'jobs'";
    const [{ rows }] = await query(url, sum);
    return rows;
  }
  const many = () => insert(...Array.from({ length: 10_000 }, () => row()));
  await write({ deletes: idsOf(await many()) });
  await query(url, "VACUUM ANALYZE");
  const some = (await many()).slice(5000, 5500);
  const before = await rowsRead(store);

  const node = await connect(url, "again");
  await node.call("lockJobs", idsOf(some));
  await node.write({ updates: some.map((each) => ({ row: each, fromEpoch: each.epoch })) });
  await Promise.all([reader.job(some[0].id), reader.events(some[0].id, 0)]);
  const read = (await rowsRead(node.store, reader)) - before;
  expect(read).toBeGreaterThanOrEqual(2 * some.length);
  expect(read).toBeLessThan(4 * some.length);
});
