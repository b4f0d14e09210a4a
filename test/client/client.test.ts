import { once } from "node:events";
import { createServer } from "node:http";
import { Client, JobError, JsonText, RequestError } from "stepwell/client";
import { describe, expect, onTestFinished, test } from "vitest";
import { sharedServer, startServer } from "../support/server.js";
import { faultyProxy } from "./proxy.js";

const server = sharedServer({ flags: ["--token", "secret"] });
const connect = (options = {}) => new Client({ url: server.url, token: "secret", ...options });

async function collect(events) {
  const all = [];
  for await (const event of events) all.push(event);
  return all;
}

async function stubServer(answer) {
  const stub = createServer(answer);
  await once(stub.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void stub.close().closeAllConnections());
  return `http://127.0.0.1:${stub.address().port}`;
}

describe("requests", () => {
  test("run gives the output, or throws with the job", async () => {
    expect(await connect().run("add", { a: 2 })).toBe(3);
    const error = await connect()
      .run("fail")
      .catch((error) => error);
    expect(error).toBeInstanceOf(JobError);
    expect(error).toMatchObject({ job: { state: "failed" }, cause: { code: "E_TEST" } });
  });

  test("a refusal carries its code, status and fields", async () => {
    const error = await connect()
      .submit("add", { a: "1" })
      .catch((error) => error);
    expect(error).toBeInstanceOf(RequestError);
    expect(error).toMatchObject({ code: "invalid_request", status: 400, errors: [{ path: "input.a" }] });
  });

  test("a number or date that JSON would turn into null is refused", async () => {
    const client = connect();
    for (const [call, message] of [
      [() => client.submit("echo", { price: NaN }), '"price" is NaN'],
      [() => client.submit("echo", new Set([-Infinity])), '"0" is -Infinity'],
      [() => client.submit("echo", 1, { runAt: new Date("soon") }), '"runAt" is Invalid Date'],
      [() => client.submitBatch([{ type: "echo", delay: NaN }]), '"delay" is NaN'],
      [() => client.signal("id", "go", NaN), "The value is NaN"],
      [() => client.schedules.put("s", { every: "1h", job: { type: "echo", input: [NaN] } }), "is NaN"],
    ]) {
      await expect(call()).rejects.toMatchObject({
        code: "invalid_request",
        message: expect.stringContaining(message),
      });
    }
    expect(await client.run("echo", 1, { timeout: Infinity })).toBe(1);
  });

  test("no value is lost on the way in silence", async () => {
    const input = { map: new Map([["a", 1n]]), set: new Set([new Date(0)]) };
    expect(await connect().run("echo", input)).toEqual({
      map: [["a", "1"]],
      set: ["1970-01-01T00:00:00.000Z"],
    });
    const bytes = new Uint8Array([0, 255, 128, 7]);
    expect(
      await connect().run("echo", [
        bytes,
        bytes.buffer,
        Buffer.from("é"),
        { toJSON: () => bytes.subarray(3) },
      ]),
    ).toEqual(["AP+ABw==", "AP+ABw==", "w6k=", "Bw=="]);
    await expect(connect().submit("echo", new JsonText("9007199254740993"))).rejects.toThrow(
      "9007199254740993",
    );
    expect(() => new JsonText('1,"type":"add"')).toThrow(SyntaxError);
  });

  test("a name cannot lead to another route", async () => {
    await expect(connect().types.get("../stats")).rejects.toThrow("There is no job type `../stats`");
    await expect(connect().types.get("..")).rejects.toThrow("cannot be used as a name");
  });

  test("jobs are submitted in a batch, listed, controlled and deleted", async () => {
    const client = connect();
    const ids = await client.submitBatch([1, 2].map(() => ({ type: "approval", tags: ["a b&c"] })));
    const page = await client.list({ tag: "a b&c", limit: 1 });
    expect(page.jobs[0].id).toBe(ids[1]);
    expect((await client.list({ tag: "a b&c", cursor: page.nextCursor })).jobs[0].id).toBe(ids[0]);

    await client.pause(ids[0]);
    await expect.poll(async () => (await client.get(ids[0])).state).toBe("paused");
    await client.resume(ids[0]);
    await client.cancel(ids[0]);
    expect((await client.wait(ids[0])).state).toBe("cancelled");
    const again = await client.retry(ids[0]);
    await client.signal(again.id, "go", "yes");
    expect((await client.get(again.id, { waitMs: 30_000 })).output).toBe("yes");
    expect((await client.eventPage(again.id, { after: 1 })).events[0].seq).toBe(2);

    const watcher = connect({ token: (await client.watchToken(again.id)).token });
    expect((await collect(watcher.events(again.id))).at(-1).event).toBe("succeeded");
    await client.delete(again.id);
    await expect(client.get(again.id)).rejects.toMatchObject({ code: "not_found" });
  });

  test("types, schedules and figures are reached", async () => {
    const { types, schedules } = connect();
    expect((await types.list()).map(({ name }) => name)).toContain("add");
    expect([(await types.pause("traced")).paused, (await types.resume("traced")).paused]).toEqual([
      true,
      false,
    ]);

    expect(await types.put("one", "function one() { return 1; }")).toEqual({ name: "one", version: 1 });
    await expect(types.put("one", "\nfunction (")).rejects.toMatchObject({
      code: "invalid_program",
      line: 2,
    });
    await types.delete("one");
    expect(await types.source("one", 1)).toContain("return 1");

    await schedules.put("new year", { cron: "@yearly", job: { type: "add", input: { a: 1 } } });
    const { next } = await schedules.get("new year", { from: new Date("2040-06-01") });
    expect(next[0]).toBe("2041-01-01T00:00:00.000Z");
    await schedules.delete("new year");
    expect(await schedules.list()).toEqual([]);

    expect((await connect().stats()).counters.commits).toBeGreaterThan(0);
    expect(await connect().metrics()).toContain("stepwell_commits_total");
    await expect.poll(async () => (await connect().statsHistory()).length).toBeGreaterThan(0);
    expect([await connect().isHealthy(), await connect().isReady()]).toEqual([true, true]);
  });
});

describe("retries", () => {
  test("a submission whose answers are lost makes one job", async () => {
    const proxy = await faultyProxy(() => server.url);
    proxy.answersToLose = 2;
    const { id } = await connect({ url: proxy.url }).submit("echo", 1, { key: "lost" });
    expect(proxy.connections).toBeGreaterThan(2);
    expect((await connect().list({ key: "lost" })).jobs.map((job) => job.id)).toEqual([id]);
  });

  test("a retry whose answer is lost makes one job, and a delete, which has no key, is not repeated", async () => {
    const { id } = await connect().submit("fail", null, { key: "once", waitMs: 30_000 });
    const proxy = await faultyProxy(() => server.url);
    proxy.answersToLose = 1;
    const retry = await connect({ url: proxy.url }).retry(id);
    expect((await connect().list({ key: "once" })).jobs).toHaveLength(2);
    await connect().wait(retry.id);
    proxy.answersToLose = 1;
    await expect(connect({ url: proxy.url }).delete(retry.id)).rejects.toMatchObject({ code: "unreachable" });
    await expect(connect().get(retry.id)).rejects.toMatchObject({ code: "not_found" });
  });

  test("they are bounded, and an answer that is not the service's is called that", async () => {
    let requests = 0;
    const url = await stubServer((_request, response) => {
      requests++;
      response.writeHead(502).end("<html>Bad gateway</html>");
    });
    await expect(connect({ url, retries: 1 }).stats()).rejects.toMatchObject({
      code: "bad_answer",
      status: 502,
    });
    expect([requests, await connect({ url }).isReady()]).toEqual([2, false]);
  });

  test("a service that never answers runs into the timeout, or the caller's signal", async () => {
    const url = await stubServer(() => {});
    await expect(connect({ url, retries: 0, requestTimeoutMs: 20 }).stats()).rejects.toThrow("within 20 ms");
    const signal = AbortSignal.timeout(20);
    await expect(connect({ url }).get("id", { signal })).rejects.toMatchObject({ name: "TimeoutError" });
  });
});

describe("events", () => {
  test("come once each and in order, although the connection is cut again and again in mid-line", async () => {
    const proxy = await faultyProxy(() => server.url);
    proxy.bytesAllowed = 5000;
    const { id } = await connect().submit("chatty", { events: 100, size: 50 });
    const events = await collect(connect({ url: proxy.url }).events(id));
    expect(events.map(({ seq }) => seq)).toEqual(Array.from({ length: 103 }, (_, index) => index + 1));
    expect(proxy.connections).toBeGreaterThan(3);
  });

  test("and the job's end are waited for across a crash of the service, beyond the client's retries", async () => {
    const own = await startServer();
    const proxy = await faultyProxy(() => own.url);
    const id = await own.submit("approval");
    const client = new Client({ url: proxy.url, retries: 0 });
    const ended = client.wait(id);
    await expect.poll(() => proxy.hasAnswered).toBe(true);
    const seen = [];
    for await (const event of client.events(id)) {
      seen.push(event);
      if (event.seq === 3) void own.crash().then(() => own.post(`/jobs/${id}/signals/go`));
    }
    expect(seen).toEqual(await own.events(id));
    expect((await ended).state).toBe("succeeded");
  });

  test("stop at a break or an abort, which frees the connection", async () => {
    const client = connect();
    const { id } = await client.submit("approval");
    for await (const _event of client.events(id)) break;
    const signal = AbortSignal.timeout(50);
    await expect(collect(client.events(id, { signal }))).rejects.toMatchObject({ name: "TimeoutError" });
    await expect.poll(async () => (await client.stats()).watchers).toBe(0);
  });

  test("of an unknown job are an error", async () => {
    await expect(collect(connect().events("none"))).rejects.toMatchObject({ code: "not_found" });
  });
});

describe("a feed", () => {
  function open(client) {
    const statuses = [];
    const feed = client.feed({ onStatus: (status) => statuses.push(status) });
    onTestFinished(() => feed.close());
    return { feed, statuses };
  }

  test("gives each listener a job's events with no gap and no repeat, across a lost connection", async () => {
    const proxy = await faultyProxy(() => server.url);
    const { feed, statuses } = open(connect({ url: proxy.url }));
    const { id } = await connect().submit("approval");
    const [early, late] = [[], []];
    feed.onJob(id, (event) => early.push(event));
    await expect.poll(() => early.at(-1)?.event).toBe("waiting");
    feed.onJob(id, (event) => late.push(event), { after: 1 });
    await expect.poll(() => late.at(-1)?.event).toBe("waiting");

    proxy.cut();
    await connect().signal(id, "go");
    await expect.poll(() => late.at(-1)?.event).toBe("succeeded");
    const { events } = await connect().eventPage(id);
    expect([early, late]).toEqual([events, events.slice(1)]);
    expect(statuses).toEqual(["connected", "disconnected", "connected"]);
  });

  test("sorts the topics' frames to their listeners, and reports a refusal", async () => {
    const { feed } = open(connect());
    const [all, added, stopped, stats, errors] = [[], [], [], [], []];
    feed.onJobs(({ type, state }) => state === "succeeded" && all.push(type));
    feed.onJobs(({ type, state }) => state === "succeeded" && added.push(type), { type: "add" });
    feed.onJobs((change) => stopped.push(change))();
    feed.onStats((frame) => stats.push(frame));
    feed.onJob("none", () => {}, { onError: ({ code }) => errors.push(code) });
    await expect.poll(() => stats.length).toBeGreaterThan(0);

    await connect().run("echo");
    await connect().run("add", { a: 1 });
    await expect.poll(() => all).toEqual(["echo", "add"]);
    expect([added, stopped, errors]).toEqual([["add"], [], ["not_found"]]);
  });
});

describe("behind a redirect", () => {
  const redirecting = (status) =>
    stubServer((request, response) =>
      response.writeHead(status, { location: server.url + request.url }).end(),
    );

  test.each([301, 302, 303])(
    "a submission that gets a %i throws, and names the new address",
    async (status) => {
      await expect(connect({ url: await redirecting(status) }).submit("echo")).rejects.toMatchObject({
        code: "bad_answer",
        status,
        message: expect.stringContaining(`redirects to ${server.url}/jobs,`),
      });
    },
  );

  /** A `fetch` to which the service is also under `/old`, by a redirect with this status. */
  const withOldPrefix = (status, { isBrowser = false } = {}) => ({
    url: `${server.url}/old`,
    fetch: async (url, init) => {
      const location = String(url).replace("/old", "");
      if (location === String(url)) return fetch(url, init);
      if (init.redirect !== "manual")
        return fetch(location, status < 307 ? { ...init, method: "GET", body: undefined } : init);
      return isBrowser ? { type: "opaqueredirect", status: 0 } : Response.redirect(location, status);
    },
  });

  test.each([{ isBrowser: false }, { isBrowser: true }])(
    "a write follows only a redirect that keeps its method, with %j",
    async (where) => {
      const { id } = await connect(withOldPrefix(308, where)).submit("echo", 7, { waitMs: 30_000 });
      const moved = `redirects to ${server.url}/jobs`;
      await expect(connect(withOldPrefix(301, where)).submit("echo")).rejects.toThrow(moved);
      await expect(connect(withOldPrefix(303, where)).delete(id)).rejects.toThrow(moved);
      expect((await connect(withOldPrefix(301, where)).get(id)).output).toBe(7);
    },
  );

  test("the token does not follow to another origin", async () => {
    const client = connect({ url: await redirecting(307) });
    await expect(client.submit("echo")).rejects.toMatchObject({ code: "unauthorized" });
  });
});
