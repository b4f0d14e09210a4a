import { expect, it } from "vitest";
import { startServer } from "../support/server.js";

it("counts each type's jobs by state, and leaves out a type whose jobs are gone", async () => {
  const server = await startServer();
  await server.run("echo");
  await server.submit("echo", null, { delay: "1h" });
  await server.request("DELETE", `/jobs/${(await server.run("fail")).id}`);

  const none = { queued: 0, running: 0, waiting: 0, paused: 0, failed: 0, cancelled: 0 };
  expect((await server.stats()).types).toEqual([
    { name: "echo", jobs: { ...none, scheduled: 1, succeeded: 1 } },
  ]);
});
