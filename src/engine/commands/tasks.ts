// The commands about workers and limits. tickets/stage.ts carries out claims and reports, later in the commit.
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { respond } from "./respond.js";
import { replaceRecord } from "./set-record.js";

/** Notes which workers this node has heard from, for the other nodes and for the order in which limits are served. */
export function noteWorkers(commit: Commit, command: Command<"noteWorkers">): void {
  commit.deps.types.workers = command.workers;
  commit.node.wake("peers");
  commit.node.wake("tickets");
  respond(commit, command, () => null);
}

/** Overrides a limit on steps, or ends that. It takes effect in this commit. */
export async function setLimit(commit: Commit, command: Command<"setLimit">): Promise<void> {
  const { name, limit } = command;
  const hadOne = await replaceRecord(commit, "limit", name, limit && JSON.stringify(limit));
  // Tickets read their limits without the commit's unwritten changes.
  await commit.flush();
  commit.ticketWork.changedLimits.push(name);
  respond(commit, command, () => hadOne);
}
