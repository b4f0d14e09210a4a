// Has a release fill a store, records what it answers, and kills it.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { clockAt, flagsFor, parseTrace, RECEIVER } from "../settings.mjs";
import { serve, until } from "./service.mjs";

/** Every timer below is an hour or more after this. */
const WRITTEN_AT = Date.parse("2025-01-06T09:00:00Z");

const program = (version) => `function order(url: string) {
  const reply = http.post(url, { body: { version: ${version} } });
  const signal = job.waitForSignal("go");
  return [${version}, reply.status, signal];
}`;

/** It takes `http` calls, and tells webhooks to come back in an hour. */
async function startReceiver() {
  const server = createServer(({ url }, response) => {
    response.writeHead(url === "/webhook" ? 503 : 200, { "retry-after": "3600" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { host: `127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

/** Gives all that the tests need beside the store, and a function that hides the receiver's port in a text. */
export async function fillStore(checkout, store, traceFile) {
  const isShared = store.startsWith("postgres://");
  const receiver = await startReceiver();
  const env = { ...clockAt(WRITTEN_AT, "record/anonymous.cjs"), TRACE_FILE: traceFile };
  const start = () => serve(checkout, store, flagsFor(receiver.host), env);
  const { call, kill } = await start();
  const trace = () => parseTrace(readFileSync(traceFile, "utf8"));
  const ids = {};
  const repeats = {};

  const reaches = (name, state) =>
    until(`${name} to be ${state}`, async () => (await call("GET", `/jobs/${ids[name]}`)).state === state);
  const calls = (name, task) =>
    until(`${name} to call ${task}`, () =>
      trace().some((line) => line.job === ids[name] && line.name === task),
    );
  const tell = (name, what, body) => call("POST", `/jobs/${ids[name]}/${what}`, body);
  async function add(name, state, type, fields = {}) {
    ids[name] = (await call("POST", "/jobs", { type, ...fields })).id;
    await reaches(name, state);
  }
  function withKey(name, path, body) {
    repeats[name] = { path, body, key: `key of the ${name}` };
    return call("POST", path, body, { "idempotency-key": repeats[name].key });
  }

  await add("succeeded", "succeeded", "echo", {
    input: { n: 1 },
    key: "k",
    priority: 7,
    tags: ["red", "blue"],
  });
  await add("failed", "failed", "failing", { tags: ["red"] });
  await add("retried", "failed", "failing");
  ids.retry = (await tell("retried", "retry")).id;
  await reaches("retry", "failed");
  await add("cancelled", "waiting", "waiter");
  await tell("cancelled", "cancel");
  await reaches("cancelled", "cancelled");

  await add("scheduled", "scheduled", "echo", { input: "scheduled", delay: "1h" });
  await add("scheduledFarAhead", "scheduled", "echo", { input: "far", delay: "1000d" });
  await add("sleeping", "waiting", "sleeper", { input: { duration: "1h" } });
  await add("sleepingFarAhead", "waiting", "sleeper", { input: { duration: "1000d" } });
  await add("waitingForSignal", "waiting", "waiter", { webhook: `http://${receiver.host}/webhook` });
  await add("signalTimingOut", "waiting", "impatient");
  await add("timingOut", "waiting", "waiter", { timeout: "1h" });
  await add("backingOff", "waiting", "backing-off");
  await add("versioned", "waiting", "versioned");
  await add("long", "waiting", "long");
  await add("large", "waiting", "large", { input: { text: "0123456789".repeat(500) } });
  await add("values", "waiting", "values", { input: { since: "2001-02-03T04:05:06Z" } });
  await add("paused", "waiting", "waiter");
  await tell("paused", "pause");
  await reaches("paused", "paused");

  await add("parent", "waiting", "parent");
  await until("the second child", async () => {
    ids.child = (await call("GET", `/jobs?parent=${ids.parent}&type=waiter&state=waiting`)).jobs[0]?.id;
    return ids.child;
  });
  await reaches("parent", "waiting");

  await call("PUT", "/types/order", program(1));
  await add("formerProgram", "waiting", "order", { input: { url: `http://${receiver.host}/former` } });
  await call("PUT", "/types/order", program(2));
  await add("currentProgram", "waiting", "order", { input: { url: `http://${receiver.host}/current` } });
  await call("PUT", "/types/retired", program(1));
  await add("retiredProgram", "waiting", "retired", { input: { url: `http://${receiver.host}/retired` } });
  await call("DELETE", "/types/retired");

  const firing = (name) => ({ type: "echo", input: name, tags: [name] });
  await call("PUT", "/schedules/nightly", {
    cron: "30 2 * * *",
    timezone: "Europe/Rome",
    job: firing("nightly"),
  });
  await call("PUT", "/schedules/often", { every: "5h", overlap: "allow", job: firing("often") });

  ids.submittedWithKey = (await withKey("submission", "/jobs", { type: "echo", input: { b: 1, a: [2] } })).id;
  const batch = [1, 2].map((input) => ({ type: "echo", input }));
  [ids.firstOfBatch, ids.secondOfBatch] = (await withKey("batch", "/jobs/batch", batch)).ids;
  for (const name of ["submittedWithKey", "firstOfBatch", "secondOfBatch"]) await reaches(name, "succeeded");
  await add("signalledWithKey", "waiting", "two-signals");
  await withKey("signal", `/jobs/${ids.signalledWithKey}/signals/go`, { first: true });
  await until("the signal to be taken", async () => {
    const { events } = await call("GET", `/jobs/${ids.signalledWithKey}/events`);
    return events.some(({ data }) => data.kind === "signal") && events.at(-1).event === "waiting";
  });

  await add("undelivered", "succeeded", "echo", {
    input: "hook",
    webhook: `http://${receiver.host}/webhook`,
  });
  await until("the webhook to fail", async () => (await call("GET", "/stats")).counters.webhookRetries === 1);
  const watchToken = (await tell("succeeded", "watch-token", { expiresIn: "1h" })).token;

  await add("running", "running", "busy", { tags: ["blue"] });
  await calls("running", "held");
  await add("branches", "running", "branches");
  for (const task of ["racer", "item 3", "item 4"]) await calls("branches", task);
  await add("cancelling", "waiting", "cleaning");
  await tell("cancelling", "cancel");
  await calls("cancelling", "clean up");
  await add("signalledEarly", "running", "late-listener");
  await calls("signalledEarly", "held");
  if (!isShared) await tell("signalledEarly", "signals/go", { early: true });

  await add("holdingSlot", "running", "single");
  await calls("holdingSlot", "held");
  await add("heldByConcurrency", "queued", "single");
  await add("holdingKey", "waiting", "keyed", { key: "k" });
  await add("heldByKey", "queued", "keyed", { key: "k" });
  await add("heldByKeyWithPriority", "queued", "keyed", { key: "k", priority: 5 });
  await add("usedRate", "succeeded", "rated", { input: "first" });
  await add("heldByRate", "queued", "rated", { input: "second" });
  await add("usedKeyRate", "succeeded", "rated-per-key", { input: "first", key: "k" });
  await add("heldByKeyRate", "queued", "rated-per-key", { input: "second", key: "k" });
  await call("POST", "/types/paused-type/pause");
  await add("heldByPausedType", "queued", "paused-type", { input: "unpaused" });

  // These come last, since SQLite gives a staged job its row after a few more writes.
  for (const name of ["young", "younger"]) {
    await add(name, "running", "busy");
    await calls(name, "held");
  }

  const { jobs } = await call("GET", "/jobs?limit=1000");
  const answers = {};
  const events = {};
  for (const { id } of jobs) events[id] = (await call("GET", `/jobs/${id}/events`)).events;
  const from = `from=${new Date(WRITTEN_AT).toISOString()}`;
  for (const path of [
    ...["/types", "/types/order", "/types/order/versions/1", "/types/retired/versions/1"],
    ...[`/schedules?${from}`, `/schedules/nightly?${from}`, `/schedules/often?${from}`],
  ])
    answers[path] = await call("GET", path);
  const lists = {};
  const { jobs: counts, types } = await call("GET", "/stats");
  for (const filter of [
    ...Object.keys(counts).map((state) => `state=${state}`),
    ...["type=busy", "type=order", "key=k", "tag=red", "tag=blue", "tag=spawned", `parent=${ids.parent}`],
    ...["limit=5", `limit=5&cursor=${(await call("GET", "/jobs?limit=5")).nextCursor}`],
  ]) {
    const page = await call("GET", `/jobs?${filter}`);
    lists[filter] = { ids: page.jobs.map(({ id }) => id), nextCursor: page.nextCursor };
  }

  // A node that cannot reach a job, since a dead one still has the lease, leaves the signal in the inbox.
  const other = isShared ? await start() : undefined;
  await kill();
  await other?.call("POST", `/jobs/${ids.signalledEarly}/signals/go`, { early: true });
  await other?.kill();
  receiver.close();

  const killedAt = new Date(Date.now() + Number(env.CLOCK_SHIFT_MS)).toISOString();
  return {
    record: {
      ...{ killedAt, ids, repeats, watchToken, jobs, events, lists, answers },
      stats: { jobs: counts, types },
      trace: trace(),
    },
    hidePort: (text) => text.replaceAll(receiver.host, RECEIVER),
  };
}
