import type { Delivery } from "../../model/webhook.js";

const SECOND = 1000;
const MAX_DELAY_MS = 3600 * SECOND;
const MAX_POSTPONEMENT_MS = 300 * SECOND;
/** About a day's worth. They are counted, not timed, so that the service's own downtime uses up none. */
const MAX_ATTEMPTS = 36;
const GONE = 410;

/** `Retry-After` is seconds or a date. */
function askedDelayMs(retryAfter: string, now: number): number {
  return (/^\d+$/.test(retryAfter) ? Number(retryAfter) * SECOND : Date.parse(retryAfter) - now) || 0;
}

/** When to try again after the delivery's latest failure, or undefined to give up. */
export function retryTime(
  { failures }: Delivery,
  { status, retryAfter = "" }: { status?: number; retryAfter?: string },
  now: number,
): number | undefined {
  if (failures >= MAX_ATTEMPTS || status === GONE) return undefined;
  const delayMs = Math.max(SECOND * 2 ** (failures - 1), askedDelayMs(retryAfter, now));
  // The jitter keeps what failed together from coming back together.
  return now + Math.round(Math.min(delayMs, MAX_DELAY_MS) * (1 + Math.random() / 10));
}

/**
 * When to look again at a delivery whose receiver has all the requests it may have. It steps aside so that those
 * for other receivers are reached, and further the older it is, so that a long backlog is seldom gone through.
 */
export function postponedTime({ since }: Delivery, now: number): number {
  const spreadMs = Math.min(Math.max((now - since) / 2, SECOND), MAX_POSTPONEMENT_MS);
  return now + 1 + Math.floor(spreadMs * Math.random());
}
