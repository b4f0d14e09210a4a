import { jobNotFound, StepwellError } from "../../model/errors.js";
import { isFinal, type JobRow } from "../../model/job.js";
import type { JobMessage } from "../../model/messages/job.js";
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { refuse, respond } from "./respond.js";

/** A signal to a job that has ended would be lost unnoticed. The other messages just have nothing left to do. */
const IS_REFUSED_ONCE_ENDED: Record<JobMessage["kind"], boolean> = {
  signal: true,
  cancel: false,
  pause: false,
  resume: false,
  runNow: false,
  merged: false,
  unblock: false,
  child: false,
  worker: false,
  heartbeat: false,
  permits: false,
};

/** Cancels, pauses, resumes, hurries or signals a job. */
export function sendToJobCommand(commit: Commit, command: Command<"sendToJob">, keys: IdempotencyKeys): void {
  const { id, message, idempotency } = command;

  const admit = (row: JobRow | undefined): boolean => {
    if (!row) throw jobNotFound(id);
    const isRepeat = keys.earlier(idempotency) !== undefined;
    if (IS_REFUSED_ONCE_ENDED[message.kind] && isFinal(row.state) && !isRepeat) {
      throw new StepwellError("job_ended", `The job has ended (${row.state}) and takes no more signals.`);
    }
    if (idempotency && !isRepeat) keys.remember(idempotency, [id]);
    respond(commit, command, () => row);
    return !isRepeat;
  };

  const onArrival = (row: JobRow | undefined): boolean => {
    try {
      return admit(row);
    } catch (error) {
      if (!(error instanceof StepwellError)) throw error;
      refuse(commit, command, error);
      return false;
    }
  };
  const onBusy = IS_REFUSED_ONCE_ENDED[message.kind] ? () => commit.postponed.push(command) : undefined;
  commit.sendToJob(id, message, { onArrival, onBusy });
}
