import { StepwellError } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { latestAttempt } from "../retries/retry.js";
import { isBeingCopied } from "../streams/copy.js";
import { lockFinishedJob } from "./finished-job.js";
import { respond } from "./respond.js";

/** Deletes a job that has ended. Throws for any other. */
export async function removeJob(commit: Commit, id: string): Promise<void> {
  const job = await lockFinishedJob(commit, id, "cancel it, and delete it when it has ended");
  const retry = job.row.stream && (await latestAttempt(commit, id));
  if (retry && "id" in retry && isBeingCopied(job.row, retry))
    throw new StepwellError(
      "job_not_ended",
      `Its retry, job ${retry.id}, is still copying its stream; delete it when that has started.`,
    );
  commit.remove(job);
}

export async function deleteJob(commit: Commit, command: Command<"delete">): Promise<void> {
  await removeJob(commit, command.id);
  respond(commit, command, () => null);
}
