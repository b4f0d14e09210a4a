import { invokeAsTaskAndWait, type Steps, type TaskOptions } from "../../concurrency/index.js";
import { quote } from "../../model/errors.js";
import { reviveError, type StoredError } from "../../model/stored-error.js";
import { suggest } from "../../model/suggest.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import type { PoolCall, PoolOutcome } from "../pool-thread.js";
import type { Run } from "../run.js";
import { type Begin, mistake } from "../step.js";
import { checkName } from "./arguments.js";
import type { Work } from "./attempt.js";
import { attempts, awaitResult } from "./task.js";

const POOL_THREAD = new URL("../pool-thread.js", import.meta.url);

function* runOnPool(call: PoolCall, options: TaskOptions): Steps<Encoded> {
  let outcome: PoolOutcome;
  try {
    outcome = yield* invokeAsTaskAndWait<PoolOutcome>(POOL_THREAD, "runPoolTask", call, options);
  } catch (error) {
    if (!(error instanceof Error && error.name === "DataCloneError")) throw error;
    const message = `The argument of task ${quote(call.task)} must be data, to cross to another thread: ${error.message}`;
    throw Object.assign(mistake(message), { retryable: false });
  }
  if ("result" in outcome) return outcome.result;
  throw reviveError(decodeValue(outcome.error) as StoredError);
}

export function poolTask(
  { type, host: { pool } }: Run,
  name: string,
  argument: unknown,
  options: unknown,
): Begin {
  const { file, version, tasks } = type;
  const task = tasks.get(checkName(name, "invokeAsTaskAndWait"));
  if (!task)
    throw mistake(
      `Type ${quote(type.name)} has no ${quote(name)} in its tasks; ${suggest(name, [...tasks.keys()])}`,
    );
  const work: Work =
    pool && file !== undefined
      ? ({ signal }) => runOnPool({ file, type: type.name, version, task: name, argument }, { pool, signal })
      : () => awaitResult(name, task(argument));
  return attempts("poolTask", name, work, options);
}
