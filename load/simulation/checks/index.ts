// Holds a history against the promises. The checks use none of the engine's or the runner's rules.

import type { History } from "../history.js";
import { decisionsStand } from "./decisions.js";
import { eventsHaveNoGap, watchersSeeOnlyCommits } from "./events.js";
import { limitsHold } from "./limits.js";
import { jobsEndOrSayWhy, nothingElseGoesWrong, requestsAreAnswered } from "./progress.js";
import { signalsAreKept, signalsAreTakenInOrder } from "./signals.js";
import { stepsKeepTheirKeys, storedStepsNeverRerun, tasksAreNotAbortedForNothing } from "./steps.js";
import { chunksAreTheSuccessfulAttempts, streamsHaveNoGap } from "./streams.js";
import { lastInputsAreRun, uniqueKeysHold } from "./unique.js";
import {
  staleResultsAreNeverTaken,
  stepLimitsHold,
  tasksHaveOneLease,
  ticketsAreCleared,
} from "./workers.js";

/** Each gives a line for every violation. A new promise joins the simulation here. */
const CHECKS: Record<string, (history: History) => Iterable<string>> = {
  nothingElseGoesWrong,
  storedStepsNeverRerun,
  stepsKeepTheirKeys,
  decisionsStand,
  tasksAreNotAbortedForNothing,
  limitsHold,
  stepLimitsHold,
  tasksHaveOneLease,
  staleResultsAreNeverTaken,
  uniqueKeysHold,
  lastInputsAreRun,
  signalsAreKept,
  signalsAreTakenInOrder,
  eventsHaveNoGap,
  watchersSeeOnlyCommits,
  streamsHaveNoGap,
  chunksAreTheSuccessfulAttempts,
  jobsEndOrSayWhy,
  requestsAreAnswered,
  ticketsAreCleared,
};

/** Gives the violations in a history, each after the name of its check. */
export function violationsIn(history: History): string[] {
  const lines = Object.entries(CHECKS).flatMap(([name, check]) =>
    Array.from(check(history), (violation) => `${name}: ${violation}`),
  );
  return [...new Set(lines)];
}
