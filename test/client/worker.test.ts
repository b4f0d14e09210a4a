import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "stepwell/client";
import { expect, onTestFinished, test } from "vitest";
import { sharedServer, startServer } from "../support/server.js";
import { newQueue, workerJobs } from "../support/workers.js";

const server = sharedServer({ jobs: workerJobs });

/** Starts a worker on a new queue. `requests` has the last segment of each path that it asks for. */
function startWorker(handler, { fetch: send = fetch, on = server, ...options } = {}) {
  const queue = newQueue(on);
  const [requests, errors] = [[], []];
  const spy = (url, init) => {
    requests.push(url.pathname.split("/").at(-1));
    return send(on.url + url.pathname + url.search, init);
  };
  const onError = (error) => errors.push(error);
  const worker = new Client({ url: on.url, fetch: spy }).work(queue.name, handler, { onError, ...options });
  onTestFinished(() => worker.stop({ graceMs: 0 }));
  return {
    ...queue,
    worker,
    requests,
    errors,
    run: async (...given) => on.ended(await queue.submit(...given)),
  };
}

const untilAborted = async (signal) => {
  if (!signal.aborted) await once(signal, "abort");
  throw signal.reason;
};

const streamOf = async (id) => {
  const chunks = [];
  for await (const entry of new Client({ url: server.url }).stream(id))
    if ("chunk" in entry) chunks.push(entry.chunk);
  return chunks;
};

test("it fills its concurrency and no more, with fewer requests than tasks", async () => {
  let [running, peak] = [0, 0];
  const queue = startWorker(
    async (n) => {
      peak = Math.max(peak, ++running);
      await sleep(5);
      running--;
      return 2 * n;
    },
    { concurrency: 20 },
  );
  const inputs = Array.from({ length: 300 }, (_, n) => n);
  const jobs = inputs.map((input) => ({ type: "remote", input: { queue: queue.name, input } }));
  const { ids } = (await server.post("/jobs/batch", jobs)).body;
  const ended = await Promise.all(ids.map((id) => server.ended(id)));
  expect(ended.map(({ output }) => output)).toEqual(inputs.map((n) => 2 * n));
  expect([peak, queue.errors]).toEqual([20, []]);
  expect(queue.requests.length).toBeLessThan(150);
});

test("heartbeats keep a lease, and carry the last progress and every chunk once, although responses are lost", async () => {
  let beats = 0;
  const lossy = async (url, init) => {
    const response = await fetch(url, init);
    if (url.endsWith("heartbeat") && beats++ % 2 === 0) throw new Error("The response was lost.");
    return response;
  };
  const chunks = Array.from({ length: 1500 }, (_, n) => `${n} ${"x".repeat(200)}`);
  const handler = async (_input, { progress, stream }) => {
    for (const [done, chunk] of chunks.entries()) {
      progress({ done });
      await stream.write(chunk);
    }
    await sleep(2500);
  };
  const job = await startWorker(handler, { fetch: lossy }).run(null, { lease: "2s" });
  expect(job).toMatchObject({ state: "succeeded", progress: { done: 1499 } });
  expect(await streamOf(job.id)).toEqual(chunks);
});

test("an error keeps its fields, and the next attempt has the checkpoint", async () => {
  const queue = startWorker(async (_input, { checkpoint, saveCheckpoint }) => {
    const socket = { id: 2 ** 60 };
    if (checkpoint) {
      const error = new TypeError(`From ${checkpoint}`, { cause: new Error("Inner") });
      throw Object.assign(error, { retryable: false, socket, circle: error, loop: globalThis });
    }
    await saveCheckpoint(5);
    throw Object.assign(new Error("Busy"), { retryAfter: new Date() });
  });
  expect((await queue.run(null, { retry: { attempts: 5, delay: "1h" } })).error).toMatchObject({
    name: "TypeError",
    message: "From 5",
    cause: { message: "Inner" },
    socket: { id: String(2 ** 60) },
  });
});

test.each([
  ["too large a result", () => "x".repeat(5 * 1024 * 1024), /4 MiB/],
  ["too deep a result", () => JSON.parse("[".repeat(200) + "]".repeat(200)), /deep|nest/],
  ["a result that is no JSON", () => NaN, /JSON cannot hold/],
  ["too large a chunk", (_input, { stream }) => void stream.write("x".repeat(5 * 1024 * 1024)), /4 MiB/],
])("%s fails its task for good, and no other", async (_what, handler, message) => {
  const queue = startWorker((isBad, task) => (isBad ? handler(isBad, task) : "fine"), { concurrency: 2 });
  const options = { retry: { attempts: 2, delay: "1h" } };
  const [bad, good] = await Promise.all([queue.run(true, options), queue.run(false, options)]);
  expect([bad.error.message, good.output]).toEqual([expect.stringMatching(message), "fine"]);
});

test("a cancel aborts the handler's signal, and frees its slot", async () => {
  const reasons = [];
  const queue = startWorker(
    (hangs, { signal }) => hangs && untilAborted(signal).catch(({ code }) => reasons.push(code)),
  );
  const id = await queue.submit(true, { lease: "1500ms" });
  await queue.has({ claimed: 1 });
  await server.post(`/jobs/${id}/cancel`);
  expect([(await queue.run(false)).state, reasons, queue.errors]).toEqual(["succeeded", ["cancelled"], []]);
});

test("a stop lets tasks finish within the grace, and hands the others back with their attempts", async () => {
  let finish;
  const queue = startWorker(
    async (isShort, { signal, saveCheckpoint }) => {
      if (isShort) return new Promise((resolve) => (finish = resolve));
      void saveCheckpoint("half");
      return untilAborted(signal);
    },
    { concurrency: 3 },
  );
  const [short, long] = [await queue.submit(true), await queue.submit(false)];
  await queue.has({ claimed: 2 });
  await expect.poll(() => finish).toBeDefined();
  const stopped = queue.worker.stop({ graceMs: 100 });
  finish("done");
  await stopped;
  expect((await server.ended(short)).output).toBe("done");
  expect(await queue.next()).toMatchObject({ job: long, attempt: 1, checkpoint: "half" });
});

test("a stop does not wait for ever for a service that is away", async () => {
  let isAway = false;
  let refusal;
  const send = (url, init) => (isAway ? Promise.reject(new Error("Away.")) : fetch(url, init));
  const handler = async (_input, { saveCheckpoint }) => {
    isAway = true;
    await saveCheckpoint(1).catch((error) => (refusal = error));
  };
  const queue = startWorker(handler, { fetch: send });
  await queue.submit(null, { lease: 300 });
  await expect.poll(() => isAway).toBe(true);
  await queue.worker.stop();
  expect(refusal).toMatchObject({ code: "unreachable" });
});

test("it delivers a result through a crash of the service, and goes on working", async () => {
  const own = await startServer({ jobs: workerJobs });
  let calls = 0;
  let onKilled;
  const killed = new Promise((resolve) => (onKilled = resolve));
  const queue = startWorker(async () => (++calls === 1 ? onKilled(await own.kill()) : undefined) ?? calls, {
    on: own,
  });
  // The task may be claimed, and the service killed, before the submission's response has been read.
  await queue.submit().catch(() => {});
  await killed;
  await own.start();
  const [{ id }] = (await own.get("/jobs")).body.jobs;
  expect([(await own.ended(id)).output, (await queue.run()).output]).toEqual([1, 2]);
  expect(queue.errors[0]).toMatchObject({ code: "unreachable" });
});

test("it refuses what could never work, and lists queues and limits", async () => {
  const client = new Client({ url: server.url });
  expect(() => client.work("q", () => {}, { concurrency: 0 })).toThrow(/concurrency/);
  expect(() => client.work("", () => {})).toThrow(/cannot be used/);
  const queue = startWorker(() => {}, { name: "mine" });
  await expect
    .poll(() => client.queues.list())
    .toContainEqual(expect.objectContaining({ workers: [queue.worker.name] }));
  expect(await client.limits.put("a/b", { rateLimit: { limit: 1, per: "1s" } })).toMatchObject({
    source: "api",
  });
  expect((await client.limits.list()).map(({ name }) => name)).toEqual(["a/b", "pair"]);
  await client.limits.delete("a/b");
  await expect(client.limits.delete("a/b")).rejects.toMatchObject({ code: "not_found" });
});
