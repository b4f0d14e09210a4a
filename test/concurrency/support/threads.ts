import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { onTestFinished } from "vitest";

const library = new URL("../../../dist/src/concurrency/index.js", import.meta.url).href;

/** Runs `body(library, data)` on a real thread, which ends with the test. `body` can close over nothing. */
export function startThread(body, data) {
  const source = `
    const { parentPort, workerData } = require("node:worker_threads");
    import(${JSON.stringify(library)})
      .then((library) => (${body})(library, workerData))
      .then((result) => parentPort.postMessage(result));`;
  const worker = new Worker(source, { eval: true, workerData: data });
  onTestFinished(() => worker.terminate());
  return worker;
}

export async function inThread(body, data) {
  const [result] = await once(startThread(body, data), "message");
  return result;
}
