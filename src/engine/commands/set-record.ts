import type { Command } from "../../model/messages/server.js";
import type { RecordKind } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { respond } from "./respond.js";

/** Stores a record in place of any with its name, or with null deletes it. Says whether there was one. */
export async function replaceRecord(
  commit: Commit,
  kind: RecordKind,
  name: string,
  value: string | null,
): Promise<boolean> {
  await commit.lockRecords();
  const [old] = await commit.tx.records(kind, { names: [name] });
  if (value === null) commit.changes.deletedRecords.push({ kind, name });
  else commit.changes.records.push({ kind, name, value, dueAt: null });
  return old !== undefined;
}

/** Stores or deletes a record for which the engine has no rules. */
export async function setRecord(commit: Commit, command: Command<"setRecord">): Promise<void> {
  const hadOne = await replaceRecord(commit, command.record, command.name, command.value);
  respond(commit, command, () => hadOne);
}
