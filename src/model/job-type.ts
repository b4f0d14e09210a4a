import { quote, StepwellError } from "./errors.js";
import { isProgramVersion } from "./program.js";
import { suggest } from "./suggest.js";

export interface Rate {
  limit: number;
  perMs: number;
}

/** A type's limits. With several versions loaded, the highest one's hold for all. */
export interface TypeLimits {
  concurrency?: number;
  concurrencyPerKey?: number;
  rateLimit?: Rate;
  rateLimitPerKey?: Rate;
}

/** All that the engine knows of a job type. */
export interface TypeRules extends TypeLimits {
  name: string;
  /** In ascending order, as rows have them. A program has only the one in force. */
  versions: number[];
}

/** A job type in force, as the engine publishes it to the other threads. */
export interface TypeStatus extends TypeRules {
  paused: boolean;
  /** The versions that other nodes have code for. If only they have the type, `versions` is empty. */
  elsewhere?: number[];
  /** The limits that are holding its queued jobs back right now. */
  reached: ("concurrency" | "rateLimit")[];
}

/** Every node can run every version of a program, since the store has them all. */
export function canRun(type: TypeRules | undefined, rowVersion: number): boolean {
  return isProgramVersion(rowVersion) || (type?.versions.includes(rowVersion) ?? false);
}

export function canRunAnywhere(type: TypeStatus | undefined, rowVersion: number): boolean {
  return canRun(type, rowVersion) || (type?.elsewhere?.includes(rowVersion) ?? false);
}

export function typeNotFound(name: string, known: string[]): StepwellError {
  return new StepwellError("not_found", `There is no job type ${quote(name)}; ${suggest(name, known)}`);
}
