// Puts a scenario and its history in words, for whoever must understand a failure.
import type { History } from "./history.js";
import type { ProgramNode } from "./program.js";
import type { Scenario } from "./scenario.js";

const JOB_IDS = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
/** The random end of a task's id. */
const NONCES = /\.[0-9a-f]{16}(?=")/g;
const STACK = /,"stack":"(\\.|[^"\\])*"/g;

function describeNode({ kind, size, variant, parts }: ProgramNode): string {
  return `${kind}(${[size, variant, ...parts.map(describeNode)].join(", ")})`;
}

/** Gives a line for the setup, for each program and for each move. */
export function describeScenario({ setup, turnMs, jobs, moves }: Scenario): string[] {
  return [
    `setup ${setup}, turns of ${turnMs} ms`,
    ...jobs.map(({ program, variant }) => `submit(${variant}) ${describeNode(program)}`),
    ...moves.map(
      ({ alarms, turns, action, target, variant }) =>
        `after ${alarms} alarms and ${turns} turns: ${action}(${target}, ${variant})`,
    ),
  ];
}

/** Gives a line for each event, run, call and abort, in order. Every run of a scenario gives the same lines. */
export function describeHistory(history: History): string[] {
  const lines: [number, string][] = [];
  for (const { id, events } of history.jobs.values())
    for (const { tick, seq, at, event, step, data } of events)
      lines.push([
        tick,
        `${id} #${seq} at ${at} ${event} ${JSON.stringify(step)} ${data.replace(STACK, "")}`,
      ]);
  for (const { tick, job, decisions } of history.runs)
    lines.push([tick, `${job} is loaded, and will decide ${JSON.stringify(decisions)}`]);
  for (const { tick, run, node, key, abort } of history.calls) {
    lines.push([tick, `${run.job} calls ${node} with the key ${key}`]);
    if (abort) lines.push([abort.tick, `${run.job} aborts ${node}`]);
  }
  return lines
    .sort(([a], [b]) => a - b)
    .map(
      ([tick, line]) => `${tick} ${line.replace(JOB_IDS, (id) => history.nameOf(id)).replace(NONCES, "")}`,
    );
}
