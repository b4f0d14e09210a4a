import { CoroutineThread } from "../concurrency/index.js";
import { quote, StepwellError } from "../model/errors.js";
import { BUILT_IN_VERSION } from "../model/job-type.js";
import type { EngineToRunner, Load, RunnerToEngine } from "../model/messages/runner.js";
import { plainVersion } from "../model/program.js";
import { encodeError } from "../model/stored-error.js";
import type { Encoded } from "../model/value.js";
import type { Channel } from "../platform/channel.js";
import type { Clock } from "../platform/clock.js";
import { TurnoverMap } from "../platform/turnover-map.js";
import { BUILT_IN_TYPES } from "./built-in/types.js";
import { EngineLink } from "./engine-link.js";
import type { JobTypeSource } from "./job-type.js";
import type { Pool } from "./pool-call.js";
import { Run, type RunOwner } from "./run.js";
import { SlowTasks } from "./slow-tasks.js";
import type { RunnerDeps } from "./step-host.js";
import { NO_LOGGERS } from "./task-log.js";
import { Tracker } from "./tracker.js";

export interface RunnerOptions {
  catalog: JobTypeSource;
  channel: Channel<RunnerToEngine, EngineToRunner>;
  clock: Clock;
  /** Without one, pool tasks run on this thread. */
  pool?: Pool;
  tracker?: Tracker;
  /** It must be open while tasks run. */
  setup?: RunnerDeps["setup"];
  /** Without them, what tasks log is dropped. */
  loggers?: RunnerDeps["loggers"];
  tracer?: RunnerDeps["tracer"];
  publicUrl?: RunnerDeps["publicUrl"];
  signer?: RunnerDeps["signer"];
  overlapsStop?: RunnerDeps["overlapsStop"];
  /** Called when `runs` or the thread's figures may have changed. */
  onChange?: () => void;
}

/** Runs the jobs that the engine hands to one thread, each as a coroutine. */
export class Runner {
  readonly thread = new CoroutineThread();
  readonly #runs = new TurnoverMap<number, Run>();
  readonly #owner: RunOwner;

  constructor({
    catalog,
    channel,
    clock,
    pool,
    tracker = new Tracker(),
    setup,
    loggers = NO_LOGGERS,
    tracer,
    publicUrl,
    signer,
    overlapsStop,
    onChange,
  }: RunnerOptions) {
    const onDrop = (run: number): void => this.#runs.delete(run);
    const deps = {
      catalog,
      clock,
      pool,
      tracker,
      setup,
      loggers,
      tracer,
      publicUrl,
      signer,
      overlapsStop,
      thread: this.thread,
      slowTasks: new SlowTasks(clock),
    };
    this.#owner = { deps, link: new EngineLink(channel), onDrop };
    this.thread.on("cycle", () => {
      onChange?.();
      channel.flush();
    });
    this.thread.start();
    channel.listen((message) => {
      this.#receive(message);
      // A drop causes no cycle, so the change must be reported here.
      if (message.kind === "drop" || message.kind === "dropAll") onChange?.();
    });
  }

  /** How many jobs it has in memory. */
  get runs(): number {
    return this.#runs.size;
  }

  /** Fails a run for an error that nothing caught. Gives its job's id, unless it is gone. */
  blame(number: number, error: Encoded): string | undefined {
    const run = this.#runs.get(number);
    run?.leave({ kind: "uncaughtError", error });
    return run?.load.id;
  }

  /** Reports as suspects the runs that an error of unknown origin may have come from, and gives their number. */
  suspectUnfollowed(): number {
    const runs = [...this.#runs.values()].filter(
      ({ load }) => !this.#owner.deps.tracker.hasFollowed(load.run),
    );
    for (const run of runs) run.leave({ kind: "uncaughtError" });
    return runs.length;
  }

  #receive(message: EngineToRunner): void {
    switch (message.kind) {
      case "load":
        this.#load(message);
        break;
      case "programs":
      case "formerProgram":
        this.#owner.deps.catalog.programs.update(message);
        break;
      case "stored":
        this.#owner.link.confirm(message.messages);
        break;
      case "dropAll":
        for (const run of [...this.#runs.values()]) run.drop();
        this.#owner.link.abandon();
        break;
      case "jobMessage":
        this.#runs.get(message.run)?.receive(message.event);
        break;
      case "answer":
        this.#runs.get(message.run)?.answer(message.step, message.answer);
        break;
      case "permits":
        this.#runs.get(message.run)?.permits(message.step, message.answer);
        break;
      case "allowance":
        this.#owner.link.allowance = message.count;
        break;
      case "runNow":
      case "cancel":
      case "wake":
      case "halt":
      case "drop":
        this.#runs.get(message.run)?.[message.kind]();
        break;
      default:
        message satisfies never;
    }
  }

  #load(load: Load): void {
    try {
      const { catalog } = this.#owner.deps;
      const type =
        load.version === BUILT_IN_VERSION
          ? BUILT_IN_TYPES.get(load.type)
          : catalog.get(load.type, load.version);
      if (!type) {
        const message = `This thread has no version ${plainVersion(load.version)} of ${quote(load.type)}: its module has changed. Restart the service.`;
        throw new StepwellError("invalid_module", message);
      }
      const run = new Run(this.#owner, load, type);
      this.#runs.set(load.run, run);
      this.thread.addCoroutine(run);
    } catch (error) {
      this.#owner.link.send({ kind: "ended", run: load.run, state: "failed", outcome: encodeError(error) });
    }
  }
}
