import { setTimeout as sleep } from "node:timers/promises";
import { createConductorClient, NonRetryableException, TaskManager } from "@io-orkes/conductor-javascript";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { sharedServer } from "../support/server.js";
import { newQueue, workerJobs } from "../support/workers.js";

const server = sharedServer({ jobs: workerJobs, flags: ["--token", "full", "--read-token", "read"] });
server.headers = { authorization: "Bearer full" };

// The SDK prefers its variables to its arguments, and must reach nothing but this server.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("CONDUCTOR_")) vi.stubEnv(name, undefined);
  // With this set, it prints each result that it sends, whatever its logger.
  vi.stubEnv("CI", undefined);
});

/** Starts the SDK's worker on a new queue, with a token for that alone. `errors` has what it logs as such. */
async function startSdk(execute, { domain, ...options } = {}) {
  const taskDefName = newQueue(server).name;
  const queue = newQueue(server, domain ? `${domain}:${taskDefName}` : taskDefName);
  const { token } = (await server.post("/tokens", { queues: [queue.name] })).body;
  const errors = [];
  const logger = { info() {}, debug() {}, warn() {}, error: (message) => errors.push(message) };
  const serverUrl = `${server.url}/conductor/api`;
  const client = await createConductorClient({ serverUrl, keyId: "any", keySecret: token, logger });
  const workers = [{ taskDefName, execute, domain, ...options }];
  const manager = new TaskManager(client, workers, {
    logger,
    options: { workerID: "sdk", pollInterval: 10 },
  });
  manager.startPolling();
  onTestFinished(async () => {
    await manager.stopPolling();
    client.stopBackgroundRefresh();
  });
  return { ...queue, errors, run: async (...given) => server.ended(await queue.submit(...given)) };
}

test("the SDK finishes tasks, also in a domain", async () => {
  const execute = async ({ inputData }) => ({ status: "COMPLETED", outputData: { got: inputData } });
  const queue = await startSdk(execute, { domain: "eu" });
  expect((await queue.run({ a: 1 })).output).toEqual({ got: { a: 1 } });
  expect((await queue.run([1])).output).toEqual({ got: { input: [1] } });
  expect([(await queue.info()).workers, queue.errors]).toEqual([["sdk"], []]);
});

test("its failures are retried, and its terminal errors are not", async () => {
  const queue = await startSdk(async ({ inputData, retryCount }) => {
    throw new (inputData.isTerminal ? NonRetryableException : Error)(`Failure ${retryCount + 1}`);
  });
  const options = { retry: { attempts: 3, delay: 0 } };
  expect((await queue.run({}, options)).error).toMatchObject({
    message: "Failure 3",
    stack: expect.stringContaining("conductor.test.ts"),
  });
  expect((await queue.run({ isTerminal: true }, options)).error.message).toBe("Failure 1");
});

test("it extends the lease of a long task if told to, and otherwise its late result is ignored", async () => {
  const execute = ({ inputData }) => sleep(inputData.ms, { status: "COMPLETED", outputData: {} });
  const [beating, silent] = [await startSdk(execute, { leaseExtendEnabled: true }), await startSdk(execute)];
  const [kept, lost] = await Promise.all([
    beating.run({ ms: 3500 }, { lease: 2999 }),
    silent.run({ ms: 1000 }, { lease: 200 }),
  ]);
  expect([kept.state, lost.error.code]).toEqual(["succeeded", "lease_lost"]);
  expect([(await silent.run({ ms: 0 })).state, silent.errors]).toEqual(["succeeded", []]);
});

test("a task that it postpones comes back as the same attempt, with its output so far", async () => {
  const times = [];
  const queue = await startSdk(async ({ outputData, retryCount }) => {
    times.push(performance.now());
    return outputData.handle
      ? { status: "COMPLETED", outputData: { ...outputData, retryCount } }
      : { status: "IN_PROGRESS", callbackAfterSeconds: 0.5, outputData: { handle: "h" } };
  });
  expect((await queue.run(null, { lease: 400 })).output).toEqual({ handle: "h", retryCount: 0 });
  expect(times[1] - times[0]).toBeGreaterThan(490);
});

test("a poll counts as a write, and a HEAD claims nothing", async () => {
  const queue = newQueue(server);
  await queue.submit();
  await queue.has({ waiting: 1 });
  const poll = async (method, token) => {
    const url = `${server.url}/conductor/api/tasks/poll/${queue.name}`;
    return (await fetch(url, { method, headers: { "x-authorization": token } })).status;
  };
  expect([await poll("GET", "read"), await poll("GET", "wrong")]).toEqual([403, 401]);
  expect((await server.request("HEAD", `/conductor/api/tasks/poll/${queue.name}`)).status).toBe(404);
  expect([await poll("GET", "full"), await poll("GET", "full")]).toEqual([200, 204]);
});
