// The promises about streams.
import { isDeepStrictEqual } from "node:util";
import type { BeganData, StepData } from "../../../src/model/event.js";
import { isFinal } from "../../../src/model/job.js";
import type { History, JobRecord, SeenEvent } from "../history.js";
import { dataOf } from "./lineage.js";

/** Gives, by node, the number of the call whose result the job has stored, or has kept from an earlier job. */
export function successfulCalls({ events }: JobRecord): Map<string, number> {
  const resultOf = (stored: SeenEvent): [string, number][] => {
    if (!["step", "began", "worker"].includes(stored.event)) return [];
    const { name, kind, state, isDone, result } = dataOf<Partial<StepData & BeganData>>(stored);
    // A worker's result is stored when it arrives, even if its job then ends without taking it.
    const isTask = kind === "task" || kind === "remoteTask" || stored.event === "worker";
    return isTask && (state === "succeeded" || isDone) ? [[String(name), Number(result)]] : [];
  };
  return new Map(events.flatMap(resultOf));
}

/** Entries are numbered from 1, and a finished job's end with its state. A watcher gets only those that are stored. */
export function* streamsHaveNoGap(history: History): Iterable<string> {
  for (const [id, entries] of history.streams) {
    const state = history.jobs.get(id)?.row.state ?? "queued";
    if (entries.some(({ seq }, index) => seq !== index + 1))
      yield `the stream of ${history.nameOf(id)} has a gap`;
    const ends = entries.flatMap((entry) => ("end" in entry ? [[entry.seq, entry.end]] : []));
    if (!isDeepStrictEqual(ends, isFinal(state) ? [[entries.length, state]] : []))
      yield `the stream of ${history.nameOf(id)} does not end as its job does`;
  }
  for (const { job, entry } of history.watchedEntries) {
    const stored = history.streams.get(job);
    if (stored && !isDeepStrictEqual(stored[entry.seq - 1], entry))
      yield `a watcher of ${history.nameOf(job)} got an entry ${entry.seq} that was not stored`;
  }
}

/** The chunks after a step's last reset are exactly its successful attempt's, and only a step that wrote is reset. */
export function* chunksAreTheSuccessfulAttempts(history: History): Iterable<string> {
  for (const [id, entries] of history.streams) {
    const job = history.jobs.get(id);
    // A retry that ended before it started may not have copied its chunks.
    if (!job || !isFinal(job.row.state) || job.row.options?.streamCopy) continue;
    const standing = new Map<string, unknown[]>();
    for (const entry of entries) {
      if ("chunk" in entry) standing.set(entry.name, [...(standing.get(entry.name) ?? []), entry.chunk]);
      else if ("reset" in entry && !standing.delete(entry.name))
        yield `${entry.name} of ${history.nameOf(id)} was reset, though it had no chunks`;
    }
    const calls = successfulCalls(job);
    // A worker's result that the job has not taken may have lost a race, and then its chunks are void.
    const taken = successfulCalls({ ...job, events: job.events.filter(({ event }) => event !== "worker") });
    for (const node of new Set([...standing.keys(), ...taken.keys()])) {
      const [found, written] = [standing.get(node) ?? [], history.calls[calls.get(node) ?? -1]?.chunks ?? []];
      if (!isDeepStrictEqual(found, written))
        yield `${node} of ${history.nameOf(id)} has the chunks [${found}], but succeeded with [${written}]`;
    }
  }
}
