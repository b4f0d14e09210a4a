// Dispatches the HTTP thread's commands to their handlers.

import { StepwellError } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import { countBacklog } from "../admission.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { JobBusy } from "../job-busy.js";
import { admitStored } from "./admit-stored.js";
import { deleteJob } from "./delete.js";
import { findSubmission } from "./find-submission.js";
import { pauseType } from "./pause-type.js";
import { putProgram, readPrograms, retireProgram } from "./programs.js";
import { refuse } from "./respond.js";
import { retry } from "./retry.js";
import { deleteSchedule, pauseSchedule, putSchedule, triggerSchedule } from "./schedules.js";
import { sendToJobCommand } from "./send-to-job.js";
import { setRecord } from "./set-record.js";
import { submit } from "./submit.js";
import { noteWorkers, setLimit } from "./tasks.js";

/**
 * Runs one command. A `StepwellError` refuses only that command, so a handler must throw before it changes anything.
 */
function run(commit: Commit, command: Command, keys: IdempotencyKeys): Promise<void> | void {
  switch (command.kind) {
    case "submit":
      return submit(commit, command, keys);
    case "admitStored":
      return admitStored(commit, command, keys);
    case "findSubmission":
      return findSubmission(commit, command, keys);
    case "sendToJob":
      return sendToJobCommand(commit, command, keys);
    case "retry":
      return retry(commit, command, keys);
    case "delete":
      return deleteJob(commit, command);
    case "putSchedule":
      return putSchedule(commit, command);
    case "pauseSchedule":
      return pauseSchedule(commit, command);
    case "triggerSchedule":
      return triggerSchedule(commit, command, keys);
    case "deleteSchedule":
      return deleteSchedule(commit, command);
    case "putProgram":
      return putProgram(commit, command);
    case "retireProgram":
      return retireProgram(commit, command);
    case "readPrograms":
      return readPrograms(commit, command);
    case "claimTasks":
      return void commit.ticketWork.claims.push(command);
    case "reportOnTask":
      return void commit.ticketWork.reports.push(command);
    case "noteWorkers":
      return noteWorkers(commit, command);
    case "setLimit":
      return setLimit(commit, command);
    case "setRecord":
      return setRecord(commit, command);
    case "pauseType":
      return pauseType(commit, command);
    default:
      command satisfies never;
  }
}

/** Runs the commands in order. Any error but a `StepwellError` fails the whole commit. */
export async function runCommands(commit: Commit, commands: Command[], keys: IdempotencyKeys): Promise<void> {
  const newJobs = commands.reduce((sum, each) => sum + (each.kind === "submit" ? each.jobs.length : 0), 0);
  await countBacklog(commit, newJobs);
  for (const command of commands) {
    try {
      const running = run(commit, command, keys);
      if (running) await running;
    } catch (error) {
      if (error instanceof JobBusy) commit.postponed.push(command);
      else if (error instanceof StepwellError) refuse(commit, command, error);
      else throw error;
    }
  }
}
