// Checks a submission from SQL exactly as `POST /jobs` checks a body.

import { messageOf, StepwellError } from "../../model/errors.js";
import type { Submission } from "../../model/job.js";
import { formatBytes, limits } from "../../model/limits.js";
import type { CheckedSubmission } from "../../model/messages/server.js";
import { rowVersionOf } from "../../model/program.js";
import { encodeRefusal } from "../../model/refusal.js";
import { type Encoded, encodeValue } from "../../model/value.js";
import type { StoredSubmission } from "../../store/cluster.js";
import { type CheckedJobs, sqlSubmissionCheck } from "../bodies/checks.js";
import { checkLargeBody, type LargeBody, type LoadContext } from "../bodies/large.js";
import { SMALL_BYTES } from "../bodies.js";
import { fromRefusal } from "../refusal.js";
import type { RouteOptions } from "../routing.js";

export type Checker = Pick<RouteOptions, "core" | "guard">;

async function runCheck(
  { body, idempotencyKey }: StoredSubmission,
  { core, guard }: Checker,
): Promise<CheckedJobs<[Submission]>> {
  if (body === null)
    throw new StepwellError(
      "too_large",
      `The input is over ${formatBytes(limits.valueBytes)}; keep it elsewhere.`,
    );
  const toBody = (): LargeBody => ({
    bytes: Buffer.from(body),
    request: { params: {}, headers: idempotencyKey === null ? {} : { "idempotency-key": idempotencyKey } },
    limit: 4 * limits.valueBytes,
    check: sqlSubmissionCheck.name,
    wantsText: false,
  });
  const load: LoadContext = async (names) => {
    await core.bodyThread.readSignatures(names);
    return { types: core.catalog, guard };
  };
  let outcome = body.length > SMALL_BYTES ? await core.bodyThread.check(toBody()) : undefined;
  if (!outcome || outcome.stage === "unchecked") outcome = await checkLargeBody(toBody(), load);
  if ("refusal" in outcome) throw fromRefusal(outcome.refusal);
  return Reflect.get(outcome, "result");
}

/** Gives the input of a refused submission, so that its job can show it, unless that is what cannot be stored. */
function inputOf({ body }: StoredSubmission): Encoded {
  try {
    return encodeValue(JSON.parse(body ?? "{}").input, "The input");
  } catch {
    return "null";
  }
}

/** Gives the job under the submission's own id, with its refusal if it has one. Throws only if the service is stopping. */
export async function checkStored(stored: StoredSubmission, checker: Checker): Promise<CheckedSubmission> {
  const { id, type } = stored;
  // Read before the check, so that the engine can tell if a newer version might have taken it.
  const { catalog } = checker.core;
  const program = catalog.programs.current(type);
  const version = catalog.versions(type).at(-1)?.version ?? (program ? rowVersionOf(program) : 1);
  const refuse = (error: StepwellError): CheckedSubmission => ({
    job: { id, type, version, input: inputOf(stored), createdAt: Date.now() },
    refusal: encodeRefusal(error),
  });
  try {
    const checked = await runCheck(stored, checker);
    const { idempotency } = checked;
    if ("refusal" in checked) return { ...refuse(fromRefusal(checked.refusal)), idempotency };
    return { job: { ...checked.jobs[0], id }, idempotency };
  } catch (error) {
    if (!(error instanceof StepwellError))
      return refuse(new StepwellError("invalid_request", messageOf(error)));
    if (error.code === "unavailable") throw error;
    return refuse(error);
  }
}
