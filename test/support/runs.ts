// `npm test` tries each behaviour once, and leaves most repetitions of it to `test:repeats` and `test:cluster`.
import { inject } from "vitest";

const hasFullRuns = inject("hasFullRuns");

/** How many times to run a property: `full` times, or the first tenth of those. */
export const runCount = (full: number) => (hasFullRuns ? full : Math.ceil(full / 10));

/** For cases that each start a process to take the same path: all of them, or the first few. */
export const someOf = (cases: unknown[], few = 1) => (hasFullRuns ? cases : cases.slice(0, few));
