import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { stepwell } from "../support/cli.js";
import { startReceiver } from "../support/receiver.js";
import { scratchFolder } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";
import { endedAll, newTrace, runAll, startNode } from "./support.js";

const TOKEN = "a-token-for-these-tests";
/** `front` has the code but no free slot, `bare` has no code, and the workers run everything. */
let front;
let bare;
let workers;
const cleanUps = [];

beforeAll(async () => {
  const defer = (cleanUp) => cleanUps.push(cleanUp);
  const store = await freshStore(defer);
  const start = async (options = {}, env = {}) => {
    const shared = { STEPWELL_TOKEN: TOKEN, STEPWELL_ALLOW_HOST: "127.0.0.1" };
    const node = await startNode(store, { ...options, env: { ...shared, ...env } }, defer);
    return Object.assign(node, { headers: { authorization: `Bearer ${TOKEN}` } });
  };
  // They all find the schema missing.
  [front, bare, ...workers] = await Promise.all([
    start({ flags: ["--concurrency", "1"] }, { HAS_BLOCKER: "1" }),
    start({ jobs: scratchFolder({}, defer) }),
    start(),
    start(),
  ]);
  await vi.waitUntil(async () => (await bare.stats()).nodes.length === 4, { timeout: 30_000 });
  // It starts in the commit that stores it.
  await front.submit("blocker", 3_600_000);
});

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

const workerPids = () => workers.map(({ process }) => process.pid);
const socketOf = (node, path) => node.socket(path, { headers: node.headers });

describe("a job that one node accepts and another runs", () => {
  it("is watched, signalled and awaited on a third, which has no code for it", async () => {
    const id = await front.submit("approval");
    const watcher = socketOf(bare, `/jobs/${id}/events`);
    await bare.reaches(id, "waiting");
    // Until it has heard of the other nodes, it also says that the code is missing.
    await expect.poll(async () => (await bare.job(id)).waitingFor).toMatchObject([{ kind: "signal" }]);
    const awaited = bare.ended(id);
    expect((await bare.post(`/jobs/${id}/signals/go`, { by: "bare" })).status).toBe(202);

    expect(await awaited).toMatchObject({ state: "succeeded", output: { by: "bare" } });
    expect(await watcher.closed).toBe(1000);
    expect(watcher.frames).toEqual(await front.events(id));
  });

  it("is cancelled on a third in mid-task, and cleans up where it runs", async () => {
    const trace = newTrace();
    const id = await front.submit("located", trace.input);
    await expect.poll(() => trace.lines().length).toBe(2);
    expect((await bare.post(`/jobs/${id}/cancel`)).status).toBe(200);
    expect((await bare.ended(id)).state).toBe("cancelled");
    const pid = Number(trace.lines()[0].split(" ")[1]);
    expect(workerPids()).toContain(pid);
    expect(trace.lines()).toEqual(["first", "long", "aborted", "finally"].map((step) => `${step} ${pid}`));
  });

  it("is paused on a third, and a cancel there has it replayed for its clean-up", async () => {
    const id = await front.submit("approval");
    await bare.reaches(id, "waiting");
    await bare.post(`/jobs/${id}/pause`);
    await bare.reaches(id, "paused");
    await bare.post(`/jobs/${id}/cancel`);
    await bare.ended(id);
    const events = (await bare.events(id)).map(({ event }) => event);
    expect(events.slice(events.indexOf("paused"))).toEqual(expect.arrayContaining(["resumed", "cancelling"]));
  });

  it("shows every change of state, in order, on a third node's `jobs` topic", async () => {
    const watcher = socketOf(bare, "/events");
    await watcher.send({ op: "subscribe", topic: "jobs", type: "work" });
    const statesOf = (id) => watcher.frames.filter(({ job }) => job === id).map(({ state }) => state);
    // The topic is live only, and the other nodes learn of a subscription a moment after it is made.
    await expect.poll(async () => statesOf((await front.run("work", 0)).id).length).toBeGreaterThan(0);
    const id = await front.submit("work", 10);
    await expect.poll(() => statesOf(id)).toEqual(["queued", "running", "succeeded"]);
    watcher.socket.close();
  });

  it("is read on any node with a watch token from another", async () => {
    const { id } = await front.run("echo", 1);
    const { token } = (await front.post(`/jobs/${id}/watch-token`)).body;
    expect((await bare.get(`/jobs/${id}`, { authorization: `Bearer ${token}` })).body.output).toBe(1);
  });
});

describe("across the nodes", () => {
  const submitEverywhere = async (count, job) => {
    const nodes = [front, ...workers];
    const ids = Array.from({ length: count }, (_, index) => nodes[index % 3].submit(...job(index)));
    return endedAll(bare, await Promise.all(ids));
  };
  const mostAtOnce = (runs) =>
    Math.max(
      ...runs.map(({ began: at }) => runs.filter(({ began, ended }) => began <= at && at < ended).length),
    );

  it("/stats lists them all, with their code", async () => {
    const { nodes, timers } = await bare.stats();
    const byPid = ({ process }) => nodes.find(({ pid }) => pid === process.pid);
    expect(byPid(bare)).toMatchObject({ status: "running", types: [] });
    expect(byPid(front).concurrency).toBe(1);
    expect(byPid(front).types).toContainEqual({ name: "blocker", versions: [1] });
    expect(timers.map(({ name }) => name)).toEqual(expect.arrayContaining(["poll", "lease"]));
  });

  it("the children of one job are spread, and their results come back to it", async () => {
    const { output } = await workers[0].run("fan-out", 100);
    expect(output).toHaveLength(100);
    expect(new Set(output.map(({ pid }) => pid))).toEqual(new Set(workerPids()));
  });

  it("a type's concurrency holds", async () => {
    const jobs = await submitEverywhere(24, () => ["two-at-once", 50]);
    expect(mostAtOnce(jobs.map(({ output }) => output))).toBe(2);
  });

  it("a rate limit holds", async () => {
    const jobs = await submitEverywhere(12, () => ["five-a-second", 0]);
    const starts = jobs.map(({ startedAt }) => Date.parse(startedAt)).sort((a, b) => a - b);
    for (const [index, at] of starts.slice(5).entries()) expect(at - starts[index]).toBeGreaterThan(1000);
  });

  it("a key's jobs run one at a time, in the order accepted, while another node locks them for signals", async () => {
    const runKey = async (key) => {
      const ids = [];
      for (let index = 0; index < 12; index++) {
        ids.push(await [front, ...workers][index % 3].submit("one-per-key", 30, { key }));
        await Promise.all(ids.slice(-3).map((id) => bare.post(`/jobs/${id}/signals/noise`)));
      }
      const runs = (await endedAll(bare, ids)).map(({ output }) => output);
      for (const [index, run] of runs.slice(1).entries())
        expect(run.began).toBeGreaterThanOrEqual(runs[index].ended);
    };
    await Promise.all(["a", "b", "c"].map(runKey));
  });

  it("one idempotency key makes one job", async () => {
    const answers = await Promise.all(
      Array.from({ length: 48 }, (_, index) =>
        [front, ...workers][index % 3].post(
          "/jobs",
          { type: "echo" },
          { "idempotency-key": `key-${index % 4}` },
        ),
      ),
    );
    expect(answers.filter(({ status }) => status !== 202)).toEqual([]);
    expect(new Set(answers.map(({ body }) => body.id)).size).toBe(4);
  });

  it("a schedule fires once each time", async () => {
    const fired = async () =>
      (await bare.get("/jobs?tag=tick")).body.jobs.map(({ createdAt }) => Date.parse(createdAt));
    const put = await front.request("PUT", "/schedules/tick", {
      every: "1s",
      overlap: "allow",
      job: { type: "echo", tags: ["tick"] },
    });
    await expect.poll(async () => (await fired()).length).toBeGreaterThanOrEqual(3);
    expect((await bare.request("DELETE", "/schedules/tick")).status).toBe(204);
    const periods = (await fired()).map((at) => Math.floor((at - Date.parse(put.body.next[0])) / 1000));
    expect(new Set(periods).size).toBe(periods.length);
  });

  it("a type that is paused on one node starts nowhere until another resumes it", async () => {
    await front.post("/types/work/pause");
    for (const node of workers)
      await expect.poll(async () => (await node.get("/types/work")).body.paused).toBe(true);
    const id = await workers[0].submit("work", 0);
    await expect.poll(async () => (await bare.job(id)).waitingFor).toMatchObject([{ kind: "typePaused" }]);
    await workers[1].post("/types/work/resume");
    expect((await bare.ended(id)).state).toBe("succeeded");
  });

  it("a program is current on every node, in the versions that all of them agree on", async () => {
    const nodes = [front, bare, ...workers];
    const uploads = await Promise.all(
      nodes.map((node, n) => node.request("PUT", "/types/answer", `() => ${n}`)),
    );
    const versions = uploads.map(({ body }) => body.version);
    expect(versions.toSorted()).toEqual([1, 2, 3, 4]);
    for (const node of nodes)
      await expect.poll(async () => (await node.run("answer")).output).toBe(versions.indexOf(4));
    await bare.request("PUT", "/types/brand-new", "() => 7");
    expect((await front.run("brand-new")).output).toBe(7);
  });

  it("each webhook is sent by one node", async () => {
    const receiver = await startReceiver();
    const jobs = await runAll(
      front,
      Array.from({ length: 30 }, () => ({ type: "echo", webhook: receiver.url })),
    );
    const delivered = async () => {
      const stats = await Promise.all([front, bare, ...workers].map((node) => node.stats()));
      return stats.reduce((sum, { counters }) => sum + counters.webhooksDelivered, 0);
    };
    await expect.poll(delivered).toBe(30);
    expect(receiver.requests.map(({ body }) => JSON.parse(body).id).sort()).toEqual(
      jobs.map(({ id }) => id).sort(),
    );
  });

  it("no commit has failed through all this", async () => {
    for (const node of [front, bare, ...workers]) expect((await node.stats()).counters.failedCommits).toBe(0);
  });
});

it("`stepwell stats` lists the nodes", async () => {
  const { stdout } = await stepwell(["stats", "--url", bare.url, "--token", TOKEN]);
  expect(stdout).toMatch(/^NODE +host +pid +status +concurrency$/m);
  expect(stdout).toMatch(new RegExp(` ${front.process.pid} +running +1$`, "m"));
});
