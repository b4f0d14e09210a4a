// Wraps the store's transaction so that its queries see the changes that a commit has so far made only in memory.
import type { Transaction } from "../store/store.js";

/** The store's transaction as the engine's rules see it. Each method that is left out has a counterpart on `Commit`. */
export type RuleTransaction = Omit<
  Transaction,
  | "write"
  | "lockJobs"
  | "readJobs"
  | "pages"
  | "payloads"
  | "lockLanes"
  | "lastCommit"
  | "numberCommit"
  | "lockRecords"
> & {
  /** Like `records`, without the commit's unwritten changes. */
  storedRecords: Transaction["records"];
};

/**
 * Makes each query call `flush` first. A flush in mid-commit can have a job written twice, so the methods whose results
 * cannot depend on unwritten changes skip it.
 */
export function withAutoflush(tx: Transaction, flush: () => Promise<void>): RuleTransaction {
  const flushing =
    <Values extends unknown[], Result>(query: (...values: Values) => Promise<Result>) =>
    async (...values: Values): Promise<Result> => {
      await flush();
      return query.apply(tx, values);
    };
  return {
    cluster: tx.cluster,
    tickets: tx.tickets,
    findJobs: flushing(tx.findJobs),
    scan: flushing(tx.scan),
    lockOrphans: flushing(tx.lockOrphans),
    streamLines: flushing(tx.streamLines),
    nextDue: flushing(tx.nextDue),
    counts: flushing(tx.counts),
    records: flushing(tx.records),
    queueHeads: flushing(tx.queueHeads),
    laneUsage: flushing(tx.laneUsage),
    staleLanes: flushing(tx.staleLanes),
    takeStartsAfter: flushing(tx.takeStartsAfter),
    holdJobs: flushing(tx.holdJobs),
    releaseJobs: flushing(tx.releaseJobs),
    expireStarts: flushing(tx.expireStarts),
    sweep: flushing(tx.sweep),

    join: (formerNode) => tx.join(formerNode),
    storedRecords: (kind, query) => tx.records(kind, query),
    tryLockLanes: (lanes) => tx.tryLockLanes(lanes),
    pinJobs: (ids) => tx.pinJobs(ids),
    // These locks must be the commit's first, and a write may take others.
    lockIdempotencyKeys: (keys, uniqueKeys) => tx.lockIdempotencyKeys(keys, uniqueKeys),
    tryLockKeys: (keys) => tx.tryLockKeys(keys),
    // The holders that a commit has made are in its `keyHolders`, and the others are checked against its rows.
    keyHolders: (keys, mayOmitRunning) => tx.keyHolders(keys, mayOmitRunning),
    // A commit puts messages only into the inboxes of jobs that it could not lock.
    takeInbox: (ids) => tx.takeInbox(ids),
    // It is asked once in a commit, before any turn has been given out.
    turnRanges: (places) => tx.turnRanges(places),
  };
}
