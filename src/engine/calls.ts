// Carries out the calls of steps, which model/messages/calls.ts describes.
import { StepwellError } from "../model/errors.js";
import type { Answer, CallReport } from "../model/messages/calls.js";
import { encodeRefusal } from "../model/refusal.js";
import { BACKFILL_PAGE } from "../model/schedule/backfill.js";
import { encodeAround } from "../model/value.js";
import { admitOrMerge } from "./admission.js";
import { answerBulk } from "./bulk/call.js";
import type { Commit } from "./commit.js";
import { spawnRoom } from "./flow/spawn-room.js";
import { JobBusy } from "./job-busy.js";
import type { RunHandle } from "./runs.js";
import { backfillPage } from "./schedules/backfill.js";
import { lockSchedule } from "./schedules/records.js";
import { failIfFull } from "./transitions.js";

async function carryOut(commit: Commit, { job }: RunHandle, { call, mayWait }: CallReport): Promise<Answer> {
  const result = (value: unknown): Answer => ({ kind: "result", value: JSON.stringify(value) });
  switch (call.kind) {
    case "spawn":
    case "child": {
      const { type } = call.job;
      if (mayWait && (await spawnRoom(commit, type, 1)) === 0) return { kind: "full", type };
      return result(admitOrMerge(commit, call.job, { kind: call.kind, parent: job.row }).id);
    }
    case "bulk":
      return answerBulk(commit, job.row, call);
    case "backfill": {
      const record = await lockSchedule(commit, call.schedule);
      const { type } = record.schedule.job;
      const room = await spawnRoom(commit, type, BACKFILL_PAGE);
      return room === 0 ? { kind: "full", type } : result(await backfillPage(commit, record, call, room));
    }
  }
}

/** Carries out a call, stores its result as the step's `began` event, and answers. */
export async function takeCall(commit: Commit, run: RunHandle, report: CallReport): Promise<void> {
  const { step, began, call } = report;
  if (failIfFull(commit, run.job)) return;
  let answer: Answer;
  try {
    answer = await carryOut(commit, run, report);
  } catch (error) {
    if (error instanceof JobBusy) answer = { kind: "busy" };
    else if (error instanceof StepwellError)
      answer = { kind: "refusal", error: encodeRefusal(error, began.name) };
    else throw error;
  }
  if (answer.kind === "result") {
    // The run has not taken the result yet, so this marks no point in it: just as what a retry has kept.
    const data =
      call.kind === "child"
        ? JSON.stringify({ ...began, child: call.job.id, isKept: true })
        : encodeAround({ ...began, isKept: true, isDone: true }, "result", answer.value);
    commit.append(run.job, "began", data, step);
  }
  commit.sendToRun(run, { kind: "answer", run: run.number, step, answer });
}
