// Draws the scenarios that the simulation plays: some programs, and what happens to the service meanwhile.
import fc from "fast-check";
import { ACTIONS, type Choice } from "./actions.js";
import type { ProgramNode } from "./program.js";
import { NODE_KINDS } from "./steps.js";

/** An action, and when it comes: after so many alarms, and then so many iterations of the event loop. */
export interface Move extends Choice {
  action: string;
  alarms: number;
  turns: number;
}

export interface Scenario {
  /** Picks the first deployment, and seeds `Math.random`. */
  setup: number;
  /** How long a round of a busy branch seems to take, which decides how many it does between two messages. */
  turnMs: number;
  jobs: { program: ProgramNode; variant: number }[];
  moves: Move[];
}

/** Makes some kinds of node and action likelier. An even mix of all would rarely bring a few of them together. */
interface Mix {
  favours: string[];
  /** The choices for a move's `alarms`. Without any, moves come while the jobs are still at work. */
  alarms: number[];
}

const MIXES: Mix[] = [
  { favours: [], alarms: [0, 0, 0, 1, 1, 2, 4] },
  { favours: ["busy", "race", "sequence", "child", "crash", "reload"], alarms: [0, 0, 0, 0, 0, 0, 0, 1] },
  { favours: ["task", "all", "finally", "shield", "child", "retry", "cancel"], alarms: [0, 1, 2, 4] },
  { favours: ["signal", "sequence", "child", "failedCommit", "pause", "deploy"], alarms: [0, 0, 1] },
  { favours: ["remote", "limited", "all", "map", "pause", "cancel"], alarms: [0, 0, 1, 2, 4] },
  { favours: ["submitKeyed", "spawn", "child"], alarms: [0, 0, 0, 1, 2] },
];

const factorOf = ({ favours }: Mix, name: string): number => (favours.includes(name) ? 5 : 1);

const MAX_DEPTH = 4;
/** It only picks among choices, so a smaller one is no simpler. */
const number = fc.noShrink(fc.nat(999));

function programs(mix: Mix, depth: number): fc.Arbitrary<ProgramNode> {
  const part = depth < MAX_DEPTH ? programs(mix, depth + 1) : undefined;
  const choices = Object.entries(NODE_KINDS).flatMap(([kind, { weight, parts: range }]) => {
    const parts = range
      ? part && fc.array(part, { minLength: range[0], maxLength: range[1] })
      : fc.constant<ProgramNode[]>([]);
    if (!parts) return [];
    const fields = { kind: fc.constant(kind), size: number, variant: number, parts };
    // The nearer the root, the likelier a node is to have parts.
    const factor = range ? 2 ** (MAX_DEPTH - depth) : 4;
    return {
      weight: weight * factor * factorOf(mix, kind),
      arbitrary: fc.record(fields, { noNullPrototype: true }),
    };
  });
  return fc.oneof({ withCrossShrink: true }, ...choices);
}

function scenariosOf(mix: Mix): fc.Arbitrary<Scenario> {
  const actions = Object.entries(ACTIONS).map(([name, { weight }]) => ({
    weight: weight * factorOf(mix, name),
    arbitrary: fc.constant(name),
  }));
  const move = fc.record({
    action: fc.oneof(...actions),
    alarms: fc.constantFrom(...mix.alarms),
    turns: fc.oneof(fc.nat(4), fc.nat(40)),
    target: number,
    variant: number,
  });
  return fc.record({
    moves: fc.array(move, { maxLength: 60, size: "max" }),
    jobs: fc.array(fc.record({ program: programs(mix, 0), variant: number }), { minLength: 1, maxLength: 4 }),
    setup: number,
    turnMs: fc.constantFrom(1, 0.1, 10),
  });
}

export const scenarios: fc.Arbitrary<Scenario> = fc.oneof(...MIXES.map(scenariosOf));
