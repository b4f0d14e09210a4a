// Makes the service's pino logger.
import { destination, type LevelWithSilent, type Logger, pino } from "pino";
import type { Log, LogLevel } from "../platform/log.js";

const MAX_UNWRITTEN_BYTES = 1024 * 1024;

/** Gives an output that ignores write errors. A full disk may hold the log too, which must not end the service. */
function forgivingOutput(): ReturnType<typeof destination> {
  const ignore = (): void => {};
  for (const stream of [process.stdout, process.stderr]) stream.on("error", ignore);
  return destination({ dest: 1, sync: true, maxLength: MAX_UNWRITTEN_BYTES }).on("error", ignore);
}

/** Makes a logger whose output is readable on a terminal, and JSON otherwise. */
export async function createLogger(level: LevelWithSilent): Promise<Logger> {
  // Node attaches the bytes of a malformed request, with its token, to the error.
  const options = { level, redact: ["err.rawPacket"] };
  if (!process.stdout.isTTY) return pino(options, forgivingOutput());
  const { build } = await import("pino-pretty");
  return pino(options, build({ ignore: "pid,hostname", singleLine: true, sync: true }));
}

/** Adapts a pino or Fastify logger to `Log`. */
export function toLog(logger: Pick<Logger, LogLevel>): Log {
  return (level, message, fields = {}) => logger[level](fields, message);
}
