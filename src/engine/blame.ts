// Finds the job that caused a thread or a process to die, and decides what becomes of the jobs that ran there.
//
// A job fails only on proof: its own code blocked, exited or threw, or it died where no other could be the cause.
// Without proof, the jobs that were running become suspects, and are run again apart (maintenance/quarantine.ts). Each
// further death splits its suspects into smaller groups, so a few deaths find one culprit among thousands, and the
// others do not have to run one at a time.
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
/** One more, so that a culprit which is not yet a suspect cannot make an innocent suspect fail. */
const DEATHS_TO_FAIL = DEATHS_TO_SUSPECT + 1;
/** No limit on how many run together: for suspects that only need the quarantine thread's closer tracking. */
const ANY_COMPANY = Number.MAX_SAFE_INTEGER;

/** Encodes an error without its stack, which would only show the engine's internals. */
const verdictOf = (error: Error): Encoded => encodeError(Object.assign(error, { stack: undefined }));

/**
 * Fails a job that is known to be the cause. It is loaded once more, only to run its `onError`, unless that is what has
 * gone wrong now.
 */
export function failCulprit(commit: Commit, job: TrackedJob, error: Encoded): void {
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

/** Makes a running job a suspect and unloads it. It runs again among at most `company` suspects, itself included. */
export function markSuspect(commit: Commit, job: TrackedJob, company: number = ANY_COMPANY): void {
  const { row } = job;
  if (row.state === "running") {
    const { company: before = company, verdict } = row.suspicion ?? {};
    row.suspicion = { deaths: 0, company: Math.min(company, before), verdict };
  }
  interrupt(commit, job);
}

/** Clears a job's suspicion because it has made progress. A suspect is halted, to resume on an ordinary thread. */
export function clearSuspicion(commit: Commit, run: RunHandle): void {
  const { row } = run.job;
  if (!row.suspicion) return;
  const { verdict } = row.suspicion;
  row.suspicion = verdict === undefined ? null : { deaths: 0, verdict };
  if (run.thread.isQuarantine) commit.halt(run);
}

/** Fails, suspects or requeues each job of a thread that is gone. With no `death`, it was stopped on purpose. */
export function afterThreadLoss(commit: Commit, thread: RunnerThread, death: ThreadDeath | undefined): void {
  const runs = commit.node.runs.all().filter((run) => run.thread === thread);
  // The job that runs into a full heap need not be the one that filled it.
  const isKnown = death?.run !== undefined && death.code !== "out_of_memory";
  const isAlone = thread.isQuarantine && thread.loads === 1;
  const company = thread.isQuarantine ? Math.ceil(runs.length / GROUPS) : ANY_COMPANY;

  for (const { job, number } of runs) {
    if (death && (isAlone || (isKnown && number === death.run))) {
      commit.deps.log("error", "A job fails for what it did to its thread", {
        job: job.row.id,
        cause: death.code,
      });
      failCulprit(commit, job, verdictOf(new StepwellError(death.code, death.message)));
    } else if (!death || isKnown) interrupt(commit, job);
    else if (number !== death.run) markSuspect(commit, job, company);
    else {
      markSuspect(commit, job, 1);
      commit.node.likeliestSuspect = job.row.id;
    }
  }
}

/** Requeues, suspects or fails each job of a process that has died, or of a node whose lease has expired. */
export function afterProcessDeath(commit: Commit, jobs: TrackedJob[]): void {
  const present: TrackedJob[] = [];
  for (const job of jobs) {
    const { row } = job;
    const { company, deaths = 0 } = row.suspicion ?? {};
    if (row.state !== "running") interrupt(commit, job);
    else if (company === 1 && deaths + 1 >= DEATHS_TO_FAIL) failForCrashes(commit, job);
    else if (company === undefined ? deaths + 1 >= DEATHS_TO_SUSPECT : company > 1) present.push(job);
    else {
      row.suspicion = { ...row.suspicion, deaths: deaths + 1 };
      interrupt(commit, job);
    }
  }
  for (const job of present) markSuspect(commit, job, Math.ceil(present.length / GROUPS));
  if (present.length > 0)
    commit.deps.log("warn", "The process keeps dying under some jobs; they now run apart", {
      jobs: present.length,
    });
}

function failForCrashes(commit: Commit, job: TrackedJob): void {
  const message =
    `The whole process died again and again while this job ran, the last ${DEATHS_TO_FAIL} times with no other ` +
    "suspect running. Look for one huge allocation or a crash in native code, in the step after its last stored one.";
  commit.deps.log("error", "A job fails for taking the process down", { job: job.row.id });
  failCulprit(commit, job, verdictOf(new StepwellError("process_died", message)));
}
