import { StepwellError } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import { accept } from "../transitions.js";
import type { IdempotencyKeys } from "./idempotency.js";
import { respond } from "./respond.js";

/** Makes the node's backlog exact, if these commands could take its estimate past the limit. */
export async function countBacklog(commit: Commit, commands: Command[]): Promise<void> {
  const coming = commands.reduce(
    (sum, command) => sum + (command.kind === "submit" ? command.jobs.length : 0),
    0,
  );
  if (coming === 0 || commit.node.backlog + coming <= commit.deps.settings.maxQueued) return;
  commit.node.backlog = (await commit.tx.counts())
    .filter(({ state }) => state === "queued" || state === "scheduled")
    .reduce((sum, { count }) => sum + count, 0);
}

export function submit(commit: Commit, command: Command<"submit">, keys: IdempotencyKeys): void {
  const repeatOf = keys.earlier(command.idempotency);
  if (repeatOf) {
    respond(commit, command, () => ({ repeatOf }));
    return;
  }
  const { maxQueued } = commit.deps.settings;
  if (commit.node.backlog + command.jobs.length > maxQueued) {
    const message = `This would queue more than ${maxQueued} jobs. Try again when some have run, or raise --max-queued.`;
    throw new StepwellError("overloaded", message);
  }

  const jobs = command.jobs.map((submission) => accept(commit, submission));
  const row = jobs[0]?.row;
  if (!row) throw new StepwellError("invalid_request", "The batch is empty; send at least one job.");
  if (command.idempotency)
    keys.remember(
      command.idempotency,
      command.jobs.map(({ id }) => id),
    );
  respond(commit, command, () => ({
    placement: { state: row.state, startedAt: row.startedAt, waitingFor: row.waitingFor },
  }));
}
