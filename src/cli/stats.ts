// `stepwell stats`: prints the service's stats as tables.
import type { Command } from "commander";
import type { Stats } from "../client/index.js";
import { clientOf, type RemoteFlags, remoteCommand } from "./remote.js";
import { print, printJson, printTable } from "./terminal.js";

function tablesOf({ jobs, types, counters, durations, threads, nodes }: Stats): (string | number)[][][] {
  const tables = [
    [
      ["JOBS", ...Object.keys(jobs)],
      ["all", ...Object.values(jobs)],
      ...types.map((type) => [type.name, ...Object.values(type.jobs)]),
    ],
    [["SINCE THE START", "count"], ...Object.entries(counters)],
    [
      ["DURATIONS (ms)", "count", "p50", "p90", "p99", "max"],
      ...Object.entries(durations).map(([name, each]) => [
        name,
        each.count,
        each.p50,
        each.p90,
        each.p99,
        each.max,
      ]),
    ],
    [
      ["THREAD", "status", "coroutines", "busy"],
      ...threads.map((each) => [
        each.id,
        each.status,
        each.coroutines,
        `${Math.round(each.utilization * 100)}%`,
      ]),
    ],
    [
      ["NODE", "host", "pid", "status", "concurrency"],
      ...nodes.map((each) => [each.id, each.host, each.pid, each.status, each.concurrency]),
    ],
  ];
  return tables.filter((rows) => rows.length > 1);
}

export function statsCommand(): Command {
  return remoteCommand("stats", "show the service's figures").action(async (flags: RemoteFlags) => {
    const stats = await clientOf(flags).stats();
    if (flags.json) return printJson(stats);
    print(`Up for ${Math.round(stats.uptimeMs / 1000)} s. Watchers: ${stats.watchers}.`);
    for (const table of tablesOf(stats)) {
      print("");
      printTable(table);
    }
  });
}
