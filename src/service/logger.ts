// Makes the service's pino logger.
import { destination, type LevelWithSilent, type Logger, levels, pino, stdSerializers } from "pino";
import type { Log, LogLevel } from "../platform/log.js";
import { safe } from "../platform/safe-text.js";

const MAX_UNWRITTEN_BYTES = 1024 * 1024;

/** Gives an output that ignores write errors. A full disk may hold the log too, which must not end the service. */
function forgivingOutput(): ReturnType<typeof destination> {
  const ignore = (): void => {};
  for (const stream of [process.stdout, process.stderr]) stream.on("error", ignore);
  return destination({ dest: 1, sync: true, maxLength: MAX_UNWRITTEN_BYTES }).on("error", ignore);
}

/** Escapes what JSON leaves as it is, and a terminal that shows the log later would obey. */
function escapeJsonLine(line: string): string {
  return `${safe(line.trimEnd())}\n`;
}

/** Escapes each text in a line, for a printer that undoes JSON's escapes. A stack keeps a line for each frame. */
function escapeTexts(line: string): string {
  const escaped = JSON.stringify(JSON.parse(line), (key, value: unknown) => {
    if (typeof value === "string")
      return key === "stack"
        ? value
            .split(/\n(?= {4}at )/)
            .map(safe)
            .join("\n")
        : safe(value);
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([name, field]) => [safe(name), field]));
  });
  return `${escaped}\n`;
}

/** An error that a task has logged was serialized on its own thread already. */
const serializeError = (err: unknown): unknown => (err instanceof Error ? stdSerializers.err(err) : err);

/** Makes a logger whose output is readable on a terminal, and JSON otherwise. */
export async function createLogger(level: LevelWithSilent): Promise<Logger> {
  // Node attaches the bytes of a malformed request, with its token, to the error.
  const options = { level, redact: ["err.rawPacket"], serializers: { err: serializeError } };
  if (!process.stdout.isTTY)
    return pino({ ...options, hooks: { streamWrite: escapeJsonLine } }, forgivingOutput());
  const { build } = await import("pino-pretty");
  return pino(
    { ...options, hooks: { streamWrite: escapeTexts } },
    build({ ignore: "pid,hostname", singleLine: true, sync: true }),
  );
}

/** The service's log, with the level below which other threads need not send their lines. */
export type ServiceLog = Log & { readonly threshold: string };

/** Adapts a pino or Fastify logger to `Log`. */
export function toLog(logger: Pick<Logger, LogLevel | "level">): ServiceLog {
  const log: Log = (level, message, fields = {}) => logger[level](fields, message);
  // An app's logger may have levels of its own, or none.
  return Object.assign(log, {
    threshold: logger.level in levels.values || logger.level === "silent" ? logger.level : "debug",
  });
}
