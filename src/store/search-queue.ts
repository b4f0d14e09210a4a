import { setTimeout as sleep } from "node:timers/promises";

const MAX_REST_MS = 100;

/**
 * Runs a reader's searches one at a time. While other reads come too, it rests after each search for as long as that
 * took, since they compete for the processor.
 */
export class SearchQueue {
  #last: Promise<unknown> = Promise.resolve();
  #lookups = 0;

  /** Call it for each read that is not a search. */
  noteLookup(): void {
    this.#lookups++;
  }

  run<Result>(search: () => Promise<Result>): Promise<Result> {
    let [began, lookups] = [0, 0];
    const result = this.#last.then(() => {
      [began, lookups] = [performance.now(), this.#lookups];
      return search();
    });
    const rest = (): unknown =>
      this.#lookups > lookups && sleep(Math.min(performance.now() - began, MAX_REST_MS));
    this.#last = result.then(rest, rest);
    return result;
  }
}
