// Fills a store with finished jobs through its own write path. They are the rows that the engine would have written,
// and can be dated back, but no job runs.
import { hash } from "node:crypto";
import { encodeStepData, encodeSubmittedData, formatEvent } from "../../src/model/event.js";
import { fingerprintOf, summarizeError } from "../../src/model/failure.js";
import { newJobRow } from "../../src/model/job.js";
import { firstIdAt } from "../../src/model/job-id.js";
import { detachPayloads } from "../../src/model/payload.js";
import { openStore } from "../../src/store/open.js";
import { type Changes, noChanges } from "../../src/store/store.js";

const BATCH = 5000;

export interface SeededJob {
  type: string;
  /** When it was submitted. It ends a millisecond later. */
  at: number;
  input: unknown;
  tags?: string[];
  key?: string;
  idempotencyKey?: string;
  /** The results of its steps. */
  results?: unknown[];
  /** Without one, it has succeeded. */
  error?: { name: string; message: string; code?: string; step?: string; stack?: string };
}

/** Gives the id of the `n`th seeded job. */
export function seededId(n: number, at: number): string {
  return `${firstIdAt(at).slice(0, 14)}7000-8000-${n.toString(16).padStart(12, "0")}`;
}

function stepEvent(index: number, at: number, result: unknown): string {
  const name = `step${index}`;
  const fields = { name, kind: "task", state: "succeeded", attempt: 1, durationMs: 0 } as const;
  const data = encodeStepData(fields, JSON.stringify(result));
  return formatEvent({ seq: 3 + index, at, event: "step", step: `:1:${name}`, data });
}

function add(changes: Changes, n: number, job: SeededJob): void {
  const { type, at, input, tags, key, idempotencyKey, results = [], error } = job;
  const submission = {
    id: seededId(n, at),
    type,
    version: 1,
    input: JSON.stringify(input),
    createdAt: at,
    key,
  };
  const row = newJobRow({ ...submission, options: tags && { tags } });
  const state = error ? "failed" : "succeeded";
  const outcome = JSON.stringify(error ?? null);
  const lastSeq = 3 + results.length;
  row.tail =
    formatEvent({ seq: 1, at, event: "submitted", step: "", data: encodeSubmittedData(type, 1) }) +
    formatEvent({ seq: 2, at, event: "started", step: "", data: "{}" }) +
    results.map((result, index) => stepEvent(index, at, result)).join("") +
    formatEvent({
      seq: lastSeq,
      at: at + 1,
      event: state,
      step: "",
      data: `{"${error ? "error" : "output"}":${outcome}}`,
    });
  Object.assign(row, { state, outcome, epoch: 1, lastSeq, startedAt: at, finishedAt: at + 1 });
  row.size += row.tail.length;
  if (error) row.fingerprint = fingerprintOf(type, summarizeError(outcome));
  detachPayloads(row, changes.payloads);
  changes.inserts.push(row);
  if (idempotencyKey) {
    const fingerprint = hash("sha256", row.input, "base64url");
    changes.idempotencyKeys.push({ key: `submit ${idempotencyKey}`, fingerprint, jobIds: [row.id] });
  }
  const sum = changes.counts.find((each) => each.type === type && each.state === state);
  if (sum) sum.count++;
  else changes.counts.push({ type, version: 1, state, count: 1 });
}

/** Adds `count` jobs to a store that no service is using. */
export async function seed(location: string, count: number, job: (n: number) => SeededJob): Promise<void> {
  const store = await openStore(location, 600_000);
  const batchFrom = (first: number): Changes => {
    const changes = noChanges();
    for (let n = first; n < Math.min(first + BATCH, count); n++) add(changes, n, job(n));
    return changes;
  };
  try {
    for (let first = 0; first < count; first += BATCH)
      await store.transact("seed", (tx) => tx.write(batchFrom(first)));
  } finally {
    await store.close();
  }
}
