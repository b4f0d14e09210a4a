// Checks the stored results against the trace: the log of every task run, which jobs/traced.ts writes.
import { open } from "node:fs/promises";
import type { StoredJob } from "./audit.js";
import type { Deployment } from "./deployment.js";
import type { Violations } from "./violations.js";

export interface TraceSummary {
  storedSteps: number;
  /** Task runs whose result a fault kept from being stored, so that the task rightly ran again. */
  repeatedRuns: number;
}

/** Reads the trace, and records a violation wherever it contradicts the stored results. */
export async function checkTrace(
  path: string,
  jobs: Map<string, StoredJob>,
  deployment: Deployment,
  violations: Violations,
): Promise<TraceSummary> {
  const keys = new Map<string, string | undefined>();
  /** The steps whose stored run has appeared in the trace so far. */
  const stored = new Set<string>();
  let runs = 0;

  for await (const line of (await open(path)).readLines()) {
    const [id = "", name = "", drawn, given = "", attempt, key, pid, time] = line.split(" ");
    const step = `${id} ${name}`;
    const marks = jobs.get(id)?.output?.marks;
    if (!jobs.has(id)) violations.add("A task ran for a job that is not stored", step);
    if (!marks) continue;
    runs++;
    if (stored.has(step) && !deployment.wasThawing(Number(pid), Number(time)))
      violations.add("A stored step ran again", step);
    if (marks[name] === drawn) stored.add(step);
    if (given !== "-" && !Object.values(marks).includes(given))
      violations.add("A task began before the result it was given was stored", step);
    if (attempt !== "1") violations.add("An attempt was used up", step);
    if ((keys.get(step) ?? key) !== key) violations.add("A step's key changed", step);
    keys.set(step, key);
  }

  for (const { id, output } of jobs.values()) {
    for (const name of Object.keys(output?.marks ?? {}))
      if (!stored.has(`${id} ${name}`)) violations.add("A stored result comes from no run", `${id} ${name}`);
  }
  return { storedSteps: stored.size, repeatedRuns: runs - stored.size };
}
