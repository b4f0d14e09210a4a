// `npm run load`: submits jobs with autocannon, and checks from outside that none is lost and no watcher sees a gap.
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { count, print } from "./support/command-line.js";
import { perSecond, type SendResult, sendRequests } from "./support/send-requests.js";
import { call, coreShare, type ServerProcess, startProcess, startService } from "./support/service.js";
import { Watcher } from "./support/watcher.js";

/** V8 goes on optimising the three threads for about the first 70,000 jobs. */
const WARM_UP_SHARE = 0.5;
/** One job in so many is watched. */
const WATCHED_EVERY = 250;
const MAX_STALL_MS = 60_000;
const IDLE_MS = 10_000;

const options = new Command("npm run load --")
  .option(
    "--url <url>",
    "a running service of yours; without it, one is started and compared with a bare route",
  )
  .option("--token <token>", "its token", process.env.STEPWELL_TOKEN)
  .option("--type <name>", "the job type (default: empty, or with --url the example hello)")
  .option("--input <json>", "each job's input", (text) => JSON.parse(text))
  .option("--jobs <count>", "how many to submit", count, 200_000)
  .option("--connections <count>", "requests at once", count, 64)
  .option("--watchers <count>", "websockets", count, 10)
  .parse()
  .opts<{
    url?: string;
    token?: string;
    type?: string;
    input?: unknown;
    jobs: number;
    connections: number;
    watchers: number;
  }>();

const { connections, type = options.url ? "hello" : "empty" } = options;
const body = { type, input: options.input ?? (type === "hello" ? { seconds: 0 } : { n: 1 }) };
const headers: Record<string, string> = options.token ? { authorization: `Bearer ${options.token}` } : {};

interface Listed {
  id: string;
  state: string;
  finishedAt: string | null;
}

/** Reads the jobs back, newest first, as far as the oldest of them. */
async function readBack(url: string, ids: Set<string>): Promise<Listed[]> {
  const oldest = [...ids].reduce((least, id) => (id < least ? id : least), "~");
  const found: Listed[] = [];
  for (let cursor: string | null = ""; cursor !== null && (cursor === "" || cursor > oldest); ) {
    const query = new URLSearchParams({ type, limit: "1000", ...(cursor ? { cursor } : {}) });
    const page: { jobs: Listed[]; nextCursor: string | null } = await call(
      `${url}/jobs?${query}`,
      undefined,
      headers,
    );
    found.push(...page.jobs.filter(({ id }) => ids.has(id)));
    cursor = page.nextCursor;
  }
  return found;
}

/** Waits for as long as jobs go on ending. */
async function readBackWhenEnded(url: string, ids: Set<string>): Promise<Listed[]> {
  await call(`${url}/jobs/${[...ids].at(-1)}?wait=${MAX_STALL_MS}`, undefined, headers).catch(() => {});
  for (let fewest = Infinity, giveUpAt = Infinity; ; await sleep(500)) {
    const jobs = await readBack(url, ids);
    const unfinished = jobs.filter(({ finishedAt }) => finishedAt === null).length;
    if (unfinished < fewest) [fewest, giveUpAt] = [unfinished, Date.now() + MAX_STALL_MS];
    if (unfinished === 0 || Date.now() > giveUpAt) return jobs;
  }
}

async function warmUpAndSend(url: string, onAccepted: (id: string) => void): Promise<SendResult> {
  const sendOptions = { url: `${url}/jobs`, body, connections, headers };
  if (!options.url) await sendRequests({ ...sendOptions, requests: Math.ceil(options.jobs * WARM_UP_SHARE) });
  return sendRequests({ ...sendOptions, requests: options.jobs, onAccepted });
}

async function measure(url: string): Promise<{ finishedPerSecond: number; violations: string[] }> {
  // A wrong type, input or token is better told once than counted 100,000 times.
  await call(`${url}/jobs`, body, headers);
  const watchers = await Promise.all(
    Array.from({ length: options.watchers }, () => Watcher.connect(url, headers)),
  );
  const ids = new Set<string>();
  const sent = await warmUpAndSend(url, (id) => {
    if (ids.size % WATCHED_EVERY === 0) watchers[(ids.size / WATCHED_EVERY) % watchers.length]?.follow(id);
    ids.add(id);
  });
  const jobs = await readBackWhenEnded(url, ids);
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

async function compare(service: ServerProcess, finishedPerSecond: number): Promise<void> {
  const bare = await startProcess(["dist/load/support/bare-route.js"]);
  const ids = new Set<string>();
  const { accepted, began, ended } = await warmUpAndSend(bare.url, (id) => ids.add(id));
  await bare.stop();
  const barePerSecond = perSecond(accepted, ended - began);
  print("bare route, a second", barePerSecond);
  print("finished / bare route", `${Math.round((finishedPerSecond / barePerSecond) * 100)}%`);
  if (process.platform === "linux")
    print("idle, of one core", `${((await coreShare(service, IDLE_MS)) * 100).toFixed(1)}%`);
}

const service = options.url ? undefined : await startService();
try {
  const { finishedPerSecond, violations } = await measure(
    service?.url ?? String(options.url).replace(/\/$/, ""),
  );
  if (service && options.input === undefined) await compare(service, finishedPerSecond);
  console.log(violations.slice(0, 20).join("\n") || "No job was lost, and no watcher saw a gap.");
  process.exitCode = violations.length > 0 ? 1 : 0;
} finally {
  await service?.stop();
}
