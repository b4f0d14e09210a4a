import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { noChanges } from "#src/store/store.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const keyed = (key, body, path = "/jobs") => server.post(path, body, { "idempotency-key": key });

test("a repeat gives the first jobs after their type's schema has changed, and after the type is gone", async () => {
  await server.request("PUT", "/types/double", "(n: number) => n * 2");
  const body = { type: "double", input: { n: 1 } };
  const { id } = (await keyed("one", body)).body;
  const { ids } = (await keyed("many", [body, body], "/jobs/batch")).body;

  for (const change of [
    ["PUT", "/types/double", "(text: string) => text + text"],
    ["DELETE", "/types/double"],
  ]) {
    await server.request(...change);
    expect(await keyed("one", body)).toMatchObject({ status: 202, body: { id } });
    expect(await keyed("one", body, "/jobs?wait=30s")).toMatchObject({
      status: 200,
      body: { id, output: 2 },
    });
    expect(await keyed("many", [body, body], "/jobs/batch")).toMatchObject({ status: 202, body: { ids } });
    expect((await keyed("new", body)).status).toBe(400);
    expect((await keyed("one", { ...body, priority: 1 })).status).toBe(400);
    expect((await keyed("many", [body], "/jobs/batch")).status).toBe(400);
  }
  expect((await keyed("new", { type: "echo" })).status).toBe(202);
});

test.each([
  ['"k"', "k"],
  ["l", '"l"'],
  ['"a\\"b\\\\"', 'a"b\\'],
])("the keys %s and %s are one", async (first, second) => {
  const { id } = (await keyed(first, { type: "echo" })).body;
  expect((await keyed(second, { type: "echo" })).body.id).toBe(id);
});

test("a key that an earlier release stored with its quotes still gives its own job", async () => {
  const bare = (await keyed("old", { type: "echo" })).body.id;
  const { id: quoted } = await server.run("echo");
  await server.kill("SIGTERM");
  const store = await openStore(server.options.store);
  const fingerprint = createHash("sha256").update('{"type":"echo"}').digest("base64url");
  const idempotencyKeys = [{ key: 'submit "old"', fingerprint, jobIds: [quoted] }];
  await store.transact("test", (transaction) => transaction.write({ ...noChanges(), idempotencyKeys }));
  await store.close();
  await server.start();
  expect((await keyed('"old"', { type: "echo" })).body.id).toBe(quoted);
  expect((await keyed("old", { type: "echo" })).body.id).toBe(bare);
});
