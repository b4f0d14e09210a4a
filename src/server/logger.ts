import { type LevelWithSilent, type Logger, pino } from "pino";
import type { Log } from "../model/log.js";

/** Readable on a terminal, JSON otherwise. */
export async function createLogger(level: LevelWithSilent): Promise<Logger> {
  // Node attaches the bytes of a malformed request, with its token, to the error.
  const options = { level, redact: ["err.rawPacket"] };
  if (!process.stdout.isTTY) return pino(options);
  const { build } = await import("pino-pretty");
  return pino(options, build({ ignore: "pid,hostname", singleLine: true, sync: true }));
}

export function toLog(logger: Logger): Log {
  return (level, message, fields = {}) => logger[level](fields, message);
}
