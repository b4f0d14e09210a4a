// Reads and writes the stored programs. A version's record is written once and kept for ever, since a job may be
// retried on it. A name's record, its *head*, says which version is the last. One counter, the *revision*, shows a node
// whether any head has changed.
import type { TypeLimits } from "../../model/job-type.js";
import { type ProgramVersion, programKey } from "../../model/program.js";
import type { Commit } from "../commit.js";

export interface ProgramHead {
  name: string;
  version: number;
  isRetired: boolean;
  /** A retired program's last limits, which still hold for its jobs. */
  limits?: TypeLimits;
}

/** Gives the counter that every upload and retirement raises, or 0 before the first. */
export async function readRevision({ tx }: Commit): Promise<number> {
  const [record] = await tx.records("programRevision");
  return Number(record?.value ?? 0);
}

/** Gives the heads of the named programs, or of all, retired ones included. */
export async function readHeads({ tx }: Commit, names?: string[]): Promise<ProgramHead[]> {
  return (await tx.records("program", { names })).map(({ value }) => JSON.parse(value));
}

/** Gives those of the versions that exist, by `programKey`. */
export async function readVersions(
  { tx }: Commit,
  wanted: { name: string; version: number }[],
): Promise<Map<string, ProgramVersion>> {
  if (wanted.length === 0) return new Map();
  const names = [...new Set(wanted.map(({ name, version }) => programKey(name, version)))];
  const records = await tx.records("programVersion", { names });
  return new Map(records.map(({ name, value }) => [name, JSON.parse(value)]));
}

/** Stores a version's source. `writeHead` makes it the current one. */
export function writeVersion({ changes }: Commit, program: ProgramVersion): void {
  const name = programKey(program.name, program.version);
  changes.records.push({ kind: "programVersion", name, value: JSON.stringify(program), dueAt: null });
}

/** Stores a program's head, and with it the new revision. */
export function writeHead({ changes }: Commit, head: ProgramHead, revision: number): void {
  changes.records.push(
    { kind: "program", name: head.name, value: JSON.stringify(head), dueAt: null },
    { kind: "programRevision", name: "all", value: String(revision), dueAt: null },
  );
}
