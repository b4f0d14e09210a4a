import { inject } from "vitest";
import { openStore } from "#src/store/open.js";
import { openMemoryStore } from "#src/store/sqlite/memory.js";
import { LocalService } from "#src/testing/local-service.js";
import { afterThisTest } from "./scratch.js";
import { freshStore } from "./stores.js";

export const EPOCH = Date.parse("2030-01-01T00:00:00Z");

/** Nothing renews it, so it outlasts any test. */
const LEASE_MS = 3_600_000;

/** The test kit's service, on a store of any kind, and with a way to make a commit fail. */
export class World extends LocalService {
  /** Called before each commit, with its work done. Throwing makes the commit fail. */
  beforeCommit = () => {};
  /** Called after each commit. Throwing makes it fail, though it has taken place. */
  afterCommit = () => {};

  constructor(store, definitions, settings) {
    super(store, definitions, EPOCH, settings);
  }

  engineStore() {
    return {
      isShared: this.store.isShared,
      transact: (id, work) =>
        this.store
          .transact(id, async (transaction) => {
            const result = await work(transaction);
            this.beforeCommit();
            return result;
          })
          .then((result) => {
            this.afterCommit();
            return result;
          }),
    };
  }

  async run(type, input?, fields?) {
    return this.job(await this.submit(type, input, fields));
  }

  /** How many stored jobs are in each state. */
  async counts() {
    const totals = {};
    for (const { state, count } of await this.read((transaction) => transaction.counts())) {
      totals[state] = (totals[state] ?? 0) + count;
    }
    return totals;
  }
}

/** The test fails if the engine has logged an error that the test has not taken out of `world.errors`. */
export async function startWorld(definitions, settings = {}, defer = afterThisTest) {
  const location = inject("isInMemory") ? undefined : await freshStore(defer);
  const store = location ? await openStore(location, LEASE_MS) : openMemoryStore();
  const world = Object.assign(new World(store, definitions, settings), { location });
  defer(async () => {
    await world.crash();
    await world.store.close();
    if (world.errors.length > 0) throw world.errors[0];
  });
  await world.boot();
  return world;
}

/** A promise with its two ends, for a task that the test ends when it likes. */
export function gate() {
  const ends = {};
  const promise = new Promise((open, fail) => Object.assign(ends, { open, fail }));
  return Object.assign(promise, ends);
}

/** A world with one job type, named "job". */
export const worldOf = (run, fields = {}) => startWorld([{ name: "job", run, ...fields }]);
