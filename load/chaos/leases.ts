// Checks the log of the remote and limited tasks' runs.
//
// A run surely had its lease and its permits from its beginning until it sent a heartbeat that the service took, or
// until its end if its result was stored. Those spans must not overlap within a step, nor add up beyond a limit.
import { open } from "node:fs/promises";
import { print } from "../harness/report.js";
import type { StoredJob } from "./audit.js";
import { type RunLine, runLogPath, STEP_LIMITS } from "./shared-limits.js";
import type { Violations } from "./violations.js";

type Run = Extract<RunLine, { kind: "began" }> & { heldUntil?: number; hasEnded?: true };

async function readRuns(stored: Set<string>): Promise<Run[]> {
  const runs = new Map<string, Run>();
  for await (const text of (await open(runLogPath(), "a+")).readLines({ start: 0 })) {
    const line: RunLine = JSON.parse(text);
    const run = runs.get(line.mark);
    if (line.kind === "began") runs.set(line.mark, line);
    if (run && line.kind === "ended") run.hasEnded = true;
    if (run && (line.kind === "confirmed" || stored.has(line.mark))) run.heldUntil = line.at;
  }
  return [...runs.values()].sort((a, b) => a.at - b.at);
}

function checkSteps(runs: Run[], stored: Set<string>, violations: Violations): void {
  const earlierRuns = new Map<string, Run[]>();
  for (const run of runs) {
    const step = `${run.job} ${run.step}`;
    const earlier = earlierRuns.get(step) ?? [];
    earlierRuns.set(step, [...earlier, run]);
    for (const other of earlier) {
      if (other.key !== run.key) violations.add("A step's key changed", step);
      // A worker that was frozen may begin a task long after it has lost it.
      if (run.heldUntil !== undefined && (other.heldUntil ?? 0) > run.at)
        violations.add("A task had two live leases", step);
      const [winner, loser] = stored.has(other.mark) ? [other, run] : [run, other];
      const isLater = loser.attempt > winner.attempt || (loser.heldUntil ?? 0) > winner.at;
      if (stored.has(winner.mark) && isLater) violations.add("A stale result was taken", step);
    }
  }
}

/** Gives the greatest use of each limit, by any one key. */
function checkLimits(runs: Run[], violations: Violations): Map<string, number> {
  const changes = runs.flatMap(({ at, heldUntil, needs }) =>
    heldUntil === undefined
      ? []
      : [
          { at, sign: 1, needs },
          { at: heldUntil, sign: -1, needs },
        ],
  );
  const [uses, peaks] = [new Map<string, number>(), new Map<string, number>()];
  for (const { sign, needs } of changes.sort((a, b) => a.at - b.at || a.sign - b.sign)) {
    for (const { name, key = "", cost } of needs) {
      const use = (uses.get(`${name} ${key}`) ?? 0) + sign * cost;
      uses.set(`${name} ${key}`, use);
      peaks.set(name, Math.max(peaks.get(name) ?? 0, use));
      if (sign > 0 && use > STEP_LIMITS[name].concurrency)
        violations.add("A limit was passed", `${name} ${key}: ${use}`);
    }
  }
  return peaks;
}

/** Records a violation wherever the log contradicts the promises, and prints what it shows. */
export async function checkLeases(jobs: Map<string, StoredJob>, violations: Violations): Promise<void> {
  const stored = new Set([...jobs.values()].flatMap(({ output }) => output?.runs ?? []));
  const runs = await readRuns(stored);
  const ended = new Set(runs.filter(({ hasEnded }) => hasEnded).map(({ mark }) => mark));
  for (const mark of stored) if (!ended.has(mark)) violations.add("A stored result comes from no run", mark);
  checkSteps(runs, stored, violations);
  print("remote or limited steps", stored.size);
  print("their runs cut short", runs.length - ended.size);
  print("their results not taken", ended.size - stored.size);
  for (const [name, peak] of checkLimits(runs, violations)) print(`greatest use of ${name}`, peak);
}
