// What the chaos suite's jobs, workers and checks agree on about remote tasks and limits.
import { openSync, writeSync } from "node:fs";

export const QUEUE = "chaos";
export const WORKER_LEASE_MS = 2000;
/** `tenant` is taken with a key. */
export const STEP_LIMITS = { pool: { concurrency: 12 }, tenant: { concurrency: 2 } };

export interface Need {
  name: keyof typeof STEP_LIMITS;
  key?: string;
  cost: number;
}

export interface TaskInput {
  busyMs: number;
  needs: Need[];
}

/** A line of the log of those tasks' runs. A run is known by its random mark. */
export type RunLine = { mark: string; at: number } & (
  | { kind: "began"; job: string; step: string; attempt: number; key: string; needs: Need[] }
  /** `at` is when a heartbeat was sent that the service then took. */
  | { kind: "confirmed" }
  | { kind: "ended" }
);

/** In microseconds, by a clock that all the machine's processes share. */
export const now = (): number => Number(process.hrtime.bigint() / 1000n);

/** Gives the path of that log, which lies beside the trace. */
export const runLogPath = (): string => `${process.env.CHAOS_TRACE}-runs`;

let file: number | undefined;

/** Appends a line, which is atomic. */
export function logRun(line: RunLine): void {
  file ??= openSync(runLogPath(), "a");
  writeSync(file, `${JSON.stringify(line)}\n`);
}
