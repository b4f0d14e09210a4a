import { StepwellError } from "../../model/errors.js";
import { isFinal, type JobRow, submissionOf } from "../../model/job.js";
import type { Command } from "../../model/messages/server.js";
import { uniqueKeyOf } from "../../model/unique-key.js";
import { admit } from "../admission.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { checkChildren } from "../retries/children.js";
import { cutJournal } from "../retries/journal.js";
import { deletedError, latestAttempt, retryOptions, takeOver } from "../retries/retry.js";
import type { TrackedJob } from "../tracked-job.js";
import { duplicate } from "../unique/conflicts.js";
import { holdersOf, tryLockKeys } from "../unique/holders.js";
import { lockFinishedJob } from "./finished-job.js";
import { respond } from "./respond.js";

const ADVICE = "only a failed or cancelled job can be retried";

/** Throws if another job holds the unique key. Merging would lose the steps that the retry keeps. */
async function checkKeyIsFree(commit: Commit, row: JobRow): Promise<void> {
  const key = row.options?.unique && uniqueKeyOf(row);
  if (key === undefined) return;
  await tryLockKeys(commit, new Map([[key, false]]));
  const [holder] = holdersOf(commit, key);
  if (holder) throw duplicate(holder, "Retry this when that has ended.");
}

/** Admits the job that continues `old`. It throws only before it has changed anything. */
export async function admitRetry(
  commit: Commit,
  old: TrackedJob,
  { newId, from }: Pick<Command<"retry">, "newId" | "from">,
): Promise<JobRow> {
  await checkKeyIsFree(commit, old.row);
  const [journal = ""] = await commit.journals([old]);
  const kept = cutJournal(journal, from);
  await checkChildren(commit, kept.children);
  const [whole = old.row] = await commit.withPayloads([old.row]);

  const options = retryOptions(whole, kept.keepsKeys);
  if (whole.parentId !== null || whole.options?.retriesChild) options.retriesChild = true;
  const job = admit(
    commit,
    { ...submissionOf(whole), id: newId, createdAt: commit.now, options },
    { kind: "retry" },
  );
  await takeOver(commit, job, old, kept);
  return job.row;
}

/** Locks a job that can be retried, or throws. */
export async function lockRetryable(commit: Commit, id: string): Promise<TrackedJob> {
  const named = await lockFinishedJob(commit, id, ADVICE);
  if (named.row.state === "succeeded") {
    throw new StepwellError("not_retryable", "The job has succeeded; submit a new one to do its work again.");
  }
  if (named.row.options?.isRefusal) {
    throw new StepwellError(
      "not_retryable",
      "The job's submission was refused, so it never ran; submit it again.",
    );
  }
  return named;
}

/** Gives the job that continues the one named: an earlier retry that lives or has succeeded, or else a new one. */
async function findOrAdmitRetry(commit: Commit, command: Command<"retry">): Promise<JobRow> {
  const named = await lockRetryable(commit, command.id);
  if (command.from !== undefined) return admitRetry(commit, named, command);

  for (;;) {
    const latest = await latestAttempt(commit, command.id);
    if ("missing" in latest)
      throw deletedError(latest.missing, "job's retry", "Give `from` to retry it all the same.");
    if (!isFinal(latest.state) || latest.state === "succeeded") return latest;
    const old = await lockFinishedJob(commit, latest.id, ADVICE);
    // Another node may have retried it before it was locked.
    if (old.row.retriedAs === null) return admitRetry(commit, old, command);
  }
}

/** Retries a failed or cancelled job. With `from`, the retry is always new, and runs that step and the later ones again. */
export async function retry(commit: Commit, command: Command<"retry">, keys: IdempotencyKeys): Promise<void> {
  const row = await keys.once(command.idempotency, () => findOrAdmitRetry(commit, command));
  respond(commit, command, () => row);
  await commit.keepBounded(row.input.length);
}
