// What a route says of itself for the OpenAPI document, as its `config.operation`. Its parameters and its body are
// taken from the route's own schemas.
import type { z } from "zod";

/** The document's sections, in order. */
export const TAGS = [
  "Jobs",
  "Events",
  "Types",
  "Schedules",
  "Workers",
  "Limits",
  "Tokens",
  "Service",
  "Conductor",
] as const;

/** A schema stands for JSON. Other media types are named. */
export type Content = z.ZodType | Record<string, z.ZodType>;

/** An error's content is always a problem, and is not given. */
export type OperationResponse = [description: string, content?: Content];

export interface Operation {
  /** The method's name in a generated client, so it never changes. */
  id: string;
  tag: (typeof TAGS)[number];
  summary: string;
  description?: string;
  /** For a route that has no schema for its body. */
  body?: { content: Content; isRequired: boolean };
  /** Whether it honours `Idempotency-Key`. */
  isIdempotent?: true;
  /** By status. */
  responses: Record<number, OperationResponse>;
}
