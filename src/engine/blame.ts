// Who is to blame when a thread or a process dies, and what becomes of the jobs that were running there.
//
// A job fails only on proof: its own code spun, exited or threw, or it died where no other could be the cause.
// Short of that, those present become suspects and are run again apart (duties/quarantine.ts). Each further death
// splits its suspects into smaller groups, so a few deaths find one culprit among thousands, and the innocent
// among them do not have to run one after the other.
import { CancelledError, StepwellError } from "../model/errors.js";
import { encodeError } from "../model/stored-error.js";
import type { ThreadDeath } from "../model/suspicion.js";
import { decodeValue, type Encoded } from "../model/value.js";
import type { Commit } from "./commit.js";
import type { RunHandle, RunnerThread } from "./runs.js";
import type { TrackedJob } from "./tracked-job.js";
import { finish, interrupt } from "./transitions.js";

const GROUPS = 10;
/** Processes also die for reasons of their own, so one or two deaths mean nothing. */
const DEATHS_TO_SUSPECT = 3;
/** One more, so that a culprit which is not yet a suspect cannot get an innocent one convicted. */
const DEATHS_TO_CONVICT = DEATHS_TO_SUSPECT + 1;
/** For suspects that only need watching more closely. */
const ANY_COMPANY = Number.MAX_SAFE_INTEGER;

/** The stack would only show the engine's insides. */
const verdictOf = (error: Error): Encoded => encodeError(Object.assign(error, { stack: undefined }));

/** Fails the job. It is loaded once more, for its `onError` alone, unless that is what has gone wrong now. */
export function convict(commit: Commit, job: TrackedJob, error: Encoded): void {
  const { row } = job;
  const isCancelled = row.request === "cancel";
  const earlier = row.suspicion?.verdict;
  if (earlier !== undefined) {
    finish(commit, job, { state: isCancelled ? "cancelled" : "failed", outcome: earlier });
    return;
  }
  const verdict = isCancelled
    ? verdictOf(Object.assign(new CancelledError(), { cause: decodeValue(error) }))
    : error;
  row.suspicion = { deaths: 0, verdict };
  if (!isCancelled) row.request = null;
  // A job that waits can be the culprit too, through a callback.
  commit.move(job, "running");
  interrupt(commit, job);
}

/** Takes a running job off its thread, to run again with no more than `company` suspects, itself included. */
export function suspect(commit: Commit, job: TrackedJob, company: number = ANY_COMPANY): void {
  const { row } = job;
  if (row.state === "running") {
    const { company: before = company, verdict } = row.suspicion ?? {};
    row.suspicion = { deaths: 0, company: Math.min(company, before), verdict };
  }
  interrupt(commit, job);
}

/** The job has got further, so its past deaths say nothing about it. A suspect goes back among the others. */
export function acquit(commit: Commit, run: RunHandle): void {
  const { row } = run.job;
  if (!row.suspicion) return;
  const { verdict } = row.suspicion;
  row.suspicion = verdict === undefined ? null : { deaths: 0, verdict };
  if (run.thread.isQuarantine) commit.halt(run);
}

/** Without a `death` the thread was only dismissed. */
export function afterThreadLoss(commit: Commit, thread: RunnerThread, death: ThreadDeath | undefined): void {
  const runs = commit.node.runs.all().filter((run) => run.thread === thread);
  // Whoever finds the heap full need not be who filled it.
  const isKnown = death?.run !== undefined && death.code !== "out_of_memory";
  const isAlone = thread.isQuarantine && thread.loads === 1;
  const company = thread.isQuarantine ? Math.ceil(runs.length / GROUPS) : ANY_COMPANY;

  for (const { job, number } of runs) {
    if (death && (isAlone || (isKnown && number === death.run))) {
      commit.deps.log("error", "A job fails for what it did to its thread", {
        job: job.row.id,
        cause: death.code,
      });
      convict(commit, job, verdictOf(new StepwellError(death.code, death.message)));
    } else if (!death || isKnown) interrupt(commit, job);
    else if (number !== death.run) suspect(commit, job, company);
    else {
      suspect(commit, job, 1);
      commit.node.likeliestSuspect = job.row.id;
    }
  }
}

/** For the jobs of a process that has died, or of a node that has stopped renewing its lease. */
export function afterProcessDeath(commit: Commit, jobs: TrackedJob[]): void {
  const present: TrackedJob[] = [];
  for (const job of jobs) {
    const { row } = job;
    const { company, deaths = 0 } = row.suspicion ?? {};
    if (row.state !== "running") interrupt(commit, job);
    else if (company === 1 && deaths + 1 >= DEATHS_TO_CONVICT) convictOfCrashes(commit, job);
    else if (company === undefined ? deaths + 1 >= DEATHS_TO_SUSPECT : company > 1) present.push(job);
    else {
      row.suspicion = { ...row.suspicion, deaths: deaths + 1 };
      interrupt(commit, job);
    }
  }
  for (const job of present) suspect(commit, job, Math.ceil(present.length / GROUPS));
  if (present.length > 0)
    commit.deps.log("warn", "The process keeps dying under some jobs; they now run apart", {
      jobs: present.length,
    });
}

function convictOfCrashes(commit: Commit, job: TrackedJob): void {
  const message =
    `The whole process died again and again while this job ran, the last ${DEATHS_TO_CONVICT} times with no other ` +
    "suspect running. Look for one huge allocation or a crash in native code, in the step after its last stored one.";
  commit.deps.log("error", "A job fails for taking the process down", { job: job.row.id });
  convict(commit, job, verdictOf(new StepwellError("process_died", message)));
}
