import type { FastifyRequest } from "fastify";
import { StepwellError } from "../model/errors.js";
import type { Idempotency } from "../model/messages/server.js";
import type { EngineClient } from "./engine-client.js";
import { idempotencyOf } from "./idempotency.js";

/** The refusals that depend on what is deployed, and so may meet a body that was once accepted. */
const MAY_HAVE_CHANGED = ["invalid_request", "too_large", "unknown_type", "address_refused"];

/**
 * Takes the error that a submission or batch was refused with. If the request repeats one that was accepted, before its
 * type's schema changed for instance, it gives that one's job ids. Otherwise it throws the error.
 */
export async function idsOfRepeat(
  engine: EngineClient,
  request: FastifyRequest,
  error: unknown,
): Promise<string[]> {
  if (!(error instanceof StepwellError && MAY_HAVE_CHANGED.includes(error.code))) throw error;
  let idempotency: Idempotency | undefined;
  try {
    idempotency = idempotencyOf(request, "submit", request.body);
  } catch {
    // An invalid key, or a body too deep to hash, was never accepted.
  }
  const ids = idempotency && (await engine.request("findSubmission", { idempotency }));
  if (!ids) throw error;
  return ids;
}
