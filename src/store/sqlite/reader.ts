import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { StepwellError } from "../../model/errors.js";
import type { HistoryRange, HistoryRow } from "../../model/history.js";
import type { JobRow } from "../../model/job.js";
import type { Backlog } from "../backlog.js";
import {
  type EventSlice,
  isSearch,
  type JobList,
  type Scan,
  type ScanQuery,
  type StoreReader,
} from "../reader.js";
import { SearchQueue } from "../search-queue.js";
import type { JobCount, RecordKind, StoredRecord } from "../store.js";
import type { TicketSummary } from "../tickets.js";

type Method = Exclude<keyof StoreReader, "nodes" | "close" | "submissions">;
type Result<Name extends Method> = Awaited<ReturnType<StoreReader[Name]>>;

/** The reader's methods as its threads have them: most without the promise. */
export type Reads = {
  [Name in Method]: (...values: Parameters<StoreReader[Name]>) => Result<Name> | Promise<Result<Name>>;
};

export interface ReadRequest {
  method: Method;
  values: unknown[];
}

export type ReadResponse = { result: unknown } | { error: string };

/** Passes reads to a helper thread, which it starts on the first one, and again should that thread die. */
class ReaderThread {
  readonly #path: string;
  #thread: Worker | undefined;
  #isClosed = false;
  /** The thread responds in the order of the requests. */
  readonly #pending: ((response: ReadResponse) => void)[] = [];

  constructor(path: string) {
    this.#path = path;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#thread) return;
    this.#thread.postMessage("close");
    await once(this.#thread, "exit");
  }

  async request<Name extends Method>(
    method: Name,
    ...values: Parameters<Reads[Name]>
  ): Promise<Result<Name>> {
    if (this.#isClosed)
      throw new StepwellError("unavailable", "The service is shutting down; try again shortly.");
    this.#thread ??= this.#startThread();
    this.#thread.postMessage({ method, values } satisfies ReadRequest);
    const response = await new Promise<ReadResponse>((resolve) => this.#pending.push(resolve));
    if ("error" in response) {
      throw new StepwellError(
        "unavailable",
        `The store cannot be read (${response.error}); try again shortly.`,
      );
    }
    return response.result as Result<Name>;
  }

  #startThread(): Worker {
    let error = "its reader has stopped";
    return new Worker(new URL("./reader-thread.js", import.meta.url), { workerData: this.#path })
      .on("message", (response: ReadResponse) => this.#pending.shift()?.(response))
      .on("error", (cause: Error) => {
        error = cause.message;
      })
      .on("exit", () => {
        this.#thread = undefined;
        for (const resolve of this.#pending.splice(0)) resolve({ error });
      });
  }
}

/** Reads on two threads, so that a quick look-up never waits behind a search. */
export class SqliteReader implements StoreReader {
  readonly #lookups: ReaderThread;
  readonly #searches: ReaderThread;
  readonly #queue = new SearchQueue();

  constructor(path: string) {
    this.#lookups = new ReaderThread(path);
    this.#searches = new ReaderThread(path);
  }

  job(id: string): Promise<JobRow | undefined> {
    return this.#lookUp("job", id);
  }

  jobs(query: ScanQuery): Promise<JobList> {
    return isSearch(query) ? this.#search("jobs", query) : this.#lookUp("jobs", query);
  }

  scan(query: ScanQuery): Promise<Scan> {
    return this.#search("scan", query);
  }

  errors(ids: string[]): Promise<{ id: string; error: string }[]> {
    return this.#search("errors", ids);
  }

  history(range: HistoryRange): Promise<HistoryRow[]> {
    return this.#search("history", range);
  }

  events(id: string, after: number): Promise<EventSlice | undefined> {
    return this.#lookUp("events", id, after);
  }

  stream(id: string, after: number): Promise<EventSlice | undefined> {
    return this.#lookUp("stream", id, after);
  }

  counts(): Promise<JobCount[]> {
    return this.#lookUp("counts");
  }

  records(kind: RecordKind, names?: string[]): Promise<StoredRecord[]> {
    return this.#lookUp("records", kind, names);
  }

  backlog(): Promise<Backlog> {
    return this.#lookUp("backlog");
  }

  tickets(now: number): Promise<TicketSummary> {
    return this.#lookUp("tickets", now);
  }

  async nodes(): Promise<never[]> {
    return [];
  }

  async close(): Promise<void> {
    // In turn, since the last connection to close tidies up the log's files.
    await this.#searches.close();
    await this.#lookups.close();
  }

  #lookUp<Name extends Method>(method: Name, ...values: Parameters<Reads[Name]>): Promise<Result<Name>> {
    this.#queue.noteLookup();
    return this.#lookups.request(method, ...values);
  }

  #search<Name extends Method>(method: Name, ...values: Parameters<Reads[Name]>): Promise<Result<Name>> {
    return this.#queue.run(() => this.#searches.request(method, ...values));
  }
}
