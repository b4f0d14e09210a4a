// Parses and validates a PostgreSQL store's URL.
import { StepwellError } from "../../model/errors.js";

const DEFAULT_SCHEMA = "stepwell";

/** A store's URL, taken apart. */
export interface Address {
  /** For the driver only: it may hold a password. */
  url: string;
  schema: string;
  /** The host and the database, which are safe to print. */
  shown: string;
}

function badUrl(problem: string): StepwellError {
  return new StepwellError("invalid_config", `The store's URL ${problem}.`);
}

/**
 * Whether the password has an unescaped "/", "?" or "#". That ends the host early, and leaves parts of the password
 * where they would be shown. The "@" then comes after the host, where only a parameter's value may have one, as in
 * `?user=me@corp`.
 */
function isCutShort({ pathname, search, searchParams, hash }: URL): boolean {
  const parameters = pathname ? [...searchParams.keys()].join() : search;
  return (pathname + parameters + hash).includes("@");
}

/** Parses the URL, or throws an error that does not show it, since it may hold a password. */
export function parseAddress(location: string): Address {
  const url = URL.canParse(location) ? new URL(location) : undefined;
  if (!url || isCutShort(url)) {
    throw badUrl(
      "must look like postgres://user:password@host:5432/database, with any of / ? # @ % in the password percent-encoded",
    );
  }
  const schema = url.searchParams.get("schema") ?? DEFAULT_SCHEMA;
  if (!/^(?!pg_)[a-z_][a-z0-9_]{0,62}$/.test(schema)) {
    throw badUrl("names a schema that is not up to 63 small letters, digits and underscores");
  }
  return { url: location, schema, shown: `postgres://${url.host}${url.pathname}` };
}
