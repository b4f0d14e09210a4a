export type LogLevel = "debug" | "info" | "warn" | "error";

/** Takes a line for the service's log, from any thread. Users' text goes in `fields`, where it is escaped. */
export type Log = (level: LogLevel, message: string, fields?: Record<string, unknown>) => void;
