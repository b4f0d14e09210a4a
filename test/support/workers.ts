import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import { root } from "./paths.js";

export const workerJobs = `${root}test/fixtures/workers`;

/** A queue that no other test uses, and the requests about it. */
export function newQueue(server, name: string = randomUUID()) {
  const path = `/queues/${encodeURIComponent(name)}/claim`;
  const queue = {
    name,
    path,
    /** Submits a job that gives the result of one remote task. */
    submit: (input = null, options = {}, fields = {}) =>
      server.submit("remote", { queue: name, input, ...options }, fields),
    claim: async (body = {}) => {
      const response = await server.post(path, body);
      expect(response.status, response.body.detail).toBe(200);
      return response.body;
    },
    next: async (body = {}) => (await queue.claim({ wait: "30s", ...body })).tasks[0],
    info: async () => (await server.get("/queues")).body.queues.find((each) => each.name === name),
    has: (fields) => expect.poll(queue.info).toMatchObject(fields),
  };
  return queue;
}

/** Sends a worker's word about a task, and gives the status, with the code of a refusal. */
export async function report(server, { id }, verb: string, body?, headers?) {
  const { status, body: answer } = await server.post(`/tasks/${id}/${verb}`, body, headers);
  return status === 200 ? status : `${status} ${answer.code}`;
}

/** Fills a service with tickets in each state, has `move` restart it on another store, and checks that all goes on. */
export async function checkTicketsCarried(server, move: () => Promise<void>) {
  const queue = newQueue(server);
  await server.request("PUT", "/limits/pair", { concurrency: 1, rateLimit: { limit: 9, per: "1h" } });
  const options = { limits: [{ name: "pair", key: "k" }], retry: { attempts: 2, delay: 0 } };
  const first = await queue.submit("first", options);
  const task = await queue.next();
  await report(server, task, "heartbeat", { checkpoint: "kept" });
  const second = await queue.submit("second", options);
  await queue.has({ waiting: 1 });
  const local = await server.submit("limited", options.limits);
  await server.reaches(local, "waiting");
  const look = async () => [
    (await server.get("/limits")).body.limits,
    { ...(await queue.info()), workers: [] },
  ];
  const before = await look();
  expect(before[0]).toMatchObject([{ source: "override", active: 1, started: 1, waiting: 2 }]);

  await move();
  expect(await look()).toEqual(before);
  expect((await queue.claim()).tasks).toEqual([]);
  expect(await report(server, task, "fail", { error: { message: "Again." } })).toBe(200);
  for (const expected of [{ input: "second" }, { input: "first", checkpoint: "kept" }]) {
    const next = await queue.next();
    expect(next).toMatchObject(expected);
    await report(server, next, "complete");
  }
  for (const id of [first, second, local]) expect((await server.ended(id)).state).toBe("succeeded");
}
