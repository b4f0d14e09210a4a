import type { WorkerNames, WorkerOnQueue } from "../../model/ticket.js";

/** A worker that has been silent for so long is taken to be gone. */
const LAPSE_MS = 30_000;
const SWEEP_MS = 1000;
/** Workers choose these names, and every node is sent all of them. */
const MAX_QUEUES = 1000;
const MAX_WORKERS_PER_QUEUE = 100;

interface RegistryDeps {
  /** Tells the engine, and through it the other nodes. */
  publish(workers: WorkerNames): Promise<unknown>;
  /** Gives the workers that are silent because they wait in a long poll. */
  polling(): Iterable<WorkerOnQueue>;
}

/** Knows which workers were heard from lately, by this node or another. It has a timer only while there are any. */
export class WorkerRegistry {
  /** Those of the other nodes. */
  elsewhere: WorkerNames[] = [];
  readonly #deps: RegistryDeps;
  /** For each queue and worker, when it was last heard from. */
  readonly #queues = new Map<string, Map<string, number>>();
  #timer: NodeJS.Timeout | undefined;
  #hasChanged = false;
  #isPublishing = false;

  constructor(deps: RegistryDeps) {
    this.#deps = deps;
  }

  /** Records that a worker has been heard from now. */
  note({ queue, worker }: WorkerOnQueue): void {
    const known = this.#queues.get(queue);
    const workers = known ?? new Map<string, number>();
    const name = worker ?? "";
    if (!workers.has(name)) {
      if (known ? workers.size >= MAX_WORKERS_PER_QUEUE : this.#queues.size >= MAX_QUEUES) return;
      this.#hasChanged = true;
    }
    workers.set(name, performance.now());
    if (known) return;
    this.#queues.set(queue, workers);
    this.#timer ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
    void this.#publish();
  }

  /** Whether any node has heard from a worker on the queue. */
  readonly isPolled = (queue: string): boolean =>
    this.#queues.has(queue) || this.elsewhere.some((workers) => Object.hasOwn(workers, queue));

  /** Gives the workers of all nodes, by queue. */
  all(): Map<string, Set<string>> {
    const all = new Map<string, Set<string>>();
    for (const [queue, names] of [this.#own(), ...this.elsewhere].flatMap((each) => Object.entries(each)))
      all.set(queue, new Set([...(all.get(queue) ?? []), ...names]));
    return all;
  }

  /** Stops its timer. */
  close(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #own(): WorkerNames {
    return Object.fromEntries(Array.from(this.#queues, ([queue, workers]) => [queue, [...workers.keys()]]));
  }

  #sweep(): void {
    for (const each of this.#deps.polling()) this.note(each);
    const lapsedBefore = performance.now() - LAPSE_MS;
    for (const [queue, workers] of this.#queues) {
      for (const [name, heardAt] of workers)
        if (heardAt < lapsedBefore) this.#hasChanged = workers.delete(name);
      if (workers.size === 0) this.#queues.delete(queue);
    }
    if (this.#hasChanged) void this.#publish();
    else if (this.#queues.size === 0 && !this.#isPublishing) this.close();
  }

  async #publish(): Promise<void> {
    if (this.#isPublishing) return;
    [this.#isPublishing, this.#hasChanged] = [true, false];
    try {
      await this.#deps.publish(this.#own());
    } catch {
      // The next sweep tries again.
      this.#hasChanged = true;
    }
    this.#isPublishing = false;
  }
}
