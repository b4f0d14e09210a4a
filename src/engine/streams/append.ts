// Adds to a job's stream. A step is *open* from its attempt's first chunk until that attempt's outcome is stored. If
// anything but success comes first, it gets a reset.
import type { JobRow } from "../../model/job.js";
import { chunkLine, resetLine, type StreamState, stepMembers } from "../../model/stream.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";

/** Gives the job's stream, and makes it if there is none. */
export function streamOf(row: JobRow): StreamState {
  row.stream ??= { lastSeq: 0, bytes: 0, open: {}, lastReset: 0 };
  return row.stream;
}

/** Appends the chunks of an attempt that is under way. */
export function appendChunks(
  commit: Commit,
  job: TrackedJob,
  { step, name, chunks, bytes }: { step: string; name: string; chunks: string[]; bytes: number },
  isRemote = false,
): void {
  const stream = streamOf(job.row);
  const members = stepMembers(step, name);
  if (isRemote) stream.openRemote = { ...stream.openRemote, [step]: name };
  else stream.open[step] = name;
  stream.bytes += bytes;
  commit.appendToStream(job, chunks.map((chunk) => chunkLine(++stream.lastSeq, members, chunk)).join(""));
}

/** Closes a step, if it is open. Unless its chunks are kept, it gets a reset. */
export function closeStep(commit: Commit, job: TrackedJob, step: string, isKept: boolean): void {
  const { stream } = job.row;
  const name = stream?.open[step] ?? stream?.openRemote?.[step] ?? stream?.untaken?.[step];
  if (!stream || name === undefined) return;
  if (!isKept && stream.untaken?.[step] !== undefined) stream.voided = [...(stream.voided ?? []), step];
  if (isKept && stream.openRemote?.[step] !== undefined) {
    stream.untaken ??= {};
    stream.untaken[step] = name;
  } else delete stream.untaken?.[step];
  delete stream.open[step];
  delete stream.openRemote?.[step];
  if (!isKept) stream.lastReset = ++stream.lastSeq;
  commit.appendToStream(job, isKept ? "" : resetLine(stream.lastSeq, stepMembers(step, name)));
}

/** Resets the steps whose attempts end with the job's run, or those that end with the job. */
export function resetOpenSteps(
  commit: Commit,
  job: TrackedJob,
  which: "open" | "openRemote" | "untaken",
): void {
  for (const step of Object.keys(job.row.stream?.[which] ?? {})) closeStep(commit, job, step, false);
}
