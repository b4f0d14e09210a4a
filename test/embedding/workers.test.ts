import Fastify from "fastify";
import { Client } from "stepwell/client";
import { stepwell } from "stepwell/server";
import { expect, onTestFinished, test } from "vitest";
import { freshStore } from "../support/stores.js";
import { workerJobs } from "../support/workers.js";

test("a worker runs a step in the application's own process, and its poll does not hold up the close", async () => {
  const app = Fastify();
  await app.register(stepwell, {
    prefix: "/sw",
    jobs: workerJobs,
    store: await freshStore(),
    threads: 1,
    auth: false,
  });
  const client = new Client({ url: `${await app.listen({ host: "127.0.0.1", port: 0 })}/sw` });
  const sessions = new Map([["ada", "online"]]);
  const worker = client.work("q", (user) => sessions.get(user), { concurrency: 2, onError: () => {} });
  onTestFinished(() => worker.stop());
  expect(await client.run("remote", { queue: "q", input: "ada" })).toBe("online");

  const poll = app.inject({ method: "POST", url: "/sw/queues/idle/claim", body: { wait: "10m" } });
  await expect.poll(async () => (await client.queues.list()).length).toBe(2);
  await app.close();
  expect((await poll).json()).toEqual({ tasks: [] });
});
