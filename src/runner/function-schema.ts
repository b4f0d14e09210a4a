import { z } from "zod";

/** Validates a field that holds one of the application's functions. */
export const functionSchema = z.custom<(...values: unknown[]) => unknown>(
  (value) => typeof value === "function",
  "must be a function",
);
