import { Catalog } from "../loader/catalog.js";
import { quote } from "../model/errors.js";
import { type Instant, parseInstant } from "../model/time.js";
import type { SubmissionFields } from "../model/wire.js";
import type { LogLevel } from "../platform/log.js";
import { type JobType, toJobType } from "../runner/job-type.js";
import { type Setup, ThreadSetup } from "../runner/setup.js";
import { taskLoggers } from "../runner/task-log.js";
import type { Store } from "../store/store.js";
import { type Interceptor, intercept } from "./intercept.js";
import { LocalService } from "./local-service.js";
import { ReplayCheck } from "./replay-check.js";
import { type Stub, TaskInterceptor } from "./tasks.js";

export interface TestServiceOptions {
  /** The first is the one under test. */
  definitions: [unknown, ...unknown[]];
  stubs: Record<string, Stub>;
  now: number;
  checksReplay: boolean;
  setup: Setup | undefined;
}

/** The fields of a submission in a test. */
export interface TestSubmission
  extends Pick<SubmissionFields, "key" | "tags" | "timeout" | "unique" | "debounce"> {
  /** What `job.scheduledFor` is, as if a schedule had fired the job. */
  scheduledFor?: Instant;
}

/** A line that a task has written to its `log`, with its fields. */
export interface LogLine {
  level: LogLevel;
  message: string;
  [field: string]: unknown;
}

/** The service behind one job under test, with its stubs and replay check. Its clock stands still while a task runs. */
export class TestService extends LocalService {
  readonly type: JobType;
  readonly logs: LogLine[] = [];
  readonly tasks: TaskInterceptor;
  /** The jobs that the test has submitted, by id. It is empty if replays are not checked. */
  readonly #replays = new Map<string, ReplayCheck>();
  readonly #newCheck: (() => ReplayCheck) | undefined;
  #hasWarned = false;

  constructor(store: Store, { definitions, stubs, now, checksReplay, setup }: TestServiceOptions) {
    super(store, [...new Set(definitions)].slice(1), now);
    this.type = toJobType(definitions[0]);
    this.tasks = new TaskInterceptor(stubs);
    this.#newCheck = checksReplay ? () => new ReplayCheck(this.type, Object.keys(stubs)) : undefined;
    this.taskDeps = {
      ...this.taskDeps,
      setup: setup && new ThreadSetup(this.tasks.adaptSetup(setup)),
      loggers: taskLoggers(
        (level, message, fields) => this.logs.push({ ...fields, level, message }),
        "trace",
      ),
    };
  }

  /** Resolves when nothing more happens without time passing. */
  override async settle(): Promise<void> {
    for (;;) {
      await super.settle();
      if (this.errors.length > 0) throw this.errors[0];
      const next = this.tasks.next;
      if (!next) return;
      await next;
    }
  }

  /**
   * Does something to a job, with the set-up's context made. Then it throws if a replay of the job does not do what the
   * job has done so far. The context is disposed of if the job has ended, or something has thrown.
   */
  async act(action: () => Promise<string>): Promise<string> {
    const { setup } = this.taskDeps;
    let isOver = true;
    await setup?.open();
    try {
      const id = await action();
      const row = await this.row(id);
      if (row) await this.#replays.get(id)?.check(row, await this.journal(id), this.clock.now());
      isOver = row?.finishedAt !== null;
      if (isOver) this.warnOfUnusedStubs();
      return id;
    } finally {
      if (isOver) await setup?.close();
    }
  }

  /** Submits a job of the type under test, and gives the id of the job that takes it. */
  async submitOwn(input: unknown, { scheduledFor, ...fields }: TestSubmission): Promise<string> {
    const job = this.toSubmission({ ...fields, type: this.type.name, input });
    if (scheduledFor !== undefined)
      job.options = { ...job.options, scheduledFor: parseInstant(scheduledFor) };
    if (this.#newCheck) this.#replays.set(job.id, this.#newCheck());
    const [id = ""] = await this.admit([job]);
    return id;
  }

  /** Warns once. It does not throw, since tests may share their stubs. */
  warnOfUnusedStubs(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    for (const stub of this.tasks.unusedStubs())
      process.emitWarning(
        `Job ${quote(this.type.name)}: ${this.tasks.describeUnused(stub)}`,
        "StepwellWarning",
      );
  }

  protected override loadCatalog(): Catalog {
    const unobserved: Interceptor = ({ proceed, values }) => proceed(values);
    const observed = intercept(this.type, ({ id }) => this.#replays.get(id)?.observer() ?? unobserved);
    const types = [observed, ...this.definitions.map((definition) => toJobType(definition))];
    return new Catalog(
      types.map((type) => this.tasks.adapt(type)),
      undefined,
      this.taskDeps.setup?.setup,
    );
  }
}
