// The throughput of a program with three steps, against the same job in code, on one service.
import { perSecond, sendRequests } from "../support/send-requests.js";
import { call, cpuMs, startService, untilStats } from "../support/service.js";

const JOBS = 6000;
const ROUNDS = 7;
const MIN_SHARE = 0.85;

const CODE = "three-steps";
const PROGRAM = "three-steps-program";
const SOURCE = `function threeSteps(n: number) {
  const first = counter.next(n);
  const second = counter.next(first);
  return counter.next(second);
}`;

const service = await startService();
const { url } = service;
let submitted = 0;
/** Unlike a rate, this hardly depends on what else the machine is doing. */
const usedMs = new Map<string, number>();

/** Jobs a second, from the first request until the last job has succeeded. */
async function rate(type: string): Promise<number> {
  const before = cpuMs(service);
  const { began, accepted } = await sendRequests({
    url: `${url}/jobs`,
    body: { type, input: { n: 1 } },
    requests: JOBS,
  });
  if (accepted !== JOBS) throw new Error(`Only ${accepted} of ${JOBS} jobs of ${type} were accepted.`);
  submitted += JOBS;
  await untilStats(
    url,
    ({ counters }) => counters.succeeded === submitted && counters.steps === 3 * submitted,
  );
  usedMs.set(type, (usedMs.get(type) ?? 0) + cpuMs(service) - before);
  return perSecond(JOBS, Date.now() - began);
}

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1] ?? NaN;

const upload = await fetch(`${url}/types/${PROGRAM}`, { method: "PUT", body: SOURCE });
if (!upload.ok) throw new Error(`The upload failed: ${await upload.text()}`);
for (const type of [CODE, PROGRAM]) {
  const { output } = await call<{ output: unknown }>(`${url}/jobs?wait=10s`, { type, input: { n: 1 } });
  if (output !== 4) throw new Error(`${type} gave ${output}.`);
  submitted++;
  await rate(type);
}

usedMs.clear();
const shares: number[] = [];
for (let round = 1; round <= ROUNDS; round++) {
  // They take turns to go first, since the store grows.
  const rates = new Map<string, number>();
  for (const type of round % 2 ? [CODE, PROGRAM] : [PROGRAM, CODE]) rates.set(type, await rate(type));
  const [code = NaN, program = NaN] = [rates.get(CODE), rates.get(PROGRAM)];
  shares.push(program / code);
  console.log(`Round ${round}: code ${code} jobs a second, program ${program}`);
}
await service.stop();

for (const [type, ms] of usedMs)
  console.log(`${type} takes ${Math.round((ms * 1000) / (JOBS * ROUNDS))} µs of processor time a job`);
const share = median(shares);
console.log(
  `The program runs at ${Math.round(share * 100)}% of the code (median; at least ${MIN_SHARE * 100}%)`,
);
if (!(share >= MIN_SHARE)) process.exitCode = 1;
