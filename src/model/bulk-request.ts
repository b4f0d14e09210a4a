// Validates the body of a request for a bulk action.
import { z } from "zod";
import { nameSchema } from "./check.js";
import { hasOnly, type JobCriteria } from "./job-criteria.js";
import { selectionSchema } from "./job-selection.js";
import { rateSchema } from "./step-limit-schemas.js";
import type { BulkAction } from "./wire.js";

const ACTIONS = [
  "retry",
  "cancel",
  "pause",
  "resume",
  "run-now",
  "delete",
  "signal",
] as const satisfies BulkAction[];

export const bulkSchema = z
  .strictObject({
    action: z.enum(ACTIONS),
    filter: selectionSchema.refine(
      (filter) => !hasOnly(filter as JobCriteria, []),
      "must not be empty; to act on every job, name their states",
    ),
    name: nameSchema.optional().describe("The signal's name."),
    body: z.unknown().optional().describe("The signal's body."),
    rateLimit: rateSchema.optional().describe("It acts on `limit` jobs at most in any period of `per`."),
    dryRun: z.boolean().optional().describe("Only count the jobs that match."),
  })
  .superRefine(({ action, name, body }, context) => {
    const add = (field: string, message: string): void =>
      context.addIssue({ code: "custom", path: [field], message });
    if (action === "signal" && name === undefined) add("name", "missing; give the signal's name");
    if (action !== "signal" && (name ?? body) !== undefined)
      add(name === undefined ? "body" : "name", "goes only with the action `signal`");
  });
