import { Catalog } from "../loader/catalog.js";
import { quote } from "../model/errors.js";
import type { LogLevel } from "../platform/log.js";
import { type JobType, toJobType } from "../runner/job-type.js";
import { type Setup, ThreadSetup } from "../runner/setup.js";
import { taskLoggers } from "../runner/task-log.js";
import type { Store } from "../store/store.js";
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
  readonly #replays: ReplayCheck | undefined;
  #hasWarned = false;

  constructor(store: Store, { definitions, stubs, now, checksReplay, setup }: TestServiceOptions) {
    super(store, [...new Set(definitions)].slice(1), now);
    this.type = toJobType(definitions[0]);
    this.tasks = new TaskInterceptor(stubs);
    this.#replays = checksReplay ? new ReplayCheck(this.type, Object.keys(stubs)) : undefined;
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
      if (row) await this.#replays?.check(row, await this.journal(id), this.clock.now());
      isOver = row?.finishedAt !== null;
      if (isOver) this.warnOfUnusedStubs();
      return id;
    } finally {
      if (isOver) await setup?.close();
    }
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
    const observed = this.#replays?.observe(this.type) ?? this.type;
    const types = [observed, ...this.definitions.map((definition) => toJobType(definition))];
    return new Catalog(
      types.map((type) => this.tasks.adapt(type)),
      undefined,
      this.taskDeps.setup?.setup,
    );
  }
}
