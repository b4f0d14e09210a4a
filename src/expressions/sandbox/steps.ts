// Runs a program's durable steps in the host, and lets other jobs run between time slices.
import { GIVE_WAY_EVERY } from "./budgets.js";
import { copy } from "./copy.js";
import { fromHost } from "./exceptions.js";
import type { DataStep, ProgramHost, Steps } from "./host.js";
import type { Meter } from "./meter.js";
import type { Resumption } from "./values.js";

/**
 * How many failed steps in a row still renew the budget. A step that fails, such as a wait that times out, is still a
 * step. But after a cancel, or with a bad argument, steps fail at once and for ever.
 */
const FAILED_STEPS_THAT_COUNT = 1000;

const GIVE_WAY_OPERATIONS = 100;

/** Runs one of the host's operations, and converts what it throws to a value that the program can catch. */
export function* inHost<T>(meter: Meter, start: (host: ProgramHost) => Steps<unknown, T>): Resumption<T> {
  const { host } = meter.execution;
  meter.assertAlive();
  if (!host || meter.uninterruptible > 0) {
    throw new TypeError("A step cannot run inside toString, toJSON, a replacer or a reviver. Run it before");
  }
  try {
    return yield* start(host);
  } catch (error) {
    meter.execution.active = meter;
    throw fromHost(meter, error);
  } finally {
    meter.execution.active = meter;
  }
}

/** Runs a step: copies its arguments out and its result in, and renews the budget of operations. */
export function* durable(
  meter: Meter,
  args: unknown[],
  start: (host: ProgramHost, args: unknown[]) => Steps<unknown>,
): Resumption {
  const sent = args.map((argument) => copy(meter, argument));
  let result: unknown;
  try {
    result = yield* inHost(meter, (host) => start(host, sent));
  } catch (error) {
    if (++meter.execution.failedStepsInARow <= FAILED_STEPS_THAT_COUNT) meter.renewBudget();
    throw error;
  }
  meter.execution.failedStepsInARow = 0;
  meter.renewBudget();
  return copy(meter, result);
}

export function step(meter: Meter, name: DataStep, args: unknown[] = []): Resumption {
  return durable(meter, args, (host, sent) => host.step(name, sent));
}

/**
 * Lets other jobs run. Generated code calls it when `used` passes `giveWayAt`. It is not a step, and renews no budget.
 */
export function* giveWay(meter: Meter): Resumption<void> {
  meter.used += GIVE_WAY_OPERATIONS;
  meter.giveWayAt = meter.used + GIVE_WAY_EVERY;
  meter.report();
  if (meter.uninterruptible > 0) return;
  meter.beginTimeSlice();
  yield* inHost(meter, (host) => host.giveWay());
}
