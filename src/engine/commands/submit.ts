import { StepwellError } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import { admitRequest } from "../admission.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { respond } from "./respond.js";

/** Stores a client's job or batch. The response has the first job's status after the commit. */
export function submit(commit: Commit, command: Command<"submit">, keys: IdempotencyKeys): void {
  const admitted = admitRequest(commit, command, keys);
  if ("repeatOf" in admitted) {
    respond(commit, command, () => ({ ids: admitted.repeatOf }));
    return;
  }
  const { rows } = admitted;
  const [row] = rows;
  if (!row) throw new StepwellError("invalid_request", "The batch is empty; send at least one job.");
  if (rows.some(({ id }, index) => id !== command.jobs[index]?.id)) {
    respond(commit, command, () => ({ ids: rows.map(({ id }) => id) }));
    return;
  }
  respond(commit, command, () => ({
    placement: { state: row.state, startedAt: row.startedAt, waitingFor: row.waitingFor },
  }));
}
