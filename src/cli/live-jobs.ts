// Reads a service's live jobs over HTTP, and gives each a dry run on local job modules.

import { type Client, type Job, type JobState, RequestError } from "../client/index.js";
import { Transport } from "../client/transport.js";
import type { Catalog } from "../loader/catalog.js";
import { claimThread, JobModules } from "../loader/job-modules.js";
import { checkFailureHook, loadCatalog } from "../loader/load-catalog.js";
import { quote, StepwellError } from "../model/errors.js";
import { parseEvents } from "../model/event.js";
import { isFinal } from "../model/job.js";
import { BUILT_IN_VERSION } from "../model/job-type.js";
import type { JournalPage } from "../model/journal-page.js";
import { limits } from "../model/limits.js";
import { dryRun, type Finding } from "../runner/dry-run.js";
import { clientOf, type RemoteFlags } from "./remote.js";
import { warn } from "./terminal.js";

/** A job may change its state between two lists. So the states that jobs pass through are listed before and after. */
const STATES: JobState[] = [
  "running",
  "queued",
  "scheduled",
  "paused",
  "waiting",
  "queued",
  "running",
  "waiting",
];
const PARALLEL_READS = 8;

export interface CheckResult {
  checked: number;
  findings: (Pick<Job, "id" | "type"> & Finding)[];
}

async function* liveJobs(client: Client, type: string | undefined): AsyncGenerator<Job> {
  const seen = new Set<string>();
  for (const state of STATES) {
    let cursor: string | undefined;
    do {
      const page = await client.list({ state, type, cursor, limit: limits.jobsPerPage });
      yield* page.jobs.filter(
        ({ id, version }) => version !== BUILT_IN_VERSION && !seen.has(id) && seen.add(id),
      );
      cursor = page.nextCursor ?? undefined;
    } while (cursor !== undefined);
  }
}

/** Gives the job with all the events that it had at the first request, or undefined if it has been deleted. */
async function readJournal(transport: Transport, id: string): Promise<JournalPage | undefined> {
  const read = (after: number): Promise<JournalPage> =>
    transport.json({ method: "GET", path: ["jobs", id, "journal"], query: { after } });
  try {
    const whole = await read(0);
    while (!whole.isProgram && whole.nextAfter < whole.lastSeq) {
      const { events, nextAfter } = await read(whole.nextAfter);
      whole.events += events;
      whole.nextAfter = nextAfter;
    }
    return whole;
  } catch (error) {
    if (!(error instanceof RequestError && error.code === "not_found")) throw error;
    if (!error.message.startsWith("There is no route")) return undefined;
    throw new StepwellError(
      "invalid_config",
      "The service is of an earlier release, which cannot be checked. Upgrade it first, with the job modules that it has.",
    );
  }
}

const hasEnded = ({ events }: JournalPage): boolean =>
  [...parseEvents(events)].some(({ event }) => isFinal(event));

function findingOf(
  catalog: Catalog,
  job: Job,
  { version, input = "null", scheduledFor, events }: JournalPage,
): Finding | undefined {
  const type = version === null ? catalog.latest(job.type) : catalog.get(job.type, version);
  if (!type) {
    const missing = catalog.isCode(job.type)
      ? `version ${version} of its type`
      : `the type ${quote(job.type)}`;
    return { outcome: "pause", message: `The code lacks ${missing}. Keep that until its jobs have ended.` };
  }
  return dryRun(type, {
    kind: "load",
    run: 1,
    id: job.id,
    type: type.name,
    version: type.version,
    input,
    startedAt: Date.now(),
    key: job.key ?? undefined,
    parentId: job.parentId ?? undefined,
    options: { tags: job.tags, scheduledFor },
    journal: events,
  });
}

/** Checks every live job that runs code. Those of programs are left out, since the store keeps their source. */
export async function checkLiveJobs(
  flags: RemoteFlags & { jobs: string; type?: string },
): Promise<CheckResult> {
  claimThread();
  const catalog = await new JobModules(flags.jobs).load(
    (level, message) => level === "warn" && warn(`stepwell: ${message}`),
    (files, importFile) => loadCatalog(files, [], importFile),
  );
  checkFailureHook(catalog);
  const jobs = liveJobs(clientOf(flags), flags.type);
  const url = flags.url.includes("://") ? flags.url : `http://${flags.url}`;
  const transport = new Transport({ url, token: flags.token || undefined });
  const result: CheckResult = { checked: 0, findings: [] };
  const work = async (): Promise<void> => {
    for await (const job of jobs) {
      const stored = await readJournal(transport, job.id);
      if (!stored || stored.isProgram || hasEnded(stored)) continue;
      result.checked++;
      const finding = findingOf(catalog, job, stored);
      if (finding) result.findings.push({ id: job.id, type: job.type, ...finding });
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_READS }, work));
  result.findings.sort((a, b) => a.id.localeCompare(b.id));
  return result;
}
