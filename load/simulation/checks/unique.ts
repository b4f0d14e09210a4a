// The promises of `unique` and `debounce`.
import type { JobRow } from "../../../src/model/job.js";
import type { History } from "../history.js";

const keyOf = ({ options }: JobRow): string | undefined => (options?.unique ?? options?.debounce)?.key;

/** No commit leaves two jobs of one unique key between their start and their end, or two of any key waiting to start. */
export function* uniqueKeysHold(history: History): Iterable<string> {
  const live = new Map<string, JobRow>();
  for (const { rows } of history.commits) {
    for (const row of rows) {
      if (keyOf(row) !== undefined && row.finishedAt === null) live.set(row.id, row);
      else live.delete(row.id);
    }
    const places = [...live.values()]
      .filter(({ options, startedAt }) => options?.unique || startedAt === null)
      .map(
        (row) =>
          `${row.startedAt === null && !row.options?.retryOf ? "waiting" : "under way"} for ${row.type} ${keyOf(row)}`,
      );
    for (const place of places.filter((each, index) => places.indexOf(each) !== index))
      yield `two jobs are ${place}`;
  }
}

/** With `follow` or `debounce`, the last accepted input is run, or a later one whose answer was lost. */
export function* lastInputsAreRun({ requests, jobs, runs }: History): Iterable<string> {
  for (const key of ["follow", "debounce"]) {
    const serial = requests.findLast(({ detail, answer }) => detail === key && answer?.isAccepted)?.serial;
    if (serial === undefined) continue;
    const holders = [...jobs.values()].filter(({ row }) => keyOf(row) === key);
    const wasCancelled = holders.some(({ cancelledAt = 0 }) => cancelledAt > serial);
    const wasRun = runs.some(
      (run) => (run.serial ?? 0) >= serial && holders.some(({ id }) => id === run.job),
    );
    if (!wasRun && !wasCancelled) yield `the last input for ${key} was not run`;
  }
  for (const { id } of jobs.values()) {
    if (new Set(runs.filter(({ job }) => job === id).map(({ serial }) => serial)).size > 1)
      yield "a job was replayed with another input";
  }
}
