// A worker of the chaos suite. Each line of its input is the address of a node, which it uses until the next.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, type WorkerTask } from "../../src/client/index.js";
import { logRun, now, QUEUE, type TaskInput } from "./shared-limits.js";

const lines = createInterface(process.stdin);
let [url] = await once(lines, "line");
lines.on("line", (line) => {
  url = line;
});

async function run({ busyMs, needs }: TaskInput, task: WorkerTask<TaskInput>): Promise<string> {
  const { job, name: step, attempt, key, signal } = task;
  const mark = randomUUID();
  logRun({ kind: "began", mark, at: now(), job, step, attempt, key, needs });
  for (let beat = 0; beat < 2 && busyMs > 0; beat++) {
    await sleep(busyMs / 2, undefined, { signal });
    const at = now();
    await task.saveCheckpoint(beat);
    logRun({ kind: "confirmed", mark, at });
  }
  logRun({ kind: "ended", mark, at: now() });
  return mark;
}

const client = new Client({
  url,
  requestTimeoutMs: 10_000,
  fetch: (to, init) => fetch(String(to).replace(/^http:\/\/[^/]+/, url), init),
});
const worker = client.work(QUEUE, run, { concurrency: 16, onError: () => {} });
process.once("SIGTERM", () => void worker.stop({ graceMs: 10 }).then(() => process.exit()));
lines.once("close", () => process.exit());
