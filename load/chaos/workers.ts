import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { spawnChild } from "../harness/cleanup.js";
import { print } from "../harness/report.js";
import type { Deployment } from "./deployment.js";
import type { Random } from "./random.js";
import { WORKER_LEASE_MS } from "./shared-limits.js";
import type { Violations } from "./violations.js";

const WORKERS = 3;
const ADDRESS_MS = 50;
const MAX_CALM_MS = 6000;
const FAULTS = ["workers killed", "workers frozen", "workers stopped"] as const;

/** Keeps workers running beside the service, and meanwhile kills, freezes and stops them. */
export class Workers {
  readonly #processes = new Set<ChildProcessWithoutNullStreams>();
  readonly #violations: Violations;
  readonly #counts = new Map<string, number>();
  readonly #addresses: NodeJS.Timeout;
  readonly #faults: Promise<unknown>;
  #isCalm = false;

  constructor(deployment: Deployment, random: Random, violations: Violations) {
    this.#violations = violations;
    this.#addresses = setInterval(() => {
      for (const { stdin } of this.#processes) stdin.write(`${deployment.url()}\n`);
    }, ADDRESS_MS);
    this.#faults = Promise.all(Array.from({ length: WORKERS }, () => this.#torment(random)));
  }

  /** Ends the faults. The workers go on. */
  async calm(): Promise<void> {
    this.#isCalm = true;
    await this.#faults;
  }

  /** Ends the workers. */
  async stop(): Promise<void> {
    await this.calm();
    clearInterval(this.#addresses);
    for (const child of this.#processes) child.kill("SIGKILL");
    for (const fault of FAULTS) print(fault, this.#counts.get(fault) ?? 0);
  }

  #start(): { child: ChildProcessWithoutNullStreams; closed: Promise<unknown> } {
    const child = spawnChild(process.execPath, ["dist/load/chaos/worker-main.js"]);
    this.#processes.add(child);
    // It may be dead by the time of a write.
    child.stdin.on("error", () => {});
    child.stderr.on("data", (text) => this.#violations.add("A worker met an error", String(text)));
    return { child, closed: once(child, "close").then(() => this.#processes.delete(child)) };
  }

  async #torment(random: Random): Promise<void> {
    let { child, closed } = this.#start();
    for (await sleep(random(MAX_CALM_MS)); !this.#isCalm; await sleep(random(MAX_CALM_MS))) {
      const fault = FAULTS[random(FAULTS.length)] ?? FAULTS[0];
      this.#counts.set(fault, (this.#counts.get(fault) ?? 0) + 1);
      if (fault === "workers frozen") {
        child.kill("SIGSTOP");
        await sleep(random(3 * WORKER_LEASE_MS));
        child.kill("SIGCONT");
      } else {
        child.kill(fault === "workers killed" ? "SIGKILL" : "SIGTERM");
        await closed;
        ({ child, closed } = this.#start());
      }
    }
  }
}
