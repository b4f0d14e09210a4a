import {
  copyFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, it, onTestFinished } from "vitest";
import { openStore } from "#src/store/open.js";
import { migrations } from "#src/store/sqlite/migrations.js";
import { noChanges } from "#src/store/store.js";
import { stepwell } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";
import { row } from "../support.js";

const newPath = () => join(scratchFolder(), "stepwell.db");

async function open(path) {
  const store = await openStore(path);
  onTestFinished(() => store.close());
  return store;
}

/** The `-shm` file is left out: it is an index that any reader builds. */
const contents = (path) =>
  readdirSync(dirname(path))
    .filter((name) => !name.endsWith("-shm"))
    .map((name) => [name, readFileSync(join(dirname(path), name), "base64")]);

const put = (store, name) =>
  store.transact("node", (transaction) =>
    transaction.write({ ...noChanges(), records: [{ kind: "pausedType", name, value: "0", dueAt: null }] }),
  );

describe("a file that is not for this release", () => {
  const run = (path, sql) => new Database(path).exec(sql).close();

  it.each([
    ["text", /not a database/, (path) => writeFileSync(path, "Dear diary,\n".repeat(100))],
    ["a foreign database", /another application/, (path) => run(path, "CREATE TABLE jobs (title)")],
    [
      "a foreign database that was left in mid-use",
      /another application/,
      (path) => {
        const live = new Database(newPath()).exec("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)");
        for (const suffix of ["", "-wal"]) copyFileSync(live.name + suffix, path + suffix);
        live.close();
      },
    ],
    [
      "a newer format",
      /newer Stepwell \(format 999/,
      async (path) => {
        await (await openStore(path)).close();
        run(path, "PRAGMA user_version = 999");
      },
    ],
  ])("is refused and left as it was: %s", async (_what, reason, make) => {
    const path = newPath();
    await make(path);
    const before = contents(path);
    await expect(openStore(path)).rejects.toThrow(reason);
    expect(contents(path)).toEqual(before);
  });
});

describe("a file that is in use", () => {
  it("is refused to a second process, also through a link, and the first goes on", async () => {
    const [path, link] = [newPath(), newPath()];
    const store = await open(path);
    symlinkSync(path, link);
    const { code, stderr } = await stepwell(["serve", "--port", "0", "--store", link]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("another Stepwell process is using it")]);
    await expect(put(store, "a")).resolves.toBeUndefined();
  });

  it("takes no commit while it is moved away, and goes on when it is back", async () => {
    const path = newPath();
    const store = await open(path);
    renameSync(path, `${path}.away`);
    await expect(put(store, "lost")).rejects.toThrow(/moved, deleted or replaced/);
    renameSync(`${path}.away`, path);
    await put(store, "kept");
    expect(await store.transact("node", (each) => each.records("pausedType"))).toMatchObject([
      { name: "kept" },
    ]);
  });

  it.each(["", "-wal", "-lock"])(
    "takes no commit once stepwell.db%s is deleted and made anew",
    async (suffix) => {
      const path = newPath();
      const store = await open(path);
      rmSync(path + suffix);
      writeFileSync(path + suffix, "");
      await expect(put(store, "lost")).rejects.toThrow(`${path}${suffix} was moved`);
    },
  );
});

it("a file of format 1 is migrated, keeps what it had, and takes new jobs", async () => {
  const path = newPath();
  const [old, staged] = [row(), row({ state: "running", owner: "node", epoch: 1 })];
  const database = new Database(path).exec(migrations[0]);
  const columns = "id, type, version, priority, created_at, state, turn, epoch, last_seq, size, input, tail";
  database
    .prepare(`INSERT INTO jobs (${columns}) VALUES (?, 't', 1, 0, 1, 'queued', 0, 0, 0, 2, '{}', '')`)
    .run(old.id);
  database.exec("PRAGMA application_id = 0x53747077; PRAGMA user_version = 1").close();

  const read = await (await open(path)).transact("node", async (transaction) => {
    await transaction.write({ ...noChanges(), inserts: [staged] });
    return transaction.readJobs([old.id, staged.id]);
  });
  expect(read).toEqual([old, staged]);
});

it("a migrated idempotency key of two jobs stays until both are deleted", async () => {
  const path = newPath();
  new Database(path)
    .exec(`${migrations[0]}
      INSERT INTO idempotency_keys VALUES ('shared', 'f', '["a","b"]'), ('own', 'f', '["c"]');
      INSERT INTO idempotency_holders VALUES ('a', 'shared'), ('b', 'shared'), ('c', 'own');
      PRAGMA application_id = 0x53747077; PRAGMA user_version = 1`)
    .close();
  const store = await open(path);
  const keysAfter = (deletes) =>
    store.transact("node", async (transaction) => {
      await transaction.write({ ...noChanges(), deletes });
      return (await transaction.lockIdempotencyKeys(["shared", "own"])).map(({ key }) => key).sort();
    });
  expect(await keysAfter([])).toEqual(["own", "shared"]);
  expect(await keysAfter(["a", "c"])).toEqual(["shared"]);
  expect(await keysAfter(["b"])).toEqual([]);
});
