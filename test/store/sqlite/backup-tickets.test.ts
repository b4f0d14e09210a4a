import { join } from "node:path";
import { test } from "vitest";
import { backUp } from "#src/store/sqlite/backup.js";
import { scratchFolder } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";
import { checkTicketsCarried, workerJobs } from "../../support/workers.js";

test("a backup has the remote tasks, their permits and the overrides of limits", async () => {
  const [store, copy] = [join(scratchFolder(), "live.db"), join(scratchFolder(), "copy.db")];
  const server = await startServer({ store, jobs: workerJobs });
  await checkTicketsCarried(server, async () => {
    backUp(store, copy);
    await server.crash({ store: copy });
  });
});
