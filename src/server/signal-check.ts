import type { SignalData } from "../model/event.js";
import type { DataMessage } from "../model/messages/job.js";
import type { Idempotency } from "../model/messages/server.js";
import { parseSignal } from "../model/schema.js";
import { decodeValue } from "../model/value.js";
import { readJob } from "./job-responses.js";
import { toRefusal } from "./refusal.js";
import { idsOfRepeat } from "./repeated-submission.js";
import type { Core } from "./routing.js";

/**
 * Throws if a signal's body does not fit the schema that the job's version declares for it, unless it repeats a signal
 * that was accepted. The body is stored as it was sent, and the runner parses it for the job.
 */
export async function checkSignal(
  core: Core,
  id: string,
  message: DataMessage,
  idempotency: Idempotency | undefined,
): Promise<void> {
  const { type, version } = await readJob(core, id);
  const schemas = core.catalog.versions(type).find((each) => each.version === version)?.signals;
  if (!schemas) return;
  const { name, body } = decodeValue(message.data) as SignalData;
  const schema = schemas.get(name);
  try {
    if (schema) parseSignal(schema, name, body);
  } catch (error) {
    await idsOfRepeat(core.engine, { refusal: toRefusal(error), idempotency });
  }
}
