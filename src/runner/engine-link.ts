import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { Channel } from "../platform/channel.js";

/** Sends a thread's reports to the engine. It numbers them, so that a run can wait until one of them is on disk. */
export class EngineLink {
  /** How many jobs the thread's runs may start without asking the engine for room. */
  allowance = 0;
  readonly #channel: Channel<RunnerToEngine, EngineToRunner>;
  #sent = 0;
  #stored = 0;
  #waiting: { message: number; proceed: () => void }[] = [];

  constructor(channel: Channel<RunnerToEngine, EngineToRunner>) {
    this.#channel = channel;
  }

  /** Sends a report, and gives its number for `whenStored`. */
  send(message: RunnerToEngine): number {
    this.#channel.send(message);
    return ++this.#sent;
  }

  /** Calls `proceed` once the report with this number is on disk, which may be at once. */
  whenStored(message: number, proceed: () => void): void {
    if (message <= this.#stored) proceed();
    else this.#waiting.push({ message, proceed });
  }

  /** Ends every wait, for when the engine has given up this thread's runs and may never store their reports. */
  abandon(): void {
    for (const { proceed } of this.#waiting.splice(0)) proceed();
  }

  /** Takes the engine's receipt: the first `stored` messages are on disk, or belong to runs that it has dropped since. */
  confirm(stored: number): void {
    this.#stored = stored;
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const { message, proceed } of waiting) this.whenStored(message, proceed);
  }
}
