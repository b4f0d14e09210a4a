// Starts jobs: loads each on a coroutine thread, or wakes it if it is still in memory.

import type { EventLines } from "../../model/event.js";
import { loadOf } from "../../model/messages/runner.js";
import { STORED_APART } from "../../model/payload.js";
import type { ProgramVersion } from "../../model/program.js";
import type { Encoded } from "../../model/value.js";
import type { Commit } from "../commit.js";
import { readFormerPrograms, supplyPrograms } from "../programs/supply.js";
import { observeDuration } from "../telemetry.js";
import type { TrackedJob } from "../tracked-job.js";
import { fullAllowance } from "./spawn-room.js";

function begin(commit: Commit, job: TrackedJob): number {
  const { row } = job;
  commit.move(job, "running");
  if (row.startedAt !== null) {
    commit.append(job, "resumed", "{}");
    return row.startedAt;
  }
  row.startedAt = commit.now;
  commit.append(job, "started", "{}");
  commit.count("started");
  const waitedMs = commit.now - Math.max(row.createdAt, row.options?.runAt ?? 0);
  commit.deps.meters.durations.queueWait.record(waitedMs);
  observeDuration(commit, row.type, "queueWait", waitedMs);
  return commit.now;
}

function load(
  commit: Commit,
  job: TrackedJob,
  input: Encoded,
  journal: EventLines | undefined,
  former: Map<string, ProgramVersion>,
): void {
  const { row } = job;
  if (row.startedAt !== null) commit.count("replays");
  const startedAt = begin(commit, job);
  row.owner = commit.node.id;
  row.epoch++;
  const run = commit.node.runs.add(job);
  supplyPrograms(commit, run, former);
  if (run.thread.loads === 1) commit.sendToRun(run, { kind: "allowance", count: fullAllowance(commit) });
  const message = loadOf(row, run.number, startedAt, journal);
  message.input = input;
  if (row.stream) message.streamBytes = row.stream.bytes;
  if (row.request === "cancel") message.cancelled = true;
  if (row.suspicion) message.verdict = row.suspicion.verdict;
  commit.sendToRun(run, message);
}

/** Sets queued jobs running, in this order. The caller has checked that there is room for them. */
export async function start(commit: Commit, jobs: TrackedJob[]): Promise<void> {
  // A job whose only event is `submitted` has nothing to replay.
  const toReplay = jobs.filter(({ row, run }) => !run && row.lastSeq > 1);
  // This comes first since it may flush, which takes a long input out of its row.
  const formerPrograms = await readFormerPrograms(commit, jobs);
  const stored = await commit.journals(toReplay);
  const journals = new Map(toReplay.map((job, index) => [job, stored[index]]));
  const narrow = jobs.filter(({ row, run }) => !run && row.input === STORED_APART).map(({ row }) => row);
  const inputs = new Map((await commit.withPayloads(narrow)).map(({ id, input }) => [id, input]));

  for (const job of jobs) {
    if (job.run) {
      begin(commit, job);
      commit.node.runs.idle.delete(job.run);
      commit.sendToRun(job.run, { kind: "wake", run: job.run.number });
    } else load(commit, job, inputs.get(job.row.id) ?? job.row.input, journals.get(job), formerPrograms);
  }
}
