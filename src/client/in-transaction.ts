import type { SubmissionFields } from "../model/wire.js";
import { RequestError } from "./errors.js";
import { submissionJson } from "./json.js";
import type { AnyJob, InputAnd, InputOf } from "./typing.js";

/** Anything with the `query` of the `pg` package, such as a `Client`, or what a `Pool`'s `connect` gives. */
export interface Queryable {
  query(text: string, values: unknown[]): PromiseLike<{ rows: unknown[] }>;
}

export interface InTransactionOptions extends SubmissionFields {
  /** A later submission with this key, by SQL or HTTP, leads to the same job. */
  idempotencyKey?: string;
  /** The W3C trace context that the job becomes part of. */
  traceparent?: string | null;
  /** The store's schema, if its URL names one. The default is `stepwell`. */
  schema?: string;
}

/**
 * Submits a job if and when the connection's transaction commits, and gives its id. The connection must be to the
 * service's own PostgreSQL database. Give the type of the job's definition, and the name and input are type-checked.
 *
 * @example
 * await connection.query("BEGIN");
 * await connection.query("INSERT INTO users (email) VALUES ($1)", [email]);
 * const id = await submitInTransaction<typeof welcome>(connection, "welcome", { email });
 * await connection.query("COMMIT");
 */
export async function submitInTransaction<Job extends AnyJob = AnyJob>(
  connection: Queryable,
  ...[type, input, options]: Job extends unknown
    ? [type: Job["name"], ...InputAnd<InputOf<Job, Job["name"]>, InTransactionOptions>]
    : never
): Promise<string> {
  const { schema = "stepwell", ...fields }: InTransactionOptions = options ?? {};
  if (!/^[a-z_][a-z0-9_]*$/i.test(schema))
    throw new RequestError("invalid_request", "A schema's name has only letters, digits and underscores.");
  const { rows } = await connection.query(
    `SELECT "${schema}".submit(body ->> 'type', body -> 'input', body - 'type' - 'input') AS id
     FROM (SELECT $1::text::jsonb AS body) AS given`,
    [submissionJson({ ...fields, type, input })],
  );
  return (rows[0] as { id: string }).id;
}
