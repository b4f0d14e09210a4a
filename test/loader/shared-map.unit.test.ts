import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { SharedMap } from "#src/loader/shared-map.js";

const KEYS = 2000;

const WRITER = `
  const { parentPort, workerData: { url, buffer, name } } = require("node:worker_threads");
  import(url).then(({ SharedMap }) => {
    const map = new SharedMap(buffer);
    map.set("ready " + name, true);
    map.waitFor("go");
    for (let key = 0; key < ${KEYS}; key++) map.set("é" + key, "ü".repeat(key % 7) + name);
    parentPort.postMessage(0);
  });`;

test("threads that set the same keys at once lose none and garble none, and a value stays", async () => {
  const map = new SharedMap();
  const url = new URL("../../dist/src/loader/shared-map.js", import.meta.url).href;
  const names = ["a", "b", "c"];
  const done = names.map((name) =>
    once(new Worker(WRITER, { eval: true, workerData: { url, buffer: map.buffer, name } }), "message"),
  );
  await expect.poll(() => map.keys().length).toBe(names.length);
  map.set("go", true);
  await Promise.all(done);
  for (let key = 0; key < KEYS; key++) expect(map.get(`é${key}`)).toMatch(new RegExp(`^ü{${key % 7}}[abc]$`));
  new SharedMap(map.buffer).set("go", false);
  expect(new SharedMap(map.buffer).get("go")).toBe(true);
});
