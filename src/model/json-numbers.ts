// Detects JSON numbers that JavaScript would change by parsing them.

/** A quick first test: every number that `numberFault` rejects matches this, and little else in a body does. */
export const MAYBE_UNFIT_NUMBER = /\d(?:\d{15}|[eE]\+?\d{3})/;

const INTEGER = /^-?(\d+)(?:\.0+)?$/;

/**
 * Says why a JSON number cannot be kept, or gives undefined if it can. A fraction may lose its last digits, as it does
 * everywhere, but an integer is often an id: it must come back out of `JSON.stringify` with the value it was sent.
 */
export function numberFault(written: string): string | undefined {
  if (!MAYBE_UNFIT_NUMBER.test(written)) return undefined;
  const number = Math.abs(Number(written));
  if (number === Infinity) return "is too large for JavaScript";
  const digits = INTEGER.exec(written)?.[1];
  if (digits === undefined || number <= Number.MAX_SAFE_INTEGER) return undefined;
  const printed = number
    .toExponential()
    .replace(/\.|e.*/g, "")
    .padEnd(digits.length, "0");
  return printed === digits ? undefined : `would be rounded to ${Number(written)} by JavaScript`;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Parses JSON, and gives each number that `numberFault` rejects as the text that it was written in. */
export function parseKeepingDigits(json: string): unknown {
  // Parsed as it is first, since the search below is sound only in valid JSON.
  const value: unknown = JSON.parse(json);
  if (!MAYBE_UNFIT_NUMBER.test(json)) return value;
  const quoted = json.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && numberFault(token) ? `"${token}"` : token,
  );
  return quoted.length === json.length ? value : JSON.parse(quoted);
}
