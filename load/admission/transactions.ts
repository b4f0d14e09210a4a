import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { submitInTransaction } from "../../src/client/index.js";
import { requestWithRetry } from "../chaos/client.js";
import { Violations } from "../chaos/violations.js";
import { checkNoViolations, print } from "../harness/report.js";
import { underKills } from "./under-kills.js";

const CONNECTIONS = 8;
/** Spreads the transactions over enough time for several kills. */
const PAUSE_MS = 15;

/** Submits jobs in transactions of which a third is rolled back. Exactly the committed ones must run, once each. */
export async function transactions({ count }: { count: number }): Promise<void> {
  const committed = new Map<string, number>();
  let next = 0;
  const { jobs, trace } = await underKills((cluster) =>
    Promise.all(
      Array.from({ length: CONNECTIONS }, async () => {
        const connection = new pg.Client(cluster.storeUrl);
        await connection.connect();
        let last = "";
        for (let serial = next++; serial < count; serial = next++) {
          await connection.query("BEGIN");
          const id = await submitInTransaction(connection, "admitted", { key: "none", serial, busyMs: 0 });
          await sleep(PAUSE_MS);
          await connection.query(serial % 3 === 0 ? "ROLLBACK" : "COMMIT");
          if (serial % 3 === 0) continue;
          committed.set(id, serial);
          last = id;
        }
        await connection.end();
        // The answer waits for its admission, and so for that of all before it.
        await requestWithRetry(cluster, `/jobs/${last}`);
      }),
    ),
  );

  const violations = new Violations();
  for (const [id, serial] of committed) {
    const job = jobs.get(id);
    if (!job) violations.add("A committed submission has no job", id);
    else if (job.state !== "succeeded" || Number(job.output) !== serial)
      violations.add("A job did not do its work", id);
  }
  for (const id of jobs.keys())
    if (!committed.has(id)) violations.add("A job comes from no committed transaction", id);
  for (const { job, serial } of trace)
    if (committed.get(job) !== serial) violations.add("A task ran for no such job", job);
  print("transactions", count);
  print("committed", committed.size);
  print("jobs", jobs.size);
  print("task runs a kill repeated", trace.length - jobs.size);
  checkNoViolations(
    violations.summary(),
    "Exactly the committed submissions became jobs, once each, and all succeeded.",
  );
}
