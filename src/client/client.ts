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
import type { AnyJob, BodyAnd, InputAnd, InputOf, OutputOf, Submission } from "./typing.js";

/** The length of one long poll: short enough for proxies that give up on a response after 30 seconds. */
const WAIT_ROUND_MS = 25_000;

export interface CallOptions {
  signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  /** Makes a repeat of this call harmless. Without one, a random key guards the client's own retries. */
  idempotencyKey?: string;
}

export interface WaitOptions extends CallOptions {
  /** Delays the response until the job has ended, for this long at most. */
  waitMs?: number;
}

/** The fields of a submission, such as `key` and `delay`, with `idempotencyKey`, `waitMs` and `signal`. */
export type SubmitOptions = SubmissionFields & WriteOptions & WaitOptions;

/** A random idempotency key. Browsers withhold `randomUUID` from pages that are served over plain HTTP. */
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
 * Calls a service's HTTP API, from Node or a browser. Give it the types of your job definitions, and names, inputs and
 * outputs are type-checked. A request that is refused or gets no response throws a `RequestError`.
 *
 * @example
 * const client = new Client<typeof hello | typeof report>({ url: "http://127.0.0.1:3000" });
 * const { id } = await client.submit("hello", { name: "Ada" });
 * for await (const { event, data } of client.events(id)) console.log(event, data);
 */
export class Client<Jobs extends AnyJob = AnyJob> {
  /** Lists, pauses and resumes job types, and uploads programs. */
  readonly types: TypesApi;
  /** Lists, creates, replaces and deletes schedules. */
  readonly schedules: SchedulesApi<Jobs>;
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
    this.types = new TypesApi(this.#transport);
    this.schedules = new SchedulesApi(this.#transport);
  }

  /** Submits a job, and resolves with it once it is stored or, with `waitMs`, once it ends or that time is up. */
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

  /** The job as it is now. With `waitMs`, it first waits up to that long for the job to end. */
  get(id: string, options: WaitOptions = {}): Promise<Job> {
    return this.#transport.json({ method: "GET", path: ["jobs", id], ...options });
  }

  /** Gives the job once it has ended, in whatever state. After the first response it waits through any outage. */
  async wait(id: string, { signal }: CallOptions = {}): Promise<Job> {
    return this.#untilEnded(await this.get(id, { signal }), signal);
  }

  /** One page of jobs, newest first. Pass its `nextCursor` as `cursor` to get the next. */
  list(filter: JobFilter = {}, { signal }: CallOptions = {}): Promise<JobPage> {
    return this.#transport.json({ method: "GET", path: ["jobs"], query: filter, signal });
  }

  /** Streams the job's events, each once and in order, to the last. Reconnects with no gap if the connection drops. */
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

  /** Sends a signal to the job, and resolves once it is stored. Throws `job_ended` if the job has ended. */
  signal<Name extends string>(
    id: string,
    name: Name,
    ...given: BodyAnd<Jobs, Name, WriteOptions>
  ): Promise<Job>;
  async signal(id: string, name: string, body?: unknown, options: WriteOptions = {}): Promise<Job> {
    return this.#transport.json(write(["jobs", id, "signals", name], toJson(body), options));
  }

  /** Asks the job to cancel, and gives the job. Safe to repeat. A running job may take a moment to stop. */
  cancel(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "cancel"] });
  }

  /** Pauses the job at its next step, and gives the job. Running tasks finish, and timers keep counting. */
  pause(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "pause"] });
  }

  /** Lets a paused job continue, and gives the job. Safe to repeat. */
  resume(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "resume"] });
  }

  /**
   * Retries a failed or cancelled job, as a new one that resumes at the step that stopped it, or at `from`. Without
   * `from`, it gives an earlier retry if that lives or has succeeded.
   */
  async retry(id: string, { from, ...options }: { from?: string } & WriteOptions = {}): Promise<Job> {
    return this.#transport.json(write(["jobs", id, "retry"], toJson({ from }), options));
  }

  /** Deletes a job and its events. Throws `job_not_ended` unless the job has ended. */
  async delete(id: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["jobs", id], isUnrepeatable: true });
  }

  /** Makes a token that can read only this job, to hand to a browser. It lasts an hour unless `expiresIn` is given. */
  async watchToken(id: string, { expiresIn }: { expiresIn?: Duration } = {}): Promise<WatchToken> {
    const body = toJson({ expiresIn });
    return this.#transport.json({ method: "POST", path: ["jobs", id, "watch-token"], body });
  }

  /** The store's job counts, with the counters, durations and threads of the node that responds. */
  stats(): Promise<Stats> {
    return this.#transport.json({ method: "GET", path: ["stats"] });
  }

  /** One sample for each of the last 120 seconds, oldest first. */
  async statsHistory(): Promise<StatsSample[]> {
    const call: ApiCall = { method: "GET", path: ["stats", "history"] };
    return (await this.#transport.json<{ samples: StatsSample[] }>(call)).samples;
  }

  /** The figures of `stats` in Prometheus's text format. */
  metrics(): Promise<string> {
    return this.#transport.text({ method: "GET", path: ["metrics"] });
  }

  /** Whether the process responds. Sends one request, which is repeated only after a 429. */
  isHealthy(): Promise<boolean> {
    return this.#probe("health");
  }

  /** Whether the service accepts jobs. Sends one request, which is repeated only after a 429. */
  isReady(): Promise<boolean> {
    return this.#probe("ready");
  }

  /** Long-polls until the job has ended. It waits through an outage of any length, since the job resumes afterwards. */
  async #untilEnded(known: Job, signal: AbortSignal | undefined): Promise<Job> {
    let job = known;
    while (job.finishedAt === null) {
      job = await this.get(job.id, { waitMs: WAIT_ROUND_MS, signal }).catch((error: unknown) => {
        if (error instanceof RequestError && error.isTransient) return known;
        throw error;
      });
      // A service that is stopping responds at once.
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
