import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { syncTypePauses } from "../type-pauses.js";
import { respond } from "./respond.js";

/** Pauses or resumes a job type on every node. Jobs that have started continue. */
export async function pauseType(commit: Commit, command: Command<"pauseType">): Promise<void> {
  const record = { kind: "pausedType", name: command.name } as const;
  if (command.paused) commit.changes.records.push({ ...record, value: "true", dueAt: null });
  else commit.changes.deletedRecords.push(record);
  await syncTypePauses(commit);
  commit.hints.add("all");
  respond(commit, command, () => null);
}
