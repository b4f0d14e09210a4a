// Replays a job under way on code that is yet to be deployed, to see whether that code still fits its journal. It is the
// real run, but it takes no live event: no task starts, no timer fires and no signal is taken.

import { CoroutineThread } from "../concurrency/index.js";
import { quote } from "../model/errors.js";
import { type BeganData, parseEvents, type StepData } from "../model/event.js";
import type { JournalEntry, Load } from "../model/messages/runner.js";
import type { StoredError } from "../model/stored-error.js";
import { jsonOf, UNDEFINED } from "../model/value.js";
import { systemClock } from "../platform/clock.js";
import { EngineLink } from "./engine-link.js";
import type { JobType } from "./job-type.js";
import { PendingStep } from "./pending-step.js";
import { Run } from "./run.js";
import { isPatch, ON_ERROR, parallelTo } from "./scope.js";
import { SlowTasks } from "./slow-tasks.js";
import type { FinalReport } from "./step-host.js";
import { NO_LOGGERS } from "./task-log.js";
import { Tracker } from "./tracker.js";

/** What would become of a job. `misread`: a step would be given another's result. */
export interface Finding {
  outcome: "pause" | "fail" | "misread";
  message: string;
}

/** A busy branch may go on for ever. It is followed for so many ticks since the replay last met a stored step. */
const MAX_TICKS_WITHOUT_PROGRESS = 1_000_000;
/** The same, once no stored step is left. */
const MAX_TICKS_AT_THE_END = 10_000;
/** How often the replay goes past the new steps that it has come to. */
const MAX_GUESSES = 1000;

/** What a journal shows of the order in which the job took its steps. */
class Past {
  /** Their ids, by their first events. */
  readonly steps = new Set<string>();
  readonly names = new Set<string>();
  /** Whether the job was last waiting. Then all its steps are stored, but for the waits for a signal. */
  isWaiting = false;
  isEnding = false;

  constructor(journal: string) {
    for (const { event, step, data } of parseEvents(journal)) {
      if (event === "waiting") this.isWaiting = true;
      else if (event === "cancelling" || step !== "") this.isWaiting = false;
      this.isEnding ||= event === "cancelling" || step.startsWith(ON_ERROR);
      if ((event !== "step" && event !== "began") || step === "") continue;
      const { name, isKept }: BeganData = JSON.parse(jsonOf(data));
      // What a retry keeps of unfinished work has no place in that order.
      if (isKept || isPatch(step)) continue;
      this.names.add(name);
      this.steps.add(step);
    }
  }
}

class DryRun extends Run {
  finding: Finding | undefined;
  readonly #past: Past;
  #guesses = 0;

  constructor(type: JobType, load: Load, past: Past) {
    const ignore = (): void => {};
    const deps = {
      // It starts no job, so it looks up no type.
      catalog: {
        get: () => undefined,
        latest: () => undefined,
        names: () => [],
        programs: { update: ignore },
      },
      clock: systemClock,
      thread: new CoroutineThread(),
      pool: undefined,
      tracker: new Tracker(),
      slowTasks: new SlowTasks(systemClock),
      loggers: NO_LOGGERS,
      // A new signal URL goes nowhere, since no task starts.
      publicUrl: "https://stepwell.invalid",
    };
    const link = new EngineLink({ send: ignore, listen: ignore, flush: ignore, poll: ignore });
    // Without its `onError`, a job that begins to fail is seen to.
    super({ deps, link, onDrop: ignore }, load, past.isEnding ? type : { ...type, onError: undefined });
    this.#past = past;
    this.scheduler.isReplayOnly = true;
  }

  /** Replays the stored steps, and judges the unstored ones at which the job then stands. */
  replay(): void {
    while (this.#runUntilWaiting()) {
      const unstored = [...this.openSteps]
        .filter((step) => step instanceof PendingStep)
        .filter(({ history }) => !history);
      for (const step of unstored) this.#judge(step.id, step);
      // Stored steps may lie behind a step with a new name. Most code gets there even if that step gives nothing.
      const added = unstored.filter(
        (step) => !this.#past.names.has(step.name) && this.#isPassed(step.id, step, true),
      );
      if (this.finding || added.length === 0 || ++this.#guesses > MAX_GUESSES) return;
      for (const step of added) step.complete({ state: "succeeded", value: UNDEFINED });
    }
  }

  override record({ event, step, data }: JournalEntry): void {
    // What follows a patch is meant to be new.
    if (isPatch(step)) this.#past.isWaiting = false;
    else if (event === "step") this.#judge(step, JSON.parse(jsonOf(data)));
  }

  override leave(report: FinalReport): void {
    this.shouldTerminate = true;
    if (report.kind === "codeChanged") this.finding ??= { outcome: "pause", message: report.wait.message };
    // After a guess, an error may be due to that.
    if (report.kind !== "ended" || report.state !== "failed" || this.#guesses > 0 || this.#past.isEnding)
      return;
    const { name, message }: StoredError = JSON.parse(jsonOf(report.outcome));
    this.finding ??= { outcome: "fail", message: `${name}: ${message}` };
  }

  /** Gives true once every branch waits, and false if the run is over or stays busy. */
  #runUntilWaiting(): boolean {
    const { remaining } = this.journal;
    let { size } = remaining;
    for (let ticks = 0; ticks < (size > 0 ? MAX_TICKS_WITHOUT_PROGRESS : MAX_TICKS_AT_THE_END); ticks++) {
      if (this.shouldTerminate || this.finding) return false;
      if (!this.scheduler.tick()) return true;
      if (remaining.size !== size) [ticks, size] = [0, remaining.size];
    }
    return false;
  }

  #judge(id: string, step: Pick<StepData, "name" | "kind">): void {
    if (!this.#past.names.has(step.name) || !this.#isPassed(id, step)) return;
    const message =
      `The code has a step ${quote(step.name)} that the job has not stored, at a point that it has passed, so steps of ` +
      "that name would get each other's results. Put the change behind job.patched, or raise the type's version.";
    this.finding ??= { outcome: "misread", message };
  }

  /** Whether the job had come beyond this unstored step: in its branch, or with `inAnyBranch` in any. */
  #isPassed(id: string, { kind }: Pick<StepData, "kind">, inAnyBranch = false): boolean {
    if (this.#past.isWaiting && kind !== "signal") return true;
    const { remaining } = this.journal;
    if (remaining.size === 0) return false;
    const isParallel = parallelTo(id);
    // The steps are in the order of storing. One that is left among those replayed has been removed from the code.
    let isAhead = false;
    for (const step of this.#past.steps) {
      if (!isParallel(step)) isAhead = remaining.has(step);
      else if (inAnyBranch && remaining.has(step)) return true;
    }
    return isAhead;
  }
}

/** Gives what would go wrong if the job were loaded on this code, if anything would. */
export function dryRun(type: JobType, load: Load): Finding | undefined {
  const run = new DryRun(type, load, new Past(load.journal ?? ""));
  run.replay();
  return run.finding;
}
