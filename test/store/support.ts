import { newJobRow } from "#src/model/job.js";
import { newJobId } from "#src/model/job-id.js";
import { openReader, openStore } from "#src/store/open.js";
import { noChanges } from "#src/store/store.js";
import { afterThisTest } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";

/** A queued job of type `t`, but for `fields`. Ids rise in the order of the calls. */
export function row(fields = {}) {
  return { ...newJobRow({ id: newJobId(), type: "t", version: 1, input: "{}", createdAt: 1 }), ...fields };
}

export const idsOf = (rows) => rows.map(({ id }) => id);

/** Opens the store as one node. `call` runs one method of the contract in a transaction of its own. */
export async function connect(location: string, node: string) {
  const store = await openStore(location);
  afterThisTest(() => store.close());
  const transact = (work) => store.transact(node, work);
  const call = (method, ...values) => transact((transaction) => transaction[method](...values));
  const write = (changes) => call("write", { ...noChanges(), ...changes });
  const insert = async (...inserts) => {
    await write({ inserts });
    return inserts;
  };
  await call("join", null);
  return { store, transact, call, write, insert };
}

/** An empty store, joined by the node `me`, and a reader of it. */
export async function emptyStore() {
  const location = await freshStore();
  const node = await connect(location, "me");
  const reader = await openReader(location);
  afterThisTest(() => reader.close());
  return { ...node, location, reader };
}
