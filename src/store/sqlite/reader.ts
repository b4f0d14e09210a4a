import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { StepwellError } from "../../model/errors.js";
import type { JobRow } from "../../model/job.js";
import type { EventSlice, JobCount, JobListQuery, RecordKind, StoredRecord, StoreReader } from "../store.js";
import type { TicketSummary } from "../tickets.js";

type Method = Exclude<keyof StoreReader, "nodes" | "close" | "submissions">;

/** The reader's methods as its thread has them: without the promise. */
export type Reads = {
  [Name in Method]: (...values: Parameters<StoreReader[Name]>) => Awaited<ReturnType<StoreReader[Name]>>;
};

export interface ReadRequest {
  method: Method;
  values: unknown[];
}

export type ReadResponse = { result: unknown } | { error: string };

/** Passes reads to a helper thread, which it starts on the first one, and again should that thread die. */
export class SqliteReader implements StoreReader {
  readonly #path: string;
  #thread: Worker | undefined;
  #isClosed = false;
  /** The thread responds in the order of the requests. */
  readonly #pending: ((response: ReadResponse) => void)[] = [];

  constructor(path: string) {
    this.#path = path;
  }

  job(id: string): Promise<JobRow | undefined> {
    return this.#request("job", id);
  }

  jobs(filter: JobListQuery): Promise<{ rows: JobRow[]; hasMore: boolean }> {
    return this.#request("jobs", filter);
  }

  events(id: string, after: number): Promise<EventSlice | undefined> {
    return this.#request("events", id, after);
  }

  stream(id: string, after: number): Promise<EventSlice | undefined> {
    return this.#request("stream", id, after);
  }

  counts(): Promise<JobCount[]> {
    return this.#request("counts");
  }

  records(kind: RecordKind, names?: string[]): Promise<StoredRecord[]> {
    return this.#request("records", kind, names);
  }

  tickets(now: number): Promise<TicketSummary> {
    return this.#request("tickets", now);
  }

  async nodes(): Promise<never[]> {
    return [];
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#thread) return;
    this.#thread.postMessage("close");
    await once(this.#thread, "exit");
  }

  async #request<Name extends Method>(
    method: Name,
    ...values: Parameters<Reads[Name]>
  ): Promise<ReturnType<Reads[Name]>> {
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
    return response.result as ReturnType<Reads[Name]>;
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
