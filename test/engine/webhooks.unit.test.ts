// Every webhook here points at a server that the test has started on 127.0.0.1.
import { describe, expect, it } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { startWorld } from "../support/world.js";

const types = [
  {
    name: "echo",
    *run(input) {
      return input;
    },
  },
  {
    name: "fail",
    *run() {
      throw new Error("It went wrong.");
    },
  },
  {
    name: "parent",
    *run({ webhook }, job) {
      yield* job.invokeCoroutineAndWait("echo", "child", { webhook });
      yield* job.spawn("echo", "spawned", { webhook });
    },
  },
];

const answering =
  (status, headers = {}) =>
  (_request, response) =>
    response.writeHead(status, headers).end();

async function start(answer = answering(200), allowHosts = ["127.0.0.1"]) {
  const receiver = await startReceiver(answer);
  const world = await startWorld(types, { webhooks: { allowHosts } });
  const count = (name) => Number(world.meters.counters[name].value);
  return {
    world,
    receiver,
    webhook: `${receiver.url}/hook?k=1`,
    jobs: () => receiver.requests.map(({ body }) => JSON.parse(body)),
    counted: (name, value) => expect.poll(() => count(name), { interval: 2 }).toBe(value),
    stored: (kind = "webhook") => world.read((transaction) => transaction.records(kind)),
  };
}

describe("a webhook", () => {
  it("is sent the job however it ends, once, and leaves nothing behind", async () => {
    const { world, receiver, webhook, jobs, counted, stored } = await start();
    const ids = await world.submitAll([
      { type: "echo", input: "é\0\ud83e", webhook },
      { type: "fail", webhook },
      { type: "echo", delay: "1h", webhook },
      { type: "echo" },
    ]);
    await world.control(ids[2], "cancel");
    await counted("webhooksDelivered", 3);
    await world.advance("2d");
    expect(
      jobs()
        .map(({ state }) => state)
        .sort(),
    ).toEqual(["cancelled", "failed", "succeeded"]);
    for (const job of jobs()) expect(job).toEqual(await world.job(job.id));
    expect(receiver.requests[0]).toMatchObject({ method: "POST", url: "/hook?k=1" });
    expect(receiver.requests[0].headers).not.toHaveProperty("webhook-signature");
    expect([await stored(), await stored("webhookBody")]).toEqual([[], []]);
  });

  it("may be given to a child or a spawned job, and goes with a retry", async () => {
    const { world, webhook, jobs, counted } = await start();
    await world.submit("parent", { webhook });
    const failed = await world.submit("fail", null, { webhook });
    await world.retry(failed);
    await counted("webhooksDelivered", 4);
    expect(
      jobs()
        .map(({ input, retryOf }) => input ?? retryOf)
        .sort(),
    ).toEqual([failed, "child", null, "spawned"]);
  });

  it("is not sent for an end that was not committed", async () => {
    const { world, webhook, jobs, counted } = await start();
    const id = await world.submit("echo", null, { delay: "1h", webhook });
    world.beforeCommit = () => {
      throw new Error("The disk is full.");
    };
    await expect(world.control(id, "cancel")).rejects.toThrow("disk is full");
    world.beforeCommit = () => {};
    world.errors.length = 0;
    await world.advance("1h");
    await counted("webhooksDelivered", 1);
    expect(jobs()).toMatchObject([{ state: "succeeded" }]);
  });

  it("is tried again after 1 s, 2 s, 4 s and so on up to an hour, across restarts, for about a day", async () => {
    const { world, receiver, webhook, counted, stored } = await start(answering(500));
    const id = await world.submit("echo", null, { webhook });
    for (let failures = 1; failures < 36; failures++) {
      await counted("webhookRetries", failures);
      const delayMs = (await stored())[0].dueAt - world.clock.now();
      const share = delayMs / Math.min(1000 * 2 ** (failures - 1), 3_600_000);
      expect(share >= 1 && share <= 1.1, `${delayMs} ms after failure ${failures}`).toBe(true);
      if (failures % 10 === 2) await world.restart();
      await world.advance(delayMs);
    }
    await counted("webhooksAbandoned", 1);
    expect(receiver.requests.map(({ headers }) => headers["webhook-id"])).toEqual(
      Array(36).fill(`msg_${id}`),
    );
    expect(await stored()).toEqual([]);
  });

  it("waits for as long as Retry-After asks, and arrives though its job is deleted meanwhile", async () => {
    const { world, receiver, webhook, jobs, counted, stored } = await start(
      answering(429, { "retry-after": "600" }),
    );
    const id = await world.submit("echo", "kept", { webhook });
    await counted("webhookRetries", 1);
    expect((await stored())[0].dueAt - world.clock.now()).toBeGreaterThanOrEqual(600_000);
    await world.request("delete", { id });
    receiver.answer = answering(204);
    await world.advance("11m");
    await counted("webhooksDelivered", 1);
    expect(jobs()).toMatchObject([{ output: "kept" }, { output: "kept" }]);
  });

  it("stops at a 410", async () => {
    const { world, webhook, counted, stored } = await start(answering(410));
    await world.submit("echo", null, { webhook });
    await counted("webhooksAbandoned", 1);
    expect(await stored()).toEqual([]);
  });

  it("follows no redirect", async () => {
    const elsewhere = await startReceiver();
    const { world, webhook, counted } = await start(answering(307, { location: elsewhere.url }));
    await world.submit("echo", null, { webhook });
    await counted("webhookRetries", 1);
    expect(elsewhere.connections).toBe(0);
  });

  it("reaches no private address that is not allowed", async () => {
    const { world, receiver, webhook, counted } = await start(answering(200), []);
    await world.submit("parent", { webhook });
    await counted("webhookRetries", 2);
    expect(receiver.connections).toBe(0);
  });

  it("is sent again soon after a crash in mid-attempt, and not while its sender lives", async () => {
    const { world, receiver, webhook, counted, stored } = await start(() => {});
    await world.submit("echo", null, { webhook });
    await expect.poll(() => receiver.requests.length).toBe(1);
    await world.advance("12s");
    expect((await stored())[0].dueAt).toBeGreaterThan(world.clock.now());
    receiver.answer = answering(200);
    await world.restart();
    await world.advance("4s");
    await counted("webhooksDelivered", 1);
    expect(receiver.requests).toHaveLength(2);
  });
});

describe("a receiver that hangs", () => {
  const jobsFor = (webhook, length, input = null) =>
    Array.from({ length }, () => ({ type: "echo", input, webhook }));

  it("gets 32 requests at once, holds up no other, and gets the rest when it recovers", async () => {
    const held = [];
    const { world, receiver, webhook, jobs, counted } = await start((_request, response) =>
      held.push(response),
    );
    const healthy = await startReceiver();
    await world.submitAll(jobsFor(webhook, 300));
    await world.submit("echo", null, { webhook: healthy.url });
    await counted("webhooksDelivered", 1);
    await expect.poll(() => held.length).toBe(32);
    expect(receiver.connections).toBe(32);

    receiver.answer = answering(200);
    for (const response of held) response.end();
    await expect.poll(() => world.advance(500).then(() => jobs().length), { interval: 5 }).toBe(300);
    await counted("webhooksDelivered", 301);
    expect(new Set(jobs().map(({ id }) => id)).size).toBe(300);
  });

  it("gets fewer of them if they are large", async () => {
    const { world, receiver, webhook, stored } = await start(() => {});
    await world.submitAll(jobsFor(webhook, 5, "x".repeat(2_000_000)));
    await expect.poll(() => receiver.requests.length).toBe(2);
    expect((await stored()).filter(({ dueAt }) => dueAt === world.clock.now() + 4000)).toHaveLength(2);
  });

  it("with many like it, gets no more than 256 requests from a node", async () => {
    const { world, stored } = await start();
    const receivers = await Promise.all(Array.from({ length: 9 }, () => startReceiver(() => {})));
    await world.submitAll(receivers.flatMap(({ url }) => jobsFor(url, 30)));
    await expect.poll(() => receivers.flatMap(({ requests }) => requests).length).toBe(256);
    expect((await stored()).filter(({ dueAt }) => dueAt <= world.clock.now())).toHaveLength(9 * 30 - 256);
  });
});
