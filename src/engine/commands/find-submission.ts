import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { respond } from "./respond.js";

/** Responds with the jobs of the submission that this one repeats, or with null. */
export function findSubmission(
  commit: Commit,
  command: Command<"findSubmission">,
  keys: IdempotencyKeys,
): void {
  const first = keys.find(command.idempotency);
  respond(commit, command, () =>
    first?.fingerprint === command.idempotency.fingerprint ? first.jobIds : null,
  );
}
