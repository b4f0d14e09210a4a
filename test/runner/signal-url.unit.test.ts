import { expect, it } from "vitest";
import { TokenSigner } from "#src/model/token.js";
import { EPOCH, worldOf } from "../support/world.js";

const DAY = 86_400_000;
const signer = new TokenSigner();
const tokenOf = (url) => new URL(url).searchParams.get("token");

it("gives one URL on every replay and in a retry, and stores nothing that has its signature", async () => {
  const seen = [];
  const world = await worldOf(function* (_input, job) {
    seen.push(yield* job.signalUrl("approve"));
    yield* job.waitForSignal("approve", { timeout: "1h" });
  });
  const id = await world.submit("job");
  world.taskDeps = { publicUrl: "https://moved.example" };
  await world.restart();
  await world.advance("2h");
  const retry = await world.retry(id);

  expect(seen.length).toBeGreaterThanOrEqual(3);
  expect(new Set(seen).size).toBe(1);
  expect(seen[0]).toMatch(/^https:\/\/stepwell\.invalid\/signal\?token=[\w.-]+$/);
  expect(signer.claimsOf(tokenOf(seen[0]))).toMatchObject({
    job: id,
    signalUrl: { name: "approve" },
    expiresAt: EPOCH + 30 * DAY,
  });
  for (const job of [id, retry]) expect(await world.journal(job)).not.toContain(seen[0].slice(-43));

  await world.advance("2h");
  await world.retry(retry, "approve");
  expect(seen.at(-1)).toMatch(/^https:\/\/moved\.example\//);
});

it("gives each step a URL of its own, with its own expiry", async () => {
  const world = await worldOf(function* (_input, job) {
    return [yield* job.signalUrl("a", { expiresIn: "1d" }), yield* job.signalUrl("a", { expiresIn: "1d" })];
  });
  const { output } = await world.run("job");
  expect(output[0]).not.toBe(output[1]);
  expect(signer.claimsOf(tokenOf(output[1])).expiresAt).toBe(EPOCH + DAY);
});

it("fails without a public URL, also on replay, and a retry goes on once there is one", async () => {
  const world = await worldOf(function* (_input, job) {
    try {
      return yield* job.signalUrl("approve");
    } finally {
      yield* job.sleep("1h");
    }
  });
  world.taskDeps = {};
  await world.restart();
  const id = await world.submit("job");
  world.taskDeps = { publicUrl: "https://jobs.example/api/" };
  await world.restart({ downtime: "2h" });
  expect((await world.job(id)).error.message).toContain("set --public-url");

  const retry = await world.retry(id);
  await world.advance("2h");
  expect((await world.job(retry)).output).toMatch(/^https:\/\/jobs\.example\/api\/signal\?/);
});
