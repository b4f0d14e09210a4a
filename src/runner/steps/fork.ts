// The steps that run branches concurrently: `job.all`, `job.race` and `job.map`.
import { z } from "zod";
import { CancelledError } from "../../model/errors.js";
import type { Branch, BranchOutcome } from "../branch.js";
import type { Scope } from "../scope.js";
import { type Begin, mistake, stepsOf } from "../step.js";
import { checkOptions } from "./arguments.js";

type Kind = "all" | "map" | "race";

/** The errors that cancel a race's other branches once one has succeeded. Not even a retry needs their results. */
export const lostRaces = new WeakSet<Error>();

/** Runs branches concurrently. Their parent resumes only when all have ended, so no clean-up is left running. */
class Fork {
  readonly #parent: Branch;
  readonly #kind: Kind;
  readonly #sources: readonly unknown[];
  readonly #concurrency: number;
  readonly #scopeOf: (index: number) => Scope;
  readonly #running = new Set<Branch>();
  readonly #results: unknown[] = [];
  /** Set once the outcome is known, while the other branches unwind. */
  #decided: BranchOutcome | undefined;

  constructor(parent: Branch, kind: Kind, sources: readonly unknown[], concurrency = Infinity) {
    this.#parent = parent;
    this.#kind = kind;
    this.#sources = sources;
    this.#concurrency = concurrency;
    this.#scopeOf = parent.scope.nextFork(kind);
  }

  /** Starts as many branches as `concurrency` allows. Cancelling the parent now cancels them. */
  begin(): void {
    this.#parent.interrupt = (error) => this.#decide({ error }, error);
    this.#fill();
  }

  #fill(): void {
    while (
      !this.#decided &&
      this.#results.length < this.#sources.length &&
      this.#running.size < this.#concurrency
    ) {
      const index = this.#results.push(undefined) - 1;
      const steps = stepsOf(this.#sources[index], `A branch of job.${this.#kind}`);
      const branch: Branch = this.#parent.startPart(this.#scopeOf(index), steps, (outcome) => {
        this.#running.delete(branch);
        this.#take(index, outcome);
        this.#fill();
      });
      this.#running.add(branch);
    }
    if (this.#running.size > 0) return;
    const parent = this.#parent;
    parent.pass(parent.scope.nextStepId(`\0${this.#kind} ended`), this.#decided ?? { value: this.#results });
  }

  #take(index: number, outcome: BranchOutcome): void {
    if (this.#decided) return;
    if (this.#kind === "race") {
      const lost = new CancelledError("Another branch has won the race.");
      if ("value" in outcome) lostRaces.add(lost);
      this.#decide(outcome, lost);
    } else if ("error" in outcome) this.#decide(outcome, new CancelledError("Another branch has failed."));
    else this.#results[index] = outcome.value;
  }

  #decide(outcome: BranchOutcome, forTheRest: Error): void {
    this.#decided ??= outcome;
    for (const branch of this.#running) branch.cancel(forTheRest);
  }
}

function checkBranches(branches: unknown, kind: Kind): unknown[] {
  if (Array.isArray(branches)) return [...branches];
  throw mistake(`job.${kind} takes an array of steps or generators.`);
}

/** Makes the step that gives every branch's result, in order. The first failure cancels the rest. */
export function all(branches: unknown): Begin {
  const sources = checkBranches(branches, "all");
  return (parent) => new Fork(parent, "all", sources).begin();
}

/** Makes the step that ends as its first branch to end does, and cancels the rest. */
export function race(branches: unknown): Begin {
  const sources = checkBranches(branches, "race");
  if (sources.length === 0) throw mistake("job.race needs at least one branch, or it would never end.");
  return (parent) => new Fork(parent, "race", sources).begin();
}

const mapOptionsSchema = z.strictObject({
  concurrency: z.union([z.int().min(1), z.literal(Infinity)], "must be a whole number, 1 or more").optional(),
});

/** Like `all`, with a branch for each item and at most `options.concurrency` of them running. */
export function map<Item>(
  items: Iterable<Item>,
  branch: (item: Item, index: number) => unknown,
  options: unknown,
): Begin {
  if (typeof items?.[Symbol.iterator] !== "function" || typeof branch !== "function") {
    throw mistake("job.map takes an array of items and then a generator function for one item.");
  }
  const concurrency = checkOptions(mapOptionsSchema, options, "map")?.concurrency;
  const sources = Array.from(items, (item, index) => () => branch(item, index));
  return (parent) => new Fork(parent, "map", sources, concurrency).begin();
}
