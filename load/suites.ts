// Lists the suites of `npm run bench`. A suite's module, with its libraries, is imported only when it is chosen.
import type { Registry } from "./harness/suite.js";

/** Runs when the command line names no suite. */
export const DEFAULT_SUITE = "speed";

// biome-ignore format: one line for each suite
export const suites: Registry = {
  speed: ["throughput and latency beside BullMQ, DBOS and bare servers", () => import("./speed/suite.js")],
  typical: ["jobs with keys, a tag and payloads, beside BullMQ on Redis and on PostgreSQL", () => import("./typical/suite.js")],
  load: ["submits jobs with autocannon; none may be lost, and no watcher may see a gap", () => import("./load/suite.js")],
  orchestration: ["what sleeping jobs, children and one key's backlog cost as they grow", () => import("./orchestration/suite.js")],
  programs: ["an uploaded program against the same job in code", () => import("./programs/suite.js")],
  limits: ["what a request body costs up to the limits, and to refuse beyond them", () => import("./limits/suite.js")],
  finding: ["searches among a million jobs, and a bulk retry, on each store", () => import("./finding/suite.js")],
  tracing: ["what tracing costs: off, on, and with its collector down", () => import("./tracing/suite.js")],
  startup: ["the time to /ready with 200 TypeScript modules, against another checkout", () => import("./startup/suite.js")],
  upgrade: ["the first start on a million jobs in each earlier format of the store", () => import("./upgrade/suite.js")],
  cluster: ["scaling, a large store and the cost of a job on PostgreSQL", () => import("./cluster/suite.js")],
  concurrency: ["stepwell/concurrency against postMessage, async functions and Effection", () => import("./concurrency/suite.js")],
  expressions: ["stepwell/expressions against plain JavaScript", () => import("./expressions/suite.js")],
  prices: ["an endless loop over each of a program's built-ins, until a budget ends it", () => import("./prices/suite.js")],
  chaos: ["kills the service at random under load, then checks its guarantees", () => import("./chaos/suite.js")],
  admission: ["submissions in transactions and with unique keys while nodes are killed", () => import("./admission/suite.js")],
  simulate: ["random jobs meet random faults on skipped time; checks the promises", () => import("./simulation/suite.js")],
  endurance: ["fsync order, crash loops, overload, slow watchers and growth", () => import("./endurance/suite.js")],
  pgbouncer: ["checks a cluster behind PgBouncer in transaction mode", () => import("./pgbouncer/suite.js")],
};
