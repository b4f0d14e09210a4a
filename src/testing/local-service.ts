import type { EngineSettings } from "../engine/deps.js";
import { Meters } from "../engine/meters.js";
import { Catalog } from "../loader/catalog.js";
import { check } from "../model/check.js";
import { type EventLines, eventJson, parseEvents } from "../model/event.js";
import { isFinal, type JobRow, type Submission } from "../model/job.js";
import { newJobId } from "../model/job-id.js";
import { jobJson } from "../model/job-json.js";
import { signalMessage } from "../model/messages/job.js";
import type { CommandName, Commands } from "../model/messages/server.js";
import { attachPayloads } from "../model/payload.js";
import { parseSignal } from "../model/schema.js";
import { splitEntries } from "../model/stream.js";
import { submissionSchema, toSubmission } from "../model/submission.js";
import { type Duration, parseDuration } from "../model/time.js";
import { waitingForJson } from "../model/wait.js";
import type { Job, JobEvent, StreamEntry } from "../model/wire.js";
import { toJobType } from "../runner/job-type.js";
import { isSetup, toSetup } from "../runner/setup.js";
import { defaults } from "../service/config.js";
import type { Store, Transaction } from "../store/store.js";
import { LocalNode, type TaskDeps } from "./local-node.js";
import { SkippingClock } from "./skipping-clock.js";

/** Runs a whole service without HTTP in the caller's thread, on a clock that moves only when told to. */
export class LocalService {
  readonly store: Store;
  readonly meters = new Meters();
  /** What the engine has logged at level `error`. */
  errors: unknown[] = [];
  definitions: readonly unknown[];
  settings: Partial<EngineSettings>;
  clock: SkippingClock;
  /** What the tasks of the next `boot` are given. */
  taskDeps: TaskDeps = { publicUrl: "https://stepwell.invalid" };
  #node: LocalNode | undefined;

  constructor(
    store: Store,
    definitions: readonly unknown[],
    now: number,
    settings: Partial<EngineSettings> = {},
  ) {
    this.store = store;
    this.definitions = definitions;
    this.settings = settings;
    this.clock = new SkippingClock(now);
  }

  /** The node of the latest `boot`. Throws before the first. */
  get node(): LocalNode {
    if (!this.#node) throw new Error("The service has not been booted.");
    return this.#node;
  }

  /** Starts a new node on the store, and resolves once it has settled. */
  boot(): Promise<void> {
    this.startNode();
    return this.settle();
  }

  /** Starts a new node on the store, without waiting for it. */
  protected startNode(): void {
    this.#node = new LocalNode(
      this.loadCatalog(),
      {
        store: this.engineStore(),
        clock: this.clock,
        meters: this.meters,
        settings: {
          ...defaults,
          retainMs: 1e12,
          leaseMs: defaults.lease,
          forgivesDeaths: true,
          ...this.settings,
        },
        log: (level, _message, fields) => level === "error" && this.errors.push(fields?.err),
      },
      this.taskDeps,
    );
  }

  /** Resolves when nothing more happens without time passing or a task ending. */
  settle(): Promise<void> {
    return this.node.settle();
  }

  /** Lets time pass, stopping at every alarm on the way. */
  async advance(duration: Duration): Promise<void> {
    const end = this.clock.now() + parseDuration(duration);
    await this.settle();
    do {
      this.clock.moveTo(Math.min(this.clock.nextAlarm, end));
      await this.settle();
    } while (this.clock.now() < end);
  }

  /** Lets the node settle, then kills it and discards its alarms. The store and the time are kept. */
  async crash(): Promise<void> {
    await this.settle();
    this.node.kill();
    this.clock = new SkippingClock(this.clock.now());
  }

  /** Crashes the node and boots a new one, optionally with other code or after some downtime. */
  async restart(change: { definitions?: readonly unknown[]; downtime?: Duration } = {}): Promise<void> {
    await this.crash();
    this.definitions = change.definitions ?? this.definitions;
    this.clock.moveTo(this.clock.now() + parseDuration(change.downtime ?? 0));
    await this.boot();
  }

  /** Sends the engine a command as the HTTP thread would, and gives the response once the node has settled. */
  async request<Name extends CommandName>(
    kind: Name,
    given: Commands[Name]["given"],
  ): Promise<Commands[Name]["response"]> {
    const response = await this.node.client.request(kind, given);
    await this.settle();
    return response;
  }

  /** Validates and submits request bodies as one batch, and gives the jobs' ids. */
  async submitAll(requests: readonly unknown[]): Promise<string[]> {
    return this.admit(requests.map((request) => this.toSubmission(request)));
  }

  /** Validates a request body. */
  protected toSubmission(request: unknown): Submission {
    return toSubmission(check(submissionSchema, request), this.node.catalog, this.clock.now());
  }

  /** Submits a batch, and gives the ids of the jobs that take it. */
  protected async admit(jobs: Submission[]): Promise<string[]> {
    const response = await this.request("submit", { jobs });
    return "ids" in response ? response.ids : jobs.map(({ id }) => id);
  }

  /** Submits one job and gives its id. `fields` are a submission's, such as `key`. */
  async submit(type: string, input?: unknown, fields: object = {}): Promise<string> {
    const [id = ""] = await this.submitAll([{ type, input, ...fields }]);
    return id;
  }

  /** Cancels, pauses, resumes or hurries a job, and gives its row as the engine's response had it. */
  control(id: string, kind: "cancel" | "pause" | "resume" | "runNow"): Promise<JobRow> {
    return this.request("sendToJob", { id, message: { kind } });
  }

  /** Sends a signal, and gives the job's row as the engine's response had it. */
  async signal(id: string, name: string, body: unknown = null): Promise<JobRow> {
    const { catalog } = this.node;
    const row = catalog.declaresSignal(name) ? await this.row(id) : undefined;
    const schema = row && catalog.get(row.type, row.version)?.signals?.get(name);
    if (schema) parseSignal(schema, name, body);
    return this.request("sendToJob", { id, message: signalMessage(name, body) });
  }

  /** Retries a failed or cancelled job, and gives the new job's id. */
  async retry(id: string, from?: string): Promise<string> {
    return (await this.request("retry", { id, newId: newJobId(), from })).id;
  }

  /** Runs `work` in a store transaction, once the node has settled. */
  async read<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    await this.settle();
    return this.store.transact("test", work);
  }

  /** The job as it is stored, or undefined if there is none. */
  async row(id: string): Promise<JobRow | undefined> {
    const [row] = await this.read(async (tx) =>
      attachPayloads(await tx.readJobs([id]), await tx.payloads([id])),
    );
    return row;
  }

  /** The job as a client would see it. */
  async job(id: string): Promise<Job | undefined> {
    const row = await this.row(id);
    return row && JSON.parse(jobJson(row, waitingForJson(row, this.node.published.get(row.type))));
  }

  /** All of the job's events, in their stored form. */
  journal(id: string): Promise<EventLines> {
    return this.read(async (transaction) => {
      const [[pages = ""], [row]] = [await transaction.pages([id]), await transaction.readJobs([id])];
      return pages + (row?.tail ?? "");
    });
  }

  /** All of the job's events, as a client would see them. */
  async events(id: string): Promise<JobEvent[]> {
    return Array.from(parseEvents(await this.journal(id)), (event) => JSON.parse(eventJson(id, event)));
  }

  /** All of the job's stream, as a client would see it. */
  stream(id: string): Promise<StreamEntry[]> {
    return this.read(async (transaction) => {
      const [row] = await transaction.readJobs([id]);
      const entries: StreamEntry[] = [];
      while (entries.length < (row?.stream?.lastSeq ?? 0)) {
        for (const json of splitEntries(await transaction.streamLines(id, entries.length)).entries)
          entries.push(JSON.parse(json));
      }
      return row && isFinal(row.state) ? [...entries, { seq: entries.length + 1, end: row.state }] : entries;
    });
  }

  /** The job types for the next `boot`. Override it to wrap them. */
  protected loadCatalog(): Catalog {
    const types = this.definitions.filter((each) => !isSetup(each)).map((each) => toJobType(each));
    const setup = this.definitions.find(isSetup);
    return new Catalog(types, undefined, setup === undefined ? undefined : toSetup(setup));
  }

  /** The store as the engine is given it. */
  protected engineStore(): Store {
    return this.store;
  }
}
