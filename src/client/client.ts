import type { Stats, StatsHistory, StatsSample } from "../model/stats.js";
import type { Duration, Instant } from "../model/time.js";
import type {
  BulkRequest,
  BulkResult,
  EventPage,
  Failures,
  Job,
  JobEvent,
  JobFilter,
  JobPage,
  JobSelection,
  JobTotal,
  StreamEntry,
  StreamPage,
  SubmissionFields,
  WatchToken,
} from "../model/wire.js";
import { backOffMs, pause } from "./back-off.js";
import { JobError, RequestError } from "./errors.js";
import { Feed, type FeedOptions } from "./feed.js";
import { type FollowOptions, followEvents, followStream } from "./follow.js";
import { batchJson, submissionJson, toJson } from "./json.js";
import { LimitsApi } from "./limits-api.js";
import { QueuesApi } from "./queues-api.js";
import { SchedulesApi } from "./schedules-api.js";
import { TokensApi } from "./tokens-api.js";
import { type ApiCall, type ClientOptions, Transport } from "./transport.js";
import { TypesApi } from "./types-api.js";
import type { AnyJob, BodyAnd, InputAnd, InputOf, OutputOf, Submission } from "./typing.js";
import type { TaskHandler } from "./worker/task.js";
import { Worker, type WorkOptions } from "./worker/worker.js";
import { type CallOptions, type WriteOptions, write } from "./writes.js";

/** The length of one long poll: short enough for proxies that give up on a response after 30 seconds. */
const WAIT_ROUND_MS = 25_000;

export interface WaitOptions extends CallOptions {
  /** Delays the response until the job has ended, for this long at most. */
  waitMs?: number;
}

/** The fields of a submission, such as `key` and `delay`, with `idempotencyKey`, `waitMs` and `signal`. */
export type SubmitOptions = Omit<SubmissionFields, "signal"> & WriteOptions & WaitOptions;

/** Options in which `signal` may also be a submission's: a signal for the job. `abortSignal` then aborts the call. */
type Signalling<Options> = Omit<Options, "signal"> & {
  signal?: AbortSignal | SubmissionFields["signal"];
  abortSignal?: AbortSignal;
};

/** Tells the two meanings of `signal` apart. */
function signalsOf({ signal, abortSignal }: Signalling<object>): {
  abort?: AbortSignal;
  forJob?: SubmissionFields["signal"];
} {
  return signal && "aborted" in signal ? { abort: signal } : { abort: abortSignal, forJob: signal };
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
  /** Lists, puts, deletes, pauses, triggers and backfills schedules. */
  readonly schedules: SchedulesApi<Jobs>;
  /** Makes, lists and withdraws scoped tokens. */
  readonly tokens: TokensApi;
  /** Lists the queues of remote tasks. */
  readonly queues: QueuesApi;
  /** Lists, sets and deletes limits on steps. */
  readonly limits: LimitsApi;
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
    this.types = new TypesApi(this.#transport);
    this.tokens = new TokensApi(this.#transport);
    this.schedules = new SchedulesApi(this.#transport);
    this.queues = new QueuesApi(this.#transport);
    this.limits = new LimitsApi(this.#transport);
  }

  /** Submits a job, and resolves with it once it is stored or, with `waitMs`, once it ends or that time is up. */
  async submit<Name extends Jobs["name"]>(
    type: Name,
    ...[input, options]: InputAnd<InputOf<Jobs, Name>, Signalling<SubmitOptions>>
  ): Promise<Job<OutputOf<Jobs, Name>>> {
    const { idempotencyKey, traceparent, abortSignal: _abortSignal, waitMs, ...fields } = options ?? {};
    const { abort: signal, forJob } = signalsOf(options ?? {});
    const body = submissionJson({ type, input, ...fields, signal: forJob });
    return this.#transport.json({
      ...write(["jobs"], body, { idempotencyKey, traceparent, signal }),
      waitMs,
    });
  }

  /** Stores all of the jobs or none, and gives their ids. */
  async submitBatch(jobs: readonly Submission<Jobs>[], options: WriteOptions = {}): Promise<string[]> {
    const call = write(["jobs", "batch"], batchJson(jobs), options);
    return (await this.#transport.json<{ ids: string[] }>(call)).ids;
  }

  /** Submits a job and gives its output, or throws a `JobError`. Aborting ends the wait, not the job. */
  async run<Name extends Jobs["name"]>(
    type: Name,
    ...given: InputAnd<InputOf<Jobs, Name>, Signalling<Omit<SubmitOptions, "waitMs">>>
  ): Promise<OutputOf<Jobs, Name>> {
    const job = await this.#untilEnded(await this.submit(type, ...given), signalsOf(given[1] ?? {}).abort);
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

  /** One page of jobs, newest first. Pass its `nextCursor` as `cursor` until that is null: a page may be short or empty. */
  list(
    filter: JobSelection & Pick<JobFilter, "limit" | "cursor"> = {},
    { signal }: CallOptions = {},
  ): Promise<JobPage> {
    return this.#transport.json({ method: "GET", path: ["jobs"], query: filter, signal });
  }

  /**
   * Yields every job that matches, newest first. `limit` is the size of the pages that it reads.
   *
   * @example for await (const job of client.find({ text: "ada@example.com", createdAfter: "2d" })) console.log(job.id);
   */
  async *find(
    filter: JobSelection & Pick<JobFilter, "limit"> = {},
    options: CallOptions = {},
  ): AsyncGenerator<Job, void> {
    let cursor: string | undefined;
    do {
      const page = await this.list({ ...filter, cursor }, options);
      yield* page.jobs;
      cursor = page.nextCursor ?? undefined;
    } while (cursor);
  }

  /** How many jobs match. A long search stops, and sets `isLowerBound`. */
  count(filter: JobSelection = {}, { signal }: CallOptions = {}): Promise<JobTotal> {
    return this.#transport.json({ method: "GET", path: ["jobs", "count"], query: filter, signal });
  }

  /** The failed jobs that match, grouped by their cause. `limit` is the number of groups. */
  failures(
    filter: JobSelection & Pick<JobFilter, "limit"> = {},
    { signal }: CallOptions = {},
  ): Promise<Failures> {
    return this.#transport.json({ method: "GET", path: ["failures"], query: filter, signal });
  }

  /**
   * Acts on every job that matches, and gives the job that does so. With `dryRun`, it only counts them.
   *
   * @example
   * const { id } = await client.bulk({ action: "retry", filter: { error: "ECONNREFUSED", finishedAfter: "1h" } });
   * const { output } = await client.wait(id);
   */
  bulk(request: BulkRequest & { dryRun: true }, options?: WriteOptions): Promise<JobTotal>;
  bulk(request: BulkRequest & { dryRun?: false }, options?: WriteOptions): Promise<Job<BulkResult>>;
  async bulk(
    request: BulkRequest & { dryRun?: boolean },
    options: WriteOptions = {},
  ): Promise<JobTotal | Job<BulkResult>> {
    return this.#transport.json(write(["jobs", "bulk"], toJson(request), options));
  }

  /** Streams the job's events, each once and in order, to the last. Reconnects with no gap if the connection drops. */
  events(id: string, options: FollowOptions = {}): AsyncGenerator<JobEvent, void> {
    return followEvents(this.#transport, id, options);
  }

  /** Up to 1,000 of the events that are stored now. */
  eventPage(id: string, { after, signal }: FollowOptions = {}): Promise<EventPage> {
    return this.#transport.json({ method: "GET", path: ["jobs", id, "events"], query: { after }, signal });
  }

  /**
   * Yields the entries of the job's stream, each once and in order, to its `end`. Reconnects with no gap. A `reset` makes
   * its step's earlier chunks void, which a `Transcript` takes care of.
   *
   * @example for await (const entry of client.stream(id)) if ("chunk" in entry) console.log(entry.chunk);
   */
  stream<Chunk = unknown>(id: string, options: FollowOptions = {}): AsyncGenerator<StreamEntry<Chunk>, void> {
    return followStream(this.#transport, id, options);
  }

  /** Up to 1,000 of the stream's entries that are stored now. */
  streamPage(id: string, { after, signal }: FollowOptions = {}): Promise<StreamPage> {
    return this.#transport.json({ method: "GET", path: ["jobs", id, "stream"], query: { after }, signal });
  }

  /**
   * Starts a worker that does the queue's remote tasks, until its `stop` is called.
   *
   * @example const worker = client.work("thumbnails", (url: string, { signal }) => resize(url, signal), { concurrency: 8 });
   */
  work<Input = unknown>(queue: string, handler: TaskHandler<Input>, options?: WorkOptions): Worker<Input> {
    return new Worker(this.#transport, queue, handler, options);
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

  /** Ends the job's `delay` or `runAt`, or the back-off of its tasks, and gives the job. */
  runNow(id: string): Promise<Job> {
    return this.#transport.json({ method: "POST", path: ["jobs", id, "run-now"] });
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

  /** Makes a token that can read all of this job, errors included. For a browser, `tokens.create` can give less. */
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

  /** Samples of a minute or more for the whole service, or for one type. They reach back 30 days. */
  history(
    range: { from: Instant | Duration; to?: Instant | Duration; type?: string },
    { signal }: CallOptions = {},
  ): Promise<StatsHistory> {
    return this.#transport.json({ method: "GET", path: ["stats", "history"], query: range, signal });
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
