import { readUIMessageStream } from "ai";
import { Client, chatTransport, Transcript } from "stepwell/client";
import { expect, onTestFinished, test } from "vitest";
import { exec } from "../support/cli.js";
import { bin, root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}test/fixtures/streams`, flags: ["--token", "full"] });
server.headers = { authorization: "Bearer full" };
const newClient = () => new Client({ url: server.url, token: "full" });

test("`stream` and a feed give the same entries, from any number", async () => {
  const client = newClient();
  const { id } = await client.submit("stumble", ["a", { n: 1 }, "b"]);
  const feed = client.feed();
  onTestFinished(() => feed.close());
  const [entries, fed, late, events] = [[], [], [], []];
  feed.onStream(id, (entry) => late.push(entry), { after: 3 });
  feed.onStream(id, (entry) => fed.push(entry));
  feed.onJob(id, (event) => events.push(event));
  const transcript = new Transcript();
  for await (const entry of client.stream(id)) transcript.add(entries[entries.push(entry) - 1]);

  expect([transcript.chunks, transcript.text, transcript.end]).toEqual([
    ["a", { n: 1 }, "b"],
    "ab",
    "succeeded",
  ]);
  await expect.poll(() => [fed, late, events]).toEqual([entries, entries.slice(3), await server.events(id)]);
  expect(await client.streamPage(id, { after: 4 })).toEqual({ entries: entries.slice(4), nextAfter: 6 });
  expect(await client.stream(id, { after: 6 }).next()).toEqual({ done: true });
});

test("each of a feed's filters hears its own jobs, once", async () => {
  const client = newClient();
  const feed = client.feed();
  onTestFinished(() => feed.close());
  const heard = [{}, { key: "k" }, { tag: "t" }, { type: "talk", tag: "u" }].map((filter) => {
    const ids = [];
    feed.onJobs(({ job, state }) => state === "succeeded" && ids.push(job), filter);
    return ids;
  });
  await new Promise((resolve) => feed.onStats(resolve));
  const ids = [];
  for (const fields of [{}, { key: "k", tags: ["t", "u"] }, { tags: ["t"] }])
    ids.push((await server.run("stumble", [], fields)).id);
  await expect.poll(() => heard).toEqual([ids, [ids[1]], ids.slice(1), []]);
});

test("a chat is resumed from storage, cancelled with its token, and then forgotten", async () => {
  const stored = new Map();
  const storage = {
    getItem: (key) => stored.get(key),
    setItem: stored.set.bind(stored),
    removeItem: stored.delete.bind(stored),
  };
  const id = await server.submit("secretive");
  const { token } = await newClient().tokens.create({ job: id, read: ["stream"], cancel: true });
  const newTransport = () => chatTransport({ url: server.url, storage, start: () => ({ id, token }) });
  await (
    await newTransport().sendMessages({ chatId: "c", messages: [], trigger: "submit-message" })
  ).cancel();
  await server.reaches(id, "waiting");

  const reloaded = newTransport();
  expect(await reloaded.reconnectToStream({ chatId: "other" })).toBe(null);
  const stream = await reloaded.reconnectToStream({ chatId: "c" });
  await reloaded.cancel("c");
  let message;
  for await (message of readUIMessageStream({ stream }));
  expect(message).toMatchObject({ id, parts: [{ type: "step-start" }, { text: "public", state: "done" }] });
  expect([(await server.job(id)).state, stored.size]).toEqual(["cancelled", 0]);
});

// util-linux's `script` supplies the terminal. Other systems' takes other arguments.
test.runIf(process.platform === "linux")(
  "`stepwell watch` shows text as text, and as much as its token may read",
  async () => {
    const id = await server.submit("stumble", ["Hello, ", "\x1b[31mred\nnext", { n: 1 }]);
    const linesFor = async (token) => {
      const env = { STEPWELL_URL: server.url, STEPWELL_TOKEN: token };
      const { stdout, code } = await exec(
        "script",
        ["-qec", `"${process.execPath}" "${bin}" watch ${id}`, "/dev/null"],
        { env },
      );
      expect(code, stdout).toBe(0);
      return stdout.split("\r\n").map((line) => line.split("\r\x1b[2K").at(-1));
    };
    const lines = await linesFor("full");
    expect(lines.filter((line) => !/^[✓✗]/.test(line))).toEqual([
      "void",
      "↺ say: what it has written so far is withdrawn",
      "Hello, \\u001b[31mred",
      "next",
      "succeeded: null",
      "",
    ]);
    const { token } = await newClient().tokens.create({ job: id, read: ["progress"] });
    expect(await linesFor(token)).toEqual(["succeeded", ""]);
  },
);
