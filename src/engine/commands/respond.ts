// Replies to the HTTP thread's commands, through the commit's outbox.
import type { StepwellError } from "../../model/errors.js";
import type { Command, CommandName, Commands } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";

/** Sends a command's response. `make` is called after the commit, so the response shows all that the commit did. */
export function respond<Name extends CommandName>(
  commit: Commit,
  { request }: { kind: Name; request: number },
  make: () => Commands[Name]["response"],
): void {
  commit.outbox.toServer(() => ({ kind: "response", request, response: make() }));
}

/** Sends an error as a command's reply, after the commit. */
export function refuse(commit: Commit, { request }: Command, { code, message }: StepwellError): void {
  commit.outbox.toServer(() => ({ kind: "refusal", request, code, message }));
}
