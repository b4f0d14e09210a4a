import { formatDuration } from "../time.js";
import type { Timing } from "./schedule.js";

/** Gives a timing in words. The library that words cron lines is loaded on first need. */
export async function describeTiming(timing: Timing): Promise<string> {
  if ("everyMs" in timing) return `Every ${formatDuration(timing.everyMs)}`;
  const { default: cronstrue } = await import("cronstrue");
  try {
    const words = cronstrue.toString(timing.cron.trim().toLowerCase(), {
      use24HourTimeFormat: true,
      verbose: true,
    });
    return `${words} (${timing.timezone})`;
  } catch {
    // It knows fewer forms than the library that fires them.
    return `By the cron line ${timing.cron} (${timing.timezone})`;
  }
}
