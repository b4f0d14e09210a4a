// Works out when a webhook's delivery is tried again.
import type { Delivery } from "../../model/webhook.js";

const SECOND = 1000;
const MAX_DELAY_MS = 3600 * SECOND;
const MAX_POSTPONEMENT_MS = 300 * SECOND;
/** About a day's worth. Attempts are counted, not timed, so that the service's own downtime uses up none. */
const MAX_ATTEMPTS = 36;
const GONE = 410;

/** `Retry-After` is seconds or a date. */
function askedDelayMs(retryAfter: string, now: number): number {
  return (/^\d+$/.test(retryAfter) ? Number(retryAfter) * SECOND : Date.parse(retryAfter) - now) || 0;
}

/** Gives when to try again after the delivery's latest failure, or undefined to give up. */
export function retryTime(
  { failures }: Delivery,
  { status, retryAfter = "" }: { status?: number; retryAfter?: string },
  now: number,
): number | undefined {
  if (failures >= MAX_ATTEMPTS || status === GONE) return undefined;
  const delayMs = Math.max(SECOND * 2 ** (failures - 1), askedDelayMs(retryAfter, now));
  // The jitter keeps deliveries that failed together from being retried together.
  return now + Math.round(Math.min(delayMs, MAX_DELAY_MS) * (1 + Math.random() / 10));
}

/**
 * Gives when to look again at a delivery whose receiver is at its limit of requests in flight. Postponing it lets those
 * for other receivers be reached. An older one is postponed further, so that a long backlog is seldom scanned.
 */
export function postponedTime({ since }: Delivery, now: number): number {
  const spreadMs = Math.min(Math.max((now - since) / 2, SECOND), MAX_POSTPONEMENT_MS);
  return now + 1 + Math.floor(spreadMs * Math.random());
}
