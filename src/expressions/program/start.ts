import type { Checked } from "../check/check.js";
import type { ProgramHost } from "../sandbox/host.js";
import { Execution, Meter } from "../sandbox/meter.js";
import { giveWay } from "../sandbox/steps.js";

/** Begins an execution of a program, and gives the meter of its first branch. */
export function startMeter(host: ProgramHost, { names, edition }: Checked): Meter {
  const execution = new Execution(host, names, edition);
  execution.giveWay = giveWay;
  return new Meter(execution);
}
