// Gives steps their ids, and reads from an id where in a job its step is.
//
// An id is the path of the step's branch, how often its name has occurred there, and the name: `/all1.0/race2.1:3:pay`.

/** The path of the branch that runs `onError`. That of `run` is empty. */
export const ON_ERROR = "onError";

/** Patches are counted under this prefix, so that one does not shift the ids of the steps that share its name. */
export const PATCH_PREFIX = "\0patched ";

/** Whether this is the id of a `job.patched`. */
export function isPatch(step: string): boolean {
  return step.includes(PATCH_PREFIX);
}

/** Numbers the steps and the forks of a branch. */
export class Scope {
  readonly path: string;
  /** The scope of the branch that has forked this one. */
  readonly parent: Scope | undefined;
  #occurrences: Map<string, number> | undefined;

  constructor(path: string, parent?: Scope) {
    this.path = path;
    this.parent = parent;
  }

  /** Gives the id of the next step of this name. The name comes last, so that no name can forge another step's id. */
  nextStepId(name: string): string {
    return `${this.path}:${this.#count(name)}:${name}`;
  }

  /** Whether it belongs to a branch of an `all`, `map` or `race`. */
  get isForked(): boolean {
    return this.parent !== undefined;
  }

  /** Counts one `all`, `map` or `race`, and gives the scopes of its branches. */
  nextFork(kind: string): (index: number) => Scope {
    const path = `${this.path}/${kind}${this.#count(`\0${kind}`)}`;
    return (index) => new Scope(`${path}.${index}`, this);
  }

  /** Whether the branch has come to one of its forks, such as `all2`. */
  hasBegun(fork: string): boolean {
    const kind = fork.replace(/\d+$/, "");
    return Number(fork.slice(kind.length)) <= (this.#occurrences?.get(`\0${kind}`) ?? 0);
  }

  #count(name: string): number {
    this.#occurrences ??= new Map();
    const occurrence = (this.#occurrences.get(name) ?? 0) + 1;
    this.#occurrences.set(name, occurrence);
    return occurrence;
  }
}

/** Gives each branch that a step is within, outermost first, with the fork that leads on to the step, or else "". */
function placesOf(step: string): [path: string, fork: string][] {
  const parts = step.slice(0, step.indexOf(":")).split("/");
  return parts.map((_part, depth) => [
    parts.slice(0, depth + 1).join("/"),
    parts[depth + 1]?.split(".")[0] ?? "",
  ]);
}

/** Gives a test of whether a step is in another branch of a fork that this step is in. */
export function parallelTo(step: string): (other: string) => boolean {
  const forks = placesOf(step).flatMap(([path, fork], depth, places) =>
    fork === "" ? [] : { prefix: `${path}/${fork}.`, branch: places[depth + 1]?.[0] },
  );
  return (other) =>
    forks.some(
      ({ prefix, branch }) =>
        other.startsWith(prefix) && !other.startsWith(`${branch}:`) && !other.startsWith(`${branch}/`),
    );
}

/** Counts a set of steps by branch and fork, so that a job with many of them need not search them at each patch. */
export class StepIndex {
  readonly #counts = new Map<string, Map<string, number>>();

  constructor(steps: Iterable<string>) {
    for (const step of steps) this.#add(step, 1);
  }

  remove(step: string): void {
    this.#add(step, -1);
  }

  /** Whether one of the steps follows the branch's position: in it, in a later fork, or after the forks that it is in. */
  hasStepsAhead(scope: Scope): boolean {
    for (const fork of this.#counts.get(scope.path)?.keys() ?? [])
      if (fork === "" || !scope.hasBegun(fork)) return true;
    if (scope.parent) return this.hasStepsAhead(scope.parent);
    return scope.path !== ON_ERROR && Boolean(this.#counts.get(ON_ERROR)?.size);
  }

  #add(step: string, change: number): void {
    for (const [path, fork] of placesOf(step)) {
      const forks = this.#counts.get(path) ?? new Map<string, number>();
      const count = (forks.get(fork) ?? 0) + change;
      if (count > 0) this.#counts.set(path, forks.set(fork, count));
      else forks.delete(fork);
    }
  }
}
