// Builds a job's `waitingFor`: the reasons why it is not running.
import { quote } from "./errors.js";
import type { JobRow } from "./job.js";
import { canRunAnywhere, type TypeStatus } from "./job-type.js";

export const WAIT_KINDS = [
  "runAt",
  "unique",
  "stream",
  "sleep",
  "signal",
  "child",
  "worker",
  "limit",
  "retry",
  "resume",
  "codeChanged",
  "codeMissing",
  "typePaused",
  "concurrency",
  "rateLimit",
  "concurrencyPerKey",
  "rateLimitPerKey",
  "capacity",
  "quarantine",
] as const;

/** One entry of a job's `waitingFor`. */
export interface Wait {
  kind: (typeof WAIT_KINDS)[number];
  message: string;
  /** The step or signal. */
  name?: string;
  until?: string;
  /** The queue of a remote task. */
  queue?: string;
  /** The id of the child, or of the job that holds its unique key. */
  job?: string;
}

function typeHolds(row: JobRow, type: TypeStatus): Wait[] {
  const name = quote(row.type);
  const waits: Wait[] = [];
  if (type.paused && row.startedAt === null) {
    waits.push({ kind: "typePaused", message: `Type ${name} is paused; resume it to let its jobs start.` });
  }
  if (type.reached.includes("concurrency")) {
    waits.push({ kind: "concurrency", message: `Type ${name} is running all that its concurrency allows.` });
  }
  if (type.reached.includes("rateLimit") && row.startedAt === null) {
    waits.push({
      kind: "rateLimit",
      message: `Type ${name} has started all that its rateLimit allows for now.`,
    });
  }
  return waits;
}

/**
 * Gives the JSON of all that a job waits for. The job's own reasons are in its row. Those that apply to its whole type
 * are added here, on reading, because writing them to every queued row could cost a million updates for one pause.
 */
export function waitingForJson(
  row: JobRow,
  type: TypeStatus | undefined,
  isPolled?: (queue: string) => boolean,
): string | null {
  if ((row.state === "running" && row.queue === null) || row.finishedAt !== null) return null;
  const waits: Wait[] = JSON.parse(row.waitingFor ?? "[]");
  for (const wait of waits) {
    if (wait.queue !== undefined && isPolled?.(wait.queue) === false)
      wait.message += " No worker polls that queue.";
  }
  if (!canRunAnywhere(type, row.version)) {
    const message = `No code is loaded for version ${row.version} of type ${quote(row.type)}; deploy it, or cancel the job.`;
    waits.push({ kind: "codeMissing", message });
  } else if (row.state === "queued") {
    if (type) waits.push(...typeHolds(row, type));
    if (waits.length === 0) waits.push({ kind: "capacity", message: "Its turn for a free slot." });
  }
  return JSON.stringify(waits);
}

const MAX_WAITS_PER_KIND = 5;
const MAX_SIGNALS = 20;

/** Keeps a few waits of each kind. A job may have thousands, and the list is stored each time that it waits. */
export function summarizeWaits(waits: Wait[]): Wait[] {
  const signals = new Set<string | undefined>();
  const counts = new Map<Wait["kind"], number>();
  return waits.filter(({ kind, name }) => {
    if (kind === "signal") return signals.size < MAX_SIGNALS && signals.size < signals.add(name).size;
    const count = (counts.get(kind) ?? 0) + 1;
    counts.set(kind, count);
    return count <= MAX_WAITS_PER_KIND;
  });
}

/** Whether a job with this summary may be waiting for the signal: the summary names it, or may have been truncated. */
export function mayAwaitSignal(summary: Wait[], signal: string): boolean {
  const signals = summary.filter(({ kind }) => kind === "signal");
  return signals.length >= MAX_SIGNALS || signals.some(({ name }) => name === signal);
}
