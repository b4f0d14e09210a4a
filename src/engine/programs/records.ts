// How programs are stored. A version's record is written once and kept for ever, since a job may be retried on
// it. A name's record says which version is the last, and one counter tells a node whether any of those changed.
import { type ProgramVersion, programKey } from "../../model/program.js";
import type { Commit } from "../commit.js";

export interface ProgramHead {
  name: string;
  version: number;
  isRetired: boolean;
}

export async function readRevision({ tx }: Commit): Promise<number> {
  const [record] = await tx.records("programRevision");
  return Number(record?.value ?? 0);
}

export async function readHeads({ tx }: Commit, names?: string[]): Promise<ProgramHead[]> {
  return (await tx.records("program", { names })).map(({ value }) => JSON.parse(value));
}

/** By `programKey`. */
export async function readVersions(
  { tx }: Commit,
  wanted: { name: string; version: number }[],
): Promise<Map<string, ProgramVersion>> {
  if (wanted.length === 0) return new Map();
  const names = [...new Set(wanted.map(({ name, version }) => programKey(name, version)))];
  const records = await tx.records("programVersion", { names });
  return new Map(records.map(({ name, value }) => [name, JSON.parse(value)]));
}

export function writeVersion({ changes }: Commit, program: ProgramVersion): void {
  const name = programKey(program.name, program.version);
  changes.records.push({ kind: "programVersion", name, value: JSON.stringify(program), dueAt: null });
}

export function writeHead({ changes }: Commit, head: ProgramHead, revision: number): void {
  changes.records.push(
    { kind: "program", name: head.name, value: JSON.stringify(head), dueAt: null },
    { kind: "programRevision", name: "all", value: String(revision), dueAt: null },
  );
}
