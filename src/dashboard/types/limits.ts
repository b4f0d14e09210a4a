import type { JobTypeInfo } from "../../client/index.js";
import { formatCount, formatDuration } from "../format.js";

/** A short phrase for each limit that the type has, such as "5 at once". */
export function describeLimits({ limits }: JobTypeInfo): string[] {
  const { concurrency, concurrencyPerKey, rateLimit, rateLimitPerKey, timeout } = limits;
  return [
    concurrency && `${formatCount(concurrency)} at once`,
    concurrencyPerKey && `${formatCount(concurrencyPerKey)} at once per key`,
    rateLimit && `${formatCount(rateLimit.limit)} in ${formatDuration(rateLimit.per)}`,
    rateLimitPerKey &&
      `${formatCount(rateLimitPerKey.limit)} in ${formatDuration(rateLimitPerKey.per)} per key`,
    timeout && `times out after ${formatDuration(timeout)}`,
  ].filter((text) => typeof text === "string");
}
