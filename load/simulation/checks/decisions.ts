// The promise that a fork is never decided one way, and after an effect of that, another way.
import type { Decisions, History } from "../history.js";
import { dataOf, Families, stopOf } from "./lineage.js";

/** Something outside a job that shows what the job had decided. */
interface Effect {
  job: string;
  tick: number;
  decisions: Decisions;
  what: string;
}

function* effectsOfTasks({ calls }: History): Iterable<Effect> {
  for (const { run, node, tick, decisions, abort } of calls) {
    yield { job: run.job, tick, decisions, what: `called ${node}` };
    const cause = run.interruptions.get(node);
    if (cause && abort?.reason.startsWith("Another branch") && !abort.mayDropRuns)
      yield { job: run.job, tick: abort.tick, decisions: cause.decisions, what: `aborted ${node}` };
  }
}

function* effectsOnJobs({ jobs, runs, requests }: History): Iterable<Effect> {
  for (const { id, tick, row, input, cancelledAt } of jobs.values()) {
    if (!input.origin) continue;
    const { node, decisions, job } = input.origin;
    if (row.options?.retryOf === undefined) yield { job, tick, decisions, what: `started a job at ${node}` };

    if (cancelledAt === undefined || requests.some((each) => each.kind === "cancel" && each.job === id))
      continue;
    const run = runs.findLast((each) => each.job === row.parentId && each.tick < cancelledAt);
    const cause = run?.interruptions.get(node);
    if (run && cause && cause.tick < cancelledAt)
      yield {
        job: run.job,
        tick: cancelledAt,
        decisions: cause.decisions,
        what: `cancelled the child at ${node}`,
      };
  }
}

function* effectsOfLogs({ jobs }: History): Iterable<Effect> {
  for (const { id, events } of jobs.values()) {
    for (const stored of events) {
      const { data } = stored.event === "log" ? dataOf<{ data?: { decisions?: Decisions } }>(stored) : {};
      if (data?.decisions) yield { job: id, tick: stored.tick, decisions: data.decisions, what: "logged" };
    }
  }
}

/** Once a decision has had an effect, every replay decides the same, and so does the job's next retry. */
export function* decisionsStand(history: History): Iterable<string> {
  const families = new Families(history);
  for (const effect of [...effectsOfTasks(history), ...effectsOnJobs(history), ...effectsOfLogs(history)]) {
    const job = history.jobs.get(effect.job);
    const started = families.of(effect.job).filter(({ row }) => row.startedAt !== null);
    const stopsAt = (job && stopOf(job)?.tick) ?? Infinity;
    const retry =
      job && started.includes(job) && effect.tick < stopsAt ? started[started.indexOf(job) + 1] : undefined;
    for (const run of history.runs) {
      if (run.tick < effect.tick || (run.job !== effect.job && run.job !== retry?.id)) continue;
      for (const [node, winner] of Object.entries(effect.decisions)) {
        if ((run.decisions[node] ?? winner) === winner) continue;
        yield `${history.nameOf(effect.job)} ${effect.what} after branch ${winner} had decided ${node}, ` +
          `but then branch ${run.decisions[node]} did in ${history.nameOf(run.job)}`;
      }
    }
  }
}
