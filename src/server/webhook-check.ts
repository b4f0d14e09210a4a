import { invalidFields } from "../model/check.js";
import { messageOf } from "../model/errors.js";
import type { SubmissionRequest } from "../model/submission.js";
import { formatPath } from "../model/value.js";
import type { RouteOptions } from "./routing.js";

/** Tells the sender now of a webhook that plainly could never be delivered. `base` is where its submission stands. */
export function checkWebhook(
  guard: RouteOptions["guard"],
  { webhook }: Pick<SubmissionRequest, "webhook">,
  base: PropertyKey[] = [],
): void {
  if (webhook == null) return;
  try {
    guard.checkWithoutLookup(new URL(webhook));
  } catch (error) {
    throw invalidFields(
      [{ path: formatPath([...base, "webhook"]), message: messageOf(error) }],
      "address_refused",
    );
  }
}
