import { Transcript } from "../client/transcript.js";
import { jobNotFound } from "../model/errors.js";
import { parseEvents, type StepData } from "../model/event.js";
import { reviveError, type StoredError } from "../model/stored-error.js";
import type { Duration } from "../model/time.js";
import { decodeValue } from "../model/value.js";
import type { Job, JobEvent, StreamEntry } from "../model/wire.js";
import type { LogLine, TestService, TestSubmission } from "./test-service.js";

/** A job under test. Each method resolves once the job has ended, or needs time to pass or a signal. */
export class TestJob<Output = unknown> {
  readonly id: string;
  readonly #service: TestService;

  constructor(service: TestService, id: string) {
    this.#service = service;
    this.id = id;
  }

  /** The time on the job's clock. */
  get now(): Date {
    return new Date(this.#service.clock.now());
  }

  /** What the tasks have written to their `log`, in order. */
  get logs(): readonly LogLine[] {
    return this.#service.logs;
  }

  /** The names of the stubs that no step has asked for so far. */
  get unusedStubs(): string[] {
    return this.#service.tasks.unusedStubs();
  }

  /**
   * Skips time until the job has ended, and gives its output or throws its error. Also throws if time cannot end it.
   */
  async result(): Promise<Output> {
    const service = this.#service;
    const hasEnded = async (): Promise<boolean> => (await service.row(this.id))?.outcome != null;
    if (!(await hasEnded()))
      await this.#act(async () => {
        while (!(await hasEnded()) && service.clock.nextAlarm !== Infinity)
          service.clock.moveTo(service.clock.nextAlarm);
      });
    const row = await service.row(this.id);
    if (row?.outcome == null) {
      service.warnOfUnusedStubs();
      throw this.#stuck(await this.get());
    }
    const outcome = decodeValue(row.outcome);
    if (row.state === "succeeded") return outcome as Output;
    throw reviveError(outcome as StoredError);
  }

  /** Lets this much time pass. All that is due meanwhile happens, in order. */
  skip(duration: Duration): Promise<void> {
    return this.#act(() => this.#service.advance(duration));
  }

  /** Sends the job a signal, as over HTTP. Rejects if the job has ended. */
  signal(name: string, body?: unknown): Promise<void> {
    return this.#act(() => this.#service.signal(this.id, name, body));
  }

  /** Cancels the job, as over HTTP. Its clean-up runs until it ends or has to wait. */
  cancel(): Promise<void> {
    return this.#act(() => this.#service.control(this.id, "cancel"));
  }

  /** Ends the job's debounce or its tasks' back-off, as over HTTP. */
  runNow(): Promise<void> {
    return this.#act(() => this.#service.control(this.id, "runNow"));
  }

  /** Submits the type again to the same service. Gives the job that takes it, which is this one if they are merged. */
  async submit(input?: unknown, fields: TestSubmission = {}): Promise<TestJob<Output>> {
    const id = await this.#service.act(() => this.#service.submitOwn(input, fields));
    return id === this.id ? this : new TestJob(this.#service, id);
  }

  /** Crashes the service and starts it again. A step that hangs is lost, and runs anew. */
  restart(): Promise<void> {
    return this.#act(() => this.#service.restart());
  }

  /** The job as `GET /jobs/:id` would give it. */
  async get(): Promise<Job> {
    const job = await this.#service.job(this.id);
    if (!job) throw jobNotFound(this.id);
    return job;
  }

  /** Its events as a watcher would get them. */
  events(): Promise<JobEvent[]> {
    return this.#service.events(this.id);
  }

  /** Its stream as a watcher would get it, with resets and the chunks that they make void. */
  stream(): Promise<StreamEntry[]> {
    return this.#service.stream(this.id);
  }

  /** The chunks that stand: those that its tasks have written, without a failed attempt's. */
  async chunks(): Promise<unknown[]> {
    const transcript = new Transcript();
    for (const entry of await this.stream()) transcript.add(entry);
    return transcript.chunks;
  }

  /** Every attempt at a step that has ended, in order, with its result as the job saw it. */
  async steps(): Promise<StepData[]> {
    const events = [...parseEvents(await this.#service.journal(this.id))];
    return events.flatMap(({ event, data }) => (event === "step" ? (decodeValue(data) as StepData) : []));
  }

  async #act(action: () => Promise<unknown>): Promise<void> {
    await this.#service.act(() => action().then(() => this.id));
  }

  #stuck({ waitingFor }: Job): Error {
    const waits = waitingFor?.map(({ message }) => message).join(" ") ?? "A stub that never ends.";
    return new Error(
      `The job cannot end, however much time passes. It is waiting for: ${waits} Signal it or cancel it first.`,
    );
  }
}
