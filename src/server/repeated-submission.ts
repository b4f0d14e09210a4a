import type { Idempotency } from "../model/messages/server.js";
import type { EngineClient } from "./engine-client.js";
import { fromRefusal, type Refusal } from "./refusal.js";

/** The refusals that depend on what is deployed, and so may meet a body that was once accepted. */
const MAY_HAVE_CHANGED = ["invalid_request", "too_large", "unknown_type", "address_refused"];

/**
 * Takes a submission or batch that was refused. If it repeats one that was accepted, before its type's schema changed for
 * instance, it gives that one's job ids. Otherwise it throws the refusal.
 */
export async function idsOfRepeat(
  engine: EngineClient,
  { refusal, idempotency }: { refusal: Refusal; idempotency: Idempotency | undefined },
): Promise<string[]> {
  const mayBeRepeat = idempotency !== undefined && MAY_HAVE_CHANGED.includes(refusal.code);
  const ids = mayBeRepeat && (await engine.request("findSubmission", { idempotency }));
  if (!ids) throw fromRefusal(refusal);
  return ids;
}
