import type { Interest, WatchMessage } from "../model/messages/server.js";

/** The jobs and state changes that the HTTP thread is watching. Events of other jobs are never sent to it. */
export class Watches {
  readonly #interests = new Map<string, Interest>();
  readonly #streams = new Set<string>();
  /** Jobs whose status must be read: they have ended, or may have changed on another node or before the watch began. */
  readonly #unchecked = new Set<string>();
  #wantsStates = false;

  /** Starts, changes or ends a watch. A job that it names is checked in this commit, unless that would tell nothing. */
  take(message: WatchMessage, needsCheck: boolean = true): void {
    switch (message.kind) {
      case "watchStates":
        this.#wantsStates = message.on;
        break;
      case "watch":
        if (message.wantsStream) this.#streams.add(message.id);
        else this.#streams.delete(message.id);
        if (message.interest === "none") this.#interests.delete(message.id);
        else {
          this.#interests.set(message.id, message.interest);
          if (needsCheck) this.#unchecked.add(message.id);
        }
        break;
      default:
        message satisfies never;
    }
  }

  /** Whether no single job is watched. */
  get isEmpty(): boolean {
    return this.#interests.size === 0 && this.#unchecked.size === 0;
  }

  /** Whether any job's status is yet to be read, which takes a commit. */
  get hasUnchecked(): boolean {
    return this.#unchecked.size > 0;
  }

  /** Whether the state changes of all jobs are watched. */
  get wantsStates(): boolean {
    return this.#wantsStates;
  }

  /** Whether the job is watched, for its events or only for its end. */
  has(id: string): boolean {
    return this.#interests.has(id);
  }

  /** Whether the job is watched for every event. */
  wantsEvents(id: string): boolean {
    return this.#interests.size > 0 && this.#interests.get(id) === "events";
  }

  /** Whether the job's stream is watched. */
  wantsStream(id: string): boolean {
    return this.#streams.has(id);
  }

  /** Has the job's status read and sent at the end of the current or next commit, if it is watched. */
  recheck(id: string): void {
    if (this.#interests.has(id)) this.#unchecked.add(id);
  }

  /** Does `recheck` for every watched job. */
  recheckAll(): void {
    for (const id of this.#interests.keys()) this.#unchecked.add(id);
  }

  /** Gives the watched jobs that need checking, and clears that list. */
  takeUnchecked(): string[] {
    const ids = [...this.#unchecked].filter((id) => this.#interests.has(id));
    this.#unchecked.clear();
    return ids;
  }
}
