// What clients and faults do to the service. A new command or fault joins the simulation in `ACTIONS`.

import { check } from "../../src/model/check.js";
import { newJobId } from "../../src/model/job-id.js";
import { signalMessage } from "../../src/model/messages/job.js";
import { submissionSchema, toSubmission } from "../../src/model/submission.js";
import { CONFLICT_POLICIES } from "../../src/model/unique.js";
import type { SubmissionFields } from "../../src/model/wire.js";
import type { JobRecord, Limits } from "./history.js";
import { fieldsFor, type JobInput, type ProgramNode, pick, SIGNALS, TYPES } from "./program.js";
import type { Deployment, Failures, World } from "./world.js";

/** Two random numbers for an action: one picks its job, and the other its details. */
export interface Choice {
  target: number;
  variant: number;
}

interface Action {
  weight: number;
  run(world: World, choice: Choice): void | Promise<void>;
}

const LIMITS: Limits[] = [
  {},
  { concurrencyPerKey: 1 },
  { concurrency: 1 },
  { concurrency: 2, concurrencyPerKey: 2 },
  { concurrencyPerKey: 1, rateLimit: { limit: 2, per: 1000 } },
];
const FAILURE_MODES: Failures["when"][] = [["before"], ["after"], ["after", "before"]];

/** Gives the deployment that a random number stands for. */
export function deploymentFor(number: number): Deployment {
  return {
    limits: pick(LIMITS, number),
    slots: pick([100, 100, 2], number),
    maxLoadedSize: number % 7 === 0 ? 4000 : 1e8,
    // So few that jobs which start others must ask, and often wait.
    maxQueued: number % 4 === 0 ? 4 : 1e6,
    hasChangedCode: false,
  };
}

/** Submits a job that runs the program, and watches it. */
export function submit(world: World, program: ProgramNode, variant: number): void {
  const input: JobInput = { program, level: 0 };
  const request = check(submissionSchema, { type: TYPES[0], input, ...fieldsFor(variant) });
  const job = toSubmission(request, world.node.catalog, world.clock.now());
  world.watch(job.id);
  world.send({ kind: "submit", job: job.id }, "submit", { jobs: [job] });
}

/** Each key is named after what its submissions do, and those of `mixed` do anything. */
function keyFieldsFor({ target, variant }: Choice): SubmissionFields {
  const policy = pick(["follow", "debounce", "mixed", "mixed"], target);
  if (policy === "debounce")
    return { debounce: { key: policy, delay: 700, maxDelay: pick([1500, 60_000], variant) } };
  return {
    unique: { key: policy, onConflict: policy === "follow" ? policy : pick(CONFLICT_POLICIES, variant) },
  };
}

const leaf = (kind: string, size: number): ProgramNode => ({ kind, size, variant: 0, parts: [] });
/** It has clean-up, so that it takes a while to end once it is replaced. */
const KEYED_PROGRAM: ProgramNode = { ...leaf("finally", 0), parts: [leaf("task", 4), leaf("sleep", 3)] };

/** Submits a job with `unique` or `debounce`. */
function submitKeyed(world: World, choice: Choice): void {
  const serial = world.history.tick();
  const fields = keyFieldsFor(choice);
  const input: JobInput = { program: KEYED_PROGRAM, level: 0, serial };
  const request = check(submissionSchema, {
    type: TYPES[0],
    input,
    key: fieldsFor(choice.variant).key,
    ...fields,
  });
  const job = toSubmission(request, world.node.catalog, world.clock.now());
  const detail = (fields.unique ?? fields.debounce)?.key;
  world.watch(job.id);
  world.send({ kind: "submitKeyed", job: job.id, detail, serial }, "submit", { jobs: [job] });
}

/** Sends a signal whose body no other has. */
export function signal(world: World, id: string, name: string): void {
  const detail = `signal ${world.history.tick()}`;
  world.send({ kind: "signal", job: id, detail }, "sendToJob", { id, message: signalMessage(name, detail) });
}

/** Cancels, pauses, resumes or hurries a job. */
export function control(world: World, id: string, kind: "cancel" | "pause" | "resume" | "runNow"): void {
  world.send({ kind, job: id }, "sendToJob", { id, message: { kind } });
}

/** Stops the node as SIGTERM does, and starts another with this deployment. */
export async function deploy(world: World, deployment: Deployment, graceMs: number): Promise<void> {
  let hasStopped = false;
  world.isStopping = true;
  void world.node.engine.stop(graceMs).then(() => {
    hasStopped = true;
  });
  for (await world.settle(); !hasStopped; await world.settle())
    if (!(await world.ringNextAlarm()) && !hasStopped) throw new Error("The node never stops.");
  world.kill();
  world.deployment = deployment;
  world.start();
}

/** Makes an action on one of the jobs that `among` gives. It does nothing while there is none. */
function onJob(
  weight: number,
  among: (world: World) => JobRecord[],
  act: (world: World, id: string, variant: number) => void | Promise<void>,
): Action {
  return {
    weight,
    run(world, { target, variant }) {
      const jobs = among(world);
      return jobs.length > 0 ? act(world, pick(jobs, target).id, variant) : undefined;
    },
  };
}

const live = (world: World): JobRecord[] => world.liveJobs;
const paused = (world: World): JobRecord[] =>
  world.liveJobs.filter(({ row }) => row.state === "paused" || row.request === "pause");
const stopped = (world: World): JobRecord[] =>
  [...world.history.jobs.values()].filter(({ row }) => row.state === "failed" || row.state === "cancelled");

export const ACTIONS: Record<string, Action> = {
  look: { weight: 2, run: (world) => world.viewLiveJobs() },
  signal: onJob(6, live, (world, id, variant) => signal(world, id, pick(SIGNALS, variant))),
  pause: onJob(2, live, (world, id) => control(world, id, "pause")),
  resume: onJob(3, paused, (world, id) => control(world, id, "resume")),
  reload: onJob(3, live, (world, id) => {
    control(world, id, "pause");
    control(world, id, "resume");
  }),
  cancel: onJob(2, live, (world, id) => control(world, id, "cancel")),
  runNow: onJob(1, live, (world, id) => control(world, id, "runNow")),
  submitKeyed: { weight: 4, run: submitKeyed },
  retry: onJob(8, stopped, (world, id) => {
    const newId = newJobId();
    world.watch(newId);
    world.send({ kind: "retry", job: id, detail: newId }, "retry", { id, newId });
  }),
  // Long enough for idle jobs to be evicted.
  idle: { weight: 2, run: (world) => world.advance(6000) },
  crash: {
    weight: 4,
    run(world, { variant }) {
      world.history.count("crash");
      world.kill();
      world.clock.moveTo(world.clock.now() + pick([0, 0, 1000, 60_000], variant));
      world.start();
    },
  },
  deploy: {
    weight: 2,
    run(world, { target, variant }) {
      world.history.count("deploy");
      const deployment = { ...deploymentFor(target), hasChangedCode: variant % 4 === 3 };
      return deploy(world, deployment, pick([0, 500, 10_000], variant));
    },
  },
  clockStep: {
    weight: 2,
    run(world, { variant }) {
      const ms = pick([500, -500, 10_000, -10_000, 3_600_000, -3_600_000], variant);
      world.history.count(ms > 0 ? "clock forward" : "clock back");
      world.clock.step(ms);
    },
  },
  failedCommit: {
    weight: 5,
    run(world, { target, variant }) {
      world.failures = {
        when: pick(FAILURE_MODES, variant),
        left: pick([1, 1, 2, 3], target),
        until: Infinity,
      };
    },
  },
  outage: {
    weight: 2,
    run(world, { target, variant }) {
      world.history.count("outage");
      const until = world.clock.monotonic() + pick([300, 300, 3000, 20_000], target);
      world.failures = { when: pick(FAILURE_MODES, variant), left: Infinity, until };
    },
  },
};
