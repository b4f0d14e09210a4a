import { StepwellError } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { isBeingCopied } from "../streams/copy.js";
import { lockFinishedJob } from "./finished-job.js";
import { respond } from "./respond.js";

/** Deletes a job that has ended. Throws for any other. */
export async function deleteJob(commit: Commit, command: Command<"delete">): Promise<void> {
  const job = await lockFinishedJob(commit, command.id, "cancel it, and delete it when it has ended");
  const { stream, retriedAs } = job.row;
  if (stream && retriedAs !== null && isBeingCopied(job.row, (await commit.readJobs([retriedAs]))[0]))
    throw new StepwellError(
      "job_not_ended",
      `Its retry, job ${retriedAs}, is still copying its stream; delete it when that has started.`,
    );
  commit.remove(job);
  respond(commit, command, () => null);
}
