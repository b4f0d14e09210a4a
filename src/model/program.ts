import { quote, StepwellError } from "./errors.js";

/** What is uploaded. */
export interface ProgramText {
  source: string;
  /** Each service's methods when it was uploaded. It is always compiled against these, so no deploy changes its meaning. */
  services: Record<string, string[]>;
}

/** One version of a program, which never changes. Versions count from 1. */
export interface ProgramVersion extends ProgramText {
  name: string;
  version: number;
}

/** Changes to the programs in force. Each thread hears of one before any answer or job that follows from it. */
export interface ProgramUpdate {
  kind: "programs";
  current: ProgramVersion[];
  retired: string[];
  /** Whether `inForce` is all of them. */
  isWhole: boolean;
}

/** A version that is no longer in force, for a job that is about to be loaded. */
export interface FormerProgram {
  kind: "formerProgram";
  program: ProgramVersion;
}

/** A thread keeps the last so many former versions that it was sent, and the engine counts on that. */
export const FORMER_VERSIONS_KEPT = 64;

/** Names a version, in the store and in memory. */
export const programKey = (name: string, version: number): string => `${version} ${name}`;

// Code and a program may hold one name in turn, and each counts its versions from 1. So that no job runs on the
// other's version 1, a job's row has a program's version negated. Clients see only the plain number.
export const rowVersionOf = (program: ProgramVersion): number => -program.version;
export const isProgramVersion = (rowVersion: number): boolean => rowVersion < 0;
export const plainVersion = (rowVersion: number): number => Math.abs(rowVersion);

export function typeIsCode(name: string): StepwellError {
  const message = `The type ${quote(name)} comes from a job module, so only a deploy can change it. A program needs another name.`;
  return new StepwellError("type_conflict", message);
}
