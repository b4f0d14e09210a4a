// Opens the stores that releases wrote and were killed over; record/store.mjs says what they hold. The service starts
// on each twice: at the moment of the kill, when nothing is due and all must read as it did, and a day later.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { scratchFolder } from "../support/scratch.js";
import { newServer } from "../support/server.js";
import { newSchema, postgresUrl, queryStore } from "../support/stores.js";
import { readFixture, releasesWith } from "./fixtures.js";
import { clockAt, flagsFor, JOBS, parseTrace, RECEIVER, TOKEN, WEBHOOK_SECRET } from "./settings.mjs";

const DAY_MS = 86_400_000;
const GO = { go: true };
const kind = postgresUrl ? "postgres" : "sqlite";

const around = (result) => ["before", result, "after"];

/** What the jobs that were under way must give, by their names in the record. */
const OUTPUTS = {
  scheduled: "scheduled",
  running: around("done"),
  young: around("done"),
  younger: around("done"),
  sleeping: around(null),
  waitingForSignal: around(GO),
  signalTimingOut: around("TimeoutError"),
  signalledEarly: around({ early: true }),
  signalledWithKey: around([{ first: true }, GO]),
  backingOff: around("mended"),
  paused: around(GO),
  versioned: around(GO),
  child: around(GO),
  parent: around(["first child", around(GO)]),
  branches: around(["quick", "racer", "winner", [1, 4, 9, 16, 25], ["local", GO]]),
  long: around(465),
  large: around("0123456789".repeat(500)),
  holdingSlot: around("done"),
  heldByConcurrency: around("done"),
  holdingKey: around(GO),
  heldByKey: around(GO),
  heldByKeyWithPriority: around(GO),
  heldByRate: "second",
  heldByKeyRate: "second",
  heldByPausedType: "unpaused",
  formerProgram: [1, 200, GO],
  currentProgram: [2, 200, GO],
  retiredProgram: [1, 200, GO],
};

const AWAIT_A_SIGNAL = [
  ...[
    "waitingForSignal",
    "signalledWithKey",
    "paused",
    "versioned",
    "child",
    "branches",
    "long",
    "large",
    "values",
  ],
  ...[
    "heldByKey",
    "heldByKeyWithPriority",
    "holdingKey",
    "formerProgram",
    "currentProgram",
    "retiredProgram",
  ],
];

/** Gives `actual` without the fields that `released` lacks, since a later release may add some. Users' data stays whole. */
function asReleased(actual, released) {
  if (!actual || !released || typeof actual !== "object" || typeof released !== "object") return actual;
  if (Array.isArray(actual)) return actual.map((item, index) => asReleased(item, released[index]));
  const isData = (name) => ["input", "output", "result", "body"].includes(name);
  return Object.fromEntries(
    Object.keys(released).map((name) => [
      name,
      isData(name) ? actual[name] : asReleased(actual[name], released[name]),
    ]),
  );
}

const expectAsReleased = (actual, released, message?) =>
  expect(asReleased(actual, released), message).toEqual(released);

async function restorePostgres(sql) {
  const store = newSchema();
  await queryStore(store, `CREATE SCHEMA ${new URL(store).searchParams.get("schema")}; ${sql}`);
  // Leases go by the database's clock, which is not moved.
  await queryStore(store, "UPDATE stepwell.nodes SET lease_ends_at = now()");
  return store;
}

function restoreSqlite(sql, folder) {
  const store = join(folder, "stepwell.db");
  new Database(store).exec(sql).close();
  return store;
}

describe.each(releasesWith(`${kind}.sql`))(`the ${kind} store of %s`, (release) => {
  const cleanUps = [];
  const defer = (cleanUp) => cleanUps.push(cleanUp);
  let record;
  let ids;
  let server;
  let receiver;
  let traceFile;

  const startAt = (instant, env = {}) =>
    server.start({ env: { ...clockAt(instant), TRACE_FILE: traceFile, ...env } });
  const trace = () => parseTrace(readFileSync(traceFile, "utf8"));
  const list = async (filter) => (await server.get(`/jobs?${filter}`)).body;
  const wasRunning = (id) => record.jobs.find((job) => job.id === id).state === "running";
  const nameOf = (id) => Object.keys(ids).find((name) => ids[name] === id) ?? id;

  async function tell(id, what, body?) {
    const answer = await server.post(`/jobs/${id}/${what}`, body);
    expect(answer.status, answer.body.detail).toBeLessThan(300);
    return answer.body;
  }

  async function ended(id) {
    const { body } = await server.get(`/jobs/${id}?wait=10s`);
    expect(body.finishedAt, JSON.stringify(body)).toEqual(expect.any(String));
    return body;
  }

  beforeAll(async () => {
    receiver = await startReceiver(undefined, defer);
    const read = (file) => readFixture(release, file).replaceAll(RECEIVER, receiver.host);
    record = JSON.parse(read(`${kind}.json.gz`));
    ids = record.ids;
    const folder = scratchFolder({ trace: "" }, defer);
    traceFile = join(folder, "trace");
    const store = await (postgresUrl ? restorePostgres : restoreSqlite)(read(`${kind}.sql`), folder);
    server = await newServer({ jobs: JOBS, store, flags: flagsFor(receiver.host) }, defer);
    server.headers = { authorization: `Bearer ${TOKEN}` };
  });

  afterAll(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  describe("at the moment of the kill", () => {
    beforeAll(async () => {
      await startAt(Date.parse(record.killedAt));
      // Each job that was running is under way again once it has called a task, or else has been stopped.
      const isBack = async ({ id }) =>
        trace().some((call) => call.job === id) ||
        !["running", "queued"].includes((await server.job(id)).state);
      for (const job of record.jobs.filter(({ id }) => wasRunning(id)))
        await vi.waitUntil(() => isBack(job), { timeout: 30_000, interval: 20 });
    });

    test("every job reads as it did", async () => {
      for (const job of record.jobs) expectAsReleased(await server.job(job.id), job, nameOf(job.id));
      expectAsReleased((await list("limit=1000")).jobs, record.jobs);
    });

    test("every job has its events, and only those that were running have more", async () => {
      for (const [id, released] of Object.entries(record.events)) {
        const events = await server.events(id);
        expectAsReleased(wasRunning(id) ? events.slice(0, released.length) : events, released, nameOf(id));
      }
    });

    test("a long job's events can be read from the middle", async () => {
      const { events } = (await server.get(`/jobs/${ids.long}/events?after=20`)).body;
      expectAsReleased(events, record.events[ids.long].slice(20));
    });

    test("filters and cursors give the same jobs", async () => {
      for (const [filter, released] of Object.entries(record.lists)) {
        const { jobs, nextCursor } = await list(filter);
        expect(
          jobs.map(({ id }) => id),
          filter,
        ).toEqual(released.ids);
        expect(nextCursor === null, filter).toBe(released.nextCursor === null);
      }
    });

    test("its failed jobs are grouped, and found by their group and their error", async () => {
      const idsOf = async (query) =>
        (await server.get(`/jobs?limit=1000&${query}`)).body.jobs.map(({ id }) => id);
      const failed = await idsOf("state=failed");
      const grouped = [];
      for (const { fingerprint, count, message, lastJob } of (await server.get("/failures")).body.groups) {
        const ids = await idsOf(`fingerprint=${fingerprint}`);
        expect(ids).toHaveLength(count);
        expect(await idsOf(`error=${encodeURIComponent(message.slice(0, 12).toUpperCase())}`)).toContain(
          lastJob,
        );
        grouped.push(...ids);
      }
      expect(failed).not.toEqual([]);
      expect(grouped).toEqual(expect.arrayContaining(failed));
    });

    test("the counts of jobs are the same", async () => {
      const countsOf = ({ jobs, types }) => ({
        jobs,
        types: types.toSorted((a, b) => a.name.localeCompare(b.name)),
      });
      expectAsReleased(countsOf(await server.stats()), countsOf(record.stats));
    });

    test("types, programs and schedules read as they did", async () => {
      for (const [path, released] of Object.entries(record.answers)) {
        const { body } = await server.get(path);
        // The job modules may have gained types since.
        if (path === "/types")
          body.types = body.types.filter(({ name }) => released.types.some((type) => type.name === name));
        expectAsReleased(body, released, path);
      }
      const refused = await server.post("/jobs", { type: "retired", input: { url: receiver.url } });
      expect(refused.body.code).toBe("unknown_type");
    });

    test("a watch token still opens its job, and no other", async () => {
      const headers = { authorization: `Bearer ${record.watchToken}` };
      expect((await server.get(`/jobs/${ids.succeeded}`, headers)).status).toBe(200);
      expect((await server.get(`/jobs/${ids.failed}`, headers)).status).toBe(403);
    });

    test("a repeat of an idempotency key gives the old jobs, and another body is refused", async () => {
      const repeat = ({ path, body, key }) => server.post(path, body, { "idempotency-key": key });
      const { submission, batch, signal } = record.repeats;
      expect((await repeat(submission)).body.id).toBe(ids.submittedWithKey);
      expect((await repeat(batch)).body.ids).toEqual([ids.firstOfBatch, ids.secondOfBatch]);
      expect((await repeat(signal)).status).toBe(202);
      expect(await server.events(ids.signalledWithKey)).toHaveLength(
        record.events[ids.signalledWithKey].length,
      );
      expect((await repeat({ ...submission, body: { type: "echo" } })).body.code).toBe(
        "idempotency_mismatch",
      );
    });
  });

  describe("a day later", () => {
    const retries = {};

    beforeAll(async () => {
      await server.kill("SIGTERM");
      await startAt(Date.parse(record.killedAt) + DAY_MS, { CARRY_ON: "1" });
      for (const name of AWAIT_A_SIGNAL) await tell(ids[name], "signals/go", GO);
      await tell(ids.paused, "resume");
      await server.post("/types/paused-type/resume");
      for (const name of ["failed", "retry", "cancelled"])
        retries[name] = (await tell(ids[name], "retry")).id;
      await tell(retries.cancelled, "signals/go", GO);
      const others = [ids.values, ids.cancelling, ids.timingOut, ...Object.values(retries)];
      const all = [...Object.keys(OUTPUTS).map((name) => ids[name]), ...others];
      await Promise.all(all.map((id) => server.get(`/jobs/${id}?wait=10s`)));
    });

    test("the jobs that were under way finish with the right output", async () => {
      const outputs = {};
      for (const name of Object.keys(OUTPUTS)) {
        const job = await server.job(ids[name]);
        outputs[name] = job.state === "succeeded" ? job.output : job;
      }
      expect(outputs).toEqual(OUTPUTS);
    });

    test("a replay is given stored values and errors as what they were", async () => {
      const drawn = record.events[ids.values].filter(({ data }) =>
        ["now", "random", "uuid"].includes(data.kind),
      );
      expect((await server.job(ids.values)).output).toEqual({
        kinds: ["Date", "Date", "BigInt", "Map", "Set", "Uint8Array", "Date"],
        stored: {
          since: "2001-02-03T04:05:06.000Z",
          date: "1970-01-02T00:00:00.000Z",
          big: "1180591620717411303424",
          map: [["one", ["1"]]],
          bytes: "AQL/",
          odd: ["undefined", "NaN", "-Infinity"],
          text: "tab\t line\n 'quote' \\ \0 é 🌍",
        },
        doubled: 42,
        drawn: drawn.map(({ data }) => data.result),
        caught: [true, "stock", "Empty shelf"],
      });
    });

    test("a cancel that had begun and a timeout that has come end their jobs", async () => {
      expect((await server.job(ids.cancelling)).state).toBe("cancelled");
      const steps = (await server.events(ids.cancelling)).map(({ data }) => data);
      expect(steps).toContainEqual(expect.objectContaining({ name: "clean up", result: "clean" }));
      expect(await server.job(ids.timingOut)).toMatchObject({ state: "failed", error: { code: "timeout" } });
    });

    test("jobs whose time is far ahead go on waiting for it", async () => {
      for (const id of [ids.scheduledFarAhead, ids.sleepingFarAhead])
        expectAsReleased(
          await server.job(id),
          record.jobs.find((job) => job.id === id),
        );
    });

    test("a key's jobs start one after another, by priority", () => {
      const queue = ["holdingKey", "heldByKeyWithPriority", "heldByKey"];
      const calls = trace().filter(({ job }) => queue.includes(nameOf(job)));
      expect(calls.map(({ job, name }) => `${nameOf(job)} ${name}`)).toEqual([
        "holdingKey after",
        "heldByKeyWithPriority before",
        "heldByKeyWithPriority after",
        "heldByKey before",
        "heldByKey after",
      ]);
    });

    test("no stored step runs again", async () => {
      const isOutcome = ({ event, data }) => event === "step" && data.retryAt === undefined;
      const again = trace().filter(({ job, name }) =>
        record.events[job]?.some((event) => isOutcome(event) && event.data.name === name),
      );
      expect(again).toEqual([]);
      expect(receiver.requests.filter(({ url }) => !["/webhook", "/new"].includes(url))).toEqual([]);
      expect((await list(`parent=${ids.parent}`)).jobs).toHaveLength(
        record.lists[`parent=${ids.parent}`].ids.length,
      );
      expect((await list("tag=spawned")).jobs).toHaveLength(1);
    });

    test.each([
      ["running", "held", 1],
      ["young", "held", 1],
      ["branches", "racer", 1],
      ["branches", "item 3", 1],
      ["cancelling", "clean up", 1],
      ["backingOff", "flaky", 2],
    ])("in the job %s, the unfinished task %s keeps its key, at attempt %i", (job, name, attempt) => {
      const isIt = (call) => call.job === ids[job] && call.name === name;
      expect(trace().findLast(isIt)).toEqual({ ...record.trace.find(isIt), attempt });
    });

    test.each(["failed", "retry"])(
      "the job %s is retried from its failed step, with that step's key",
      async (name) => {
        const job = await server.job(retries[name]);
        expect(job).toMatchObject({ retryOf: ids[name], output: around("mended") });
        const { key } = record.trace.find((call) => call.job === ids[name] && call.name === "flaky");
        expect(trace().filter((call) => call.job === job.id)).toMatchObject([
          { name: "flaky", key },
          { name: "after" },
        ]);
      },
    );

    test("a cancelled job can be retried", async () => {
      expect((await server.job(retries.cancelled)).output).toEqual(around(GO));
    });

    test.each(["nightly", "often"])(
      "the schedule %s fires once for the times that it has missed",
      async (name) => {
        await expect.poll(async () => (await list(`tag=${name}`)).jobs, { timeout: 10_000 }).toHaveLength(1);
        const { lastJob } = (await server.get(`/schedules/${name}`)).body;
        expect(await ended(lastJob)).toMatchObject({ output: name, tags: [name] });
      },
    );

    test("a program takes new jobs, and an upload goes on counting its versions", async () => {
      const id = await server.submit("order", { url: `${receiver.url}/new` });
      await tell(id, "signals/go", GO);
      expect(await ended(id)).toMatchObject({ version: 2, output: [2, 200, GO] });
      const upload = await server.request("PUT", "/types/retired", "function back() { return 1; }");
      expect(upload.body).toMatchObject({ version: 2 });
    });

    test.each(["undelivered", "waitingForSignal"])(
      "the webhook of the job %s arrives, signed",
      async (name) => {
        const find = () =>
          receiver.requests.find(({ headers }) => headers["webhook-id"] === `msg_${ids[name]}`);
        await expect.poll(find, { timeout: 10_000 }).toBeDefined();
        const { body, headers } = find();
        // `verify` would refuse the moved clock.
        const sentAt = new Date(headers["webhook-timestamp"] * 1000);
        expect(headers["webhook-signature"]).toBe(
          new Webhook(WEBHOOK_SECRET).sign(headers["webhook-id"], sentAt, body),
        );
        const sent = JSON.parse(body);
        expect(sent).toMatchObject({ id: ids[name], state: "succeeded" });
        expectAsReleased(await server.job(ids[name]), sent);
      },
    );
  });
});
