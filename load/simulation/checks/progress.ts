// The promises that jobs and requests get somewhere.
import { messageOf } from "../../../src/model/errors.js";
import { isFinal } from "../../../src/model/job.js";
import type { History } from "../history.js";

const MAX_ANSWER_MS = 1000;
/** The errors that a program throws on purpose, and those of cancels, timeouts and silent workers. */
const PLANNED_ERROR = /planned failure|let its lease of|"name":"(CancelledError|TimeoutError)"/;

/** A job that is not running says why, and ends once it has been given all that it says it waits for. */
export function* jobsEndOrSayWhy(history: History): Iterable<string> {
  for (const { id, state, waitingFor } of history.views)
    if (state !== "running" && !isFinal(state) && !waitingFor?.length)
      yield `${history.nameOf(id)} is ${state} and does not say why`;
  for (const { id, row, events } of history.jobs.values()) {
    const end = events.at(-1)?.data ?? "";
    if (!isFinal(row.state)) yield `${history.nameOf(id)} stays ${row.state}, waiting for ${row.waitingFor}`;
    else if (row.state !== "succeeded" && !PLANNED_ERROR.test(end))
      yield `${history.nameOf(id)} ended with ${end}`;
  }
}

/** An accepted job is stored, and a node that lives answers promptly, if only to refuse. */
export function* requestsAreAnswered(history: History): Iterable<string> {
  for (const { kind, job, answer } of history.requests) {
    if (kind === "submit" && answer?.isAccepted && !history.jobs.has(job))
      yield "an accepted job was not stored";
    if (answer && answer.waitedMs > MAX_ANSWER_MS)
      yield `a ${kind} waited ${answer.waitedMs} ms for its answer`;
  }
}

/** The engine meets no error but the failed commits, and the node comes to rest. */
export function* nothingElseGoesWrong({ errors }: History): Iterable<string> {
  yield* errors.map(messageOf);
}
