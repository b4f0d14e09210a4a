import { expect, test } from "vitest";
import { newTrace, unrulyJobs } from "../service/threads/support.js";
import { startServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";

test("a step that spins for longer than the lease runs once, and no other node takes its job", async () => {
  const options = { jobs: unrulyJobs, store: await freshStore(), flags: ["--lease", "3s"] };
  const [one, other] = await Promise.all([startServer(options), startServer(options)]);
  const { trace, lines, go } = newTrace();
  go();
  const id = await one.submit("busy", { ms: 5000, trace });
  expect(await other.ended(id)).toMatchObject({ state: "succeeded" });
  expect(lines()).toEqual(["run"]);
});
