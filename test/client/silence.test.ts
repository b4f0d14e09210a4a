// A connection can die without a word, as when a router forgets it. Only the client's timers are skipped here.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "stepwell/client";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { sharedServer } from "../support/server.js";
import { faultyProxy } from "./proxy.js";

const server = sharedServer();
const namesOf = async (id) => (await server.events(id)).map(({ event }) => event);

afterEach(() => vi.useRealTimers());

async function until(isDone) {
  while (!isDone()) await sleep(5);
}

async function waitingJob() {
  const id = await server.submit("approval");
  await server.reaches(id, "waiting");
  const proxy = await faultyProxy(() => server.url);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  return { id, proxy, client: new Client({ url: proxy.url }), heard: [] };
}

test("a job's events go on after their connection has fallen silent", async () => {
  const { id, proxy, client, heard } = await waitingJob();
  const following = (async () => {
    for await (const { event } of client.events(id)) heard.push(event);
  })();
  await until(() => heard.includes("waiting"));
  proxy.silence();
  await server.post(`/jobs/${id}/signals/go`, {});
  await server.ended(id);
  expect(heard.at(-1)).toBe("waiting");
  await vi.advanceTimersByTimeAsync(45_000);
  await following;
  expect(heard).toEqual(await namesOf(id));
});

test("a feed keeps a socket that is only quiet, and replaces one that does not answer", async () => {
  const { id, proxy, client, heard } = await waitingJob();
  const feed = client.feed();
  onTestFinished(() => feed.close());
  feed.onJob(id, ({ event }) => heard.push(event));
  await until(() => heard.includes("waiting"));

  proxy.hasAnswered = false;
  await vi.advanceTimersByTimeAsync(30_000);
  await until(() => proxy.hasAnswered);
  // An event shows that the answer to the probe, which came before it, has been read.
  await server.post(`/jobs/${id}/signals/other`, {});
  await until(() => heard.includes("signal"));
  await vi.advanceTimersByTimeAsync(20_000);
  expect([feed.status, proxy.connections]).toEqual(["connected", 1]);

  proxy.silence();
  await server.post(`/jobs/${id}/signals/go`, {});
  await vi.advanceTimersByTimeAsync(45_000);
  await until(() => heard.includes("succeeded"));
  expect(heard).toEqual(await namesOf(id));
});
