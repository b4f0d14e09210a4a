import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { respond } from "./respond.js";

/** Stores or deletes a record for which the engine has no rules. */
export async function setRecord(commit: Commit, command: Command<"setRecord">): Promise<void> {
  const { record: kind, name, value } = command;
  await commit.lockRecords();
  const [old] = await commit.tx.records(kind, { names: [name] });
  if (value === null) commit.changes.deletedRecords.push({ kind, name });
  else commit.changes.records.push({ kind, name, value, dueAt: null });
  respond(commit, command, () => old !== undefined);
}
