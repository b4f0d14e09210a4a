import type { Interest, WatchMessage } from "../model/messages/server.js";

/** What the HTTP thread wants to hear of. Events of other jobs never cross to it. */
export class Watches {
  readonly #interests = new Map<string, Interest>();
  /** Jobs that may have changed without this node's doing so, or before anybody asked. */
  readonly #unchecked = new Set<string>();
  #wantsStates = false;

  take(message: WatchMessage): void {
    switch (message.kind) {
      case "watchStates":
        this.#wantsStates = message.on;
        break;
      case "watch":
        if (message.interest === "none") this.#interests.delete(message.id);
        else {
          this.#interests.set(message.id, message.interest);
          this.#unchecked.add(message.id);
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

  get wantsStates(): boolean {
    return this.#wantsStates;
  }

  has(id: string): boolean {
    return this.#interests.has(id);
  }

  wantsEvents(id: string): boolean {
    return this.#interests.size > 0 && this.#interests.get(id) === "events";
  }

  recheck(id: string): void {
    if (this.#interests.has(id)) this.#unchecked.add(id);
  }

  recheckAll(): void {
    for (const id of this.#interests.keys()) this.#unchecked.add(id);
  }

  /** Gives the watched jobs that need a look, and forgets them. */
  takeUnchecked(): string[] {
    const ids = [...this.#unchecked].filter((id) => this.#interests.has(id));
    this.#unchecked.clear();
    return ids;
  }
}
