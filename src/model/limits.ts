// The fixed limits on sizes and counts.

const KiB = 1024;
const MiB = 1024 * KiB;

export const limits = {
  /** An input, a result, an output or a signal, as JSON. */
  valueBytes: 4 * MiB,
  valueDepth: 100,
  /** A name, key, tag or idempotency key. */
  nameLength: 256,
  tags: 32,
  webhookLength: 2048,
  batchJobs: 10_000,
  batchBytes: 32 * MiB,
  /** Current at once. Every thread holds their sources, and the snapshot of types must have room for their names. */
  programs: 1000,
  /** The `merged` events of one job. Further submissions merge all the same. */
  mergedEvents: 100,
  /** The instants in the range of one backfill. */
  backfillInstants: 10_000,
  eventsPerJob: 200_000,
  /** The text of a job's input and events. A replay needs it as one string, which V8 limits to 512 Mi characters. */
  jobSize: 128 * MiB,
  streamBytes: 1024 * MiB,
  /** With more of its chunks than this on their way to the disk, a task's `write` makes it wait. */
  unstoredChunkBytes: 256 * KiB,
  eventsPerPage: 1000,
  jobsPerPage: 1000,
  clientFrameBytes: 64 * KiB,
  subscriptionsPerSocket: 10_000,
} as const;

/** Formats a size for a message, as in `4 MiB` or `64 KiB`. */
export function formatBytes(bytes: number): string {
  if (bytes === 1024 * MiB) return "1 GiB";
  return bytes >= MiB ? `${Number((bytes / MiB).toFixed(1))} MiB` : `${Math.ceil(bytes / KiB)} KiB`;
}
