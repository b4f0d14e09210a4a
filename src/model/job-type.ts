// Job types as the engine sees them: their versions, limits and status, without their code.
import { quote, StepwellError } from "./errors.js";
import { isProgramVersion } from "./program.js";
import { suggest } from "./suggest.js";

export interface Rate {
  limit: number;
  perMs: number;
}

/** A type's limits. With several versions loaded, those of the highest apply to all. */
export interface TypeLimits {
  concurrency?: number;
  concurrencyPerKey?: number;
  rateLimit?: Rate;
  rateLimitPerKey?: Rate;
}

/** All that the engine knows of a job type. */
export interface TypeRules extends TypeLimits {
  name: string;
  /** In ascending order, and as job rows have them (see program.ts). A program has only its current version, and none once it is retired. */
  versions: number[];
  /** Set for the type that the set-up names as `onJobFailed`. */
  isFailureHook?: true;
}

/** A job type's current status, as the engine publishes it to the other threads. */
export interface TypeStatus extends TypeRules {
  paused: boolean;
  /** The versions that other nodes have code for. If only they have the type, `versions` is empty. */
  elsewhere?: number[];
  /** The limits that are holding its queued jobs back right now. */
  reached: ("concurrency" | "rateLimit")[];
}

/** The version of the job types that are Stepwell's own. No user's type has it, and they are in no list of types. */
export const BUILT_IN_VERSION = 0;

/** Whether this node has the version's code. It has every version of a program, since the store keeps them all. */
export function canRun(type: TypeRules | undefined, rowVersion: number): boolean {
  return (
    isProgramVersion(rowVersion) ||
    rowVersion === BUILT_IN_VERSION ||
    (type?.versions.includes(rowVersion) ?? false)
  );
}

/** Whether this node or another has the version's code. */
export function canRunAnywhere(type: TypeStatus | undefined, rowVersion: number): boolean {
  return canRun(type, rowVersion) || (type?.elsewhere?.includes(rowVersion) ?? false);
}

export function typeNotFound(name: string, known: string[]): StepwellError {
  return new StepwellError("not_found", `There is no job type ${quote(name)}; ${suggest(name, known)}`);
}
