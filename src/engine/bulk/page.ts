// Carries out one page of a bulk action.
import { BULK_PAGE, type BulkOrder, type BulkPage } from "../../model/bulk.js";
import { StepwellError } from "../../model/errors.js";
import { isFinal, type JobRow } from "../../model/job.js";
import { possibleStates } from "../../model/job-criteria.js";
import type { Call } from "../../model/messages/calls.js";
import { type JobMessage, signalMessage } from "../../model/messages/job.js";
import { removeJob } from "../commands/delete.js";
import type { Commit } from "../commit.js";
import { JobBusy } from "../job-busy.js";
import { mayBeDelayed } from "../job-messages.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import { QueueFull, retryThroughRoot } from "./retry.js";

/** With large jobs or a large signal, a page has fewer jobs. */
const MAX_PAGE_LENGTH = 8 * 1024 * 1024;

/** Acts on a job, and says whether there was anything to do. It throws only before it has changed anything. */
type Act = (row: JobRow) => Promise<boolean> | boolean;

async function prepare(
  commit: Commit,
  { action, name = "", body }: BulkOrder,
  bulk: JobRow,
  ids: string[],
): Promise<Act> {
  const send =
    (message: JobMessage, applies: (row: JobRow) => boolean): Act =>
    (row) => {
      if (isFinal(row.state) || !applies(row)) return false;
      commit.sendToJob(row.id, message);
      return true;
    };
  switch (action) {
    case "retry":
      return (row) => retryThroughRoot(commit, row, bulk);
    case "delete":
      return async (row) => {
        // The commit that ends a job still needs it, for its webhook and its watchers.
        if (isFinal(row.state) && commit.moved.some((job) => job.row === row)) throw new JobBusy();
        await removeJob(commit, row.id);
        return true;
      };
    case "cancel":
      return send({ kind: "cancel" }, (row) => row.request !== "cancel");
    case "pause":
      return send(
        { kind: "pause" },
        (row) => row.request === null && (row.state !== "paused" || row.queue !== null),
      );
    case "resume":
      return send({ kind: "resume" }, (row) => row.state === "paused" || row.request === "pause");
    case "run-now":
      return send({ kind: "runNow" }, (row) => mayBeDelayed(row, commit.now));
    case "signal": {
      // Another node's job must be pinned, or it could end before the signal that was counted as sent.
      const elsewhere = ids.filter((id) => !commit.trackedJob(id));
      const pinned = new Set(elsewhere.length > 0 ? await commit.tx.pinJobs(elsewhere) : []);
      return send(signalMessage(name, body), ({ id }) => {
        if (!commit.trackedJob(id) && !pinned.has(id)) throw new JobBusy();
        return true;
      });
    }
  }
}

/**
 * Acts on the next jobs that match. It ends the page at a job that is busy or finds no room in the queue, and throws
 * `JobBusy` or `QueueFull` only if that is the first.
 */
export async function bulkPage(
  commit: Commit,
  bulk: JobRow,
  { order, before, limit }: Call & { kind: "bulk" },
): Promise<BulkPage> {
  const { filter } = order;
  const types = filter.waitingFor && commit.deps.types.allKnown();
  const { ids, next } = await commit.tx.scan({ criteria: filter, before, limit: BULK_PAGE, types });
  await lockSomeJobs(commit, ids);
  const act = await prepare(commit, order, bulk, ids);
  const rows = new Map((await commit.readJobs(ids)).map((row) => [row.id, row]));
  const states = possibleStates(filter);
  const signalLength = JSON.stringify(order.body)?.length ?? 0;

  const page: BulkPage = { done: 0, skipped: 0, next: before };
  let length = 0;
  for (const id of ids) {
    if (page.done === limit || length > MAX_PAGE_LENGTH) return page;
    const row = commit.trackedJob(id)?.row ?? rows.get(id);
    try {
      // Another node may have changed or deleted it since the scan.
      const isDone = row !== undefined && states.includes(row.state) && (await act(row));
      page[isDone ? "done" : "skipped"]++;
    } catch (error) {
      if (error instanceof StepwellError) page.skipped++;
      else if ((error instanceof JobBusy || error instanceof QueueFull) && page.next !== before) return page;
      else throw error;
    }
    page.next = id;
    length += order.action === "retry" ? (row?.size ?? 0) : signalLength;
  }
  return { ...page, next };
}
