import { AsyncLockFreeDictionary } from "../concurrency/index.js";
import { Engine, type EngineOptions } from "../engine/engine.js";
import { TypeRegistry } from "../engine/type-registry.js";
import type { Catalog } from "../loader/catalog.js";
import { declarationsOf } from "../loader/declarations.js";
import type { TypeStatus } from "../model/job-type.js";
import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { EngineToServer, ServerToEngine } from "../model/messages/server.js";
import { Runner, type RunnerOptions } from "../runner/runner.js";
import { EngineClient } from "../server/engine-client.js";
import type { Store } from "../store/store.js";
import { LocalChannel } from "./local-channel.js";
import { settle } from "./settle.js";

export type TaskDeps = Pick<RunnerOptions, "setup" | "loggers" | "publicUrl">;

/** A node from its start until it is killed, with the real engine and the real runner both in this thread. */
export class LocalNode {
  readonly catalog: Catalog;
  readonly published = new AsyncLockFreeDictionary<string, TypeStatus>({ bytes: 65_536 });
  readonly engine: Engine;
  readonly runner: Runner;
  readonly client: EngineClient;
  readonly #channels: { isQuiet: boolean; disconnect(): void }[];
  #isDead = false;
  #lastCommit: Promise<unknown> | undefined;

  constructor(catalog: Catalog, options: Omit<EngineOptions, "server" | "types">, forTasks: TaskDeps = {}) {
    const types = new TypeRegistry(this.published);
    types.declare(declarationsOf(catalog));
    const [toEngine, toServer] = LocalChannel.pair<ServerToEngine, EngineToServer>();
    const [toRunner, fromRunner] = LocalChannel.pair<EngineToRunner, RunnerToEngine>();
    const store: Store = {
      isShared: options.store.isShared,
      close: () => options.store.close(),
      transact: (node, work) => {
        if (this.#isDead) return new Promise(() => {});
        const result = options.store.transact(node, work);
        this.#lastCommit = result.catch(() => {});
        return result;
      },
    };
    this.catalog = catalog;
    this.#channels = [toEngine, toRunner];
    this.engine = new Engine({ ...options, store, server: toServer, types });
    this.runner = new Runner({ ...forTasks, catalog, channel: fromRunner, clock: options.clock });
    this.client = new EngineClient(toEngine);
    this.client.onPrograms = (update) => catalog.programs.update(update);
    this.engine.attach(toRunner);
    this.engine.start();
  }

  /** Resolves when nothing more happens without time passing or a task ending. */
  settle(): Promise<void> {
    return settle(this.runner, async () => {
      // Await the commit, since polling would take a core from a store that is another process.
      await this.#lastCommit;
      return this.engine.isIdle && this.#channels.every(({ isQuiet }) => isQuiet);
    });
  }

  /** Simulates `kill -9`: from now on it stores nothing and receives nothing. */
  kill(): void {
    this.#isDead = true;
    this.runner.thread.stop();
    this.published.dispose();
    for (const channel of this.#channels) channel.disconnect();
  }
}
