// The kinds of node that simulated programs are made of. A new kind of step joins the simulation in `NODE_KINDS`.
import { CancelledError } from "../../src/model/errors.js";
import type { Need } from "../../src/model/step-limits.js";
import type { TaskOptions } from "../../src/runner/task-types.js";
import { callTask } from "./outside.js";
import {
  type Fate,
  fieldsFor,
  type JobInput,
  LEASE_MS,
  NEEDS,
  type Place,
  type ProgramNode,
  pick,
  QUEUES,
  type RemoteInput,
  SIGNALS,
  type Steps,
  TYPES,
} from "./program.js";

interface NodeKind {
  /** How often it is drawn, beside the other kinds that have parts, or that have none. */
  weight: number;
  /** The fewest and the most parts. */
  parts?: [number, number];
  run(node: ProgramNode, place: Place): Steps;
}

/** Some are equal, so that things end together, and some outlast an idle job's stay in memory. */
const DURATIONS = [0, 100, 100, 700, 2000, 8000, 30_000];

/** Runs a node of a program. */
export function* perform(node: ProgramNode, place: Place): Steps {
  const kind = NODE_KINDS[node.kind];
  if (!kind) throw new Error(`No node is of the kind ${node.kind}.`);
  const { run, branch, outside } = place;
  run.followsError.set(place.node, branch.hasSeenError);
  try {
    return yield* kind.run(node, place);
  } catch (error) {
    branch.hasSeenError = true;
    if (error instanceof Error && (error instanceof CancelledError || error.name === "TimeoutError"))
      run.interruptions.set(place.node, { tick: outside.history.tick(), decisions: { ...run.decisions } });
    throw error;
  }
}

function part({ parts }: ProgramNode, place: Place, index: number): Steps {
  return perform(pick(parts, index), { ...place, node: `${place.node}.${index}` });
}

/** Gives a fork's branches. The first to fail decides the fork, or in a race the first to end. */
function branches(node: ProgramNode, place: Place): (() => Steps)[] {
  const { decisions } = place.run;
  return node.parts.map(
    (_part, index) =>
      function* () {
        let isDecisive = true;
        try {
          const result = yield* part(node, { ...place, branch: { ...place.branch } }, index);
          isDecisive = node.kind === "race";
          return result;
        } finally {
          if (isDecisive) decisions[place.node] ??= index;
        }
      },
  );
}

/** Starts a job with the node's part as its program. The lowest level runs the part itself. */
function* startJob(method: "invokeCoroutineAndWait" | "spawn", node: ProgramNode, place: Place): Steps {
  const { job, input, run } = place;
  const type = TYPES[input.level + 1];
  if (!type) return yield* part(node, place, 0);
  const origin = { job: job.id, node: place.node, decisions: { ...run.decisions } };
  const childInput: JobInput = { program: pick(node.parts, 0), level: input.level + 1, origin };
  const options = fieldsFor(node.variant);
  if (method === "spawn") return yield* job.spawn(type, childInput, options);
  const askedAt = yield* job.invokeCoroutineAndWait(type, childInput, options);
  if (askedAt !== place.node) place.outside.history.errors.push(`${place.node} got the child of ${askedAt}`);
  return askedAt;
}

function optionsFor(variant: number, limits: Need[]): TaskOptions {
  return { retry: { attempts: 2, delay: 300 }, timeout: variant % 11 === 10 ? 5000 : undefined, limits };
}

const FATES: Fate[][] = [
  [],
  [],
  [],
  ["fails"],
  ["dies"],
  ["freezes"],
  ["gives up", "freezes"],
  ["freezes", "fails"],
  ["dies", "dies"],
];

function* remote({ size, variant }: ProgramNode, { job, node, run }: Place): Steps {
  const needs = pick([[], [], [], ...NEEDS], size);
  const options = optionsFor(variant, needs);
  const input: RemoteInput = {
    ms: pick(DURATIONS.slice(0, -1), size),
    fates: pick(FATES, variant),
    writes: variant % 4 > 0,
    hasTimeout: options.timeout !== undefined,
    needs,
    decisions: { ...run.decisions },
  };
  const queue = pick(QUEUES, variant % 5);
  return yield* job.invokeRemoteAndWait(queue, input, { ...options, name: node, lease: LEASE_MS });
}

function* task(
  { size, variant }: ProgramNode,
  { job, node, run, outside }: Place,
  needs: Need[] = [],
): Steps {
  const step = { run, node, needs, decisions: { ...run.decisions } };
  const plan = {
    ms: pick(DURATIONS, size),
    failures: pick([0, 0, 0, 1, 2, 2, 3], variant),
    writes: variant % 3 > 0,
  };
  const options = optionsFor(variant, needs);
  return yield* job.invokeTaskAndWait(node, (context) => callTask(outside, step, context, plan), options);
}

export const NODE_KINDS: Record<string, NodeKind> = {
  task: { weight: 8, run: task },
  limited: { weight: 3, run: (node, place) => task(node, place, pick(NEEDS, node.size)) },
  remote: { weight: 4, run: remote },
  busy: {
    weight: 4,
    *run({ size }, { job, outside }) {
      for (let round = pick([1, 3, 10, 40, 100], size); round > 0; round--) {
        outside.busyRounds++;
        yield* job.giveWay();
      }
    },
  },
  sleep: {
    weight: 2,
    *run({ size }, { job }) {
      yield* job.sleep(pick(DURATIONS, size));
    },
  },
  signal: {
    weight: 3,
    *run({ size, variant }, { job }) {
      const timeout = pick([0, 700, 8000], size) || undefined;
      return yield* job.waitForSignal(pick(SIGNALS, variant), { timeout });
    },
  },
  log: {
    weight: 1,
    *run(_node, { job, node, run }) {
      yield* job.log(node, { decisions: run.decisions });
    },
  },
  random: {
    weight: 1,
    *run(_node, { job }) {
      return yield* job.random();
    },
  },
  // A deploy can change its kind, which pauses a job that has stored it. The changed code stores nothing here.
  changing: {
    weight: 1,
    *run(node, place) {
      if (!place.outside.hasChangedCode) return yield* task(node, place);
      return yield* place.job.waitForSignal(place.node);
    },
  },
  throw: {
    weight: 1,
    run() {
      throw new Error("planned failure");
    },
  },

  sequence: {
    weight: 6,
    parts: [2, 4],
    *run(node, place) {
      for (const index of node.parts.keys()) yield* part(node, place, index);
    },
  },
  race: {
    weight: 5,
    parts: [2, 3],
    *run(node, place) {
      return yield* place.job.race(branches(node, place));
    },
  },
  all: {
    weight: 3,
    parts: [2, 3],
    *run(node, place) {
      return yield* place.job.all(branches(node, place));
    },
  },
  map: {
    weight: 1,
    parts: [2, 4],
    *run(node, place) {
      return yield* place.job.map(branches(node, place), (branch) => branch(), { concurrency: 2 });
    },
  },
  child: { weight: 5, parts: [1, 1], run: (node, place) => startJob("invokeCoroutineAndWait", node, place) },
  spawn: { weight: 1, parts: [1, 1], run: (node, place) => startJob("spawn", node, place) },
  shield: {
    weight: 1,
    parts: [1, 1],
    *run(node, place) {
      return yield* place.job.shield(part(node, place, 0));
    },
  },
  // The code has always had this patch, so no replay and no retry may take the old path.
  patched: {
    weight: 1,
    parts: [1, 1],
    *run(node, place) {
      const { job, outside } = place;
      if (!(yield* job.patched("patch")))
        outside.history.errors.push(`${outside.history.nameOf(job.id)} took the old path at ${place.node}`);
      return yield* part(node, place, 0);
    },
  },
  catch: {
    weight: 2,
    parts: [1, 1],
    *run(node, place) {
      try {
        return yield* part(node, place, 0);
      } catch {
        return "caught";
      }
    },
  },
  finally: {
    weight: 2,
    parts: [2, 2],
    *run(node, place) {
      try {
        return yield* part(node, place, 0);
      } finally {
        yield* place.job.shield(part(node, place, 1));
      }
    },
  },
};
