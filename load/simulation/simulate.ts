// Runs the simulation for one seed, and shrinks its scenario if a promise is broken.
import fc from "fast-check";
import { violationsIn } from "./checks/index.js";
import type { History } from "./history.js";
import { play } from "./play.js";
import { type Scenario, scenarios } from "./scenario.js";

export interface Outcome {
  scenario: Scenario;
  history: History;
  violations: string[];
}

const checkOf = (violation = ""): string => violation.slice(0, violation.indexOf(":"));

/** Plays the seed's scenario. If that fails, gives the smallest found within `shrinkMs` that fails the same check. */
export async function simulate(seed: number, shrinkMs = 0): Promise<Outcome> {
  let outcome: Outcome | undefined;
  let shrinkUntil = Infinity;
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    if (Date.now() >= shrinkUntil) return true;
    const history = await play(scenario);
    const violations = violationsIn(history);
    if (outcome && checkOf(violations[0]) !== checkOf(outcome.violations[0])) return true;
    if (!outcome) shrinkUntil = Date.now() + shrinkMs;
    outcome = { scenario, history, violations };
    return violations.length === 0;
  });
  const { errorInstance } = await fc.check(property, {
    seed,
    numRuns: 1,
    unbiased: true,
    endOnFailure: shrinkMs === 0,
  });
  if (!outcome) throw errorInstance;
  return outcome;
}
