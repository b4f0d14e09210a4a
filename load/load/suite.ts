// Submits jobs with autocannon, and checks from outside that none is lost and no watcher sees a gap.
import { setTimeout as sleep } from "node:timers/promises";
import { Option } from "commander";
import { countOption } from "../harness/options.js";
import { checkNoViolations, print } from "../harness/report.js";
import { perSecond } from "../harness/statistics.js";
import type { SingleSuite } from "../harness/suite.js";
import { call } from "../support/api.js";
import { type ServerProcess, startBareRoute, startService } from "../support/service.js";
import { coreShare } from "../support/usage.js";
import { Watcher } from "../support/watcher.js";
import { readBackWhenEnded } from "./read-back.js";
import { type Workload, warmUpAndSend } from "./workload.js";

/** The warm-up, as a share of `--jobs`. V8 keeps optimising the three threads for about the first 70,000 jobs. */
const WARM_UP_SHARE = 0.5;
/** One job in this many is watched. */
const WATCHED_EVERY = 250;
const IDLE_MS = 10_000;
const MAX_PRINTED_VIOLATIONS = 20;

interface Options {
  url?: string;
  token?: string;
  type?: string;
  input?: unknown;
  jobs: number;
  connections: number;
  watchers: number;
}

function toWorkload({
  url,
  token,
  type = url ? "hello" : "empty",
  input,
  jobs,
  connections,
}: Options): Workload {
  return {
    body: { type, input: input ?? (type === "hello" ? { seconds: 0 } : { n: 1 }) },
    headers: token ? { authorization: `Bearer ${token}` } : {},
    jobs,
    connections,
    warmUpJobs: url ? 0 : Math.ceil(jobs * WARM_UP_SHARE),
  };
}

/** Submits the jobs with watchers attached, reads them back and prints the figures. */
async function measure(
  url: string,
  workload: Workload,
  watcherCount: number,
): Promise<{ finishedPerSecond: number; violations: string[] }> {
  const { body, headers } = workload;
  // One request first, so that a wrong type, input or token gives one clear error.
  await call(`${url}/jobs`, body, headers);
  const watchers = await Promise.all(
    Array.from({ length: watcherCount }, () => Watcher.connect(url, headers)),
  );
  const ids = new Set<string>();
  const sent = await warmUpAndSend(url, workload, (id) => {
    if (ids.size % WATCHED_EVERY === 0) watchers[(ids.size / WATCHED_EVERY) % watchers.length]?.follow(id);
    ids.add(id);
  });
  const jobs = await readBackWhenEnded(url, workload, ids);
  for (const end = Date.now() + 10_000; watchers.some(({ isWaiting }) => isWaiting) && Date.now() < end; )
    await sleep(20);
  for (const watcher of watchers) watcher.close();

  const succeeded = jobs.filter(({ state }) => state === "succeeded");
  const lastEnd = succeeded.reduce(
    (last, { finishedAt }) => Math.max(last, Date.parse(finishedAt ?? "")),
    sent.ended,
  );
  const finishedPerSecond = perSecond(succeeded.length, lastEnd - sent.began);
  const { p50, p90, p99, max } = sent.latency;
  print("jobs accepted", sent.accepted);
  print("accepted a second", perSecond(sent.accepted, sent.ended - sent.began));
  print("finished a second", finishedPerSecond);
  print("time to the 202, ms", `p50 ${p50}  p90 ${p90}  p99 ${p99}  max ${max}`);
  print(
    "events checked",
    watchers.reduce((sum, { events }) => sum + events, 0),
  );

  const violations = watchers.flatMap(({ violations }) => violations);
  if (sent.refused > 0) violations.push(`${sent.refused} requests were refused or got no answer.`);
  if (jobs.length < sent.accepted) violations.push(`${sent.accepted - jobs.length} accepted jobs are lost.`);
  if (succeeded.length < jobs.length)
    violations.push(`${jobs.length - succeeded.length} jobs did not succeed.`);
  return { finishedPerSecond, violations };
}

/** Sends the same requests to the bare route, and then measures the idle service. */
async function compareWithBareRoute(
  service: ServerProcess,
  workload: Workload,
  finishedPerSecond: number,
): Promise<void> {
  const bare = await startBareRoute();
  const ids = new Set<string>();
  const { accepted, began, ended } = await warmUpAndSend(bare.url, workload, (id) => ids.add(id));
  await bare.stop();
  const barePerSecond = perSecond(accepted, ended - began);
  print("bare route, a second", barePerSecond);
  print("finished / bare route", `${Math.round((finishedPerSecond / barePerSecond) * 100)}%`);
  if (process.platform === "linux")
    print("idle, of one core", `${((await coreShare(service, IDLE_MS)) * 100).toFixed(1)}%`);
}

async function run(options: Options): Promise<void> {
  const workload = toWorkload(options);
  const service = options.url ? undefined : await startService();
  try {
    const url = service?.url ?? String(options.url).replace(/\/$/, "");
    const { finishedPerSecond, violations } = await measure(url, workload, options.watchers);
    if (service && options.input === undefined)
      await compareWithBareRoute(service, workload, finishedPerSecond);
    checkNoViolations(
      violations.slice(0, MAX_PRINTED_VIOLATIONS),
      "No job was lost, and no watcher saw a gap.",
    );
  } finally {
    await service?.stop();
  }
}

export default {
  options: [
    new Option(
      "--url <url>",
      "a running service of yours; without it, one is started and compared with a bare route",
    ),
    new Option("--token <token>", "its token").env("STEPWELL_TOKEN"),
    new Option("--type <name>", "the job type (default: empty, or with --url the example hello)"),
    new Option("--input <json>", "each job's input").argParser((text) => JSON.parse(text)),
    countOption("--jobs <count>", "how many to submit", 200_000),
    countOption("--connections <count>", "requests at once", 64),
    countOption("--watchers <count>", "websockets", 10),
  ],
  run,
} satisfies SingleSuite<Options>;
