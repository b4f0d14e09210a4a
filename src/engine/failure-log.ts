import type { StoredError } from "../model/stored-error.js";
import { type Encoded, jsonOf } from "../model/value.js";
import type { CancelAlarm, Clock } from "../platform/clock.js";
import type { Log } from "../platform/log.js";

const PERIOD_MS = 10_000;
const MAX_LINES = 10;
const MAX_MESSAGE_LENGTH = 500;

/** Logs failed jobs: the first few of each period one by one, and the others in one line at its end. */
export class FailureLog {
  readonly #clock: Clock;
  readonly #log: Log;
  #periodEndsAt = -Infinity;
  #lines = 0;
  /** The failures that have had no line, by type. */
  readonly #unlogged = new Map<string, number>();
  #cancelSummary: CancelAlarm | undefined;

  constructor(clock: Clock, log: Log) {
    this.#clock = clock;
    this.#log = log;
  }

  /** Logs or counts one failure. */
  add(job: string, type: string, error: Encoded): void {
    const now = this.#clock.monotonic();
    if (now >= this.#periodEndsAt) {
      this.#periodEndsAt = now + PERIOD_MS;
      this.#lines = 0;
    }
    if (++this.#lines > MAX_LINES) {
      this.#unlogged.set(type, (this.#unlogged.get(type) ?? 0) + 1);
      this.#cancelSummary ??= this.#clock.after(this.#periodEndsAt - now, () => this.flush());
      return;
    }
    const { name, message, code, step }: StoredError = JSON.parse(jsonOf(error));
    const shown = { name, message: String(message).slice(0, MAX_MESSAGE_LENGTH), code, step };
    this.#log("warn", "A job failed", { job, type, error: shown });
  }

  /** Logs the sum of the failures that have had no line, if there are any. */
  flush(): void {
    this.#cancelSummary?.();
    this.#cancelSummary = undefined;
    if (this.#unlogged.size === 0) return;
    const jobs = [...this.#unlogged.values()].reduce((sum, count) => sum + count, 0);
    this.#log("warn", "More jobs failed", { jobs, types: Object.fromEntries(this.#unlogged) });
    this.#unlogged.clear();
  }
}
