import { insist } from "./client.js";
import type { Faults } from "./faults.js";
import type { Random } from "./random.js";
import type { Target } from "./target.js";
import { ResumingWatcher } from "./watcher.js";

const CLIENTS = 24;
const WATCHERS = 5;
const WATCHED_EVERY = 20;
const LARGEST_BATCH = 20;
/** A type is drawn as often as it stands here. */
const TYPES = ["steps", "steps", "steps", "steps", "steps", "branches", "parent", "listener"];

export interface Order {
  type: string;
  input: { size: number; busyMs: number };
}

/** Clients that submit jobs singly and in batches, signal them and watch them. */
export class Traffic {
  /** What the service has answered with a 202, by id. */
  readonly accepted = new Map<string, Order>();
  readonly watchers: ResumingWatcher[];
  signals = 0;
  readonly #target: Target;
  readonly #random: Random;
  readonly #faults: Faults;
  readonly #clients: Promise<unknown>;
  #requests = 0;
  #isStopping = false;

  constructor(target: Target, random: Random, faults: Faults) {
    this.#target = target;
    this.#random = random;
    this.#faults = faults;
    this.watchers = Array.from({ length: WATCHERS }, () => new ResumingWatcher(target, faults));
    this.#clients = Promise.all(
      Array.from({ length: CLIENTS }, async () => {
        while (!this.#isStopping) await this.#submit();
      }),
    );
  }

  /** Resolves when every request has its answer, so that the service should have exactly the accepted jobs. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#clients;
  }

  async #submit(): Promise<void> {
    const random = this.#random;
    const isBatch = random(10) === 0;
    const orders = Array.from({ length: isBatch ? 1 + random(LARGEST_BATCH) : 1 }, () => ({
      type: TYPES[random(TYPES.length)] ?? "steps",
      input: { size: 1 + random(3), busyMs: random(2) * random(50) },
    }));
    const answer = await (isBatch ? this.#post("/jobs/batch", orders) : this.#post("/jobs", orders[0]));
    await Promise.all(
      orders.map(async (order, index) => {
        const id = isBatch ? answer?.ids?.[index] : answer?.id;
        if (id !== undefined) await this.#attend(id, order);
      }),
    );
  }

  async #attend(id: string, order: Order): Promise<void> {
    const { size } = this.accepted.set(id, order);
    if (size % WATCHED_EVERY === 0) this.watchers[(size / WATCHED_EVERY) % WATCHERS]?.follow(id);
    if (order.type !== "listener") return;
    for (let count = 0; count < order.input.size; count++) {
      await this.#post(`/jobs/${id}/signals/count`, count);
      this.signals++;
    }
  }

  async #post(path: string, body: unknown): Promise<{ id?: string; ids?: string[] } | undefined> {
    const answer = await insist<object>(this.#target, path, { key: `request-${++this.#requests}`, body });
    if (answer.status === 202) return answer.body;
    this.#faults.add("A request was refused", `${path}: ${JSON.stringify(answer.body)}`);
    return undefined;
  }
}
