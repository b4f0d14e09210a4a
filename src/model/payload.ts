// Keeps a job's row narrow. A long input, outcome or progress is stored beside the row, so that locking, updating or
// holding a job costs the same whatever its values are. A short one stays in the row, which saves a write.
import type { JobRow } from "./job.js";

/** The names are stored. */
export const PAYLOAD_KINDS = ["input", "outcome", "progress"] as const;

/** Stands in a row for a value that is stored beside it. No encoded value is empty. */
export const STORED_APART = "";

/** An input comes first, and would be written again with each later change to its row. So less of it may stay there. */
const MAX_INLINE_LENGTH = { input: 512, outcome: 1024, progress: 1024 };

/** A value that is stored beside its job's row. */
export interface Payload {
  jobId: string;
  kind: (typeof PAYLOAD_KINDS)[number];
  value: string;
}

/** Gives the length of an input that is too long for its row, which then no longer tells it. */
export function lengthIfApart(input: string): number | undefined {
  return input.length > MAX_INLINE_LENGTH.input ? input.length : undefined;
}

/** Whether the row lacks any of its values. */
export function hasPayloadsApart({ input, outcome, progress }: JobRow): boolean {
  return input === STORED_APART || outcome === STORED_APART || progress === STORED_APART;
}

/** Takes the long values out of the row, and adds them to `payloads`. An input that is stored already stays where it is. */
export function detachPayloads(row: JobRow, payloads: Payload[], isInputStored: boolean = false): void {
  const { input, outcome, progress } = row;
  if (input.length + (outcome?.length ?? 0) + (progress?.length ?? 0) <= MAX_INLINE_LENGTH.input) return;
  for (const kind of PAYLOAD_KINDS) {
    const value = row[kind];
    if (value === null || value.length <= MAX_INLINE_LENGTH[kind]) continue;
    if (kind === "input" && isInputStored) continue;
    payloads.push({ jobId: row.id, kind, value });
    row[kind] = STORED_APART;
  }
}

/** Gives the rows with the values that they lack put back. A row that gains one is copied first. */
export function attachPayloads(rows: JobRow[], payloads: Payload[]): JobRow[] {
  if (payloads.length === 0) return rows;
  const byId = new Map(rows.map((row) => [row.id, row]));
  for (const { jobId, kind, value } of payloads) {
    const row = byId.get(jobId);
    if (row?.[kind] === STORED_APART) byId.set(jobId, { ...row, [kind]: value });
  }
  return rows.map((row) => byId.get(row.id) ?? row);
}
