import { requestWithRetry } from "./client.js";
import type { Deployment } from "./deployment.js";
import type { Random } from "./random.js";
import type { Violations } from "./violations.js";
import { ResumingWatcher } from "./watcher.js";

const CLIENTS = 24;
const WATCHERS = 5;
const WATCHED_EVERY = 20;
const MAX_BATCH = 20;
/** Types are picked at random from this list, so repeats make one more frequent. */
const TYPES = [
  "steps",
  "steps",
  "steps",
  "steps",
  "steps",
  "branches",
  "writer",
  "parent",
  "listener",
  "shared",
];

export interface Submission {
  type: string;
  input: { size: number; busyMs: number };
}

/** Runs clients that submit jobs singly and in batches, signal them and watch them. */
export class Traffic {
  /** The jobs that the service accepted with a 202, by id. */
  readonly accepted = new Map<string, Submission>();
  readonly watchers: ResumingWatcher[];
  /** Between them they follow the stream of every job that writes one. */
  readonly streamWatchers: ResumingWatcher[];
  signals = 0;
  readonly #deployment: Deployment;
  readonly #random: Random;
  readonly #violations: Violations;
  readonly #clients: Promise<unknown>;
  #requests = 0;
  #isStopping = false;

  constructor(deployment: Deployment, random: Random, violations: Violations) {
    this.#deployment = deployment;
    this.#random = random;
    this.#violations = violations;
    this.watchers = Array.from({ length: WATCHERS }, () => new ResumingWatcher(deployment, violations));
    this.streamWatchers = this.watchers.map(() => new ResumingWatcher(deployment, violations, "stream"));
    this.#clients = Promise.all(
      Array.from({ length: CLIENTS }, async () => {
        while (!this.#isStopping) await this.#submit();
      }),
    );
  }

  /** Stops the clients. Resolves when every request has a response, so that `accepted` is complete. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#clients;
  }

  async #submit(): Promise<void> {
    const random = this.#random;
    const isBatch = random(10) === 0;
    const submissions = Array.from({ length: isBatch ? 1 + random(MAX_BATCH) : 1 }, () => ({
      type: TYPES[random(TYPES.length)] ?? "steps",
      input: { size: 1 + random(3), busyMs: random(2) * random(50) },
    }));
    const reply = await (isBatch
      ? this.#post("/jobs/batch", submissions)
      : this.#post("/jobs", submissions[0]));
    await Promise.all(
      submissions.map(async (submission, index) => {
        const id = isBatch ? reply?.ids?.[index] : reply?.id;
        if (id !== undefined) await this.#onAccepted(id, submission);
      }),
    );
  }

  async #onAccepted(id: string, submission: Submission): Promise<void> {
    const { size } = this.accepted.set(id, submission);
    if (size % WATCHED_EVERY === 0) this.watchers[(size / WATCHED_EVERY) % WATCHERS]?.follow(id);
    if (submission.type === "writer") this.streamWatchers[size % WATCHERS]?.follow(id);
    if (submission.type !== "listener") return;
    for (let count = 0; count < submission.input.size; count++) {
      await this.#post(`/jobs/${id}/signals/count`, count);
      this.signals++;
    }
  }

  async #post(path: string, body: unknown): Promise<{ id?: string; ids?: string[] } | undefined> {
    const reply = await requestWithRetry<object>(this.#deployment, path, {
      key: `request-${++this.#requests}`,
      body,
    });
    if (reply.status === 202) return reply.body;
    this.#violations.add("A request was refused", `${path}: ${JSON.stringify(reply.body)}`);
    return undefined;
  }
}
