import { invalidFields, messageOf } from "../model/errors.js";
import type { SubmissionRequest } from "../model/submission.js";
import { formatPath } from "../model/value.js";
import type { AddressGuard } from "../outbound/address-guard.js";

/** Throws if a webhook's address is refused even without a DNS lookup. `base` is the submission's path in the body. */
export function checkWebhook(
  guard: AddressGuard,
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
