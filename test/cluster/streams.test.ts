import { join } from "node:path";
import pg from "pg";
import { Client, submitInTransaction } from "stepwell/client";
import { expect, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { root } from "../support/paths.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { freshStore, newSchema } from "../support/stores.js";
import { startNode } from "./support.js";

const jobs = `${root}test/fixtures/streams`;
const flags = ["--token", "full", "--public-url", "https://jobs.example.com"];
const as = (token) => ({ authorization: `Bearer ${token}` });
const clientOf = (node, token = "full") => new Client({ url: node.url, token });
const withToken = (node) => Object.assign(node, { headers: as("full") });

async function entriesOf(client, id) {
  const entries = [];
  for await (const entry of client.stream(id)) entries.push(entry);
  return entries;
}

test("a stream, a token and a signal URL hold on a node that does not run the job", async () => {
  const store = await freshStore();
  const [runner, other] = await Promise.all(
    [jobs, scratchFolder()].map(async (jobs) => withToken(await startNode(store, { jobs, flags }))),
  );
  const id = await runner.submit("talk", 3000);
  const { token } = await clientOf(runner).tokens.create({ name: "reader", job: id, read: ["stream"] });
  const socket = other.socket(`/jobs/${id}/stream?token=${token}`);
  await expect.poll(() => socket.frames.length).toBe(3000);
  await other.post(`/jobs/${id}/signals/go`);
  expect(await socket.closed).toBe(1000);
  expect(socket.frames).toHaveLength(6001);
  expect(socket.frames).toEqual(await entriesOf(clientOf(runner), id));
  await clientOf(runner).tokens.delete("reader");
  expect((await other.get(`/jobs/${id}/stream`, as(token))).status).toBe(401);

  const asking = await runner.submit("ask");
  const [, path] = await runner.printed(/Mailed \S+ https:\/\/jobs.example.com(\S+) /);
  await Promise.all([runner, other].map((node) => node.post(path, '"yes"')));
  await other.post(`/jobs/${asking}/signals/go`);
  expect((await other.ended(asking)).output).toBe("yes");
  expect((await other.events(asking)).filter(({ event }) => event === "signal")).toHaveLength(2);
});

test("a token for an id from SQL works with that id, also if it was made before the commit", async () => {
  const store = await freshStore();
  const node = withToken(await startNode(store, { jobs, flags }));
  const connection = new pg.Client(store);
  await connection.connect();
  afterThisTest(() => connection.end());
  const unique = { key: "k" };
  const [holder, stranger] = [
    await node.submit("secretive", null, { unique }),
    await node.submit("secretive"),
  ];

  await connection.query("BEGIN");
  const schema = new URL(store).searchParams.get("schema");
  const alias = await submitInTransaction(connection, "secretive", null, { unique, schema });
  const early = await clientOf(node).tokens.create({ job: alias, read: ["progress"] });
  await connection.query("COMMIT");
  for (const { token } of [early, await clientOf(node).watchToken(alias)]) {
    for (const id of [alias, holder]) expect((await clientOf(node, token).get(id)).id).toBe(holder);
    expect((await node.get(`/jobs/${stranger}`, as(token))).status).toBe(403);
  }
  const foreign = await clientOf(node).tokens.create({ job: stranger, read: ["progress"] });
  expect((await node.get(`/jobs/${alias}`, as(foreign.token))).status).toBe(403);
});

test("a backup, and a copy of it in PostgreSQL, keep streams and named tokens, and go on writing", async () => {
  const [live, backup, copy] = [
    join(scratchFolder(), "live.db"),
    join(scratchFolder(), "backup.db"),
    newSchema(),
  ];
  const server = withToken(await startServer({ store: live, jobs, flags }));
  const ended = (await server.run("stumble", ["a\u0000\ud83e", { n: 1 }])).id;
  const waiting = await server.submit("talk", 3000);
  await server.reaches(waiting, "waiting");
  const { token } = await clientOf(server).tokens.create({ name: "reader", job: waiting, read: ["stream"] });
  expect(await stepwell(["backup", backup, "--store", live])).toMatchObject({ code: 0 });
  expect(await stepwell(["copy", backup, copy])).toMatchObject({ code: 0 });

  async function streams() {
    await server.post(`/jobs/${waiting}/signals/go`);
    return [await entriesOf(clientOf(server), ended), await entriesOf(clientOf(server, token), waiting)];
  }
  const original = await streams();
  expect(original.map(({ length }) => length)).toEqual([5, 6001]);
  for (const store of [backup, copy]) {
    await server.crash({ store });
    expect(await streams()).toEqual(original);
  }
});
