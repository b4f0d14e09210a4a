// The step that gives a URL which sends a signal: `job.signalUrl`.
import { randomBytes } from "node:crypto";
import { z } from "zod";
import { positiveDurationSchema } from "../../model/check.js";
import { StepwellError } from "../../model/errors.js";
import type { StepData } from "../../model/event.js";
import { encodeError, reviveError, type StoredError } from "../../model/stored-error.js";
import { formatInstant, parseDuration, parseInstant } from "../../model/time.js";
import { type SignalUrlData, TokenSigner } from "../../model/token.js";
import { decodeValue, encodeValue } from "../../model/value.js";
import { type Attempted, PendingStep } from "../pending-step.js";
import type { Begin } from "../step.js";
import { checkName, checkOptions } from "./arguments.js";

const DEFAULT_MS = parseDuration("30d");
const MAX_MS = parseDuration("3650d");

const optionsSchema = z.strictObject({
  expiresIn: positiveDurationSchema.refine((ms) => ms <= MAX_MS, "must be ten years at most").optional(),
});

const NO_TOKEN_SIGNER = new TokenSigner();

function attempt({ run, name, keptResult }: PendingStep, expiresInMs: number): Attempted {
  if (keptResult !== undefined) return { state: "succeeded", value: keptResult };
  const { publicUrl } = run.deps;
  if (publicUrl === undefined) {
    const message = "job.signalUrl needs the address at which others reach the service; set --public-url.";
    return { state: "failed", value: encodeError(new StepwellError("invalid_config", message), name) };
  }
  const data: SignalUrlData = {
    publicUrl: publicUrl.replace(/\/+$/, ""),
    job: run.load.id,
    id: randomBytes(16).toString("base64url"),
    expiresAt: formatInstant(run.scheduler.now() + expiresInMs),
  };
  return { state: "succeeded", value: encodeValue(data, "The signal URL") };
}

/** Makes the step. Watchers can read what it stores, so each run signs the URL afresh. */
export function signalUrl(name: string, options: unknown): Begin {
  checkName(name, "signalUrl");
  const expiresInMs = checkOptions(optionsSchema, options, "signalUrl")?.expiresIn ?? DEFAULT_MS;
  return (branch) => {
    // It is counted apart from the waits for its signal, so that adding it leaves their ids as they are.
    const step = PendingStep.identify(branch, "signalUrl", name, `\0signalUrl ${name}`);
    if (!step) return;
    let outcome: Pick<StepData, "state" | "result" | "error"> | undefined = step.history?.outcome?.data;
    if (!outcome) {
      const attempted = attempt(step, expiresInMs);
      step.record(attempted);
      const value = decodeValue(attempted.value);
      outcome = { state: attempted.state, result: value, error: value as StoredError };
    }
    if (outcome.state === "failed") {
      const error = reviveError(outcome.error as StoredError);
      branch.run.trackOutcome(step.id, error);
      branch.pass(step.id, { error });
      return;
    }
    const { publicUrl, job, id, expiresAt } = outcome.result as SignalUrlData;
    const { signer = NO_TOKEN_SIGNER } = branch.run.deps;
    const token = signer.issue({ job, signalUrl: { name, id }, expiresAt: parseInstant(expiresAt) });
    branch.pass(step.id, { value: `${publicUrl}/signal?token=${token}` });
  };
}
