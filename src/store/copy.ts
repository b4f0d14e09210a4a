import { existsSync } from "node:fs";
import { messageOf, StepwellError } from "../model/errors.js";
import { isPostgres, openStore } from "./open.js";
import { dump, dumpTickets } from "./sqlite/dump.js";
import { openFile } from "./sqlite/file.js";
import { Statements } from "./sqlite/statements.js";
import { RECORD_KINDS, type Transaction } from "./store.js";

/** Passed as the lease, though the copy holds none. It only limits how long reading one batch may take. */
const READ_TIMEOUT_MS = 600_000;

const refusal = (problem: string): StepwellError =>
  new StepwellError("store_refused", `Cannot copy: ${problem}`);

async function checkEmpty(target: Transaction): Promise<void> {
  // A node's first commit takes this lock too, so none can start halfway through.
  await target.lockRecords();
  if ((await target.cluster?.peers())?.length) {
    throw refusal("nodes are running on the PostgreSQL store. Stop them first.");
  }
  const records = await Promise.all(RECORD_KINDS.map((kind) => target.records(kind, { limit: 1 })));
  if ((await target.counts()).length + records.flat().length > 0) {
    throw refusal(
      "the PostgreSQL store is not empty. Name another database, or add ?schema=NAME to the URL.",
    );
  }
}

/** Copies a SQLite store into an empty PostgreSQL one, whole or not at all, and gives the number of jobs. */
export async function copyStore(from: string, to: string): Promise<number> {
  if (isPostgres(from) || !isPostgres(to))
    throw refusal("FROM must be a SQLite file, and TO a postgres:// URL.");
  if (!existsSync(from)) throw refusal(`there is no file ${from}.`);
  // Open it as its writer, so that no service is using it or can start to.
  const file = openFile(from);
  try {
    const store = await openStore(to, READ_TIMEOUT_MS);
    const copying = store.transact("copy", async (target) => {
      await checkEmpty(target);
      let jobs = 0;
      for (const changes of dump(new Statements(file.database))) {
        await target.write(changes);
        jobs += changes.inserts.length;
      }
      for (const changes of dumpTickets(new Statements(file.database))) await target.tickets.write(changes);
      return jobs;
    });
    return await copying.finally(() => store.close());
  } catch (error) {
    throw error instanceof StepwellError ? error : refusal(`${messageOf(error)}. Run the command again.`);
  } finally {
    file.close();
  }
}
