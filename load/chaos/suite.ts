// Injects faults into the service at random under load, and checks its guarantees from outside.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Option } from "commander";
import { scratchFolder } from "../harness/cleanup.js";
import { countOption } from "../harness/options.js";
import { checkNoViolations, print } from "../harness/report.js";
import type { SingleSuite } from "../harness/suite.js";
import { audit } from "./audit.js";
import { requestWithRetry } from "./client.js";
import { startCluster } from "./cluster.js";
import { type Deployment, startSingleNode } from "./deployment.js";
import { checkLeases } from "./leases.js";
import { seeded } from "./random.js";
import { checkTrace } from "./trace.js";
import { Traffic } from "./traffic.js";
import { Violations } from "./violations.js";
import { Workers } from "./workers.js";

interface Options {
  jobs: number;
  kills: number;
  seed: number;
  cluster?: true;
}

/**
 * Injects each fault when a random number of jobs has been accepted, and returns how many it injected. When two
 * such numbers are close, the second fault interrupts the recovery from the first. It stops at the first violation.
 */
async function injectFaults(
  deployment: Deployment,
  traffic: Traffic,
  violations: Violations,
  options: Options,
): Promise<number> {
  // The stream's name is part of its seed: with another name, each `--seed` would give a different run.
  const random = seeded(options.seed, "strikes");
  const untilAccepted = async (jobs: number): Promise<void> => {
    while (traffic.accepted.size < jobs && violations.isEmpty) await sleep(2);
  };
  const thresholds = Array.from({ length: options.kills }, () => random(options.jobs)).sort((a, b) => a - b);
  for (const [injected, threshold] of thresholds.entries()) {
    await requestWithRetry(deployment, "/ready");
    await untilAccepted(threshold);
    if (!violations.isEmpty) return injected;
    await deployment.injectFault(random);
  }
  await untilAccepted(options.jobs);
  return thresholds.length;
}

async function run(options: Options): Promise<void> {
  const began = Date.now();
  const violations = new Violations();
  const trace = join(scratchFolder(), "trace");
  // The servers inherit this variable, and their tasks append to the file.
  process.env.CHAOS_TRACE = trace;

  const deployment = await (options.cluster ? startCluster() : startSingleNode());
  const workers = new Workers(deployment, seeded(options.seed, "workers"), violations);
  try {
    const traffic = new Traffic(deployment, seeded(options.seed, "traffic"), violations);
    const injected = await injectFaults(deployment, traffic, violations, options);
    await Promise.all([traffic.stop(), workers.calm()]);
    const jobs = await audit(deployment, traffic, violations);
    const { storedSteps, repeatedRuns } = await checkTrace(trace, jobs, deployment, violations);

    print("faults injected", injected);
    print("jobs accepted", traffic.accepted.size);
    print("jobs with their children", jobs.size);
    print("signals", traffic.signals);
    print("steps stored", storedSteps);
    print("task runs repeated", repeatedRuns);
    print("events watched", traffic.watchers.flatMap(({ seen }) => [...seen.values()].flat()).length);
    const entries = traffic.streamWatchers.flatMap(({ seen }) => [...seen.values()].flat());
    print("stream entries watched", entries.length);
    print("resets among them", entries.filter((frame) => "reset" in JSON.parse(frame)).length);
    await checkLeases(jobs, violations);
    print("seconds", Math.round((Date.now() - began) / 1000));
    checkNoViolations(
      violations.summary(),
      "No job was lost, no stored step ran again, no lease or limit was broken, and no watcher saw a gap or a repeat.",
    );
  } finally {
    await workers.stop();
    await deployment.stop();
  }
}

export default {
  options: [
    countOption("--jobs <count>", "how many to submit, at least", 100_000),
    countOption("--kills <count>", "how many faults to inject", 100),
    countOption("--seed <number>", "decides the jobs, and when the faults come", 1),
    new Option("--cluster", "three nodes on PostgreSQL, by default with 20000 jobs and 33 faults").implies({
      jobs: 20_000,
      kills: 33,
    }),
  ],
  run,
} satisfies SingleSuite<Options>;
