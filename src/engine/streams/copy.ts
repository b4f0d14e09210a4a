// Gives a retry the chunks of the steps that it keeps. They are copied before it starts, a bounded amount in each commit.
import { StepwellError } from "../../model/errors.js";
import { type BeganData, parseEvents, type StepData } from "../../model/event.js";
import { isFinal, type JobRow } from "../../model/job.js";
import { chunkLine, parseEntry, type StreamCopy, splitEntries, streamStepOf } from "../../model/stream.js";
import { jsonOf } from "../../model/value.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";
import { enqueue, fail } from "../transitions.js";
import { streamOf } from "./append.js";

const MAX_READ_LENGTH = 2 * 1024 * 1024;

/** Gives what a retry of the job must copy, if anything. One that ended in mid-copy has only a part of its own. */
export function copyFor({ id, stream, options }: JobRow): StreamCopy | undefined {
  const job = options?.streamCopy?.job ?? (stream ? id : undefined);
  return job === undefined ? undefined : { job, scanned: 0, resets: {}, copied: 0 };
}

/** Whether the retry is copying from the job's stream now. */
export function isBeingCopied({ id }: JobRow, retry: JobRow | undefined): boolean {
  return retry?.options?.streamCopy?.job === id && !isFinal(retry.state);
}

async function keptSteps(commit: Commit, job: TrackedJob): Promise<Set<string>> {
  const [journal = ""] = await commit.journals([job]);
  const steps = new Set<string>();
  for (const { event, step, data } of parseEvents(journal)) {
    if (event !== "step" && event !== "began") continue;
    const { state, isDone }: Partial<StepData & BeganData> = JSON.parse(jsonOf(data));
    if (state === "succeeded" || isDone) steps.add(streamStepOf(step));
  }
  return steps;
}

/** Gives the entries after `after`, or none once the commit has read its share. */
async function readEntries(
  commit: Commit,
  id: string,
  after: number,
): Promise<ReturnType<typeof parseEntry>[]> {
  if (commit.streamTextRead >= MAX_READ_LENGTH) return [];
  const lines = await commit.tx.streamLines(id, after);
  commit.streamTextRead += lines.length;
  return splitEntries(lines)
    .entries.map(parseEntry)
    .filter(({ seq }) => seq > after);
}

/** Goes on with a job's `streamCopy`, and clears that once all is copied. Gives false if its source is gone. */
async function continueCopy(commit: Commit, job: TrackedJob): Promise<boolean> {
  const { row } = job;
  if (!row.options?.streamCopy || commit.streamTextRead >= MAX_READ_LENGTH) return true;
  const copy = structuredClone(row.options.streamCopy);
  const [source] = await commit.readJobs([copy.job]);
  const kept = await keptSteps(commit, job);
  if (!source && kept.size > 0) return false;
  const { lastSeq = 0, lastReset = 0 } = (kept.size > 0 && source?.stream) || {};

  while (copy.scanned < lastReset) {
    const entries = await readEntries(commit, copy.job, copy.scanned);
    if (entries.length === 0) break;
    for (const { seq, step, chunk } of entries) {
      if (chunk === undefined && kept.has(step)) copy.resets[step] = seq;
      copy.scanned = seq;
    }
  }
  while (copy.scanned >= lastReset && copy.copied < lastSeq) {
    const entries = await readEntries(commit, copy.job, copy.copied);
    if (entries.length === 0) break;
    for (const { seq, step, members, chunk } of entries) {
      copy.copied = seq;
      if (chunk === undefined || !kept.has(step) || seq < (copy.resets[step] ?? 0)) continue;
      const stream = streamOf(row);
      stream.bytes += Buffer.byteLength(chunk);
      commit.appendToStream(job, chunkLine(++stream.lastSeq, members, chunk));
    }
  }
  row.options = { ...row.options, streamCopy: copy.copied < lastSeq ? copy : undefined };
  commit.touch(job);
  return true;
}

/** Queues a job, after the next part of its `streamCopy` if it has one. It fails rather than start without its chunks. */
export async function copyAndEnqueue(commit: Commit, job: TrackedJob): Promise<void> {
  const source = job.row.options?.streamCopy?.job;
  if (source === undefined || (await continueCopy(commit, job))) return enqueue(commit, job);
  const message = `Job ${source} has been deleted, with the chunks that this retry was to keep. Retry with \`from\` and the first step's name.`;
  fail(commit, job, new StepwellError("not_retryable", message));
}
