// Uploaded programs: their versions, and how changes to them reach the threads.
import { quote, StepwellError } from "./errors.js";
import type { TypeLimits } from "./job-type.js";

/** What is uploaded. */
export interface ProgramText {
  source: string;
  /** Each service's methods at the upload. It is always compiled against these, so no deploy changes its meaning. */
  services: Record<string, string[]>;
  /** The edition of the language that it was uploaded in, and always runs in. Absent for the first. */
  edition?: number;
  /** Those among its options, if it has any. */
  limits?: TypeLimits;
  /** Set if its options have a function for a `unique` or `debounce` key. */
  hasKey?: true;
}

/** One version of a program, which never changes. Versions count from 1. */
export interface ProgramVersion extends ProgramText {
  name: string;
  version: number;
}

/** A change to the current programs. Each thread gets it before any response or job that depends on it. */
export interface ProgramUpdate {
  kind: "programs";
  current: ProgramVersion[];
  retired: string[];
  /** Whether `current` lists all of them, and so replaces what the thread has. */
  isWhole: boolean;
}

/** A version that is no longer current, for a job that is about to be loaded. */
export interface FormerProgram {
  kind: "formerProgram";
  program: ProgramVersion;
}

/** How many former versions a thread keeps, the latest that it was sent. The engine relies on this number. */
export const FORMER_VERSIONS_KEPT = 64;

/** Gives the key of a version, in the store and in memory. */
export const programKey = (name: string, version: number): string => `${version} ${name}`;

/**
 * Gives a program's version as a job's row has it: negated. A name may pass from code to a program or back, and each
 * counts its versions from 1, so this keeps a job from running on the other's version 1.
 */
export const rowVersionOf = (program: ProgramVersion): number => -program.version;
/** Whether a row's version is that of a program, not of code. */
export const isProgramVersion = (rowVersion: number): boolean => rowVersion < 0;
/** Gives a row's version as clients see it: always positive. */
export const plainVersion = (rowVersion: number): number => Math.abs(rowVersion);

/** Makes the error for uploading or retiring a program under a name that a job module has. */
export function typeIsCode(name: string): StepwellError {
  const message = `The type ${quote(name)} comes from a job module, so only a deploy can change it. A program needs another name.`;
  return new StepwellError("type_conflict", message);
}
