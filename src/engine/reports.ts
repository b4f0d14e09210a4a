// What the engine does with the messages of coroutine threads.

import { CancelledError, quote, StepwellError } from "../model/errors.js";
import type { Lane, Submission } from "../model/job.js";
import type { JournalEntry, RunnerToEngine } from "../model/messages/runner.js";
import { acquit, convict, suspect } from "./blame.js";
import type { Commit } from "./commit.js";
import { keepOrUnload } from "./idle-runs.js";
import type { RunHandle } from "./runs.js";
import type { TrackedJob } from "./tracked-job.js";
import { accept, fail, failIfFull, finish, interrupt, pause, setWaits } from "./transitions.js";

function acceptChild(commit: Commit, { row: parent }: TrackedJob, child: Submission): void {
  const lanes: Lane[] = [...(parent.options?.ancestorLanes ?? [])];
  if (parent.key !== null) lanes.push({ type: parent.type, key: parent.key });
  if (lanes.length > 0) child.options = { ...child.options, ancestorLanes: lanes };
  const job = accept(commit, child, parent.id);

  const limit = commit.deps.types.get(child.type)?.concurrencyPerKey ?? Infinity;
  if (lanes.filter(({ type, key }) => type === child.type && key === child.key).length < limit) return;
  const message =
    `This job could never start: type ${quote(child.type)} allows ${limit} at once for the key ` +
    `${quote(child.key ?? "")}, and the jobs that hold that place are its own ancestors, which wait for it. ` +
    "Give it another key, or none.";
  fail(commit, job, new StepwellError("key_deadlock", message));
}

function record(commit: Commit, job: TrackedJob, { event, step, data, task, spawn }: JournalEntry): void {
  if (failIfFull(commit, job)) return;
  commit.append(job, event, data, step);
  if (event === "progress") job.row.progress = data;
  if (task) {
    commit.count(task.willRetry ? "retries" : "steps");
    commit.deps.meters.durations.step.record(task.durationMs);
  }
  if (spawn?.isChild) acceptChild(commit, job, spawn.job);
  else if (spawn) accept(commit, spawn.job);
}

function wait(
  commit: Commit,
  run: RunHandle,
  { received, wakeAt, waits }: RunnerToEngine & { kind: "waiting" },
): void {
  const { job } = run;
  if (run.isHalting) interrupt(commit, job);
  else if (received < run.messagesSent) commit.sendToRun(run, { kind: "wake", run: run.number });
  else if (!failIfFull(commit, job)) {
    commit.move(job, "waiting");
    setWaits(commit, job, waits, wakeAt);
    commit.append(job, "waiting", `{"waitingFor":${job.row.waitingFor}}`);
    keepOrUnload(commit, run, waits);
  }
}

export function takeReport(commit: Commit, report: RunnerToEngine): void {
  const run = commit.node.runs.byNumber(report.run);
  if (!run) return;
  const { job } = run;
  switch (report.kind) {
    case "record":
      // What belongs to no step, such as a task's progress, would be sent again by every replay.
      if (report.step !== "") acquit(commit, run);
      record(commit, job, report);
      break;
    case "cancelChild":
      commit.sendToJob(report.child, { kind: "cancel" });
      break;
    case "waiting":
      acquit(commit, run);
      wait(commit, run, report);
      break;
    case "halted":
      interrupt(commit, job);
      break;
    case "uncaughtError":
      if (report.error === undefined) suspect(commit, job);
      else convict(commit, job, report.error);
      break;
    case "codeChanged":
      // Its clean-up cannot be reached, and a cancel must not wait for a deploy.
      if (job.row.request === "cancel") fail(commit, job, new CancelledError());
      else {
        pause(commit, job, report.wait);
        job.row.queue = "changed";
      }
      break;
    case "ended":
      // Its thread has forgotten it already, and need not be told to.
      commit.node.runs.remove(run);
      finish(commit, job, report);
      break;
    default:
      report satisfies never;
  }
}
