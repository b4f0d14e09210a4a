// The promise that limits hold.
import { isFinal, type JobRow } from "../../../src/model/job.js";
import type { History } from "../history.js";

/** No commit lets a job run beyond a limit. After a deploy has lowered one, the jobs that were under way may pass it. */
export function* limitsHold(history: History): Iterable<string> {
  const current = new Map<string, JobRow>();
  const starts: { type: string; at: number; clockSteps: number }[] = [];
  const count = (matches: (row: JobRow) => boolean): number => [...current.values()].filter(matches).length;

  for (const { rows, limits, slots, clockSteps } of history.commits) {
    const before = new Map(rows.map(({ id }) => [id, current.get(id)]));
    for (const row of rows) current.set(row.id, row);
    for (const { id, type, key, state, epoch, startedAt } of rows) {
      const old = before.get(id);
      if (state !== "running" || startedAt === null || (old?.state === "running" && old.epoch === epoch))
        continue;
      const name = history.nameOf(id);
      if (count((row) => row.state === "running") > slots) yield `${name} ran beyond the node's slots`;
      if (count((row) => row.state === "running" && row.type === type) > (limits.concurrency ?? Infinity))
        yield `${name} ran beyond its type's concurrency`;

      if (old?.startedAt != null) continue;
      const inLane = count(
        (row) => row.type === type && row.key === key && row.startedAt !== null && !isFinal(row.state),
      );
      if (key !== null && inLane > (limits.concurrencyPerKey ?? Infinity))
        yield `${name} started beyond its key's concurrency`;

      if (!limits.rateLimit) continue;
      const { limit, per } = limits.rateLimit;
      starts.push({ type, at: startedAt, clockSteps });
      const inWindow = starts.filter(
        (start) => start.type === type && start.clockSteps === clockSteps && start.at >= startedAt - per,
      );
      if (inWindow.length > limit) yield `${name} started beyond its type's rate`;
    }
  }
}
