// Finds the `Retry-After` header on the errors of HTTP libraries.

const MAX_CAUSES = 5;

function field(holder: unknown, name: string): unknown {
  return Reflect.get(Object(holder), name);
}

/** Reads a header from a `Headers`, from axios's like of it, or from a plain object. */
function header(headers: unknown, name: string): string {
  if (typeof headers !== "object" || headers === null) return "";
  const value =
    "get" in headers && typeof headers.get === "function"
      ? headers.get(name)
      : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  return String((Array.isArray(value) ? value[0] : value) ?? "").trim();
}

function delayIn(headers: unknown, now: number): number {
  const exactMs = Number(header(headers, "retry-after-ms"));
  if (exactMs > 0) return exactMs;
  const text = header(headers, "retry-after");
  // `Date.parse` would take a number such as -1 for a date.
  return Number.isNaN(Number(text)) ? Date.parse(text) - now : Number(text) * 1000;
}

/** Gives the delay that the response behind an error, or behind one of its causes, asks for, if that is above zero. */
export function retryAfterOf(thrown: unknown, now: number): number | undefined {
  try {
    let error = thrown;
    for (let depth = 0; error && depth < MAX_CAUSES; depth++, error = field(error, "cause")) {
      const places = [
        // undici, OpenAI's and Anthropic's clients, and a `Response` of fetch.
        field(error, "headers"),
        // axios, got and ky.
        field(field(error, "response"), "headers"),
        // The AI SDK, and AWS's.
        field(error, "responseHeaders"),
        field(field(error, "$response"), "headers"),
      ];
      const delay = places.map((headers) => delayIn(headers, now)).find((ms) => ms > 0);
      if (delay !== undefined) return Math.ceil(Math.min(delay, Number.MAX_SAFE_INTEGER));
    }
  } catch {
    // A task may throw anything, such as an object whose getters throw.
  }
  return undefined;
}
