// Traces uncaught errors and `process.exit` on a pool thread to the task that caused them. The thread runs one task at
// a time, but a task that is over may have left callbacks behind. By default Node would end the thread for what those
// do, and so fail whichever task has the thread by then.
import { AsyncLocalStorage } from "node:async_hooks";

interface Call {
  /** Undefined once the task is over. */
  fail: ((error: unknown) => void) | undefined;
}

const calls = new AsyncLocalStorage<Call>();

function onUncaughtError(error: unknown): void {
  const fail = calls.getStore()?.fail;
  if (fail) fail(error);
  else console.error("Nothing caught an error from a pool task that is no longer running:", error);
}

const exit = process.exit;
process.exit = (code) => {
  if (calls.getStore()?.fail) return exit(code);
  throw new Error(`It called process.exit(${code ?? ""}).`);
};
process.on("uncaughtException", onUncaughtError).on("unhandledRejection", onUncaughtError);

/** Runs a task, and rejects also if one of its callbacks throws before it is over. */
export function failOnUncaughtErrors<Result>(task: () => Result): Promise<Result> {
  const call: Call = { fail: undefined };
  return new Promise<Result>((resolve, reject) => {
    call.fail = reject;
    calls.run(call, async () => task()).then(resolve, reject);
  }).finally(() => {
    call.fail = undefined;
  });
}
