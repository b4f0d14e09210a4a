import { Catalog } from "../loader/catalog.js";
import { type JobType, toJobType } from "../runner/job-type.js";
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
}

/** The service behind one job under test, with its stubs and replay check. Its clock stands still while a task runs. */
export class TestService extends LocalService {
  readonly type: JobType;
  readonly #tasks: TaskInterceptor;
  readonly #replays: ReplayCheck | undefined;

  constructor(store: Store, { definitions, stubs, now, checksReplay }: TestServiceOptions) {
    super(store, [...new Set(definitions)].slice(1), now);
    this.type = toJobType(definitions[0]);
    this.#tasks = new TaskInterceptor(stubs);
    this.#replays = checksReplay ? new ReplayCheck(this.type, Object.keys(stubs)) : undefined;
  }

  /** Resolves when nothing more happens without time passing. */
  override async settle(): Promise<void> {
    for (;;) {
      await super.settle();
      if (this.errors.length > 0) throw this.errors[0];
      const next = this.#tasks.next;
      if (!next) return;
      await next;
    }
  }

  /** Throws if a replay of the job does not do what it has done so far. */
  async checkReplay(id: string): Promise<void> {
    const row = this.#replays && (await this.row(id));
    if (row) await this.#replays?.check(row, await this.journal(id), this.clock.now());
  }

  protected override loadCatalog(): Catalog {
    const observed = this.#replays?.observe(this.type) ?? this.type;
    const types = [observed, ...this.definitions.map((definition) => toJobType(definition))];
    return new Catalog(types.map((type) => this.#tasks.adapt(type)));
  }
}
