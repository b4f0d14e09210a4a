// The promises about signals.
import type { SignalData, StepData } from "../../../src/model/event.js";
import type { History, JobRecord } from "../history.js";
import { dataOf } from "./lineage.js";

const signalsOf = ({ events }: JobRecord): SignalData[] =>
  events.filter(({ event }) => event === "signal").map((each) => dataOf<SignalData>(each));

/** An accepted signal is stored once, and passes to the job's retry. No other is stored twice. */
export function* signalsAreKept(history: History): Iterable<string> {
  for (const { kind, job: id, detail, answer } of history.requests) {
    const job = history.jobs.get(id);
    if (kind !== "signal" || !job) continue;
    const copies = (each: JobRecord): number => signalsOf(each).filter(({ body }) => body === detail).length;
    if (copies(job) > 1 || (answer?.isAccepted && copies(job) === 0))
      yield `${history.nameOf(id)} has ${copies(job)} copies of ${detail}`;
    const retry = history.jobs.get(job.row.retriedAs ?? "");
    if (retry && copies(retry) !== copies(job)) yield `${detail} did not pass to ${history.nameOf(retry.id)}`;
  }
}

/** Steps take the signals of a name in order, each once, and no job rests waiting for one that it has. */
export function* signalsAreTakenInOrder(history: History): Iterable<string> {
  for (const job of history.jobs.values()) {
    const untaken: SignalData[] = [];
    let hasStarted = false;
    for (const stored of job.events) {
      hasStarted ||= stored.event === "started";
      if (stored.event === "signal") untaken.push(dataOf(stored));
      if (stored.event === "waiting") {
        const { waitingFor } = dataOf<{ waitingFor: { kind: string; name?: string }[] }>(stored);
        const missed = untaken.find(({ name }) =>
          waitingFor.some((wait) => wait.kind === "signal" && wait.name === name),
        );
        if (missed) yield `${history.nameOf(job.id)} waits though it has ${missed.body}`;
      }
      const step = stored.event === "step" ? dataOf<StepData>(stored) : undefined;
      if (step?.kind !== "signal" || step.state !== "succeeded") continue;
      // A step that a retry has kept took its signal in the earlier job, before any that was sent to this one.
      const oldest = untaken.findIndex(
        ({ name, body }) => name === step.name && (hasStarted || body === step.result),
      );
      const [taken] = oldest < 0 ? [] : untaken.splice(oldest, 1);
      if (taken?.body !== step.result) yield `${history.nameOf(job.id)} took ${step.result} out of turn`;
    }
  }
}
