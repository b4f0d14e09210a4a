import { expect, test } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { startServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";

test("nodes share webhooks and watch tokens, and take up the deliveries of one that dies", async () => {
  const options = {
    store: await freshStore(),
    flags: ["--threads", "1", "--allow-host", "127.0.0.1", "--token", "t"],
  };
  const start = async () =>
    Object.assign(await startServer(options), { headers: { authorization: "Bearer t" } });
  const first = await start();
  const silent = await startReceiver(() => {});
  const stranded = await first.submit("echo", null, { webhook: silent.url });
  await expect.poll(() => silent.requests.length).toBe(1);
  const second = await start();
  const nodes = [first, second];

  const { token } = (await first.post(`/jobs/${stranded}/watch-token`)).body;
  expect((await second.get(`/jobs/${stranded}`, { authorization: `Bearer ${token}` })).status).toBe(200);

  // Each first attempt fails, so that every delivery lies in the store for both nodes to find.
  const attempts = new Map();
  const receiver = await startReceiver(({ body }, response) => {
    const { id } = JSON.parse(body);
    attempts.set(id, (attempts.get(id) ?? 0) + 1);
    response.writeHead(attempts.get(id) === 1 ? 500 : 200).end();
  });
  const batch = Array(50).fill({ type: "echo", webhook: receiver.url });
  await Promise.all(nodes.map((node) => node.post("/jobs/batch", batch)));
  const delivered = async (node) => (await node.stats()).counters.webhooksDelivered;
  await expect.poll(async () => (await delivered(first)) + (await delivered(second))).toBe(100);
  expect([...attempts.values()]).toEqual(Array(100).fill(2));

  await first.kill();
  const before = await delivered(second);
  silent.answer = (_request, response) => response.end();
  await expect.poll(() => delivered(second)).toBe(before + 1);
  expect(JSON.parse(silent.requests.at(-1).body).id).toBe(stranded);
});
