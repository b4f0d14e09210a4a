// Every webhook here points at a server that the test has started on 127.0.0.1.
import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { describe, expect, it } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { sharedServer, startServer } from "../support/server.js";

const newSecret = () => `whsec_${randomBytes(32).toString("base64")}`;

describe("a service's webhooks", () => {
  const secrets = [newSecret(), newSecret()];
  const server = sharedServer({
    flags: ["--allow-host", "127.0.0.1", "--allow-host", "billing.test", "--grace", "1s"],
    env: { STEPWELL_WEBHOOK_SECRET: secrets.join() },
  });

  it("are signed with each secret, as the standardwebhooks package checks them", async () => {
    const receiver = await startReceiver();
    const job = await server.run("echo", "Zoë 🦉", { webhook: receiver.url });
    await expect.poll(() => receiver.requests.length).toBe(1);
    const [{ body, headers }] = receiver.requests;
    expect(headers["content-type"]).toBe("application/json");
    for (const secret of secrets) expect(new Webhook(secret).verify(body, headers)).toEqual(job);
    expect(() => new Webhook(newSecret()).verify(body, headers)).toThrow("No matching signature");
  });

  it("are tried again after kill -9, and their paths stay out of the log", async () => {
    const receiver = await startReceiver((_request, response) => response.writeHead(503).end());
    const id = await server.submit("echo", null, { webhook: `${receiver.url}/s3cret` });
    await server.printed(/A webhook failed/);
    expect(server.output).not.toContain("s3cret");
    await server.kill();
    receiver.answer = (_request, response) => response.end();
    await server.start();
    await expect.poll(async () => (await server.stats()).counters.webhooksDelivered).toBe(1);
    const { body, headers } = receiver.requests.at(-1);
    expect(new Webhook(secrets[0]).verify(body, headers)).toMatchObject({ id, state: "succeeded" });
  });

  it("in flight at a shutdown get the grace period, and only the unanswered one is sent again", async () => {
    const held = [];
    const slow = await startReceiver((_request, response) => held.push(response));
    const silent = await startReceiver(() => {});
    for (const { url } of [slow, silent]) await server.submit("echo", null, { webhook: url });
    await expect.poll(() => held.length + silent.requests.length).toBe(2);
    const exited = server.kill("SIGTERM");
    await server.printed(/Shutting down/);
    held[0].end();
    expect(await exited).toBe(0);

    silent.answer = (_request, response) => response.end();
    await server.start();
    await expect.poll(async () => (await server.stats()).counters.webhooksDelivered).toBe(1);
    expect([slow.requests.length, silent.requests.length]).toEqual([1, 2]);
  });
});

it("refuses a webhook that is no URL or is plainly private, wherever a job is submitted", async () => {
  const [server, receiver] = await Promise.all([startServer(), startReceiver()]);
  for (const [webhook, message] of [
    ["/hook", "http:// or https://"],
    [`ws://${receiver.host}`, "http:// or https://"],
    [`${receiver.url}/${"a".repeat(2048)}`, "2048 characters"],
    [receiver.url, "--allow-host"],
    [`http://localhost:${receiver.port}`, "--allow-host"],
  ]) {
    const job = { type: "echo", webhook, delay: "1d" };
    for (const [path, { body }] of [
      ["webhook", await server.post("/jobs", job)],
      ["[0].webhook", await server.post("/jobs/batch", [job])],
      ["job.webhook", await server.request("PUT", "/schedules/a", { every: "1h", job })],
    ])
      expect(body).toMatchObject({
        status: 400,
        errors: [{ path, message: expect.stringContaining(message) }],
      });
  }
});
