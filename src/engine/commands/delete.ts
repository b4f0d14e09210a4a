import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { reachFinished } from "./finished-job.js";
import { answer } from "./reply.js";

export async function deleteJob(commit: Commit, command: Command<"delete">): Promise<void> {
  commit.remove(await reachFinished(commit, command.id, "cancel it, and delete it when it has ended"));
  await commit.flush();
  answer(commit, command, () => null);
}
