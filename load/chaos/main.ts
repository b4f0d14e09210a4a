// `npm run chaos`: harms the service at random under load, and checks its promises from outside.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, Option } from "commander";
import { count, print } from "../support/command-line.js";
import { scratchFolder } from "../support/service.js";
import { audit } from "./audit.js";
import { requestWithRetry } from "./client.js";
import { startCluster } from "./cluster.js";
import { type Deployment, startSingleNode } from "./deployment.js";
import { seeded } from "./random.js";
import { checkTrace } from "./trace.js";
import { Traffic } from "./traffic.js";
import { Violations } from "./violations.js";

const options = new Command("npm run chaos --")
  .option("--jobs <count>", "how many to submit, at least", count, 100_000)
  .option("--kills <count>", "how often to strike", count, 100)
  .option("--seed <number>", "decides the jobs and the moments of the strikes", count, 1)
  .addOption(
    new Option("--cluster", "three nodes on PostgreSQL, by default with 20000 jobs and 30 strikes").implies({
      jobs: 20_000,
      kills: 30,
    }),
  )
  .parse()
  .opts<{ jobs: number; kills: number; seed: number; cluster?: true }>();

/** Strikes when so many jobs have been accepted. Two such moments that lie close together hit a recovery. */
async function injectFaults(deployment: Deployment, traffic: Traffic): Promise<void> {
  const random = seeded(options.seed, "strikes");
  const untilAccepted = async (jobs: number): Promise<void> => {
    while (traffic.accepted.size < jobs && violations.isEmpty) await sleep(2);
  };
  const moments = Array.from({ length: options.kills }, () => random(options.jobs)).sort((a, b) => a - b);
  for (const moment of moments) {
    await requestWithRetry(deployment, "/ready");
    await untilAccepted(moment);
    if (!violations.isEmpty) return;
    await deployment.injectFault(random);
    injected++;
  }
  await untilAccepted(options.jobs);
}

const began = Date.now();
const violations = new Violations();
let injected = 0;
// Every server that is started from here on inherits it.
const trace = join(scratchFolder(), "trace");
process.env.CHAOS_TRACE = trace;

const deployment = await (options.cluster ? startCluster() : startSingleNode());
try {
  const traffic = new Traffic(deployment, seeded(options.seed, "traffic"), violations);
  await injectFaults(deployment, traffic);
  await traffic.stop();
  const jobs = await audit(deployment, traffic, violations);
  const { storedSteps, repeatedRuns } = await checkTrace(trace, jobs, deployment, violations);

  print("strikes", injected);
  print("jobs accepted", traffic.accepted.size);
  print("jobs with their children", jobs.size);
  print("signals", traffic.signals);
  print("steps stored", storedSteps);
  print("runs cut short", repeatedRuns);
  print("events watched", traffic.watchers.flatMap(({ seen }) => [...seen.values()].flat()).length);
  print("seconds", Math.round((Date.now() - began) / 1000));
  console.log(
    String(violations) || "No job was lost, no stored step ran again, and no watcher saw a gap or a repeat.",
  );
  process.exitCode = violations.isEmpty ? 0 : 1;
} finally {
  await deployment.stop();
}
