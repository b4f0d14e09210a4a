// Compares the throughput of a program with three steps and of the same job in code, on one service.

import { checkTarget, print } from "../harness/report.js";
import { alternate } from "../harness/rounds.js";
import { median, perSecond } from "../harness/statistics.js";
import type { SingleSuite } from "../harness/suite.js";
import { call, untilStats } from "../support/api.js";
import { sendAllAccepted } from "../support/send-requests.js";
import { startService } from "../support/service.js";
import { cpuMs } from "../support/usage.js";

const JOBS = 6000;
const ROUNDS = 7;
const MIN_PERCENT = 85;

const CODE = "three-steps";
const PROGRAM = "three-steps-program";
const SOURCE = `function threeSteps(n: number) {
  const first = counter.next(n);
  const second = counter.next(first);
  return counter.next(second);
}`;

async function run(): Promise<void> {
  const service = await startService();
  const { url } = service;
  let submitted = 0;
  /** Processor time by job type. Unlike a rate, it hardly depends on what else the machine is doing. */
  const usedMs = new Map<string, number>();

  /** Jobs a second, from the first request until the last job has succeeded. */
  async function rate(type: string): Promise<number> {
    const before = cpuMs(service);
    const { began } = await sendAllAccepted({
      url: `${url}/jobs`,
      body: { type, input: { n: 1 } },
      requests: JOBS,
    });
    submitted += JOBS;
    await untilStats(
      url,
      ({ counters }) => counters.succeeded === submitted && counters.steps === 3 * submitted,
    );
    usedMs.set(type, (usedMs.get(type) ?? 0) + cpuMs(service) - before);
    return perSecond(JOBS, Date.now() - began);
  }

  const upload = await fetch(`${url}/types/${PROGRAM}`, { method: "PUT", body: SOURCE });
  if (!upload.ok) throw new Error(`The upload failed: ${await upload.text()}`);
  for (const type of [CODE, PROGRAM]) {
    const { output } = await call<{ output: unknown }>(`${url}/jobs?wait=10s`, { type, input: { n: 1 } });
    if (output !== 4) throw new Error(`${type} gave ${output}.`);
    submitted++;
    await rate(type);
  }

  usedMs.clear();

  // The sides swap places in each round, because the store grows.
  const { ours, theirs, ratios } = await alternate(
    () => rate(PROGRAM),
    () => rate(CODE),
    {
      rounds: ROUNDS,
      theirsFirst: (round) => round % 2 === 0,
    },
  );
  await service.stop();

  print("code, jobs/s", theirs.join(", "));
  print("program, jobs/s", ours.join(", "));
  for (const [type, ms] of usedMs)
    console.log(`${type} takes ${Math.round((ms * 1000) / (JOBS * ROUNDS))} µs of processor time a job`);
  checkTarget("The program's rate against the code's, median", median(ratios) * 100, "%", {
    min: MIN_PERCENT,
  });
}

export default { run } satisfies SingleSuite;
