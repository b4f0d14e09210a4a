import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { lockFinishedJob } from "./finished-job.js";
import { respond } from "./respond.js";

/** Deletes a job that has ended. Throws for any other. */
export async function deleteJob(commit: Commit, command: Command<"delete">): Promise<void> {
  commit.remove(await lockFinishedJob(commit, command.id, "cancel it, and delete it when it has ended"));
  respond(commit, command, () => null);
}
