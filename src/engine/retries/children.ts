// Continues a parent's retry inside its children. A child is retried only when the parent's replay comes to its step,
// so one that had lost a race stays cancelled.

import { isFinal, type JobRow, submissionOf } from "../../model/job.js";
import { UNDEFINED } from "../../model/value.js";
import { admit } from "../admission.js";
import { anyNodeCanRun } from "../cluster/peers.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";
import { enqueue, fail, finish } from "../transitions.js";
import { cutJournal } from "./journal.js";
import { deletedError, latestAttempt, retryOptions, takeOver } from "./retry.js";

const deletedChild = (id: string): Error =>
  deletedError(
    id,
    "child that the retry was to continue",
    "Retry with `from` and the child's name to start it afresh.",
  );

/** Throws if any of these children, or of those that they would continue in turn, has been deleted. */
export async function checkChildren(commit: Commit, children: string[]): Promise<void> {
  const ids = [...children];
  for (let id = ids.pop(); id !== undefined; id = ids.pop()) {
    const latest = await latestAttempt(commit, id);
    if ("missing" in latest) throw deletedChild(latest.missing);
    if (!isFinal(latest.state) || latest.state === "succeeded") continue;
    const [journal = ""] = await commit.journals([{ row: latest }]);
    for (const child of cutJournal(journal).children) ids.push(child);
  }
}

/** Whether the child's version is gone, and it has stored no step that only that version could replay. */
async function needsNewVersion(commit: Commit, child: JobRow): Promise<boolean> {
  if (await anyNodeCanRun(commit, child)) return false;
  const latest = await latestAttempt(commit, child.id);
  if ("missing" in latest || !isFinal(latest.state)) return false;
  const [journal = ""] = await commit.journals([{ row: latest }]);
  return cutJournal(journal).events.every(({ event }) => event !== "step" && event !== "began");
}

/** Admits the children that the commit's reports ask for, each with the input, version and start time of the old one. */
export async function admitChildRetries(commit: Commit): Promise<void> {
  for (const { parent, job: submission, retryOf } of commit.childRetries.splice(0)) {
    const [old] = await commit.withPayloads(await commit.readJobs([retryOf]));
    const { id, createdAt } = submission;
    const kept = old && !(await needsNewVersion(commit, old)) ? submissionOf(old) : submission;
    const options = {
      ...(old && retryOptions(old, true)),
      runAt: kept.options?.runAt,
      // Also if that job is gone, so that a further retry does not take this one's empty journal for its steps.
      awaitedJob: retryOf,
    };
    const job = admit(
      commit,
      { ...kept, id, createdAt, options, signal: undefined },
      { kind: "child", parent },
    );
    if (isFinal(job.row.state)) continue;
    await continueRetry(commit, job);
    await commit.keepBounded(job.row.input.length);
  }
}

/**
 * For a child with an `awaitedJob`: gives it that job's journal or output. If that job is still under way, in its
 * clean-up or as a retry of its own, the child goes on waiting.
 */
export async function continueRetry(commit: Commit, job: TrackedJob): Promise<void> {
  const { row } = job;
  const latest = await latestAttempt(commit, row.options?.awaitedJob ?? "");
  if ("missing" in latest) {
    fail(commit, job, deletedChild(latest.missing));
    return;
  }
  const [old] = isFinal(latest.state) ? await commit.lockJobs([latest.id]) : [];
  if (!old || old.row.retriedAs !== null) {
    row.options = { ...row.options, awaitedJob: latest.id };
    enqueue(commit, job);
    return;
  }

  const { keysOf } = retryOptions(old.row, true);
  if (old.row.state === "succeeded") {
    const [{ outcome } = old.row] = await commit.withPayloads([old.row]);
    row.options = { ...row.options, awaitedJob: undefined, retryOf: old.row.id, keysOf };
    finish(commit, job, { state: "succeeded", outcome: outcome ?? UNDEFINED });
    return;
  }
  const [journal = ""] = await commit.journals([old]);
  row.options = { ...row.options, awaitedJob: undefined, retryOf: old.row.id, keysOf };
  await takeOver(commit, job, old, cutJournal(journal));
}
