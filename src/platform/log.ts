// The logging function that every thread is given.

export type LogLevel = "debug" | "info" | "warn" | "error";

/** Writes a line to the service's log, from any thread. Users' text goes in `fields`, where it is escaped. */
export type Log = (level: LogLevel, message: string, fields?: Record<string, unknown>) => void;
