// Times requests from a thread of its own, so that the work of sending large bodies is not counted.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";

const PAUSE_MS = 10;

/** Requests one URL over and over. */
export class Prober {
  readonly #worker: Worker;

  static async start(url: string): Promise<Prober> {
    const prober = new Prober(new Worker(new URL(import.meta.url), { workerData: url }));
    // The first request also loads the HTTP client.
    await prober.#takeSlowest();
    return prober;
  }

  private constructor(worker: Worker) {
    this.#worker = worker;
  }

  /** Gives the longest time that a request took during `work`. It is infinite if one failed. */
  async slowestDuring(work: () => Promise<unknown>): Promise<number> {
    await this.#takeSlowest();
    await work();
    return this.#takeSlowest();
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  async #takeSlowest(): Promise<number> {
    this.#worker.postMessage("report");
    const [slowestMs] = await once(this.#worker, "message");
    return slowestMs;
  }
}

async function probe(url: string): Promise<never> {
  let isAsked = false;
  parentPort?.on("message", () => {
    isAsked = true;
  });
  for (let slowestMs = 0; ; await sleep(PAUSE_MS)) {
    const began = performance.now();
    const isOk = await fetch(url).then(
      (response) => response.text().then(() => response.ok),
      () => false,
    );
    slowestMs = Math.max(slowestMs, isOk ? performance.now() - began : Infinity);
    if (!isAsked) continue;
    parentPort?.postMessage(slowestMs);
    [isAsked, slowestMs] = [false, 0];
  }
}

if (!isMainThread) await probe(workerData);
