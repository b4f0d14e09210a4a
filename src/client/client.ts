import type { Stats, StatsSample } from "../model/stats.js";
import type { Duration } from "../model/time.js";
import type {
  EventPage,
  Job,
  JobEvent,
  JobFilter,
  JobPage,
  SubmissionFields,
  WatchToken,
} from "../model/wire.js";
import { backOffMs, pause } from "./back-off.js";
import { JobError, RequestError } from "./errors.js";
import { Feed, type FeedOptions } from "./feed.js";
import { type FollowOptions, follow } from "./follow.js";
import { batchJson, submissionJson, toJson } from "./json.js";
import { SchedulesApi } from "./schedules-api.js";
import { type ApiCall, type ClientOptions, Transport } from "./transport.js";
import { TypesApi } from "./types-api.js";
import type { AnyJob, InputAnd, InputOf, OutputOf, Submission } from "./typing.js";

/** Short enough for the proxies that give up on an answer after 30 seconds. */
const WAIT_ROUND_MS = 25_000;

export interface CallOptions {
  signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  /** Makes a repeat of this call harmless. Without one, a random key guards the client's own retries. */
  idempotencyKey?: string;
}

export interface WaitOptions extends CallOptions {
  /** Holds the answer until the job has ended, for this long at most. */
  waitMs?: number;
}

export type SubmitOptions = SubmissionFields & WriteOptions & WaitOptions;

/** Not `randomUUID`, which browsers withhold from pages that are served over plain HTTP. */
function randomKey(): string {
  const words = crypto.getRandomValues(new Uint32Array(4));
  return Array.from(words, (word) => word.toString(16).padStart(8, "0")).join("");
}

function write(
  path: string[],
  body: string,
  { idempotencyKey = randomKey(), signal }: WriteOptions,
): ApiCall {
  if (!/^[ -~]+$/.test(idempotencyKey))
    throw new RequestError("invalid_request", "An idempotency key must be printable ASCII, and not empty.");
  return { method: "POST", path, body, headers: { "idempotency-key": idempotencyKey }, signal };
}

/**
 * Talks to a service, from Node or a browser. Give it the types of your job definitions, and names, inputs and
 * outputs are checked.
 *
 * @example
 * const client = new Client<typeof hello | typeof report>({ url: "http://127.0.0.1:3000" });
 * const { id } = await client.submit("hello", { name: "Ada" });
 * for await (const { event, data } of client.events(id)) console.log(event, data);
 */
export class Client<Jobs extends AnyJob = AnyJob> {
  readonly types: TypesApi;
  readonly schedules: SchedulesApi<Jobs>;
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
    this.types = new TypesApi(this.#transport);
    this.schedules = new SchedulesApi(this.#transport);
  }

  /** Resolves once the job is stored. */
  async submit<Name extends Jobs["name"]>(
    type: Name,
    ...[input, options]: InputAnd<InputOf<Jobs, Name>, SubmitOptions>
  ): Promise<Job<OutputOf<Jobs, Name>>> {
    const { idempotencyKey, signal, waitMs, ...fields } = options ?? {};
    const body = submissionJson({ type, input, ...fields });
    return this.#transport.json({ ...write(["jobs"], body, { idempotencyKey, signal }), waitMs });
  }

  /** Stores all of the jobs or none, and gives their ids. */
  async submitBatch(jobs: readonly Submission<Jobs>[], options: WriteOptions = {}): Promise<string[]> {
    const call = write(["jobs", "batch"], batchJson(jobs), options);
    return (await this.#transport.json<{ ids: string[] }>(call)).ids;
  }

  /** Submits a job and gives its output, or throws a `JobError`. Aborting ends the wait, not the job. */
  async run<Name extends Jobs["name"]>(
    type: Name,
    ...given: InputAnd<InputOf<Jobs, Name>, SubmissionFields & WriteOptions>
  ): Promise<OutputOf<Jobs, Name>> {
    const job = await this.#untilEnded(await this.submit(type, ...given), given[1]?.signal);
    if (job.state !== "succeeded") throw new JobError(job);
    return job.output as OutputOf<Jobs, Name>;
  }

  get(id: string, options: WaitOptions = {}): Promise<Job> {
    return this.#transport.json({ method: "GET", path: ["jobs", id], ...options });
  }

  /** Gives the job once it has ended, in whatever state. */
  async wait(id: string, { signal }: CallOptions = {}): Promise<Job> {
    return this.#untilEnded(await this.get(id, { signal }), signal);
  }

  /** One page, newest first. Its `nextCursor` is the `cursor` of the next. */
  list(filter: JobFilter = {}, { signal }: CallOptions = {}): Promise<JobPage> {
    return this.#transport.json({ method: "GET", path: ["jobs"], query: filter, signal });
  }

  /** The job's events, each once and in order, to its last. A lost connection is made again, with no gap. */
  events(id: string, options: FollowOptions = {}): AsyncGenerator<JobEvent, void> {
    return follow(this.#transport, id, options);
  }

  /** Up to 1,000 of the events that are stored now. */
  eventPage(id: string, { after, signal }: FollowOptions = {}): Promise<EventPage> {
    return this.#transport.json({ method: "GET", path: ["jobs", id, "events"], query: { after }, signal });
  }

  /** Opens one websocket for many subscriptions. Close it when you are done. */
  feed(options: FeedOptions = {}): Feed {
    const { href } = this.#transport.url(["events"], { token: this.#transport.token });
    return new Feed(href.replace("http", "ws"), options);
  }

  /** Resolves once the signal is stored. */
  async signal(id: string, name: string, body?: unknown, options: WriteOptions = {}): Promise<Job> {
    return this.#transport.json(write(["jobs", id, "signals", name], toJson(body), options));
  }

  cancel(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "cancel"] });
  }

  pause(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "pause"] });
  }

  resume(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "resume"] });
  }

  /** Gives a new job that goes on from the step that stopped this one, or from the step named. */
  retry(id: string, { from }: { from?: string } = {}): Promise<Job> {
    const body = toJson({ from });
    return this.#transport.json({ method: "POST", path: ["jobs", id, "retry"], body, isUnrepeatable: true });
  }

  /** Only a job that has ended can be deleted. */
  async delete(id: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["jobs", id], isUnrepeatable: true });
  }

  /** A token that can read this one job and nothing else, to hand to a browser. */
  watchToken(id: string, { expiresIn }: { expiresIn?: Duration } = {}): Promise<WatchToken> {
    const body = toJson({ expiresIn });
    return this.#transport.json({ method: "POST", path: ["jobs", id, "watch-token"], body });
  }

  stats(): Promise<Stats> {
    return this.#transport.json({ method: "GET", path: ["stats"] });
  }

  /** One sample for each of the last seconds, oldest first. */
  async statsHistory(): Promise<StatsSample[]> {
    const call: ApiCall = { method: "GET", path: ["stats", "history"] };
    return (await this.#transport.json<{ samples: StatsSample[] }>(call)).samples;
  }

  /** In Prometheus's text format. */
  metrics(): Promise<string> {
    return this.#transport.text({ method: "GET", path: ["metrics"] });
  }

  /** Whether the process answers. It is asked once. */
  isHealthy(): Promise<boolean> {
    return this.#probe("health");
  }

  /** Whether the service takes jobs. It is asked once. */
  isReady(): Promise<boolean> {
    return this.#probe("ready");
  }

  /** A service that has answered once is waited for however long it is away: the job goes on when it is back. */
  async #untilEnded(known: Job, signal: AbortSignal | undefined): Promise<Job> {
    let job = known;
    while (job.finishedAt === null) {
      job = await this.get(job.id, { waitMs: WAIT_ROUND_MS, signal }).catch((error: unknown) => {
        if (error instanceof RequestError && error.isTransient) return known;
        throw error;
      });
      // A service that is stopping answers at once.
      if (job.finishedAt === null) await pause(backOffMs(1), signal);
    }
    return job;
  }

  async #probe(route: string): Promise<boolean> {
    try {
      await this.#transport.json({ method: "GET", path: [route], isUnrepeatable: true });
      return true;
    } catch (error) {
      if (error instanceof RequestError && error.isTransient) return false;
      throw error;
    }
  }
}
