import { existsSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";
import { startNode, untilNodes } from "./support.js";

/** Its input schema holds the thread that checks it, until the test lets go. */
const BLOCKER = `
  import { existsSync, writeFileSync } from "node:fs";
  import { z } from "zod";
  const hold = (folder) => {
    writeFileSync(folder + "/held", "");
    while (!existsSync(folder + "/go")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    return true;
  };
  export default { name: "blocker", input: z.string().refine(hold), *run() {} };
`;

test("a node renews its lease while its HTTP thread is blocked", async () => {
  const store = await freshStore();
  const jobs = scratchFolder({ "blocker.mjs": BLOCKER });
  const [busy, other] = await Promise.all([
    startNode(store, { jobs, flags: ["--lease", "5s"] }),
    startNode(store),
  ]);
  await untilNodes(other, 2);
  const seen = async () => (await other.stats()).nodes.find(({ pid }) => pid === busy.process.pid);
  const { id } = await seen();

  const submitted = busy.submit("blocker", jobs);
  await expect.poll(() => existsSync(`${jobs}/held`)).toBe(true);
  const leaseEnds = new Set();
  await expect.poll(async () => leaseEnds.add((await seen()).leaseEndsAt).size).toBeGreaterThan(2);
  writeFileSync(`${jobs}/go`, "");
  await submitted;
  expect((await seen()).id).toBe(id);
});
