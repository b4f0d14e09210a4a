// Retries a failed or cancelled job, as a new job whose journal is the old one's, cut just before what went wrong.
import { quote, StepwellError } from "../../model/errors.js";
import { parseEvents, type StepData, type StoredEvent } from "../../model/event.js";
import { submissionOf } from "../../model/job.js";
import type { Command } from "../../model/messages/server.js";
import { suggest } from "../../model/suggest.js";
import { jsonOf } from "../../model/value.js";
import { admit } from "../admission.js";
import type { Commit } from "../commit.js";
import { lockFinishedJob } from "./finished-job.js";
import { respond } from "./respond.js";

/** The last attempt at a step. */
interface FinishedStep {
  seq: number;
  step: string;
  name: string;
}

function outcomesOf(events: StoredEvent[]): FinishedStep[] {
  return events.flatMap(({ seq, event, step, data }) => {
    if (event !== "step") return [];
    const { name, retryAt }: StepData = JSON.parse(jsonOf(data));
    return retryAt === undefined ? [{ seq, step, name }] : [];
  });
}

/** Gives the `seq` of the first event of what went wrong: the failed step, or the cancel or timeout. */
function stoppedAt(events: StoredEvent[], outcomes: FinishedStep[]): number {
  const failedStep = events.at(-1)?.step;
  return Math.min(
    outcomes.find(({ step }) => step === failedStep)?.seq ?? Infinity,
    events.find(({ event, step }) => event === "cancelling" || step.startsWith("onError"))?.seq ?? Infinity,
  );
}

function namedStep(from: string, events: StoredEvent[], outcomes: FinishedStep[]): number {
  const outcome = outcomes.find(({ name }) => name === from);
  if (outcome) return outcome.seq;
  const begun = events
    .filter(({ event }) => event === "began" || event === "step")
    .map(({ data }): string => JSON.parse(jsonOf(data)).name);
  // It never finished, so the retry comes to it anyway.
  if (begun.includes(from)) return Infinity;
  const message = `The job has no stored step named ${quote(from)}; ${suggest(from, [...new Set(begun)])}`;
  throw new StepwellError("invalid_request", message);
}

/** Admits the new job and copies the journal to it. With `from`, it also runs that step and the later ones again. */
export async function retry(commit: Commit, command: Command<"retry">): Promise<void> {
  const old = await lockFinishedJob(commit, command.id, "only a failed or cancelled job can be retried");
  const { row } = old;
  if (row.state === "succeeded") {
    throw new StepwellError("not_retryable", "The job has succeeded; submit a new one to do its work again.");
  }
  const events = [...parseEvents((await commit.journals([old])).join(""))];
  const outcomes = outcomesOf(events);
  const stop = stoppedAt(events, outcomes);
  const cut = Math.min(
    stop,
    command.from === undefined ? Infinity : namedStep(command.from, events, outcomes),
  );

  // A retry starts now and has no parent. Every other option is the old job's.
  const { runAt: _runAt, ancestorLanes: _lanes, keysOf = row.id, ...kept } = row.options ?? {};
  // Steps that succeeded and are to run again need new idempotency keys, or the services they call would ignore them.
  const options = { ...kept, retryOf: row.id, keysOf: cut === stop ? keysOf : undefined };
  const submission = { ...submissionOf(row), id: command.newId, createdAt: commit.now, options };
  const job = admit(commit, submission, { kind: "retry" });

  // A step that had not finished leaves nothing behind, so that it gets fresh attempts, timers and children.
  const finished = new Set(outcomes.filter(({ seq }) => seq < cut).map(({ step }) => step));
  for (const { seq, at, event, step, data } of events) {
    const isProgressOrLog = (event === "progress" || event === "log") && step !== "" && seq < cut;
    if (!(event === "signal" || isProgressOrLog || (finished.has(step) && seq < cut))) continue;
    commit.append(job, event, data, step, at);
    if (event === "progress") job.row.progress = data;
  }
  respond(commit, command, () => job.row);
}
