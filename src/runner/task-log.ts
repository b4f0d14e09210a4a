// Makes the pino loggers that tasks are given.
import { createRequire } from "node:module";
import type { Logger } from "pino";
import type { Log, LogLevel } from "../platform/log.js";

const LEVELS: Record<number, LogLevel> = { 10: "debug", 20: "debug", 30: "info", 40: "warn" };

/** Gives a logger whose lines have these fields. */
export type TaskLoggers = (fields: { job: string; type: string; step: string }) => Logger;

/** Makes loggers that pass their lines from `threshold` up to `log`. A thread loads pino only once a task logs. */
export function taskLoggers(log: Log, threshold: string): TaskLoggers {
  let root: Logger | undefined;
  const write = (line: string): void => {
    const { level, msg = "", ...fields } = JSON.parse(line);
    log(LEVELS[level] ?? "error", msg, fields);
  };
  return (fields) => {
    root ??= createRequire(import.meta.url)("pino")(
      { level: threshold, base: null, timestamp: false },
      { write },
    ) as Logger;
    return root.child(fields);
  };
}

/** Loggers that write nothing. */
export const NO_LOGGERS = taskLoggers(() => {}, "silent");
