import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { stepwell } from "../../support/cli.js";
import { root } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";
import { newServer, startServer } from "../../support/server.js";

test("after a job has read the store's files, a backup is safe and a second service is refused", async () => {
  const store = join(scratchFolder(), "stepwell.db");
  const jobs = join(root, "examples");
  const server = await startServer({ store, jobs });
  const { output } = await server.run("checksum", { folder: dirname(store) });
  expect(output.files).toHaveLength(4);

  // This field of `-shm` counts transactions. A connection that takes itself for the only one rebuilds the file under
  // the service, and starts the count again.
  const transactions = () => readFileSync(`${store}-shm`).readUInt32LE(8);
  const before = transactions();
  const backup = await stepwell(["backup", join(scratchFolder(), "copy.db"), "--store", store]);
  expect(backup.stdout).toContain("with 1 job");
  expect.soft(transactions()).toBeGreaterThanOrEqual(before);

  const second = (await newServer({ store, jobs })).launch();
  expect((await second.printed(/Listening|another Stepwell process/))[0]).toBe("another Stepwell process");

  const { id } = await server.run("hello", { seconds: 0 });
  await server.crash();
  expect((await server.job(id)).state).toBe("succeeded");
});
