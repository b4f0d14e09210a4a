// Delivers letters: at once to a job that this node can write to, and through the stored inbox to the rest.
import { CancelledError } from "../model/errors.js";
import { isFinal } from "../model/job.js";
import type { Letter } from "../model/messages/server.js";
import { mayAwaitSignal, type Wait } from "../model/wait.js";
import type { Commit, Posting } from "./commit.js";
import type { Job } from "./job.js";
import { enqueue, fail, failIfFull, pause } from "./transitions.js";

function cancel(commit: Commit, job: Job): void {
  const { row, run } = job;
  if (row.startedAt === null || !commit.engine.types.anyNodeHasCodeFor(row)) {
    fail(commit, job, new CancelledError());
    return;
  }
  if (row.request === "cancel") return;
  // It has to run once more, for its `finally` blocks and its `onError`.
  row.request = "cancel";
  commit.touch(job);
  if (run) {
    run.told++;
    commit.tell(run, { kind: "cancel", run: run.number });
  }
  if (row.state === "waiting" || row.state === "paused") enqueue(commit, job);
}

function requestPause(commit: Commit, job: Job): void {
  const { row, run } = job;
  if (row.request !== null || (row.state === "paused" && row.queue === null)) return;
  if (row.state === "running" && run) {
    row.request = "pause";
    commit.touch(job);
    run.isHalting = true;
    commit.tell(run, { kind: "halt", run: run.number });
  } else if (!failIfFull(commit, job)) pause(commit, job);
}

function resume(commit: Commit, job: Job): void {
  if (job.row.state === "paused") enqueue(commit, job);
  else if (job.row.request === "pause") {
    // It will still halt, and then be queued like any job that was interrupted.
    job.row.request = null;
    commit.touch(job);
  }
}

function notify(commit: Commit, job: Job, letter: Letter & { kind: "signal" | "child" }): void {
  const { row, run } = job;
  if (failIfFull(commit, job)) return;
  const line = commit.append(job, letter.kind, letter.data);
  if (run) {
    run.told++;
    commit.tell(run, { kind: "notice", run: run.number, line });
  }
  if (row.state !== "waiting") return;
  const waits: Wait[] = JSON.parse(row.waitingFor ?? "[]");
  if (letter.kind === "child" || mayAwaitSignal(waits, letter.name)) enqueue(commit, job);
}

function deliver(commit: Commit, job: Job, letter: Letter): void {
  if (letter.kind === "signal" || letter.kind === "child") notify(commit, job, letter);
  else if (letter.kind === "cancel") cancel(commit, job);
  else if (letter.kind === "pause") requestPause(commit, job);
  else resume(commit, job);
}

/**
 * Delivers these postings, each job's stored letters first, so that a job gets its letters in order.
 * Gives the number of jobs that it could reach.
 */
export async function deliverTo(commit: Commit, ids: string[], postings: Posting[] = []): Promise<number> {
  const reached = new Map((await commit.reach(ids)).map((job) => [job.row.id, job]));
  const beyond = ids.filter((id) => !reached.has(id));
  const elsewhere = new Map(
    (beyond.length > 0 ? await commit.store.read(beyond) : []).map((row) => [row.id, row]),
  );
  const stored: Posting[] = await commit.store.takeLetters([...reached.keys()]);

  for (const { jobId, letter, onArrival } of [...stored, ...postings]) {
    const job = reached.get(jobId);
    const row = job?.row ?? elsewhere.get(jobId);
    if (onArrival?.(row) === false || !row || isFinal(row.state)) continue;
    if (job) deliver(commit, job, letter);
    else {
      commit.changes.letters.push({ jobId, letter });
      commit.hints.add("letters");
    }
  }
  return reached.size;
}

/** One letter can cause another: a cancelled child tells its parent, and a failed parent cancels its children. */
export async function deliverMail(commit: Commit): Promise<void> {
  while (commit.mail.length > 0 || commit.bereaving.length > 0) {
    if (commit.bereaving.length > 0) {
      await commit.flush();
      const query = { liveChildrenOf: commit.bereaving.splice(0) };
      for (const jobId of await commit.store.find(query, Number.MAX_SAFE_INTEGER)) {
        commit.mail.push({ jobId, letter: { kind: "cancel" } });
      }
    }
    const postings = commit.mail.splice(0);
    if (postings.length > 0)
      await deliverTo(commit, [...new Set(postings.map(({ jobId }) => jobId))], postings);
  }
}
